"""Finding the separator, the header and the first row of data in the opening lines of a table."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gramian.errors import InputError
from gramian.files.cells import Kind, column_kind, kind

_ONE_COLUMN = "\x1f"  # a separator that no table holds
_SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of preference; a space stands for any run
_DATA: tuple[Kind, ...] = ("number", "amount", "date")
_UNIT = re.compile(
    r"[\[(].*[\])]|\W*|\xb0.|deg.*|units?|count|date|[kmc\xb5u]?(?:g|m|s|l|V|A|W|Wh|Pa|N|Hz)"
    r"|K|h|min|sec|rad|rpm|bar|ppm|USD|EUR|GBP|\w+/\w+"
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totale|sum|summe|gesamt|mean|average|median)\W*", re.IGNORECASE
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    """The names above a table, blank if there are none, and the rows of header and data."""

    names: list[str]
    header: int | None
    start: int
    kinds: list[Kind]

    def is_footer(self, row: Sequence[str]) -> bool:
        """Whether a row at the end holds totals or a note, and no observation."""
        filled = [cell for cell in row if cell]
        if len(self.kinds) == 1 or not filled:
            return False
        if any(_TOTAL.fullmatch(cell) for cell in filled):
            # In a column of labels it may be the name of a series, which has a date beside it.
            return any(
                usual in _DATA and kind(cell) != usual and (usual == "date" or cell == filled[0])
                for cell, usual in zip(row, self.kinds, strict=False)
            ) or ("date" not in self.kinds and _TOTAL.fullmatch(filled[0]) is not None)
        return len(filled) < len(self.kinds) and all(kind(cell) == "text" for cell in filled)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # a quoted cell too long to be a name or a number
            cells = [line]
    else:
        cells = line.split(separator)
        cells = [cell for cell in cells if cell] if separator == " " else cells
    return [cell.strip() for cell in cells]


def find_separator(lines: Sequence[str], path: str, decimal: str | None) -> str:
    """The separator that leaves the most digits inside well-formed numbers and dates."""
    numeric = [line for line in lines if re.search(r"\d", line)][-20:]
    scores: dict[str, tuple[int, int]] = {}
    for separator in _SEPARATORS:
        rows = [split(line, separator) for line in numeric]
        if 2 * sum(len(row) > 1 for row in rows) > len(rows):
            agreeing = max(Counter(map(len, rows)).values())
            scores[separator] = (_digits_in_data(rows), agreeing)
    best = max(scores, key=scores.__getitem__, default=_ONE_COLUMN)
    whole = _digits_in_data([split(line, _ONE_COLUMN) for line in numeric])
    if best == _ONE_COLUMN or whole > scores[best][0]:
        # A header may name columns that most rows leave out.
        return next((mark for mark in "\t;," if _heads_short_rows(lines, mark)), _ONE_COLUMN)
    if best == " " and column_kind(numeric) == "amount":  # such as 12 kg
        return _ONE_COLUMN
    if best == "," and whole == scores[best][0] and _is_one_column(lines, path, decimal):
        return _ONE_COLUMN
    return best


def _digits_in_data(rows: Sequence[Sequence[str]]) -> int:
    cells = (cell for row in rows for cell in row[:50] if kind(cell) in _DATA)
    return sum(len(re.findall(r"\d", cell)) for cell in cells)


def _heads_short_rows(lines: Sequence[str], separator: str) -> bool:
    return any(
        separator in line and kind(line) == "text" and column_kind(split(line, separator)) in _DATA
        for line in lines[1:]
    )


def _is_one_column(lines: Sequence[str], path: str, decimal: str | None) -> bool:
    """Whether lines like 12,5 hold one number each, and not two."""
    numeric = [line for line in lines if kind(line) in _DATA]
    if not numeric:
        return False
    first = lines.index(numeric[0])
    if first > 0:
        return "," not in lines[first - 1]
    if decimal is not None:
        return decimal == ","
    if any("," not in line or re.search(r",0\d", line) for line in numeric):
        return True
    _log.warning(
        "%s: %r was read as two columns. If it is one number, pass --decimal ','.", path, numeric[0]
    )
    return False


def find_layout(
    rows: Sequence[list[str]],
    numbers: Sequence[int],
    path: str,
    header: bool | None,
    *,
    series: bool,
) -> Layout:
    """The layout of a table from its opening ``rows``, which lie on the lines ``numbers``."""
    body = [row for row in rows if any(kind(cell) in _DATA for cell in row)]
    if not body:
        raise InputError(
            f"{path}: has no rows of numbers. If it does, pass --separator, --decimal or --skip"
        )
    body = body[len(body) // 3 :]  # what stands above a table may hold numbers too
    widths = Counter(map(len, body))
    width = max(widths, key=lambda size: (widths[size], size))
    kinds = [column_kind([row[i] for row in body[:20] if i < len(row)]) for i in range(width)]
    start = next((i for i, row in enumerate(rows) if _agreement(row, kinds) == 1), 0)
    while start > 0 and _is_spoilt_data(rows, start - 1, kinds):
        start -= 1
    if header is False:
        return Layout([""] * width, None, 0, kinds)
    named = _header_row(rows[:start], kinds)
    if named is None and (header or _has_numbers_for_names(rows[start:], series)):
        named, start = start, start + 1
        if not header and rows[named][0]:
            _log.warning(
                "%s: line %d was read as column names. If it is data, pass --no-header.",
                *(path, numbers[named]),
            )
    if skipped := [numbers[i] for i in range(start) if i != named and rows[i][0][:1] != "#"]:
        lines = f"line {skipped[0]}" if len(skipped) == 1 else f"{len(skipped)} lines"
        _log.warning("%s: skipped %s above the data.", path, lines)
    names = [] if named is None else _names(rows[named])
    return Layout(names or [""] * width, named, start, kinds)


def _agreement(row: Sequence[str], kinds: Sequence[Kind]) -> float:
    """The share of a row's filled cells, in columns of numbers or dates, that fit their column."""
    pairs = [(cell, usual) for cell, usual in zip(row, kinds, strict=False) if usual in _DATA]
    fits = [found == usual for cell, usual in pairs if (found := kind(cell)) != "missing"]
    if not fits:  # a row of NaN is data, but a row of dashes stands for no units
        return float(any(re.search("[a-zA-Z]", cell) for cell, _ in pairs))
    return sum(fits) / len(fits)


def _is_spoilt_data(rows: Sequence[list[str]], index: int, kinds: Sequence[Kind]) -> bool:
    """Whether a row above the first clean one is data with a fault, to be reported, not skipped."""
    row = rows[index]
    if not any(row) or any(_SPREADSHEET_ERROR.fullmatch(cell) for cell in row):
        return True
    if len(kinds) == 1:  # such as "about 5.2", just below a name of one word
        return index > 0 and rows[index - 1][0].isidentifier() and bool(re.search(r"\d$", row[0]))
    if len(row) < len(kinds) or row[0].startswith("# ") or _agreement(row, kinds) == 0:
        return False
    # Names such as "region,2020,2021" begin with a word, and their numbers are whole.
    whole = not any(re.search("[.,]", cell) for cell in row[1:])
    named_above = index > 0 and all(rows[index - 1][: len(kinds)]) and len(rows[index - 1]) > 1
    return named_above or not (whole and kind(row[0]) == "text")


def _header_row(above: Sequence[list[str]], kinds: Sequence[Kind]) -> int | None:
    """The row of names, among titles, rows of group names and rows of units."""

    def merit(index: int) -> tuple[bool, bool, int, int]:
        names = [name for name in _names(above[index]) if name]
        units = sum(_UNIT.fullmatch(name) is not None for name in names) == len(names)
        comment = above[index][0].startswith("#")
        return not comment, not units, min(len(set(names)), len(kinds)), index

    filled = sum(usual != "missing" for usual in kinds)
    wide = [
        i
        for i, row in enumerate(above)
        if len(_names(row)) >= filled - 1
        and (any(row[1:]) or filled == 1 or (len(row) == 1 and len(kinds) == 2))
        and (not row[0].startswith("#") or (i == len(above) - 1 and len(_names(row)) == len(kinds)))
    ]
    if len(wide) > 1:  # a title is narrower than the names below it
        widest = max(min(sum(map(bool, _names(above[i]))), len(kinds)) for i in wide)
        wide = [i for i in wide if 2 * sum(map(bool, _names(above[i]))) > widest]
    return max(wide, key=merit, default=None)


def _names(row: Sequence[str]) -> list[str]:
    """The names in a header, which NumPy and MATLAB write behind a comment mark."""
    if row[0] in ("#", "%") and len(row) > 1:
        return list(row[1:])
    return [row[0].removeprefix("# "), *row[1:]]


def _has_numbers_for_names(rows: Sequence[list[str]], series: bool) -> bool:
    """Whether the first row counts columns: 0, 1, 2 as pandas writes, or years after a label."""
    first, *rest = rows[:20]
    names = first[1:] if kind(first[0]) in ("text", "missing") else first
    if not (rest and names and re.fullmatch(r"\d{1,4}", names[0])):
        return False
    begin = int(names[0])
    if names != [str(begin + i) for i in range(len(names))] or (begin and len(names) < 2):
        return False
    below = (cell for row in rest for cell in row[len(first) - len(names) :] if cell)
    return (begin == 0 and not first[0]) or (series and all("." in cell for cell in below))
