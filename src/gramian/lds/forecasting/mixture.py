"""Weighing the members, and the transforms, by how well each has predicted the series so far."""

from dataclasses import dataclass

import numpy as np

from gramian.arrays import Floats, Integers
from gramian.lds.forecasting.models.members import DIFFUSE, Members
from gramian.lds.forecasting.models.prior import Prior, member_log_odds
from gramian.lds.forecasting.preparation import Prepared

# A member's log weight is its log likelihood times the first of these, plus that of mainly the
# recent values times the second.
TEMPERING = (0.5, 0.4)
_RECENT_SHARE = 1 / 3  # of the series: the time in which the weight of an error falls by e
# No model is right, so a long series counts as this many values. Else one member takes all.
_MOST_VALUES = 150
_DECISIVE = 12.0  # nats; a transform that lags this far is tempered only half as much
_MOST_STEPS = 18  # the widening of intervals was learnt up to this step, and then stays
_EXACT = 1e-13  # errors below this share of the data's size are rounding


@dataclass(frozen=True, eq=False)
class Trial:
    """How members fared on a series. Axes are (versions, steps, members), as far as they apply."""

    members: Members
    columns: Floats  # their regressors
    z: Floats  # (versions, steps): the transformed series, less its first value
    start: Floats  # that value
    rows: Integers  # the steps that are scored
    errors: Floats  # of one step, over the roots of their relative variances
    likelihoods: Floats  # (2, versions, members): of all errors alike, and of mainly the recent
    scales: Floats  # the variance of the errors
    means: Floats  # of the steps ahead
    variances: Floats  # (steps ahead, members), relative to `scales`

    @property
    def evidence(self) -> float:
        """The log of the mean likelihood."""
        return float(_log_mean_exp(self.likelihoods[0].reshape(1, -1))[0])


@dataclass(frozen=True, eq=False)
class Mixture:
    """The weight of each transform, and in it the weights and the moments of the members."""

    shares: Floats  # (versions,)
    weights: Floats  # (versions, members)
    centre: Floats  # (versions, steps ahead)
    spread: Floats  # likewise: the standard deviation


def trial(members: Members, columns: Floats, series: Prepared) -> Trial:
    """Run the members through a series.

    Unless it is sparse, errors are scored by Laplace's law, which a few large ones sway
    less. Each member's scale is at its most likely value.
    """
    y, transform = series.y, series.transform
    z = transform.forward(y)
    start = z[:, np.argmax(~np.isnan(y))]
    z = z - start[:, None]
    predictions, variances, _ = members.filter(z, columns)
    rows = _informative(y, variances)
    deviations = np.sqrt(variances[rows])
    errors = (z[:, rows, None] - predictions[:, rows]) / deviations
    age = np.arange(len(rows))[::-1] / (_RECENT_SHARE * max(len(rows), 1))
    emphasis = np.array([np.ones(len(rows)), np.exp(-age)])
    counts = emphasis.sum(axis=1)
    averaging = emphasis / np.maximum(counts, 1)[:, None]
    squares = averaging @ errors**2 + _EXACT**2  # (versions, 2, members)
    sizes = np.sqrt(squares) if series.sparse else averaging @ np.abs(errors) + _EXACT
    slopes = (transform.log_slopes(y[rows]) @ averaging.T)[..., None]
    likelihoods = counts[:, None] * (slopes - np.log(sizes) - averaging @ np.log(deviations))
    ahead = predictions[:, len(y) :] + start[:, None, None]
    return Trial(
        *(members, columns, z, start, rows, errors, likelihoods.swapaxes(0, 1)),
        *(squares.mean(axis=1), ahead, variances[len(y) :]),
    )


def mixture(tried: Trial, prior: Prior, series: Prepared) -> Mixture:
    """Weigh the members."""
    powers = series.transform.powers
    shares, weights = weighed(tried.likelihoods, tried.errors.shape[1], prior, powers)
    centre = (tried.means @ weights[..., None])[..., 0]
    between = ((tried.means - centre[..., None]) ** 2 @ weights[..., None])[..., 0]
    within = (weights * tried.scales) @ tried.variances.T
    factor, growth = prior.widening
    steps = np.minimum(np.arange(1, centre.shape[1] + 1), _MOST_STEPS)
    variance = (factor * steps**growth) ** 2 * (within + between) + series.doubt
    return Mixture(shares, weights, centre, np.sqrt(variance))


def past_errors(tried: Trial, mixed: Mixture) -> Floats:
    """The standardized errors of one step in each version, with large shocks at their full size."""
    usual, passing = tried.members.factors(len(tried.columns))[tried.rows].T
    errors = (tried.errors @ mixed.weights[..., None])[..., 0] * np.sqrt(passing / usual)
    return np.asarray(errors / np.sqrt((mixed.weights * tried.scales).sum(axis=1, keepdims=True)))


def weighed(
    likelihoods: Floats, count: int, prior: Prior, powers: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """The weights of the transforms, and of the members in each, after ``count`` values."""
    overall, recent = TEMPERING
    logs = (overall * likelihoods[0] + recent * likelihoods[1]) * min(
        1, _MOST_VALUES / max(count, 1)
    )
    logs += member_log_odds(prior, logs.shape[1])
    evidence = _log_mean_exp(logs)
    weights = np.exp(logs - evidence[:, None]) / logs.shape[1]
    return transform_shares(evidence, prior, powers), weights


def transform_shares(evidence: Floats, prior: Prior, powers: tuple[float, ...]) -> Floats:
    """The weights of the transforms, from their log evidence along the last axis."""
    lag = evidence.max(axis=-1, keepdims=True) - evidence
    odds = prior.log_odds * (1 - np.array(powers))
    shares = np.exp(odds - prior.transform_tempering * lag * (1 + lag / _DECISIVE))
    return np.asarray(shares / shares.sum(axis=-1, keepdims=True))


def _informative(y: Floats, variances: Floats) -> Integers:
    """The steps with a value, but for those that only fix a diffuse state."""
    return np.flatnonzero(~np.isnan(y) & (variances[: len(y)].min(axis=1) < DIFFUSE / 10))


def _log_mean_exp(logs: Floats) -> Floats:
    top = logs.max(axis=1)
    return np.asarray(top + np.log(np.exp(logs - top[:, None]).mean(axis=1)))
