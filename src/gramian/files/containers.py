"""Tables in binary files: Excel workbooks, NumPy arrays and MATLAB files."""

import csv
import io
import logging
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gramian.errors import InputError
from gramian.files.grid import Grid, check_size, check_unpacked, listing
from gramian.files.matlab import is_version_5, matlab_arrays

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"PAR1": "a Parquet file; save it as CSV",
    b"\x89HDF": "an HDF5 file; save it as CSV or .npy",
    b"MATLAB 7.3": "a version 7.3 MAT-file; save it again with the option -v7",
    b"%PDF": "a PDF document; save the table as CSV",
}

_log = logging.getLogger(__name__)


def container_kind(content: bytes, path: str) -> str | None:
    """The kind of a binary file, told by its content and not its name, or None for text."""
    for start, advice in _UNREADABLE.items():
        if content.startswith(start):
            raise InputError(f"{path}: is {advice}")
    if content.startswith(b"\x93NUMPY"):
        return "npy"
    if is_version_5(content) or (path.lower().endswith(".mat") and b"\x00" in content[:4]):
        return "mat"  # version 4 has no signature
    if content.startswith(b"PK\x03\x04"):
        with _damage(path, "zip"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked(path, sum(member.file_size for member in archive.infolist()))
            if all(name.endswith(".npy") for name in archive.namelist()):
                return "npz"
            if not any(name.startswith("xl/") for name in archive.namelist()):
                raise InputError(f"{path}: is not an Excel workbook; save it as .xlsx or CSV")
        return "xlsx"
    return None


@contextmanager
def _damage(path: str, kind: str) -> Iterator[None]:
    """Report a damaged file. The readers of these formats raise errors of every class."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # remarks on styles and other things that we skip
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: is not a readable {kind} file: {error}") from None


def sheet_text(content: bytes, path: str, sheet: str | None) -> str:
    """A worksheet as CSV, a row a line, so that it is read by the same rules as text."""
    from openpyxl import load_workbook

    with _damage(path, "xlsx"):
        workbook = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {page.title: page for page in workbook.worksheets}
        if sheet is not None:
            return _page_text(sheets[_choose(path, "sheet", sheets, sheet)], path)[0]
        for title, page in sheets.items():
            text, has_numbers = _page_text(page, path)
            if has_numbers:
                if len(sheets) > 1:
                    _log.warning("%s: read the sheet %r. Pass --sheet for another.", path, title)
                return text
        return _page_text(workbook.worksheets[0], path)[0]


def _page_text(page: Any, path: str) -> tuple[str, bool]:
    page.reset_dimensions()  # many programs state the size wrongly
    rows: list[list[str]] = []
    width, has_numbers = 0, False
    for values in page.iter_rows(values_only=True):
        row = list(map(_cell_text, values))
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        width = max(width, len(row))
        check_size(path, len(rows), max(width, 10))  # even an empty row takes time
        has_numbers = has_numbers or any(isinstance(value, int | float) for value in values)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        row + [""] * (width - len(row)) if row else row for row in rows
    )
    return text.getvalue(), has_numbers


def _cell_text(value: object) -> str:
    text = "" if value is None else " ".join(str(value).split())
    # With a fourth decimal, the point in a true number cannot pass for a mark of thousands.
    return f"{text}0" if isinstance(value, float) and text[-4:-3] == "." else text


def _choose(path: str, what: str, choices: Mapping[str, object], wanted: str) -> str:
    if wanted in choices:
        return wanted
    for number, name in enumerate(choices, start=1):
        if wanted.casefold() in (name.casefold(), str(number)):
            return name
    raise InputError(f"{path}: has no {what} {wanted!r}; it has {listing(list(choices))}")


def array_grid(content: bytes, path: str, kind: str, wanted: str | None, *, series: bool) -> Grid:
    """The arrays of a NumPy or MATLAB file, side by side. A ``series`` may be a row vector."""
    with _damage(path, kind):
        arrays = matlab_arrays(content, path) if kind == "mat" else _numpy_arrays(content, kind)
    if wanted is not None:
        chosen = (_choose(path, "variable", arrays, name.strip()) for name in wanted.split(","))
        arrays = {name: arrays[name] for name in chosen}
    if len(arrays) > 1:  # settings such as a sampling time are saved beside the data
        arrays = {
            name: array
            for name, array in arrays.items()
            if array.size > 1 and array.dtype.kind in "biufcM"
        }
    if series:
        arrays = {
            name: array.T if array.shape[:1] == (1,) else array for name, array in arrays.items()
        }
    names: list[str] = []
    columns: list[NDArray[Any]] = []
    for name, array in arrays.items():
        table = _as_table(array, f"{path}: {name or 'the array'}")
        check_size(path, len(table), len(columns) + table.shape[1])
        numbered = name and table.shape[1] > 1
        names += [f"{name}{i + 1}" if numbered else name for i in range(table.shape[1])]
        columns += list(table.T)
    if not columns:
        raise InputError(
            f"{path}: holds no plain array of numbers. "
            "Save the data of a cell, table or object as variables of their own"
        )
    if len(set(map(len, columns))) > 1:
        sizes = ", ".join(f"{name} ({len(array)} rows)" for name, array in arrays.items())
        raise InputError(
            f"{path}: its variables differ in length: {sizes}. "
            "Pick some with --sheet, with commas between"
        )
    lines = np.arange(1, len(columns[0]) + 1)
    return Grid(path=path, header=names, columns=columns, lines=lines, unit="row")


def _as_table(array: NDArray[Any], subject: str) -> NDArray[Any]:
    if array.dtype.kind not in "biufMU":
        raise InputError(f"{subject} must hold real numbers, but holds {array.dtype.name}")
    array = array.squeeze() if array.ndim > 2 else array
    if array.ndim > 2 or array.size == 0:
        raise InputError(f"{subject} must be a vector or a matrix, but has shape {array.shape}")
    table = np.atleast_1d(array).reshape(-1, 1) if array.ndim < 2 else array
    return table.astype(str).astype(object) if array.dtype.kind in "MU" else table.astype(float)


def _numpy_arrays(content: bytes, kind: str) -> dict[str, NDArray[Any]]:
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    if kind == "npz":
        return dict(loaded)
    return (
        {name: loaded[name] for name in loaded.dtype.names} if loaded.dtype.names else {"": loaded}
    )
