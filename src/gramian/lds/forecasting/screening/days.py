"""Days that recur by the calendar, and on which a daily series stands out."""

from typing import Any

import numpy as np
from scipy.special import bdtrc

from gramian.arrays import Floats
from gramian.lds.forecasting.screening import robust

_SPECIAL = 5.0  # standard errors by which a recurring day must stand out
_BY_CHANCE = 0.02  # the number of days that may be expected to stand out as much by chance
_MOST_SPECIAL_DAYS = 40
_MONTH, _RARE = 31, 100  # days; a special day that comes less often than the second is a holiday


def special_days(x: Floats, days: Any) -> tuple[list[str], Floats]:
    """The recurring days on which a daily series stands out, and columns that mark them."""
    from gramian.calendars.days import recurring_days

    away = x - robust.running_median(x, _MONTH)
    labellings = [(labels + 1, name) for labels, name in recurring_days(days)]
    candidates, rest = _candidates(away, labellings)
    tried = sum(np.count_nonzero(np.bincount(labels[: len(x)]) > 1) for labels, _ in labellings)
    names: list[str] = []
    columns: list[Any] = []
    seen, weekend = ~np.isnan(x), ~np.is_busday(days.astype("datetime64[D]"))
    for name, marked in candidates:
        if tried * _chance(away[marked[: len(x)] & seen], rest[seen]) > _BY_CHANCE:
            continue
        names.append(name)
        rare = marked.mean() < 1 / _RARE
        # A holiday takes less from a weekend than from a working day.
        parts = [marked & weekend, marked & ~weekend]
        columns += parts if all(part[: len(x)][seen].any() for part in parts) and rare else [marked]
    return names, np.array(columns, dtype=float).reshape(-1, len(days)).T


def _candidates(away: Floats, labellings: list[Any]) -> tuple[list[tuple[str, Any]], Floats]:
    """The names and marks of the days that stand out, the clearest first, and what they leave."""
    usual = max(robust.deviation(away), float(np.nanmean(np.abs(away))), 1e-9)
    found: list[tuple[str, Any]] = []
    while len(found) < _MOST_SPECIAL_DAYS:
        scored = [_standing_out(away, labels[: len(away)]) for labels, _ in labellings]
        kind = int(np.argmax([scores.max() for scores, _ in scored]))
        (scores, medians), (labels, name) = scored[kind], labellings[kind]
        best = int(scores.argmax())
        if scores[best] < _SPECIAL * usual:
            break
        found.append((name(best - 1), labels == best))
        away = away - medians[best] * (labels[: len(away)] == best)
    return found, away


def _chance(own: Floats, rest: Floats) -> float:
    """That so many ordinary days go as far as a candidate's ``own``. Lumpy sales often do."""
    sign = np.sign(np.median(own))
    reached = np.sort(sign * own)[::-1]
    shares = (np.sum(sign * rest >= reached[:, None], axis=1) + 0.5) / (len(rest) + 1)
    return float(bdtrc(np.arange(len(own)), len(own), shares).min())


def _standing_out(away: Floats, labels: Any) -> tuple[Floats, Floats]:
    """For each label, the effect that three in four of its days reach, times the root of their
    number; and their median. Two days must both reach twice as far. Label 0 is none."""
    (low, counts), (medians, _), (high, _) = (
        robust.group_quantiles(away, labels, share) for share in (0.25, 0.5, 0.75)
    )
    scores = np.abs(np.clip(0.0, low, high)) * np.sqrt(counts) * (counts > 2)
    least, most = (robust.group_quantiles(away, labels, share)[0] for share in (0.0, 1.0))
    scores += np.abs(np.clip(0.0, least, most)) / np.sqrt(2) * (counts == 2)
    scores[0] = 0.0
    return scores, medians
