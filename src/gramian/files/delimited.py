"""Tables in text: CSV, TSV and columns between spaces."""

import csv
import io
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gramian.arrays import Integers
from gramian.errors import InputError, TooLargeError
from gramian.files.cells import MISSING, column_kind, decimal_mark
from gramian.files.grid import Grid, TableFormat, check_size, distinct_names, find_column
from gramian.files.layout import Layout, find_layout, find_separator, split

_OPENING_LINES = 300  # the data must begin within these
_OPENING_SIZE = 200_000  # characters after which a few lines will do
_LONGEST_LINE = 2_000_000
_FOOTER_LINES = 10
# Lines that hold nothing: blank, bare separators, or the fences and rules of Markdown.
_VOID_LINE = re.compile(r"[ \t,;|]*+|```\w*|(?=.*?[-=]{3})[-=+|: \t]++")
_VOID_OR_COMMENT = re.compile(rf"\n(?=[-=+|:,;`# \t\n])(?:{_VOID_LINE.pattern}|#(?:[ #].*)?)(?=\n)")
_MISSING = sorted({case(word) for word, case in product(MISSING, (str.lower, str.upper))} | {"NaN"})

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Line:
    number: int
    offset: int
    text: str


def parse_text(
    text: str, path: str, style: TableFormat, label: str | None, *, series: bool
) -> Grid:
    """The cells in ``text``. The options are those of `gramian.files.tables.read_grid`."""
    opening, separator = _opening_and_separator(text, path, style)
    rows = [split(line.text, separator) for line in opening]
    if series and len(rows) == 1 and len(rows[0]) > 2 and column_kind(rows[0][:100]) == "number":
        upright = "\n".join(cell or "NaN" for cell in rows[0])
        grid = parse_text(
            upright, path, replace(style, skip=0, separator="tab"), label, series=False
        )
        return replace(grid, unit="value")
    check_size(path, text.count("\n"), max(map(len, rows)))
    layout = find_layout(rows, [line.number for line in opening], path, style.header, series=series)
    if layout.start >= len(rows):
        raise InputError(f"{path}: has a header but no rows of numbers below it")
    first, rows = opening[layout.start], rows[layout.start :]
    end = _end_of_data(text, first.offset, layout, separator, path)
    body, lines, blank_line = _without_void_lines(text[first.offset : end] + "\n", first.number)
    sample = [*rows, *(split(line, separator) for line in _spread(body))]
    decimal = style.decimal or decimal_mark(sample, separator, path)

    names = list(layout.names)
    if separator == " " and layout.header is not None:
        names = _names_between_spaces(names, opening[layout.header], len(layout.kinds), path)
    expected = max(len(names), len(layout.kinds))
    width = max(expected, *map(len, rows))
    names += [""] * (width - len(names))
    text_column = None if label is None else find_column(path, distinct_names(names), label)
    content = body.encode()
    del body
    columns = _columns(content, separator, decimal, width, text_column)
    if width > expected or not _is_plainly_even(content, separator, columns, len(lines)):
        lines, width = _scan_rows(content, separator, lines, expected, path)
        columns = columns or _columns(content, separator, decimal, width, text_column)
    if not columns or len(columns[0]) != len(lines):
        raise InputError(f"{path}: has a quotation mark that is never closed")
    return Grid(
        path=path,
        header=names[:expected],
        columns=columns[:expected],
        lines=lines,
        decimal=decimal,
        blank_line=blank_line,
    )


def _opening_and_separator(text: str, path: str, style: TableFormat) -> tuple[list[_Line], str]:
    opening = list(_opening_lines(text, path, style.skip))
    separator = {"tab": "\t", "space": " "}.get(style.separator or "", style.separator)
    if opening and (declared := re.fullmatch(r'"?sep=([\t !#-~])"?\W*', opening[0].text)):
        separator, opening = separator or declared[1], opening[1:]  # a line meant for Excel
    if not opening:
        raise InputError(f"{path}: is empty" + (" below the skipped lines" if style.skip else ""))
    lines = [line.text for line in opening]
    return opening, separator or find_separator(lines, path, style.decimal)


def _names_between_spaces(words: list[str], line: _Line, width: int, path: str) -> list[str]:
    if len(words) <= width:  # R leaves the column of row names without a name
        return [""] * (width - len(words)) + words
    if len(names := re.split(r"\s{2,}|\t", line.text.strip())) == width:
        return names
    _log.warning("%s: skipped line %d, which has more names than columns.", path, line.number)
    return [""] * width


def _opening_lines(text: str, path: str, skip: int) -> Iterator[_Line]:
    """The first lines that hold something. A quoted line break does not end a line."""
    offset, number, found, size = 0, 1, 0, 0
    while offset < len(text) and found < (_OPENING_LINES if size < _OPENING_SIZE else 5):
        end = _line_end(text, offset)
        if number > skip and text.count('"', offset, end) % 2 == 1:
            closing = text.find('"', end, end + 1000)
            end = end if closing < 0 else _line_end(text, closing)
        if end - offset > _LONGEST_LINE:
            raise TooLargeError(f"{path}, line {number}: has over {_LONGEST_LINE:,} characters")
        line = text[offset:end]
        if number > skip and not _VOID_LINE.fullmatch(line):
            found, size = found + 1, size + len(line)
            yield _Line(number, offset, line.replace("\n", " "))
        elif number > skip + 100 * _OPENING_LINES:
            return
        offset, number = end + 1, number + 1 + line.count("\n")


def _line_end(text: str, offset: int) -> int:
    end = text.find("\n", offset)
    return len(text) if end < 0 else end


def _end_of_data(text: str, start: int, layout: Layout, separator: str, path: str) -> int:
    """The offset at which the data end, before any totals and notes."""
    end, footers = len(text), 0
    for _ in range(10 * _FOOTER_LINES):
        begin = text.rfind("\n", start, end) + 1
        if begin == 0 or footers == _FOOTER_LINES:
            break
        line = text[begin:end]
        if not (_VOID_LINE.fullmatch(line) or line.startswith("# ")):
            if line.count('"') % 2 or not layout.is_footer(split(line, separator)):
                break
            footers += 1
            number = text.count("\n", 0, begin) + 1
            _log.warning("%s: skipped line %d, a total or a note below the data.", path, number)
        end = begin - 1
    return end


def _without_void_lines(body: str, first: int) -> tuple[str, Integers, int | None]:
    """The text without blank lines and comments, its lines' numbers, and the first blank one."""
    count = body.count("\n")
    kept = np.ones(count, dtype=bool)
    line, offset, blank = 0, 0, None
    for found in _VOID_OR_COMMENT.finditer(body):
        line += body.count("\n", offset, found.start() + 1)
        offset = found.start() + 1
        kept[line] = False
        if blank is None and "#" not in found[0]:
            blank = first + line
    lines = first + np.flatnonzero(kept)
    if len(lines) == count:
        return body, lines, None
    return _VOID_OR_COMMENT.sub("", body), lines, blank if blank and blank < lines[-1] else None


def _spread(body: str) -> Iterator[str]:
    """Lines from all through a long text, whose opening may hold only whole numbers."""
    for offset in islice(range(0, len(body), max(len(body) // 100, 2000)), 1, None):
        begin = body.find("\n", offset) + 1
        if (end := _line_end(body, begin)) < begin + 2000:
            yield body[begin:end]


def _columns(
    content: bytes, separator: str, decimal: str, width: int, label: int | None
) -> list[NDArray[Any]]:
    """The columns, or none if a row has more than ``width`` cells."""
    missing: Any = {i: [""] if i == label else _MISSING for i in range(width)}
    try:
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if separator == " " else separator,
            decimal=decimal,
            header=None,
            names=range(width),
            dtype=None if label is None else {label: object},
            na_values=missing,
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except (ValueError, OverflowError):
        return []
    return [
        column.to_numpy(dtype=float)
        if column.dtype.kind in "fiub"
        else column.astype(object).fillna("").map(str).to_numpy(dtype=object)
        for _, column in frame.items()
    ]


def _is_plainly_even(
    content: bytes, separator: str, columns: list[NDArray[Any]], lines: int
) -> bool:
    """Whether each line is surely one full row, which spares a long file a slow second reading."""
    if not columns or len(columns[0]) != lines:
        return False
    last = columns[-1]
    if not (last == "" if last.dtype == object else np.isnan(last)).any():
        return True
    return separator != " " and content.count(separator.encode()) == lines * (len(columns) - 1)


def _scan_rows(
    content: bytes, separator: str, lines: Integers, width: int, path: str
) -> tuple[Integers, int]:
    """The line on which each row begins, and the most cells in one. Uneven rows are named."""
    source: Iterator[str] = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")
    if separator == " ":
        source = (line.replace("\t", " ").strip() + "\n" for line in source)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    begins = np.zeros(len(lines), dtype=bool)
    at, short, widest = 0, None, width
    try:
        for row in reader:
            if any(map(str.strip, row[width:])) or (len(row) < width and separator == " "):
                raise InputError(
                    f"{path}, line {lines[at]}: has {len(row)} cells, but the table has {width} "
                    "columns. Mend the line, or pass --separator"
                )
            if len(row) < width and short is None:
                short = lines[at]
            begins[at], at, widest = True, reader.line_num, max(widest, len(row))
    except csv.Error:
        raise InputError(
            f"{path}, line {lines[at]}: has a quotation mark that is never closed"
        ) from None
    if short is not None:
        _log.warning("%s: line %d is short, and its last cells count as missing.", path, short)
    check_size(path, len(lines), widest)
    return lines[begins], widest
