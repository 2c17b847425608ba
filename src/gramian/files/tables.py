"""Reading tables of observations, and plain matrices, from files as people save them."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gramian.arrays import Floats, Integers
from gramian.errors import InputError
from gramian.files.cells import column_kind, to_numbers
from gramian.files.containers import array_grid, container_kind, sheet_text
from gramian.files.delimited import parse_text
from gramian.files.grid import (
    MAX_BYTES,
    Grid,
    TableFormat,
    find_column,
    find_columns,
    listing,
    quoted,
    tidy,
)
from gramian.files.text import FilePath, decode, read_bytes
from gramian.files.time_column import TimeColumn, find_time, read_time
from gramian.files.timeline import on_timeline

Columns = str | Sequence[str | int]

_log = logging.getLogger(__name__)


def read_table(
    path: FilePath,
    *,
    columns: Columns | None = None,
    index: str | int | Literal[False] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip: int = 0,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a time series from a text table, an Excel workbook, or a NumPy or MATLAB file.

    Parameters
    ----------
    path
        The file. Its kind is told by its content.
    columns
        The columns to keep, by name or by number from 1. By default, every column of numbers.
    index
        The column that tells the time, or False to take the rows as they come. By default a
        column of dates or a counter is looked for.
    separator, decimal, date_format, encoding, header, skip, sheet
        What to assume where the file is ambiguous: the character between cells (or ``"tab"`` or
        ``"space"``), the decimal mark, a ``strptime`` format, the text encoding, whether there is
        a row of names, how many lines to skip, and the worksheet or variable.

    Returns
    -------
    pandas.DataFrame
        Floats, one row to a time step and in order of time. Missing values and gaps are NaN.

    Raises
    ------
    InputError
        If the file is ambiguous or a cell cannot be used. The message names the place.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rain.csv")
    ...     _ = path.write_text("year;rain\\n2021;61,5\\n2022;58,25\\n2023;70\\n")
    ...     read_table(path)["rain"].to_dict()
    {2021: 61.5, 2022: 58.25, 2023: 70.0}
    """
    style = TableFormat(
        separator=separator,
        decimal=decimal,
        date_format=date_format,
        encoding=encoding,
        header=header,
        skip=skip,
        sheet=sheet,
    )
    return open_table(path, style, outputs=columns, index=index).series()


def read_matrix(path: FilePath) -> Floats:
    """Read a matrix of finite real numbers. Names above it and row labels are left out."""
    grid = _read_grid(path, TableFormat(), series=False)
    kept = [
        i
        for i, column in enumerate(grid.columns)
        if (grid.header[i] or column_kind(column) != "missing")
        and not (i == 0 and (grid.has_row_labels or (any(grid.header) and _is_text(grid, i))))
    ]
    rows = np.arange(len(grid.lines))
    values, bad = _numbers(grid, kept)
    _refuse_bad_cell(grid, kept, rows, bad | np.isnan(values))
    return values


@dataclass(frozen=True, kw_only=True)
class Table:
    """A table whose columns have their roles, and whose rows belong to one series or several."""

    outputs: list[str]
    inputs: list[str]
    groups: dict[str, Integers]  # the rows of each series; a lone series has the name ""
    grid: Grid
    columns: list[int]  # of the grid: the outputs, then the inputs
    values: Floats
    bad: NDArray[np.bool_]
    time: TimeColumn | None

    def series(self, name: str = "") -> pd.DataFrame:
        """The outputs and inputs of one series. A fault in another series does not matter."""
        grid, rows = self.grid, self.groups[name]
        _refuse_bad_cell(grid, self.columns, rows, self.bad[rows])
        values = self.values[rows]
        names = [*self.outputs, *self.inputs]
        if self.time is None:
            return pd.DataFrame(values, columns=names, copy=False)
        times = self.time.times[rows]
        if times.hasnans:
            row, column = rows[np.argmax(times.isna())], self.time.columns[0]
            raise InputError(
                f"{grid.place(row, column)}: {_cell(grid, row, column)} does not give a time. "
                "Mend it, pass --date-format, or pass --index none to take the rows as they come"
            )
        subject = f"{grid.path}, series {quoted(name)}" if name else grid.path
        values, times = on_timeline(
            values, times, subject, lambda row: f"{grid.unit} {grid.lines[rows[row]]}"
        )
        return pd.DataFrame(values, index=times, columns=names, copy=False)


def open_table(
    path: FilePath,
    style: TableFormat,
    *,
    outputs: Columns | None = None,
    inputs: Columns | None = None,
    index: str | int | Literal[False] | None = None,
    by: str | None = None,
) -> Table:
    """Read a table and give its columns their roles. ``by`` names the series of each row."""

    def labels(names: Sequence[str]) -> list[int]:
        return [] if by is None else [find_column(str(path), names, by)]

    grid = _read_grid(path, style, series=True, labels=labels)
    label = labels(grid.names)
    driving = [] if inputs is None else find_columns(grid.path, grid.names, inputs)
    observed = [] if outputs is None else find_columns(grid.path, grid.names, outputs)
    timed = [] if index is None or index is False else [find_column(grid.path, grid.names, index)]
    taken = [*label, *driving, *observed, *timed]
    if len(set(taken)) < len(taken):
        twice = next(i for i in taken if taken.count(i) > 1)
        raise InputError(f"{path}: the column {grid.names[twice]!r} is asked for twice")
    groups = _groups(grid, label[0]) if label else {"": np.arange(len(grid.lines))}
    free = [i for i in range(len(grid.names)) if i not in taken]

    time = None
    if timed:
        time = TimeColumn(read_time(grid, timed[0], style.date_format), timed)
    elif index is None:
        # Without named outputs, a lone column of numbers is the series, however regular it is.
        numeric = [i for i in free if column_kind(grid.columns[i]) in ("number", "amount")]
        spared = [] if observed or len(numeric) > 1 else numeric
        candidates = [i for i in free if i not in spared]
        time = find_time(grid, candidates, max(groups.values(), key=len), style.date_format)
    if time is None and grid.blank_line is not None and not label:
        _log.warning(
            "%s: skipped the blank %s %d. Write NaN where a value is missing.",
            *(path, grid.unit, grid.blank_line),
        )
    observed = observed or _default_outputs(
        grid, [i for i in free if not time or i not in time.columns]
    )
    values, bad = _numbers(grid, [*observed, *driving])
    return Table(
        outputs=[grid.names[i] for i in observed],
        inputs=[grid.names[i] for i in driving],
        groups=groups,
        grid=grid,
        columns=[*observed, *driving],
        values=values,
        bad=bad,
        time=time,
    )


def _read_grid(
    path: FilePath,
    style: TableFormat,
    *,
    series: bool,
    labels: Callable[[Sequence[str]], list[int]] = lambda _: [],
) -> Grid:
    content = read_bytes(path, limit=MAX_BYTES)
    kind = container_kind(content, str(path))
    if kind == "xlsx":
        text = sheet_text(content, str(path), style.sheet)
        grid = parse_text(text, str(path), replace(style, separator=","), labels, series=series)
        return replace(grid, unit="row")
    if kind is not None:
        return array_grid(content, str(path), kind, style.sheet, series=series)
    if style.sheet is not None:
        raise InputError(f"{path}: is a text file and has no sheets; leave out --sheet")
    text = decode(content, path, encoding=style.encoding)
    del content
    return parse_text(text, str(path), style, labels, series=series)


def _groups(grid: Grid, column: int) -> dict[str, Integers]:
    """The rows of each series, in order of first appearance."""
    codes, cells = pd.factorize(grid.columns[column], use_na_sentinel=False)
    spelt = [tidy(cell) if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]
    merged, names = pd.factorize(np.array(spelt, dtype=object))
    codes = merged[codes]
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {name or "(blank)": part for name, part in zip(names, rows, strict=True)}


def _is_text(grid: Grid, column: int) -> bool:
    return column_kind(grid.columns[column]) == "text"


def _default_outputs(grid: Grid, free: Sequence[int]) -> list[int]:
    """The columns of numbers. Those that are left out are named."""
    kinds = {i: column_kind(grid.columns[i]) for i in free}
    outputs = [i for i in free if kinds[i] in ("number", "amount")]
    if grid.has_row_labels and len(outputs) > 1 and outputs[0] == 0:
        outputs.pop(0)
    if not outputs:
        raise InputError(
            f"{grid.path}: has no column of numbers left to model among {listing(grid.names)}. "
            "Name one with --outputs"
        )
    unused = [i for i in free if i not in outputs and (grid.header[i] or kinds[i] != "missing")]
    if unused:
        names = listing([grid.names[i] for i in unused])
        _log.warning("%s: left out %s, which hold(s) no measurements.", grid.path, names)
    return outputs


def _numbers(grid: Grid, columns: Sequence[int]) -> tuple[Floats, NDArray[np.bool_]]:
    """The values in some columns, and which cells hold text or infinity."""
    values = np.empty((len(grid.lines), len(columns)))
    bad = np.empty(values.shape, dtype=bool)
    for i, column in enumerate(columns):
        values[:, i], bad[:, i] = to_numbers(grid.columns[column], grid.decimal)
    return values, bad | np.isinf(values)


def _refuse_bad_cell(
    grid: Grid, columns: Sequence[int], rows: Integers, bad: NDArray[np.bool_]
) -> None:
    if bad.any():
        at, which = np.argwhere(bad)[0]
        row, column = rows[at], columns[which]
        cell = _cell(grid, row, column)
        mend = (
            "Mend it" if cell == "an empty cell" else "Mend it, or leave it empty if it is missing"
        )
        raise InputError(f"{grid.place(row, column)}: {cell} is not a finite number. {mend}")


def _cell(grid: Grid, row: int, column: int) -> str:
    cell = grid.columns[column][row]
    return "an empty cell" if cell == "" or pd.isna(cell) else quoted(cell)
