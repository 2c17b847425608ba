"""The periods of a series' seasons: those of its calendar, and those that its values show.

A periodogram ranks the periods. The best are then tried in a regression beside the last few
values, so that a cycle or a random walk is not taken for a season.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.fft import next_fast_len, rfft

from gramian.arrays import Floats, Integers
from gramian.lds.forecasting.models.design import waves
from gramian.lds.forecasting.screening import robust

CYCLES = 1.95  # a season is held after two cycles, and two years have only 104 whole weeks
_YEAR = 365.25
_PARTS = 12  # of a cycle, in which its values are counted
_COMMON = (4, 7, 12)
_USUAL = (*_COMMON, 5, 24, 48, 52, _YEAR / 7, 96, 144, 168, 288, 336, _YEAR, 672, 1008, 1440, 2016)
_DAYS_OF_WEEKS = {168: 24, 336: 48, 672: 96, 1008: 144, 2016: 288}
_MOST_SEASONS = 3
_LONGEST_WHOLE = 750  # every whole period up to this is ranked
_MOST_HARMONICS = 64  # that a period is judged by
_PADDING = 16  # of the periodogram, so that it is read near enough to any frequency
_LEAST_SLIP = 0.25  # steps by which a fractional period must part from the whole one
_LEAST_GAIN = 0.03  # nats a value, from a short season beside others: 6% of the squared error
_MOST_STEPS = 12_000  # that are searched: six weeks of five minutes
_SHORTLIST = 3
_LONG = 40  # steps
_LAGS = 3
_SPANS = (10, 40)
_SIGNAL_RATIOS = np.array([0.3, 3.0, 30.0, 1e3, 1e6])  # of a season's variance to the noise's
_FEWEST_VALUES = 8
_CYCLES_BESIDE_CALENDAR = 6


def held(periods: Sequence[float], x: Floats, phases: Floats) -> tuple[float, ...]:
    """The periods of a calendar that the series is long enough for.

    A year of weeks is 52.18 steps, but a trade that plans by week numbers repeats after 52.
    """
    kept = [period for period in periods if 2 <= period <= len(x) / CYCLES]
    if (gaps := np.isnan(x)).any():
        kept = [period for period in kept if _seen_twice(phases[~gaps], period)]
    if len(kept) == 1 and kept[0] % 1 and kept[0] < 2 * _MOST_HARMONICS:
        past = _Past(x, phases)
        exact, whole = (past.gain(one, _MOST_HARMONICS) for one in (kept[0], round(kept[0])))
        return (float(round(kept[0])),) if whole > max(exact, 0) + 2 else (kept[0],)
    return tuple(kept)


def _seen_twice(phases: Floats, period: float) -> bool:
    """Whether most parts of the cycle that have a value have one in another cycle too."""
    parts = np.unique(phases * _PARTS // period) % _PARTS
    cycles = np.unique(parts, return_counts=True)[1]
    return bool(np.mean(cycles > 1) >= 0.5)


def with_found(
    known: tuple[float, ...], x: Floats, phases: Floats, inputs: Floats
) -> tuple[float, ...]:
    """The ``known`` periods, and those that the values show beside them."""
    # A year of days has a harmonic near every frequency, and would hide any other season. So it is
    # left in, and only periods are sought that are too short for its strong harmonics.
    years = [period for period in known if period % 1 and period > 2 * _MOST_HARMONICS]
    periods, longest = [p for p in known if p not in years], min(years, default=np.inf) / _PARTS
    x, phases, inputs = (each[-_MOST_STEPS:] for each in (x, phases, inputs))
    enough = np.count_nonzero(~np.isnan(x)) >= _FEWEST_VALUES
    while enough and len(periods + years) < _MOST_SEASONS:
        rest = _without(periods, x, phases, inputs)
        found = _best_period(_Past(rest, phases), periods, longest, beside_calendar=bool(known))
        if found is None:
            break
        # A multiple that is only a few times longer is the same season, seen better.
        periods = [p for p in periods if p in known or found % p or found > 4 * p]
        periods = sorted({*periods, found, float(_DAYS_OF_WEEKS.get(int(found), found))})
    return tuple(periods + years)


def _without(periods: Sequence[float], x: Floats, phases: Floats, inputs: Floats) -> Floats:
    """The series less these seasons. Medians by phase cannot follow a short fractional one."""
    short = [period for period in periods if period % 1 and period < 2 * _MOST_HARMONICS]
    rest = robust.adjusted(x, phases, [period for period in periods if period not in short], inputs)
    seen = ~np.isnan(rest)
    for period in short:
        columns = waves(phases, period, np.arange(2 * int(period / 2)) // 2 + 1)
        causes, changes = np.diff(columns[seen], axis=0), np.diff(rest[seen])
        rest = rest - columns @ np.linalg.lstsq(causes, changes, rcond=1e-6)[0]
    return rest


class _Past:
    """A series, and the regression of each value on a line and on the values before it."""

    def __init__(self, x: Floats, phases: Floats) -> None:
        self.steps, line = len(x), robust.running_median(x, max(len(x) // 4, 7))
        tail = (1 + len(x) // 500) / (len(x) - 1)  # so that a typing error counts for little
        away = x - line
        x = line + away.clip(robust.quantile(away, tail), robust.quantile(away, 1 - tail))
        full, lags = robust.filled(x), _LAGS if len(x) >= 10 * _LAGS else int(len(x) >= 16)
        rows = np.flatnonzero(~np.isnan(x))
        rows = rows[rows >= lags]
        self.phases, self.x = phases[rows], x[rows]
        earlier = (full[rows - lag] for lag in range(1, lags + 1))
        # Means of many earlier values follow a level that wanders in noise.
        sums = np.append(0.0, np.cumsum(full - full[0]))
        spans = (np.minimum(span, rows) for span in _SPANS[: len(x) // 200])
        means = ((sums[rows] - sums[rows - span]) / span for span in spans)
        self.base = np.column_stack([np.ones(len(rows)), rows / len(x), *earlier, *means])
        self.left = _residual(self.base, self.x)
        self.innovations = np.zeros(len(x))
        self.innovations[rows] = _residual(self.base[:, :3], self.x)

    def gain(self, period: float, harmonics: int) -> float:
        """The log Bayes factor of a season with up to so many harmonics."""
        states = min(2 * harmonics, 2 * int(period / 2) - (period % 2 == 0))
        count = len(self.x) - self.base.shape[1]
        floor = 1e-20 * np.var(self.x) * count + 1e-300
        if states >= count - 1:
            return -np.inf
        columns = waves(self.phases, period, np.arange(states) // 2 + 1)
        left = _residual(np.hstack([self.base, columns]), self.x)
        unexplained = (left @ left + floor) / (self.left @ self.left + floor)
        return float(_log_bayes_factor(np.array(unexplained), np.array(states), count))


def _residual(columns: Floats, x: Floats) -> Floats:
    basis = np.linalg.qr(columns)[0]
    return np.asarray(x - basis @ (x @ basis))


def _log_bayes_factor(unexplained: Floats, states: Integers, count: int) -> Floats:
    """Of a regression under Zellner's prior, at the best of a few sizes of the signal."""
    g = _SIGNAL_RATIOS * count / states[..., None]
    twice = (count - states[..., None]) * np.log1p(g) - count * np.log1p(g * unexplained[..., None])
    return np.asarray(twice.max(axis=-1) / 2)


def _best_period(
    past: _Past, known: Sequence[float], longest: float, *, beside_calendar: bool
) -> float | None:
    steps, total = past.steps, past.innovations @ past.innovations
    if total <= 1e-20 * np.var(past.x) * steps:
        return None
    size = next_fast_len(_PADDING * steps, real=True)
    shares = 2 * np.abs(rfft(past.innovations, size)) ** 2 / (len(past.x) * total)
    periods = np.concatenate([_whole_periods(steps), _fractional_periods(shares, size, steps)])
    periods = periods[(periods >= 2) & (periods <= min(steps / CYCLES, longest))]
    for other in known:  # a season that changes has power close to its own harmonics
        beat = np.abs(other / periods - np.maximum(np.round(other / periods), 1)) / other
        periods = periods[beat > 3 / steps]
    if beside_calendar:
        periods = periods[(periods % 1 == 0) & (periods * _CYCLES_BESIDE_CALENDAR <= steps)]
    if not len(periods):
        return None
    costs = _costs(periods, steps, known, beside_calendar)
    gains, counts = _ranked(shares, size, periods, len(past.x))
    leaders = np.argsort(costs - gains)[:_SHORTLIST]
    leaders = leaders[gains[leaders] > costs[leaders] - 2]
    tried = [(i, counts[i]) for i in leaders]
    # A long season hardly shows in the innovations, since the last value tells most of it.
    peak = np.abs(rfft(_residual(past.base[:, :2], past.x), size)).argmax() / size
    near = np.flatnonzero((np.abs(1 / periods - peak) < 0.5 / steps) & (periods > _LONG))
    if len(near):
        likeliest = near[np.argmin(costs[near] + steps * np.abs(1 / periods[near] - peak))]
        tried += [(likeliest, harmonics) for harmonics in (1, 4)]
    proved = [past.gain(periods[i], harmonics) - costs[i] for i, harmonics in tried]
    if max(proved, default=0) <= 0:
        return None
    best, harmonics = tried[np.argmax(proved)]
    period = float(periods[best])
    return period if period in _COMMON or beside_calendar else _tuned(past, period, harmonics)


def _tuned(past: _Past, period: float, harmonics: int) -> float:
    """The period nearby that fits best. A whole or usual one gives way only to a clear gain."""
    from scipy.optimize import minimize_scalar

    reach = period**2 / past.steps / (4 * np.sqrt(harmonics))
    if period - reach < 2 or past.gain(period + reach / 2, harmonics) == -np.inf:
        return period
    found = minimize_scalar(
        lambda other: -past.gain(other, harmonics),
        bounds=(period - reach, period + reach),
        options={"xatol": reach / 100},
    )
    margin = 0 if period % 1 and period not in _USUAL else np.log(past.steps)
    return (
        round(float(found.x), 3) if -found.fun > past.gain(period, harmonics) + margin else period
    )


@lru_cache(maxsize=256)
def _whole_periods(steps: int) -> Floats:
    return np.union1d(np.arange(2.0, min(steps // 2, _LONGEST_WHOLE) + 1), _USUAL)


def _fractional_periods(shares: Floats, size: int, steps: int) -> Floats:
    """The strongest frequency may be any of a season's first harmonics. Each is tuned by all."""
    peak = (np.argmax(shares[2 * size // steps :]) + 2 * size // steps) / size
    nearby = peak + np.linspace(-0.25, 0.25, 65) / steps
    frequencies = nearby / np.arange(1, 5)[:, None]
    harmonics = frequencies[..., None] * np.arange(1, 9)
    power = np.interp(harmonics * size, np.arange(len(shares)), shares, right=0.0).sum(axis=2)
    periods = 1 / frequencies[np.arange(4), power.argmax(axis=1)]
    slip = np.abs(periods - periods.round()) * steps / periods  # in steps, over the whole series
    return np.asarray(np.where(slip < _LEAST_SLIP, periods.round(), periods.round(3)))


def _costs(periods: Floats, steps: int, known: Sequence[float], beside_calendar: bool) -> Floats:
    """Minus the log prior odds of each period. Two or three waves often come about by chance."""
    unusual = 3 + np.log(steps) * np.where(periods % 1, 1.5, 1) + 5 * (steps < 4 * periods)
    costs = np.select([np.isin(periods, _COMMON), np.isin(periods, _USUAL)], [2, 6], unusual)
    costs += 60 / steps  # a short series has few values beside those that its lags use up
    if known:
        costs += 4 + _LEAST_GAIN * steps * (beside_calendar | (periods < 3 * max(known)))
    return np.asarray(costs)


def _ranked(shares: Floats, size: int, periods: Floats, count: int) -> tuple[Floats, Integers]:
    """The log Bayes factor of each period by the periodogram, and its best number of harmonics."""
    numbers = np.arange(1, min(_MOST_HARMONICS, int(periods.max() / 2)) + 1)
    frequencies = numbers / periods[:, None]
    states = 1 * (frequencies < 0.5) + (frequencies <= 0.5)
    power = shares[np.minimum((frequencies * size + 0.5).astype(int), len(shares) - 1)] * states / 2
    tried = np.unique(np.minimum(2 ** np.arange(7), len(numbers))) - 1
    unexplained = np.maximum(1 - np.cumsum(power, axis=1)[:, tried], 1 / count)
    gains = _log_bayes_factor(unexplained, np.cumsum(states, axis=1)[:, tried], count)
    return gains.max(axis=1), numbers[tried][gains.argmax(axis=1)]
