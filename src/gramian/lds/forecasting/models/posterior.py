"""Members that are drawn from the posterior, for a series long enough to choose its own.

A regression takes out the seasons and the inputs, and the spectrum of what is left gives the
variances and the free poles. Each coefficient's prior variance then comes from how far it stands
above that spectrum, so that a season of hundreds of harmonics keeps those that the data support.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.ndimage import median_filter, uniform_filter1d

from gramian.arrays import Floats, Integers
from gramian.lds.forecasting.models.amplitudes import amplitudes
from gramian.lds.forecasting.models.design import Design, Season
from gramian.lds.forecasting.models.members import DIFFUSE, Members
from gramian.lds.forecasting.models.search import modes, posterior_draws
from gramian.lds.forecasting.models.spectrum import Whittle, cosines, walk_spectrum
from gramian.lds.forecasting.models.volatility import turbulence
from gramian.lds.forecasting.screening import robust
from gramian.runtime.lanes import LANES

# A harmonic changes in proportion to its power raised to these: by a share of itself, or like all.
_CHANGE_POWERS = (1.0, 0.5, 0.0)
_NEIGHBOURS = 7  # harmonics that tell of one another's size
_NEGLIGIBLE = 0.5  # a harmonic whose variance is below this share of its error's is left out
# There are up to four groups of members, while that is about a quarter of a second's work. A step
# costs the square of the states, among which the sampling counts as this many.
_MOST_GROUPS, _WORK, _STATES_PER_FREQUENCY = 4, 2e8, 100
# A drift never fades, and the few slowest cosines give its error. So its prior variance is what it
# has beyond this many standard errors, and at least this share of its error's variance.
_DRIFT_DOUBT, _LEAST_DRIFT = 2.0, 0.03
_RIDGE = 1e-8  # relative, for regressors that the rows cannot tell apart
_NOISELESS = 1e-5  # of the changes of the series: the least that is taken as left by regression


@dataclass(frozen=True, eq=False)
class Fitted:
    """Members that were fitted to a series."""

    members: Members
    columns: Floats  # their regressors
    places: Integers  # for each regressor, the column of the design that it counts with
    allowance: float  # the log likelihood that fitting would gain on noise


def fitted_members(x: Floats, design: Design, *, turbulent: bool) -> Fitted:
    """Members for the transformed series ``x``. If ``turbulent``, large shocks count for less."""
    steps, gaps = len(x), np.isnan(x)
    past = design.columns[:steps]
    # Straight lines through the gaps of both sides leave straight lines in the residual.
    regressors, guess = cosines(robust.filled_rows(past, gaps)), 1 + walk_spectrum(steps) / 10
    effects, root = _regression(regressors, cosines(robust.filled(x)), guess)
    if gaps.any():  # harmonics could grow without bound at phases that were never seen
        share = np.var(np.diff((x - past @ effects)[~gaps])) / (np.nanvar(x) + 1e-300)
        precisions = np.zeros(len(effects))
        for season in design.seasons:
            precisions[season.columns] = share * season.harmonics
        effects, root = _regression(regressors, cosines(robust.filled(x)), guess, precisions)
    leverage = (np.square(regressors @ root.T).sum(axis=1) / guess).clip(0, 1)
    rest = x - past @ effects
    swells = list(amplitudes(design, effects, robust.filled(rest)))
    rest = robust.filled(rest - sum(one.part for one in swells))
    unit = max(np.std(np.diff(rest)), _NOISELESS * np.std(np.diff(robust.filled(x))), 1e-12)
    residual = cosines(_roughened(rest, gaps) / unit)

    profiles = _change_profiles(design, (effects / unit) ** 2)
    power = residual**2 + 1e-6
    found = modes(Whittle.of(power, 1 - leverage, _change_spectra(design, profiles, steps)))
    problem, mode = found[0].problem, found[0].point
    work = steps * (_STATES_PER_FREQUENCY + past.shape[1]) ** 2
    count = LANES * int(np.clip(_WORK // work, 1, _MOST_GROUPS))
    noise, pairs, changes = problem.parts(posterior_draws(found, count))

    background = problem.spectrum(mode, changing=False)
    if gaps.any():  # phases that are never seen must not make the harmonics seem unknown
        regressors = cosines(past)
    effects, root = _regression(regressors, regressors @ effects / unit + residual, background)
    errors = (root**2).sum(axis=0)
    initial, process = effects**2 + errors, profiles.T @ changes
    initial[0] = max(effects[0] ** 2 - _DRIFT_DOUBT**2 * errors[0], _LEAST_DRIFT * errors[0])
    kept = np.ones(len(initial), dtype=bool)
    for season in design.seasons:
        own = season.columns
        error = _by_harmonic(errors[own], season)
        initial[own] = error * _signal_ratios(_by_harmonic(effects[own] ** 2, season) / error)
        moved = steps * process[own].mean(axis=1) / 6  # a random walk's variance about its mean
        kept[own] = initial[own] + moved > _NEGLIGIBLE * error

    supported = initial / (initial + errors)
    walks = np.array([one.change for one in swells]) / unit**2
    initial = np.append(initial[kept], walks * steps / 3)  # the first value about the mean
    process = np.vstack([process[kept], np.tile(walks[:, None], count)])
    members = Members.of(noise, pairs, np.tile(initial[:, None].clip(0, DIFFUSE), count), process)
    patterns = [design.columns @ (one.effects * supported) for one in swells]
    columns = np.column_stack([design.columns[:, kept], *patterns])
    places = [*np.flatnonzero(kept), *(one.season.columns.start for one in swells)]
    if turbulent:
        factors = turbulence(residual, problem.spectrum(mode), gaps, len(columns) - steps)
        members = replace(members, turbulence=factors)
    # Schwarz's allowance for the trend and the poles, and half a nat for each other variance.
    pair_count = 1 + bool(len(mode[problem.slow])) + problem.pairs
    allowance = pair_count * np.log(np.sum(~gaps)) + len(places) / 2
    return Fitted(members, columns, np.array(places), allowance)


def _regression(
    regressors: Floats, target: Floats, spectrum: Floats, precisions: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Weighted least squares: the effects, and a root R of their covariance R' R."""
    weighted = regressors / np.sqrt(spectrum)[:, None]
    gram = weighted.T @ weighted
    gram[np.diag_indices_from(gram)] += precisions + _RIDGE * np.diag(gram) + _RIDGE**2 * gram[0, 0]
    factor = cho_factor(gram, lower=True)
    effects = cho_solve(factor, weighted.T @ (target / np.sqrt(spectrum)))
    return effects, solve_triangular(factor[0], np.eye(len(gram)), lower=True)


def _roughened(x: Floats, gaps: NDArray[np.bool_]) -> Floats:
    """The series with noise on the straight lines through its gaps, lest it seem smooth."""
    seen = x[~gaps]
    if len(seen) == len(x) or len(seen) < 3:
        return x
    errors = np.diff(seen, 2) / np.sqrt(6)
    return np.asarray(x + gaps * np.random.default_rng(0).choice(errors, len(x)))


def _by_harmonic(values: Floats, season: Season) -> Floats:
    """For each state, the mean over the states of its harmonic."""
    sums, counts = np.bincount(season.harmonics, values), np.bincount(season.harmonics)
    return np.asarray(sums[season.harmonics] / counts[season.harmonics])


def _signal_ratios(observed: Floats) -> Floats:
    """From each state's squared estimate over its error, its prior variance over that error."""
    typical = median_filter(observed, 2 * _NEIGHBOURS + 1, mode="mirror") / np.log(2)
    around = np.minimum(typical, uniform_filter1d(observed, 2 * _NEIGHBOURS + 1, mode="mirror"))
    return np.asarray((np.maximum(observed - 1, 0) + np.maximum(around - 1, 0)) / 2)


def _change_profiles(design: Design, squares: Floats) -> Floats:
    """Ways to share a unit of change among the coefficients of a season, a row for each."""
    profiles = np.zeros((len(design.seasons), len(_CHANGE_POWERS), len(squares)))
    for rows, season in zip(profiles, design.seasons, strict=True):
        power = _by_harmonic(squares[season.columns], season) + 1e-300
        shares = season.shares * power ** np.array(_CHANGE_POWERS)[:, None]
        rows[:, season.columns] = 2 * shares / shares.sum(axis=1, keepdims=True)
    return profiles.reshape(-1, len(squares))


def _change_spectra(design: Design, profiles: Floats, steps: int) -> Floats:
    """The spectrum of each profile: a random walk's, moved to each harmonic.

    A record cannot resolve the pole itself, and the regression has taken the power there.
    """
    frequencies = np.pi * np.arange(1, steps) / steps
    cos, sin = 2 * np.cos(frequencies), 2 * np.sin(frequencies)
    spectra = np.zeros((len(profiles), steps - 1))
    for i, season in enumerate(design.seasons):
        own = slice(i * len(_CHANGE_POWERS), (i + 1) * len(_CHANGE_POWERS))
        harmonics, firsts = np.unique(season.harmonics, return_index=True)
        shares = np.add.reduceat(profiles[own, season.columns], firsts, axis=1)
        for centre, share in zip(2 * np.pi * harmonics / season.period, shares.T, strict=True):
            near = 2 + (np.pi / steps) ** 2 - np.cos(centre) * cos
            spectra[own] += np.outer(share / 2, near / (near**2 - (np.sin(centre) * sin) ** 2))
    return spectra
