"""The forecast of one record in plain arrays, which is what workers send back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.lds.forecasting import states
from gramian.lds.forecasting.outlook import Outlook, outlook
from gramian.lds.forecasting.series.history import Settings
from gramian.lds.forecasting.series.records import Record, Steps, on_calendar

PARTS = ("mean", "std", "median", "lower", "upper")


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is asked of each series. ``outputs`` are the names that notes use."""

    horizon: int
    level: float
    settings: Settings
    outputs: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Answer:
    """``values`` has the shape (`PARTS`, steps, outputs). Plain arrays have no ``times``."""

    values: Floats
    times: Any
    outlooks: tuple[Outlook, ...]
    notes: tuple[str, ...]

    @property
    def seasons(self) -> tuple[float, ...]:
        """The periods that any output has."""
        return tuple(sorted({period for one in self.outlooks for period in one.seasons}))

    def quantiles(self, probabilities: Sequence[float] | Floats) -> Floats:
        """Of shape (probabilities, steps, outputs)."""
        p = np.reshape(probabilities, (-1, 1))
        return np.stack([one.law.quantiles(p) for one in self.outlooks], axis=-1)


def answer(record: Record, request: Request) -> Answer:
    """Forecast each output of a record on its own."""
    return answer_steps(on_calendar(record, request.horizon), request)


def answer_steps(steps: Steps, request: Request) -> Answer:
    """The same, for a record that is on its calendar."""
    p = np.array([[0.5], [(1 - request.level) / 2], [(1 + request.level) / 2]])
    outlooks, notes = [], list(steps.notes)
    for i, name in enumerate(request.outputs):
        prefix = f"{name}: " if len(request.outputs) > 1 else ""
        try:
            outlooks.append(outlook(steps.history(i), request.settings)[0])
        except InputError as error:
            raise type(error)(f"{prefix}{error}") from None
        notes += [prefix + note for note in outlooks[-1].notes]
    parts = [np.vstack([*one.law.moments(), one.law.quantiles(p)]) for one in outlooks]
    if not np.isfinite(parts).all():
        raise InputError("the forecast overflows; use a shorter horizon, or transform='none'")
    return Answer(np.stack(parts, axis=-1), steps.future, tuple(outlooks), tuple(notes))


def sample_paths(
    record: Record, request: Request, count: int, random: np.random.Generator
) -> Floats:
    """Futures of shape (count, steps, outputs). The outputs are independent of one another."""
    steps, paths = on_calendar(record, request.horizon), []
    for i in range(len(request.outputs)):
        found, analysis = outlook(steps.history(i), request.settings)
        ranks = (
            np.full((count, 1), 0.5) if analysis is None else states.ranks(analysis, count, random)
        )
        paths.append(found.law.quantiles(ranks))
    return np.stack(paths, axis=-1)


def parts_of(steps: Steps, output: int, settings: Settings) -> dict[str, Floats]:
    """The `states.components` of one output. They are NaN before the first step that was used."""
    found, analysis = outlook(steps.history(output), settings)
    if analysis is None:
        level = np.full(len(steps.phases), found.law.moments()[0][0])
        return {"level": level, "trend": np.zeros_like(level)}
    unused = np.full(analysis.series.history.first, np.nan)
    return {name: np.append(unused, part) for name, part in states.components(analysis).items()}
