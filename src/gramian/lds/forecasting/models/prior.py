"""The prior of the forecaster, and the members that are drawn from it.

On a short series, choosing parameters loses to integrating over them. So the members are fixed
quasi-random draws, and the data only weigh them. `benchmarks/learn_prior.py` made the table below
from every second series of the M3 competition. Quarters and months gain nothing by learning their
"slowing", and have that of `BROAD`.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import expit

from gramian.arrays import Floats
from gramian.lds.forecasting.models.design import Design
from gramian.lds.forecasting.models.members import DIFFUSE, Members, poles, trend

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
    "slowing",  # logit of k / `_SLOWEST`, where the slope and the drift go as level^-k
)
# The same for the variance of the effect of a standardized input, which M3 cannot teach.
_EFFECT_CENTRE, _EFFECT_SPREAD = 1.0, 1.0
_WIDEST = 6.0  # no variance is more decades than this from 1, so that `DIFFUSE` stays wider
# In logarithms, k = 0 is compound growth and k = 1 a straight line. Past that, growth levels off.
_SLOWEST = 1.3
DRAWS = 256


@dataclass(frozen=True, kw_only=True)
class Prior:
    """What is believed of a kind of series before its values are seen."""

    centre: tuple[float, ...]  # of each of the `PARAMETERS`
    spread: tuple[float, ...]
    transform_tempering: float  # multiplies the log evidence of a transform
    log_odds: float  # for the logarithm against no transform; half of it for the square root
    broad_log_odds: float  # of a broad member against another
    # An interval is wider than the members say by the factor widening[0] step^widening[1].
    widening: tuple[float, float]


# Where learning starts. Some members still come from it, for series unlike those of M3.
BROAD = Prior(
    centre=(-0.3, 0.0, -1.5, -0.5, -1.3, -0.7, 0.7, 0.5, -2.0, 0.5, 0.0),
    spread=(0.5, 0.3, 0.6, 0.3, 0.6, 0.6, 0.3, 0.65, 0.5, 0.3, 1.0),
    transform_tempering=0.3,
    log_odds=0.0,
    broad_log_odds=-1.0,
    widening=(1.0, 0.0),
)
_BROAD_REACH = 1.7  # multiplies their spreads
# A fixed line and a fixed season in noise. Every other variance must be small at once, which
# independent draws would hardly ever give.
_STEADY = replace(BROAD, centre=(0.0, -3.0, -5.0, -1.0, -1.5, -2.0, 0.7, 0.5, -4.5, 0.5, -20.0))
PRIORS = {
    "yearly": Prior(
        centre=(-0.66, -0.04, -1.61, -0.14, -0.49, -0.61, 1.02, 0.49, -2.01, 0.49, -1.22),
        spread=(0.66, 0.22, 0.85, 0.2, 0.82, 0.64, 0.28, 0.65, 0.5, 0.3, 0.71),
        transform_tempering=0.35,
        log_odds=0.97,
        broad_log_odds=-1.09,
        widening=(0.97, 0.05),
    ),
    "quarterly": Prior(
        centre=(0.47, -0.37, -1.22, -0.37, -0.72, -0.91, 0.85, -0.05, -2.0, 0.35, 0.0),
        spread=(0.39, 0.26, 0.61, 0.32, 0.56, 0.58, 0.4, 0.98, 0.41, 0.2, 1.0),
        transform_tempering=0.25,
        log_odds=-1.26,
        broad_log_odds=-1.78,
        widening=(0.97, 0.04),
    ),
    "monthly": Prior(
        centre=(-0.09, -0.38, -2.96, 0.03, -1.82, 0.1, 0.68, -0.12, -2.12, 0.42, 0.0),
        spread=(0.67, 0.15, 0.58, 0.26, 0.51, 0.62, 0.41, 0.79, 0.37, 0.25, 1.0),
        transform_tempering=0.35,
        log_odds=0.11,
        broad_log_odds=-2.81,
        widening=(0.89, -0.02),
    ),
    "other": Prior(
        centre=(-0.29, -0.45, -1.31, -0.27, -0.68, -0.51, 0.59, 0.49, -2.01, 0.49, -1.02),
        spread=(0.82, 0.26, 0.56, 0.23, 0.65, 0.61, 0.26, 0.65, 0.5, 0.3, 1.0),
        transform_tempering=0.26,
        log_odds=0.44,
        broad_log_odds=-1.42,
        widening=(1.11, -0.08),
    ),
}
# M3 has no series of small counts. They are mostly noise, about a level that moves slowly.
PRIORS["sparse"] = replace(
    BROAD, centre=(0.0, -2.7, -5.0, -1.0, -5.5, -1.5, 1.0, -1.5, -4.0, 1.0, 0.0)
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
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37])  # Richtmyer's sequence
    points = np.outer(steps, np.arange(1, count + 1)) % 1
    uniform = (points.argsort(axis=1).argsort(axis=1) + 0.5) / count
    return np.asarray(np.log(uniform / (1 - uniform)))


def families(count: int) -> tuple[int, int, int]:
    """How many of the members are usual, broad and steady. They come in this order."""
    broad, steady = 3 * count // 16, count // 8
    return count - broad - steady, broad, steady


def member_log_odds(prior: Prior, count: int) -> Floats:
    """The log of each member's prior weight, but for a constant."""
    return np.repeat((0.0, prior.broad_log_odds, 0.0), families(count))


def drawn_parameters(prior: Prior, count: int) -> Floats:
    """A column for each member, with its `PARAMETERS` and a last row for the effects of inputs."""

    def drawn(law: Prior, reach: float, number: int) -> Floats:
        centre, spread = (*law.centre, _EFFECT_CENTRE), (*law.spread, _EFFECT_SPREAD)
        return np.asarray(np.array(centre) + reach * np.array(spread) * standard_draws(number).T).T

    return np.hstack([*map(drawn, (prior, BROAD, _STEADY), (1, _BROAD_REACH, 1), families(count))])


def drawn_members(
    prior: Prior, design: Design, sizes: tuple[float, float], heights: Floats, count: int
) -> Members:
    """Members that stand for the prior. ``heights`` are the logs of the level, if growth may slow.

    A few hundred draws cannot reach far into the tails. So where the drift or the seasons seem to
    have larger ``sizes`` than the broad and steady members allow for, those are given these.
    """
    parameters = drawn_parameters(prior, count)
    broad = dict(zip(PARAMETERS, parameters[:, families(count)[0] :], strict=False))
    change = 2 * 10 ** broad["noise"] + 10 ** broad["level"] + 10 ** broad["transient"]
    for name, size in zip(("drift", "season"), sizes, strict=True):
        if size > 1:
            np.maximum(broad[name], np.log10(size * change), out=broad[name])
    slowing = _SLOWEST * expit(parameters[PARAMETERS.index("slowing")])
    return replace(members_at(parameters, design), pace=np.exp(-np.outer(heights, slowing)))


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
