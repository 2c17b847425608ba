"""From a series as it is to one that a structural model can describe, with a note for each step."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.lds.forecasting.models.design import Design, design
from gramian.lds.forecasting.models.prior import kind_of
from gramian.lds.forecasting.screening import growth, periods, robust
from gramian.lds.forecasting.screening.days import special_days
from gramian.lds.forecasting.screening.events import Events, find_events
from gramian.lds.forecasting.screening.shifts import shift_regressors
from gramian.lds.forecasting.screening.transforms import BoxCox, steadiest
from gramian.lds.forecasting.series.history import POWERS, History, Settings

_MOST_STEPS = 50_000  # earlier ones are not used
_MANY_ZEROS = 0.1  # the share of values from which a series is intermittent
_FEWEST_SPELLS = 3  # of zeros; one or two are closures
_SMALL_COUNT = 5.0  # counts of a lower mean are far from normal in any transform
_SEARCHED_FROM = 150  # steps: a shorter series has only the seasons of its calendar, if any
_CHANCE = 0.01  # that a phase with nothing but zeros is not closed, and only seems so
_LONGEST_WEEK = 7
_MOST_NAMED = 5  # events in one note


@dataclass(frozen=True, eq=False)
class Prepared:
    """A series with NaN wherever a model should not look, and the regressors that it needs."""

    history: History  # as it was, from the first step that is used
    y: Floats
    adjusted: Floats  # transformed, and roughly without seasons and inputs
    transform: BoxCox
    version: int  # the transform that seems best before any model is run
    design: Design
    kind: str  # of prior
    open: Floats  # 0 at each step ahead that is closed, else 1
    sizes: tuple[float, float]  # of the drift and of the seasons, as they seem
    sparse: bool  # whether it has many zeros or small counts
    counts: bool
    heights: Floats  # the log of the level at each step, for growth to slow by; or empty
    doubt: Floats  # (versions, steps ahead): the variance from shifts that may yet pass
    notes: tuple[str, ...]


def used_part(history: History) -> tuple[History, list[str]]:
    """The series from its first value, or from its launch if it has zeros only before that."""
    y, notes = history.y, []
    seen = np.flatnonzero(~np.isnan(y))
    if not len(seen):
        raise InputError("every value is missing")
    if len(y) - seen[0] > _MOST_STEPS:
        seen = seen[seen > seen[-1] - _MOST_STEPS]
        notes.append(f"Only the last {_MOST_STEPS:,} steps were used.")
    zeros = int(np.argmax(y[seen] != 0))
    if zeros >= 3 and len(seen) - zeros >= 3 and (y[seen[zeros:]] > 0).all():
        seen = seen[zeros:]
        notes.append(f"The zeros before {history.name(seen[0])} were taken as before the launch.")
    return history.since(int(seen[0])), notes


def prepared(history: History, settings: Settings) -> Prepared:
    """Find the seasons and the events of a series that is not constant."""
    y, steps = history.y.copy(), len(history.y)
    notes: list[str] = []
    phases, seen = history.phases[:steps], history.y[~np.isnan(history.y)]
    bounded = settings.transform != "none" and seen.min() >= 0
    counts = bool(bounded and (seen % 1 == 0).all())
    transform = _transform(history, settings.transform)
    inputs = _standardized(history, notes)
    x = transform.forward(y)[steadiest(transform, y)]
    seasons = _seasons(history, settings, x, inputs[:steps], notes)

    closed = _closed(y, history.phases, seasons) if bounded else np.zeros(len(inputs), dtype=bool)
    if closed.any():
        y[closed[:steps]] = np.nan
        seen = y[~np.isnan(y)]
        notes.append("Some steps of each season have always been zero, and are forecast as zero.")
    sparse = bounded and settings.transform == "auto" and _is_sparse(seen, counts)
    transform = BoxCox.of(y, (1.0,) if sparse else POWERS[settings.transform], bounded=bounded)
    version = steadiest(transform, y) if len(seen) > 1 else 0
    x, days = transform.forward(y)[version], np.empty((len(inputs), 0))
    if history.days is not None:
        weeks = [period for period in seasons if period <= _LONGEST_WEEK]
        names, days = special_days(robust.adjusted(x, phases, weeks, inputs[:steps]), history.days)
        days = days[: len(inputs)]
        if names:
            notes.append(f"These days have effects of their own: {_listed(names)}.")

    events = Events()
    rest = robust.adjusted(x, phases, seasons, np.hstack([inputs, days])[:steps])
    if settings.outliers and not sparse:
        rounding = np.abs(transform.forward(y + 0.5)[version] - x) if counts else np.zeros(steps)
        events = find_events(rest, phases, seasons, np.fmax(rounding, 1e-9))
        notes += _event_notes(events, history)
        for first, end in events.outliers:
            y[first:end] = rest[first:end] = np.nan
        if events.outliers:  # without them the series may allow other powers, and is smaller
            power, transform = (
                transform.powers[version],
                BoxCox.of(y, POWERS[settings.transform], bounded=bounded),
            )
            version = transform.powers.index(power)
    shifts, doubt = shift_regressors(events.shifts, transform.forward(y), history.horizon)
    heights = np.empty(0)
    if settings.transform == "auto" and 0.0 in transform.powers:
        heights = growth.heights(np.log(transform.inverse(version, rest)), history.horizon)
    stated = settings.seasons if settings.seasons is not None else history.periods
    return Prepared(
        history=history,
        y=y,
        adjusted=rest,
        transform=transform,
        version=version,
        design=design(history.phases, seasons, inputs, days, shifts),
        doubt=doubt,
        kind="sparse" if sparse else kind_of(stated if kind_of(stated) != "other" else seasons),
        open=1.0 - closed[steps:],
        sizes=_sizes(x, rest),
        sparse=bool(sparse),
        counts=counts,
        heights=heights,
        notes=tuple(notes),
    )


def _is_sparse(seen: Floats, counts: bool) -> bool:
    """Whether the values are small counts, or zeros come again and again."""
    spells = np.count_nonzero(np.diff(seen == 0, prepend=False)[seen == 0])
    scattered = spells >= min(_FEWEST_SPELLS, len(seen) / _FEWEST_SPELLS - 1)
    zeros = np.mean(seen == 0) >= _MANY_ZEROS and scattered
    return bool(zeros or (counts and seen.mean() < _SMALL_COUNT))


def _sizes(x: Floats, adjusted: Floats) -> tuple[float, float]:
    """The squared drift and the variance of the seasons, over the variance of a change."""
    changes = np.diff(adjusted[~np.isnan(adjusted)])
    if len(changes) < 2:
        return 0.0, 0.0
    variance = max(float(np.var(changes)), 1e-20)
    return float(changes.mean() ** 2 / variance), float(np.nanvar(x - adjusted) / variance)


def _transform(history: History, name: str) -> BoxCox:
    transform = BoxCox.of(history.y, POWERS[name], bounded=name != "none")
    if not transform.powers:
        step = int(np.nanargmin(history.y))
        raise InputError(
            f"the transform {name!r} cannot take the value {history.y[step]:g} at "
            f"{history.name(step)}; leave the transform to be chosen"
        )
    return transform


def _standardized(history: History, notes: list[str]) -> Floats:
    """The inputs that have varied, each with mean 0 and variance 1 so far."""
    if not history.inputs.shape[1]:
        return history.inputs
    inputs = history.inputs / np.maximum(np.abs(history.inputs).max(axis=0), 1e-300)
    past = inputs[: len(history.y)][~np.isnan(history.y)]
    varied = np.ptp(past, axis=0) > 0
    if not varied.all():
        numbers = _listed([str(number + 1) for number in np.flatnonzero(~varied)])
        notes.append(f"Input {numbers} has been constant, so its effect is unknown and left out.")
    return np.asarray((inputs - past.mean(axis=0))[:, varied] / past.std(axis=0)[varied])


def _seasons(
    history: History, settings: Settings, x: Floats, inputs: Floats, notes: list[str]
) -> tuple[float, ...]:
    phases = history.phases[: len(x)]
    if settings.seasons is not None:
        if long := [f"{period:g}" for period in settings.seasons if period >= max(len(x), 2)]:
            notes.append(f"The series is too short for the season of {_listed(long)} steps.")
        return tuple(period for period in settings.seasons if 2 <= period < len(x))
    held = periods.held(history.periods, x, phases)
    if kind_of(history.periods) == "other" and (not held or len(x) >= _SEARCHED_FROM):
        held = periods.with_found(held, x, phases, inputs)
    if early := [f"{p:.5g}" for p in history.periods if len(x) / periods.CYCLES < p < len(x)]:
        notes.append(
            f"The season of {_listed(early)} steps is held only after two cycles; "
            "state the seasons to hold it now."
        )
    return held


def _closed(y: Floats, phases: Floats, seasons: tuple[float, ...]) -> Any:
    """The steps at phases that have had nothing but zeros, too often for chance."""
    closed = np.zeros(len(phases), dtype=bool)
    for period in seasons if (y == 0).any() else ():
        groups = robust.positions(phases, period)
        seen = ~np.isnan(y) & ~closed[: len(y)]
        counts, zeros = (
            np.bincount(groups[: len(y)][rows], minlength=round(period))
            for rows in (seen, seen & (y == 0))
        )
        empty = (zeros == counts) & (counts >= 2)
        chance = (zeros[~empty].sum() + 0.5) / (counts[~empty].sum() + 1)
        # With one phase open, that it holds every value is the coincidence.
        values = (counts - zeros).sum()
        lone = np.count_nonzero(counts[~empty]) == 1 and period ** (1.0 - values) < 5 * _CHANCE
        closed |= (empty & (lone | (period * chance**counts < _CHANCE * empty.sum())))[groups]
    return closed


def _event_notes(events: Events, history: History) -> list[str]:
    single = [first for first, end in events.outliers if end == first + 1]
    found = {
        "Left out as outliers": [f"{history.y[at]:g} at {history.name(at)}" for at in single],
        "Left out as an episode that has passed": [
            f"{history.name(first)} to {history.name(end - 1)}"
            for first, end in events.outliers
            if end > first + 1
        ],
        "The level shifts at": [history.name(step) for step in events.shifts],
    }
    return [f"{what}: {_listed(where)}." for what, where in found.items() if where]


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return ", ".join(items[:_MOST_NAMED]) + more
