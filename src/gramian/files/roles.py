"""Giving the columns of a table their roles: outputs, inputs, time, and the name of the series."""

import logging
from dataclasses import dataclass
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gramian.arrays import Floats, Integers
from gramian.errors import InputError
from gramian.files.grid import Columns, Grid, find_column, find_columns, listing, quoted, tidy
from gramian.files.time_column import TimeColumn, find_time, is_time_name, read_time
from gramian.files.timeline import Place, in_order, in_zone, with_gaps, zone_named

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Table:
    """A table whose columns have their roles, and whose rows belong to one series or several."""

    grid: Grid
    outputs: list[str]
    inputs: list[str]
    groups: dict[str, Integers]  # the rows of each series; a lone series has the name ""
    values: Floats  # the outputs, then the inputs
    bad: NDArray[np.bool_]
    time: TimeColumn | None
    zone: ZoneInfo | None = None

    def subject(self, name: str) -> str:
        """How messages call a series."""
        return f"{self.grid.path}, series {quoted(name)}" if name else self.grid.path

    def series(self, name: str = "") -> pd.DataFrame:
        """The outputs and inputs of one series, with a row for each step."""
        values, times, where = self.rows(name)
        if times is not None:
            values, times = with_gaps(values, times, self.subject(name), where)
        return pd.DataFrame(values, index=times, columns=[*self.outputs, *self.inputs], copy=False)

    def rows(self, name: str) -> "tuple[Floats, pd.Index[Any] | None, Place]":
        """The rows of one series in order of time. A fault in another series does not matter."""
        grid, rows, names = self.grid, self.groups[name], [*self.outputs, *self.inputs]
        if (bad := self.bad[rows]).any():
            columns = [grid.names.index(name) for name in names]
            grid.refuse(bad, rows, columns, "Mend it, or write NaN if it is missing")

        def where(row: int) -> str:
            return f"{grid.unit} {grid.lines[rows[row]]}"

        if self.time is None:
            return self.values[rows], None, where
        times = self.time.times[rows]
        mend = "Mend it, pass --date-format, or pass --index none to take the rows as they come"
        absent = np.asarray(times.isna())[:, None]
        grid.refuse(absent, rows, self.time.columns, mend, wanted="a valid time")
        times = in_zone(times, self.zone, self.subject(name), where)
        return in_order(self.values[rows], times, self.subject(name), where)


def assign_columns(
    grid: Grid,
    *,
    outputs: Columns | None = None,
    inputs: Columns | None = None,
    index: str | int | Literal[False] | None = None,
    label: str | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
) -> Table:
    """Find the columns that were named, and the time and the outputs if they were not."""
    path, names = grid.path, grid.names
    naming = [] if label is None else [find_column(path, names, label)]
    driving = [] if inputs is None else find_columns(path, names, inputs)
    observed = [] if outputs is None else find_columns(path, names, outputs)
    timed = [] if index is None or index is False else [find_column(path, names, index)]
    taken = [*naming, *driving, *observed, *timed]
    if len(set(taken)) < len(taken):
        twice = next(i for i in taken if taken.count(i) > 1)
        raise InputError(f"{path}: the column {names[twice]!r} is asked for twice")
    free = sorted(set(range(len(names))) - set(taken))
    groups = _groups(grid, naming[0]) if naming else {"": np.arange(len(grid.lines))}

    time = TimeColumn(read_time(grid, timed[0], date_format), timed) if timed else None
    if index is None:
        longest = max(groups.values(), key=len)
        time = find_time(grid, free, longest, date_format, spare=not (observed or driving))
    clocks = [i for i in free if index is False and is_time_name(names[i])]
    observed = observed or _measurements(grid, {*free} - {*(time.columns if time else clocks)})
    if time is None and grid.blank_line is not None and not naming:
        _log.warning(
            "%s: skipped the blank %s %d. Write NaN where a value is missing.",
            *(path, grid.unit, grid.blank_line),
        )
    values, bad = grid.numbers([*observed, *driving])
    return Table(
        grid=grid,
        outputs=[names[i] for i in observed],
        inputs=[names[i] for i in driving],
        groups=groups,
        values=values,
        bad=bad,
        time=time,
        zone=None if timezone is None else zone_named(timezone),
    )


def _groups(grid: Grid, column: int) -> dict[str, Integers]:
    """The rows of each series, in order of first appearance."""
    codes, cells = pd.factorize(grid.columns[column], use_na_sentinel=False)
    spelt = [tidy(cell) if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]
    merged, names = pd.factorize(np.array([name or "(blank)" for name in spelt], dtype=object))
    codes = merged[codes]
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(names, rows, strict=True))


def _measurements(grid: Grid, free: set[int]) -> list[int]:
    """The columns of numbers. Those that are left out are named."""
    outputs = [i for i in sorted(free) if grid.kinds[i] in ("number", "amount")]
    if grid.has_row_labels and len(outputs) > 1 and outputs[0] == 0:
        outputs.pop(0)
    if not outputs:
        raise InputError(
            f"{grid.path}: has no column of measurements among {listing(grid.names)}. "
            "Name one with --outputs"
        )
    unused = sorted(free - set(outputs))
    if names := [grid.names[i] for i in unused if grid.header[i] or grid.kinds[i] != "missing"]:
        _log.warning("%s: left out %s, with no measurements.", grid.path, listing(names))
    return outputs
