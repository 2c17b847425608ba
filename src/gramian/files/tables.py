"""Reading tables of observations, and plain matrices, from files as people save them."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.files.containers import array_grid, container_kind, sheet_text
from gramian.files.delimited import parse_text
from gramian.files.grid import MAX_BYTES, Columns, Grid, TableFormat
from gramian.files.roles import assign_columns
from gramian.text import FilePath, decode, read_bytes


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
    timezone: str | None = None,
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
    timezone
        The zone of the dates, such as ``"Europe/Prague"``. By default they have none, and those
        with an offset are converted to UTC.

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
    grid = read_grid(path, style)
    return assign_columns(
        grid, outputs=columns, index=index, date_format=date_format, timezone=timezone
    ).series()


def read_matrix(path: FilePath) -> Floats:
    """Read a matrix of finite real numbers. Names above it and row labels are left out."""
    grid = read_grid(path, TableFormat(), series=False)
    kept = [i for i, kind in enumerate(grid.kinds) if grid.header[i] or kind != "missing"]
    if len(kept) > 1 and kept[0] == 0 and (grid.has_row_labels or grid.kinds[0] == "text"):
        kept.pop(0)
    if not kept:
        raise InputError(f"{path}: holds no numbers")
    values = grid.numbers(kept)[0]
    grid.refuse(~np.isfinite(values), range(len(values)), kept, "Mend it")
    return values


def read_grid(
    path: FilePath, style: TableFormat, *, label: str | None = None, series: bool = True
) -> Grid:
    """The cells of a file. The column ``label`` stays text, even if it holds 007 or NA.

    A ``series``, unlike a matrix, may lie along one row, and may have 0, 1, 2, ... for names.
    """
    content = read_bytes(path, limit=MAX_BYTES)
    kind = container_kind(content, str(path))
    if kind == "xlsx":
        text = sheet_text(content, str(path), style.sheet)
        grid = parse_text(text, str(path), replace(style, separator=","), label, series=series)
        return replace(grid, unit="row")
    if kind is not None:
        return array_grid(content, str(path), kind, style.sheet, series=series)
    if style.sheet is not None:
        raise InputError(f"{path}: is a text file and has no sheets; leave out --sheet")
    text = decode(content, path, encoding=style.encoding)
    del content
    return parse_text(text, str(path), style, label, series=series)
