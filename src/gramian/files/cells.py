"""How people spell numbers and missing values in the cells of a table."""

import logging
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gramian.arrays import Floats
from gramian.errors import InputError

Kind = Literal["missing", "number", "amount", "date", "text"]  # an amount has a unit

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "missing"}
    | {"-", "--", "\u2013", "\u2014", "?", ".", "..", "\\n"}
)
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "infinity": math.inf, "\u221e": math.inf}
_LONGEST = 400  # characters; the largest float has 309 digits before the point

_log = logging.getLogger(__name__)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    group = f"[{thousands} '\u2019]"
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{2}})*(?:{group}\d{{3}})+|\d+"  # 1,234 or 1,23,456
    return re.compile(
        rf"(?P<before>[-+]? ?(?P<currency>[A-Z]{{0,2}}[$\u20ac\xa3\xa5\u20b9])? ?[-+]?)"
        rf"(?:(?P<whole>{whole})|(?=[{decimal}]\d))(?:[{decimal}](?P<part>\d*))?"
        r"(?:[eEdD](?P<power>[-+]?\d+))?(?P<after>-?)"
        r" ?(?P<unit>(?:[^\W\d_]|[%$\u20ac\xa3\xa5\xb0])(?:[^\W\d]|[/^][23]?){0,9})?"
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(?:[a-z]{3,9},? )?(?:"  # a weekday may lead
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(?:[T ,_]+\d.*)?|\d{8}[T ]\d.*"
    r"|\d{4}[-/]\d{1,2}|\d{1,2}[-/]\d{4}|\d{4}[- ]?[QMW]\d\d?|Q\d[- ]?\d{4}"
    rf"|(?:\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?)?{_MONTH}[-/, ]*\d[-\d\s,:./+a-z]*"
    rf"|\d{{4}}[-/ ]{_MONTH}|\d{{4}}\u5e74\d.*"
    r"|\d{1,3}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?|\d+ days? \d\d:.*)",
    re.IGNORECASE,
)


def kind(cell: str) -> Kind:
    """What a cell looks like, with either decimal mark."""
    cell = cell.strip()
    if cell.lower() in MISSING:
        return "missing"
    if len(cell) <= _LONGEST and _DATE.fullmatch(cell):
        return "date"
    found = _number(cell, ".") or _number(cell, ",")
    return "text" if found is None else "amount" if found[1] else "number"


def _number(cell: str, decimal: str) -> tuple[float, str] | None:
    """The value and the unit in a cell, if it holds a number."""
    if len(cell) > _LONGEST:
        return None
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-").strip()
    if cell.lower().lstrip("+-") in _WORDS:
        return _WORDS[cell.lower().lstrip("+-")], ""
    bracketed = cell.startswith("(") and cell.endswith(")")  # an accountant's minus
    found = _NUMBER[decimal].fullmatch(cell[1:-1] if bracketed else cell)
    if found is None or found["unit"] in ("i", "j", "e", "E"):
        return None
    minuses = found["before"].count("-") + len(found["after"]) + bracketed
    if minuses > 1:
        return None
    whole = re.sub(r"\D", "", found["whole"] or "0")
    value = float(f"{whole}.{found['part'] or 0}e{found['power'] or 0}")
    return -value if minuses else value, (found["currency"] or "") + (found["unit"] or "")


def decimal_mark(rows: Sequence[Sequence[str]], separator: str, path: str) -> str:
    """The decimal mark that these rows show. In 1,234 or 1.234 it could also mark thousands."""
    votes: Counter[str] = Counter()
    doubtful: dict[str, str] = {}
    whole, pointed = set(), set()  # columns with cells like 980, and with cells like 1.200
    for column, cell in (pair for row in rows for pair in enumerate(row[:50])):
        if "," not in cell and "." not in cell:
            whole |= {column} if cell.lstrip("-").isdigit() else set()
            continue
        point, comma = _number(cell, "."), _number(cell, ",")
        if point and comma:
            doubtful.setdefault("," if "," in cell else ".", cell.strip())
            pointed |= {column} if "." in cell else set()
        elif point or comma:
            votes["." if point else ","] += 1
    if votes:
        return "," if votes[","] > votes["."] else "."
    mark = "," if "," in doubtful else "."
    if not doubtful or (mark == "." and separator != ";"):
        return "."
    other = "." if mark == "," else ","
    if separator != ";" or (mark == "." and whole & pointed):
        raise InputError(
            f"{path}: the {mark!r} in {doubtful[mark]!r} may be a decimal mark or may mark "
            f"thousands. Pass --decimal {mark!r} for the first, or {other!r} for the second"
        )
    _log.warning(
        "%s: the %r in %s was read as a decimal mark. For thousands, pass --decimal %r.",
        *(path, mark, doubtful[mark], other),
    )
    return mark


def to_numbers(column: NDArray[Any], decimal: str) -> tuple[Floats, NDArray[np.bool_]]:
    """The numbers in a column, with NaN for missing ones, and which cells hold something else.

    A unit or currency is accepted only if it is the one that most of the column has.
    """
    if column.dtype != object:
        return column, np.zeros(len(column), dtype=bool)
    codes, cells = pd.factorize(column)
    values = np.full(len(cells), np.nan)
    units = np.full(len(cells), "", dtype=object)
    bad = np.zeros(len(cells), dtype=bool)
    for i, cell in enumerate(cells):
        if found := _number(cell, decimal):
            values[i], units[i] = found
        else:
            bad[i] = cell.strip().lower() not in MISSING
    if usual := Counter(units[codes][np.isfinite(values[codes])]).most_common(1):
        bad |= (units != usual[0][0]) & (units != "")
    values[bad] = np.nan
    return values[codes], bad[codes]


def column_kind(column: NDArray[Any] | list[str]) -> Kind:
    """What most of a column's filled cells look like, judged from a spread of them."""
    if isinstance(column, np.ndarray):
        if column.dtype != object:
            return "missing" if np.isnan(column).all() else "number"
        filled = column[column != ""]
        column = list(filled[:: len(filled) // 100 + 1])
    kinds = Counter(map(kind, column))
    del kinds["missing"]
    if not kinds:
        return "missing"
    words = kinds.pop("text", 0)
    return "text" if words > kinds.total() else kinds.most_common(1)[0][0]
