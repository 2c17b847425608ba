"""The prior of the forecaster, and the members that are drawn from it.

On a short series, choosing parameters loses to integrating over them. So the members are fixed
quasi-random draws, and the data only weigh them. `benchmarks/learn_prior.py` made the table below
from every second series of the M3 competition.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from gramian.arrays import Floats
from gramian.lds.forecasting.design import Design
from gramian.lds.forecasting.members import DIFFUSE, Members, poles, trend

# Each parameter has a logistic law. Variances are relative to one another, and given as log10.
PARAMETERS = (
    "noise",  # variance of the observation
    "level",  # variance of a step of the level
    "slope",  # variance of the damped slope
    "fading",  # log10 of the odds 1 / damping - 1
    "drift",  # variance of the constant slope
    "transient",  # variance of an AR(1) process
    "pole",  # atanh of its pole
    "season",  # variance of a season
    "change",  # variance of a step of a season
    "smoothness",  # the variance of harmonic k goes as k to the minus this
)
# The same for the variance of the effect of a standardized input, which M3 cannot teach.
_EFFECT_CENTRE, _EFFECT_SPREAD = 1.0, 1.0
_WIDEST = 6.0  # no variance is more decades than this from 1, so that `DIFFUSE` stays wider
DRAWS = 256


@dataclass(frozen=True, kw_only=True)
class Prior:
    """What is believed of a kind of series before its values are seen."""

    centre: tuple[float, ...]  # of each of the `PARAMETERS`
    spread: tuple[float, ...]
    # A member's log weight is its log likelihood times the first of these, plus the log likelihood
    # of mainly the last third of the series times the second.
    tempering: tuple[float, float]
    transform_tempering: float  # multiplies the log evidence of a transform
    log_odds: float  # for the logarithm against no transform; half of it for the square root
    broad_log_odds: float  # of a broad member against another
    # An interval is wider than the members say by the factor widening[0] step^widening[1].
    widening: tuple[float, float]


# Where learning starts. One member in four still comes from it, for series unlike those of M3.
BROAD = Prior(
    centre=(-0.3, 0.0, -1.5, -0.5, -1.3, -0.7, 0.7, 0.5, -2.0, 0.5),
    spread=(0.5, 0.3, 0.6, 0.3, 0.6, 0.6, 0.3, 0.65, 0.5, 0.3),
    tempering=(0.5, 0.5),
    transform_tempering=0.3,
    log_odds=0.0,
    broad_log_odds=-1.0,
    widening=(1.0, 0.0),
)
BROAD_SHARE, _BROAD_REACH = 4, 1.7  # its spreads are multiplied by the second
PRIORS = {
    "yearly": Prior(
        centre=(-0.39, -0.22, -1.63, -0.26, -0.82, -0.51, 0.82, 0.25, -1.9, 0.35),
        spread=(0.54, 0.29, 0.62, 0.26, 0.64, 0.61, 0.3, 0.65, 0.45, 0.31),
        tempering=(0.45, 0.37),
        transform_tempering=0.3,
        log_odds=0.13,
        broad_log_odds=-1.07,
        widening=(0.98, 0.09),
    ),
    "quarterly": Prior(
        centre=(0.32, -0.41, -1.32, -0.32, -0.7, -0.73, 0.64, 0.22, -2.03, 0.71),
        spread=(0.44, 0.26, 0.64, 0.28, 0.63, 0.51, 0.33, 0.82, 0.41, 0.27),
        tempering=(0.45, 0.56),
        transform_tempering=0.26,
        log_odds=-0.88,
        broad_log_odds=-1.47,
        widening=(0.94, 0.04),
    ),
    "monthly": Prior(
        centre=(0.64, -0.47, -2.85, -0.18, -1.67, 0.24, 0.73, -0.06, -2.34, 0.51),
        spread=(0.52, 0.18, 0.62, 0.24, 0.64, 0.64, 0.4, 1.14, 0.56, 0.25),
        tempering=(0.16, 0.18),
        transform_tempering=0.42,
        log_odds=0.12,
        broad_log_odds=-1.99,
        widening=(0.8, 0.01),
    ),
    "other": Prior(
        centre=(-0.23, -0.5, -1.76, -0.31, -1.04, -0.25, 0.94, 0.37, -1.76, 0.49),
        spread=(0.74, 0.24, 0.64, 0.24, 0.74, 0.55, 0.34, 0.76, 0.45, 0.31),
        tempering=(0.47, 0.3),
        transform_tempering=0.31,
        log_odds=-0.38,
        broad_log_odds=-1.44,
        widening=(1.16, -0.09),
    ),
}
# M3 has no series of small counts. They are mostly noise, about a level that moves slowly.
PRIORS["sparse"] = replace(
    BROAD, centre=(0.0, -2.7, -5.0, -1.0, -5.5, -1.5, 1.0, -1.5, -4.0, 1.0), tempering=(0.5, 0.2)
)
# For members that were fitted to the series, and are only weighed against one another.
FITTED = replace(BROAD, broad_log_odds=0.0)
_KINDS = {1.0: "yearly", 4.0: "quarterly", 12.0: "monthly"}


def kind_of(periods: tuple[float, ...]) -> str:
    """The key in `PRIORS` for a series with these periods."""
    return _KINDS.get(periods[0], "other") if len(periods) == 1 else "other"


@cache
def standard_draws(count: int) -> Floats:
    """Standard logistic draws that fill the space evenly, a row for each parameter and inputs."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31])  # Richtmyer's sequence
    points = np.outer(steps, np.arange(1, count + 1)) % 1
    uniform = (points.argsort(axis=1).argsort(axis=1) + 0.5) / count
    return np.asarray(np.log(uniform / (1 - uniform)))


def drawn_parameters(prior: Prior, count: int) -> Floats:
    """A column for each member, with its `PARAMETERS` and a last row for the effects of inputs."""

    def drawn(law: Prior, number: int, reach: float) -> Floats:
        centre, spread = (*law.centre, _EFFECT_CENTRE), (*law.spread, _EFFECT_SPREAD)
        return np.asarray(np.array(centre) + reach * np.array(spread) * standard_draws(number).T).T

    broad = count // BROAD_SHARE
    return np.hstack([drawn(prior, count - broad, 1), drawn(BROAD, broad, _BROAD_REACH)])


def drawn_members(prior: Prior, design: Design, sizes: tuple[float, float], count: int) -> Members:
    """Members that stand for the prior.

    A few hundred draws cannot reach far into the tails. So where the drift or the seasons seem to
    have larger ``sizes`` than the broad members allow for, those members are given these.
    """
    parameters = drawn_parameters(prior, count)
    broad = dict(zip(PARAMETERS, parameters[:, count - count // BROAD_SHARE :], strict=False))
    change = 2 * 10 ** broad["noise"] + 10 ** broad["level"] + 10 ** broad["transient"]
    for name, size in zip(("drift", "season"), sizes, strict=True):
        if size > 1:
            np.maximum(broad[name], np.log10(size * change), out=broad[name])
    return members_at(parameters, design)


def members_at(parameters: Floats, design: Design) -> Members:
    """The members with such parameters."""
    raw = dict(zip((*PARAMETERS, "effect"), parameters, strict=True))
    of = dict(zip(raw, 10 ** parameters.clip(-_WIDEST, _WIDEST), strict=True))
    initial = np.full((design.columns.shape[1], parameters.shape[1]), DIFFUSE)
    process = np.zeros_like(initial)
    initial[0], initial[design.inputs] = of["drift"], of["effect"]
    for season in design.seasons:
        shares = season.shares[:, None] * season.harmonics[:, None] ** -raw["smoothness"]
        shares *= 2 / shares.sum(axis=0)
        initial[season.columns] = shares * of["season"]
        process[season.columns] = shares * of["change"] * min(1, 12 / season.period)
    pairs = [
        trend(of["level"], of["slope"], 1 / (1 + of["fading"])),
        poles(of["transient"], np.tanh(raw["pole"]), np.zeros_like(raw["pole"])),
    ]
    return Members.of(of["noise"], pairs, initial, process)
