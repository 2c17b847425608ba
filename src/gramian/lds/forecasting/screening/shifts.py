"""Shifts of level: where they are, and how far they can be trusted to stay."""

import numpy as np

from gramian.arrays import Floats
from gramian.lds.forecasting.screening import robust

_MOST_SHIFTS = 3  # more of them are the nature of the series
_SHIFT_SPANS = (1, 5)  # steps whose mean is compared with that of as many before them
_LASTING, _KEPT = 30, 0.75  # a thirtieth of the series later, this share of a shift must remain
# This share of jumps stay. The others are episodes, of which so many would fill the series.
_STAYING, _EPISODES = 0.2, 250
_FEWEST_BEFORE = 3  # values give the level before a jump, lest the end of a spike seem one
_FEWEST_SPANS = 8  # in the series


def find_shifts(x: Floats, threshold: Floats, resolution: Floats) -> dict[int, float]:
    """Steps at which the series jumps and stays, and by how much."""
    steps = np.flatnonzero(~np.isnan(x))
    x, level = x[steps], x[steps]  # `x` loses every jump that is seen, `level` those that stay
    found: dict[int, float] = {}
    passed: list[int] = []
    for span in _SHIFT_SPANS:
        while len(x) >= _FEWEST_SPANS * span:
            sums, changes = np.append(0.0, np.cumsum(x)), np.diff(x)
            jumps = (sums[2 * span :] - 2 * sums[span:-span] + sums[: -2 * span]) / span
            jumps -= robust.quantile(jumps, 0.5)
            places = steps[span : len(x) - span + 1]
            sizes = np.abs(jumps) / np.maximum(robust.deviation(jumps), resolution[places])
            best = int(np.argmax(sizes / threshold[places]))
            if sizes[best] <= threshold[places[best]]:
                break
            if len(found) + len(passed) == 2 * _MOST_SHIFTS or len(found) == _MOST_SHIFTS:
                return {}
            own = changes[best + span - 1] - robust.quantile(changes, 0.5)
            ramp = own / jumps[best] < 0.5  # which a slope can follow
            if ramp or places[best] in (*found, *passed):
                break
            at = best + span
            since = level[at : at + max(len(x) // _LASTING, 2 * span)]
            before = level[:at][-max(span, _FEWEST_BEFORE) :]
            later = robust.quantile(since[len(since) // 2 :], 0.5) - robust.quantile(before, 0.5)
            later -= robust.quantile(changes, 0.5) * (0.75 * len(since) + len(before) / 2)
            stays = len(since) > 1 and later / jumps[best] > _KEPT
            lag = max(len(x) // _LASTING, 1)  # over which the level may wander as far unaided
            stays = stays and abs(jumps[best]) > 2 * robust.deviation(x[lag:] - x[:-lag])
            if stays:
                found[int(places[best])] = float(jumps[best])
                level[at:] -= jumps[best]
            else:
                passed.append(int(places[best]))
            x[at:] -= jumps[best]
    return found


def shift_regressors(shifts: tuple[int, ...], z: Floats, horizon: int) -> tuple[Floats, Floats]:
    """A regressor for each shift of level, and the variance that their passing would add."""
    steps = z.shape[1]
    columns, doubt = np.zeros((steps + horizon, len(shifts))), np.zeros((len(z), horizon))
    for column, step in zip(columns.T, shifts, strict=True):
        chances = _survival(step, steps, horizon)
        column[step:] = np.append(np.ones(steps - step), chances)
        before = np.flatnonzero(~np.isnan(z[0, :step]))[-1]
        doubt += np.outer((z[:, step] - z[:, before]) ** 2, chances * (1 - chances))
    return columns, doubt


def _survival(shift: int, steps: int, horizon: int) -> Floats:
    """At each step ahead, the chance that a shift which has held so far is still there."""
    ages = steps - 1 - shift + np.arange(horizon + 1)
    chances = _STAYING + (1 - _STAYING) * np.exp(-ages / max(steps / _EPISODES, 0.5))
    return np.asarray(chances[1:] / chances[0])
