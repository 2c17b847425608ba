"""What the gains of the filter give beyond the marginal laws: the parts of a series, and paths.

Both come from a few members that stand for the mixture, in its likeliest transform.
"""

import numpy as np
from scipy.special import ndtr

from gramian.arrays import Floats
from gramian.lds.forecasting.models.members import Members, resampled
from gramian.lds.forecasting.outlook import Analysis
from gramian.runtime.lanes import LANES

_LEAST_PROBABILITY = 1e-12


def _representatives(analysis: Analysis) -> tuple[int, Members]:
    version = int(analysis.mixture.shares.argmax())
    return version, analysis.trial.members.picked(
        resampled(analysis.mixture.weights[version], LANES)
    )


def _advanced(transitions: Floats, states: Floats, *, backward: bool = False) -> Floats:
    """T x, or T' x, for states of shape (..., states, members)."""
    pairs = len(transitions)
    first = states[..., : 2 * pairs, :].reshape(*states.shape[:-2], pairs, 2, -1)
    rule = "pjim,...pjm->...pim" if backward else "pijm,...pjm->...pim"
    moved = np.einsum(rule, transitions, first).reshape(*states.shape[:-2], 2 * pairs, -1)
    return np.concatenate([moved, states[..., 2 * pairs :, :]], axis=-2)


def ranks(analysis: Analysis, count: int, random: np.random.Generator) -> Floats:
    """Paths of shape (count, steps), as the probability of each value in its own step's law."""
    tried, (version, members) = analysis.trial, _representatives(analysis)
    past = tried.z.shape[1]
    # With any values in the future, the gains are those by which each error moves the later ones.
    z = np.append(tried.z[version], np.zeros(len(tried.columns) - past))
    _, variances, gains = members.filter(z[None], tried.columns, gains=True)
    totals = members.filter(z[None, :past], tried.columns)[1]
    each = -(-count // LANES)
    states, paths = np.zeros((each, *members.initial.shape)), np.empty((len(z) - past, each, LANES))
    transitions, rows = members.matrices(tried.columns)
    for t in range(past, len(z)):
        errors = random.normal(size=(each, LANES)) * np.sqrt(variances[t])
        paths[t - past] = ((rows[t] * states).sum(axis=1) + errors) / np.sqrt(totals[t])
        states = _advanced(transitions[t], states + gains[t] * errors[:, None])
    probabilities = ndtr(paths.reshape(len(paths), -1).T[:count])
    return np.asarray(probabilities.clip(_LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))


def components(analysis: Analysis) -> dict[str, Floats]:
    """The smoothed parts of the series at each step, past and future, in the units of the data.

    All but "trend", which is the level's slope, add up to the fitted value.
    """
    tried, (version, members) = analysis.trial, _representatives(analysis)
    design, pairs = analysis.series.design, 2 * len(members.transitions)
    states, effects = _smoothed(members, tried.z[version], tried.columns)
    terms = np.zeros(design.columns.shape)
    np.add.at(terms.T, analysis.places, effects[:, pairs:].T)
    # An input is centred on its mean, and a special day counts from the ordinary ones.
    sums = {f"season {one.period:.5g}": terms[:, one.columns].sum(axis=1) for one in design.seasons}
    for name, columns in (("inputs", design.inputs), ("special days", design.days)):
        if columns.stop > columns.start:
            sums[name] = terms[:, columns].sum(axis=1)
    sums["cycles"] = states[:, 2:pairs:2].sum(axis=1)

    z = tried.start[version] + states[:, 0] + terms[:, 0] + terms[:, design.shifts].sum(axis=1)
    total = analysis.series.transform.inverse(version, z)
    slope = states[:, 1] + np.gradient(effects[:, pairs])
    parts = {"level": total, "trend": analysis.series.transform.inverse(version, z + slope) - total}
    for name, part in sums.items():
        z = z + part
        before, total = total, analysis.series.transform.inverse(version, z)
        parts[name] = total - before
    return parts


def _smoothed(members: Members, z: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """The members' mean of each state at each step, and of what it adds to the output.

    This is Durbin and Koopman's fast smoother.
    """
    predictions, variances, gains = members.filter(z[None], columns, gains=True)
    errors = np.zeros_like(variances)
    errors[: len(z)] = np.nan_to_num(z[:, None] - predictions[0, : len(z)]) / variances[: len(z)]
    (transitions, rows), r = members.matrices(columns), np.zeros_like(members.initial)
    for t in reversed(range(len(rows))):
        gain, gains[t] = gains[t].copy(), r  # r_t takes the place of a gain that is done with
        r = _advanced(transitions[t], r, backward=True)
        r += rows[t] * (errors[t] - (gain * r).sum(axis=0))
    state, pairs = members.initial * r, 2 * len(members.within)
    state[0:pairs:2] += members.within * r[1:pairs:2]
    state[1:pairs:2] += members.within * r[0:pairs:2]
    means, effects = np.empty((2, *rows.shape[:2]))
    gains[:, :pairs] *= members.factors(len(rows))[1:, :, None].repeat([2, pairs - 2], axis=1)
    for t in range(len(rows)):
        means[t], effects[t] = state.mean(axis=1), (rows[t] * state).mean(axis=1)
        state = _advanced(transitions[t], state) + members.process * gains[t]
    return means, effects
