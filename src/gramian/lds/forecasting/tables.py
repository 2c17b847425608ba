"""From what users hand over, an array or a table of one series or many, to records."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gramian.errors import InputError
from gramian.lds.data import Run, input_rows, prepare
from gramian.lds.forecasting.records import Record, observed
from gramian.lds.frames import is_pandas, library_of, to_pandas

_ID, _TIME, _OUTPUT = "unique_id", "ds", "y"  # the columns of Nixtla's long tables
# A series with fewer rows cannot show its calendar, and is given that of the others before it.
_FEW_ROWS, _BORROWED_ROWS = 10, 40


@dataclass(frozen=True, kw_only=True)
class Roles:
    """The columns of a table that the user has named."""

    by: Any = None
    time: Any = None
    outputs: Any = None
    inputs: Any = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """How the input was arranged, so that results can be arranged alike."""

    outputs: tuple[Any, ...]
    flat: bool  # whether one output has no axis of its own
    by: tuple[Any, ...] = ()  # empty for one series
    time: Any = _TIME
    library: Any = None  # of narwhals, for a frame that is not of pandas

    def alone(self) -> "Layout":
        """The layout of one of the series."""
        return replace(self, by=())


@dataclass(frozen=True, eq=False)
class Fleet:
    """The records by name, and why some series have none. A lone series has the name None."""

    layout: Layout
    records: dict[Hashable, Record]
    errors: dict[Hashable, str] = field(default_factory=dict)


def fleet_of(y: Any, u: Any, future_u: Any, roles: Roles) -> Fleet:
    """Check the input, and split it into series."""
    library, y = library_of(y), to_pandas(y)
    if is_pandas(y) and (y.index.nlevels > 1 or y.index.name in (_ID, *_listed(roles.by))):
        y = y.rename(_OUTPUT).reset_index() if y.ndim == 1 else y.reset_index()
    named = any(role is not None for role in vars(roles).values())
    if is_pandas(y) and y.ndim == 2 and (named or _ID in y or _time_column(y) is not None):
        return _from_table(y, u, future_u, roles, library)
    if named:
        raise InputError("by, time, outputs and inputs name columns, so y must be a table")
    if is_pandas(y):
        y = y.set_axis(_parsed(y.index, strict=False))
    data = prepare(y)
    first = data.runs[0]
    labels = range(first.y.shape[1]) if first.columns is None else first.columns
    name = getattr(first.index, "name", None) or _TIME
    by = (_ID,) if data.several else ()
    layout = Layout(outputs=tuple(labels), flat=first.flat, by=by, time=name, library=library)
    if not data.several:
        return Fleet(
            layout, {None: _with_inputs(Record(first.y, first.u, first.index), u, future_u)}
        )
    if u is not None or future_u is not None:
        raise InputError("to give inputs to several series, pass one long table with by=")
    return Fleet(layout, {i: Record(run.y, run.u, run.index) for i, run in enumerate(data.runs)})


def _with_inputs(record: Record, u: Any, future_u: Any) -> Record:
    """Add inputs that are paired with the rows by date if both have dates, and else by position."""
    if u is None:
        if future_u is not None:
            raise InputError("future_u needs the inputs so far as well; pass them as u")
        return record
    y, times = record.y, record.times
    past = prepare(_dated(u))
    parts: list[Run] = [past.runs[0]]
    if future_u is not None:
        later = _dated(future_u)
        rows = input_rows(later, "future_u", past.outputs)
        if rows.shape[1] != parts[0].y.shape[1]:
            raise InputError(f"future_u has {rows.shape[1]} column(s), but u has {past.y.shape[1]}")
        parts.append(Run(rows, rows[:, :0], later.index if is_pandas(later) else None))
    if _alike(times, parts[0].index):
        places = parts[0].index.get_indexer(times)
        rows = np.where(places[:, None] < 0, np.nan, parts[0].y[places])
        source = parts[-1]
        if not _alike(times, source.index):
            return Record(y, np.vstack([rows, source.y]), times)
        after = np.asarray(source.index > times[-1])
        rows, times = np.vstack([rows, source.y[after]]), times.append(source.index[after])
    elif len(parts[0].y) < len(y) or (len(parts) > 1 and len(parts[0].y) > len(y)):
        raise InputError(f"u has {len(parts[0].y)} rows, but y has {len(y)}")
    else:
        rows = np.vstack([part.y for part in parts])
    return Record(y if len(rows) > len(y) else observed(y), rows, times)


def _dated(values: Any) -> Any:
    values = to_pandas(values)
    if is_pandas(values) and values.ndim == 2 and (time := _time_column(values)) is not None:
        values = values.set_index(time)
    return values.set_axis(_parsed(values.index, strict=False)) if is_pandas(values) else values


def _alike(times: Any, others: Any) -> bool:
    """Whether two indexes hold dates that can be compared."""
    if times is None or others is None or type(times) is not type(others):
        return False
    from gramian.calendars.indexes import is_dated

    zoned = [getattr(index, "tz", None) is not None for index in (times, others)]
    return is_dated(times) and is_dated(others) and others.is_unique and zoned[0] == zoned[1]


def _listed(columns: Any) -> list[Any]:
    if columns is None:
        return []
    return [columns] if isinstance(columns, str | int) else list(columns)


def _time_column(table: Any) -> Any:
    """`ds`, or else the first column of dates."""
    import pandas as pd

    from gramian.calendars.indexes import is_dated

    if _TIME in table.columns or is_dated(table.index):
        return _TIME if _TIME in table.columns else None
    heads = ((name, pd.Index(column.iloc[:5])) for name, column in table.items())
    return next((name for name, head in heads if is_dated(_parsed(head, strict=False))), None)


def _parsed(times: Any, *, strict: bool) -> Any:
    """Text such as 2024-01-31 or 2024Q1 as dates. If ``strict``, other text becomes NaT."""
    import pandas as pd

    if times.inferred_type == "date":
        return pd.DatetimeIndex(times)
    if times.inferred_type != "string" or not len(times):
        return times
    codes, distinct = pd.factorize(times, use_na_sentinel=False)
    if distinct.str.fullmatch(r"\d{4}-?Q[1-4]").all():
        return pd.PeriodIndex(distinct, freq="Q", name=times.name)[codes]
    if not strict and not distinct.str.match(r"\d{4}-\d\d").all():
        return times
    offsets = bool(distinct.str.contains(r":\d\d(?:Z|[-+][\d:]+)$").any())
    dates: Any = pd.to_datetime(distinct, format="ISO8601", errors="coerce", utc=offsets)
    return dates[codes].rename(times.name) if strict or not dates.hasnans else times


def _from_table(table: Any, u: Any, future_u: Any, roles: Roles, library: Any) -> Fleet:
    import pandas as pd

    from gramian.calendars.indexes import is_dated

    by = _listed(roles.by) or ([_ID] if _ID in table.columns else [])
    if roles.time is None and _TIME not in table.columns and is_dated(table.index):
        table = table.rename_axis(table.index.name or _TIME)
        time, table = table.index.name, table.reset_index()
    else:
        time = (
            _time_column(table.drop(columns=by, errors="ignore"))
            if roles.time is None
            else roles.time
        )
    keys, inputs = [*by, *_listed(time)], _listed(roles.inputs)
    if u is not None and (by or inputs):
        raise InputError("the inputs of a table are among its columns; name them with inputs=")
    if u is None and future_u is not None:
        later = to_pandas(future_u)
        if not is_pandas(later) or later.ndim == 1:
            raise InputError(f"future_u must be a table with the columns {keys} and the inputs")
        later = later if time in later.columns else later.reset_index(names=time or "")
        inputs = inputs or [name for name in later.columns if name not in (*keys, "")]
        _expect(later, [*keys, *inputs], "future_u")
        _expect(table, inputs, "the table")
        table = pd.concat([table, later[[*keys, *inputs]]], ignore_index=True)
    others = [name for name in table.columns if name not in (*keys, *inputs)]
    conventional = _OUTPUT in others and (_ID in by or time == _TIME)
    outputs = _listed(roles.outputs) or ([_OUTPUT] if conventional else others)
    _expect(table, [*keys, *inputs, *outputs], "the table")
    if not outputs or table.empty:
        raise InputError("the table has no values to forecast")
    if roles.outputs is None and (unused := [name for name in others if name not in outputs]):
        warnings.warn(f"the columns {unused} are not used; see inputs= and outputs=", stacklevel=4)
    layout = Layout(
        outputs=tuple(outputs),
        flat=len(outputs) == 1,
        by=tuple(by),
        time=time or _TIME,
        library=library,
    )
    fleet = _split(table, layout, time, inputs)
    if u is not None and fleet.records:
        fleet.records[None] = _with_inputs(fleet.records[None], u, future_u)
    return fleet


def _expect(table: Any, columns: Sequence[Any], subject: str) -> None:
    for name in columns:
        if (count := list(table.columns).count(name)) != 1 or columns.count(name) > 1:
            fault = "no column" if count == 0 else "two uses for the column"
            raise InputError(
                f"{subject} has {fault} {name!r}; its columns are {list(table.columns)}"
            )


def _split(table: Any, layout: Layout, time: Any, inputs: Sequence[Any]) -> Fleet:
    """The series of a table. A fault costs only the series that it is in."""
    import pandas as pd

    from gramian.calendars.indexes import time_text

    codes, names = np.zeros(len(table), dtype=np.int64), [None]
    if layout.by:
        groups = table.groupby(list(layout.by), sort=False, dropna=False, observed=True)
        codes = groups.ngroup().to_numpy()
        firsts = table[list(layout.by)].iloc[np.unique(codes, return_index=True)[1]]
        names = [key if len(key) > 1 else key[0] for key in firsts.itertuples(False, None)]
    errors: dict[Hashable, str] = {}

    def blame(rows: Any, column: Any, fault: str) -> None:
        for row in rows[np.unique(codes[rows], return_index=True)[1]]:
            cell = str(table[column].iloc[row])[:40]
            errors.setdefault(names[codes[row]], f"{column!r} is {cell!r} at row {row}, {fault}")

    values = np.empty((len(table), len(layout.outputs) + len(inputs)))
    for i, name in enumerate([*layout.outputs, *inputs]):
        if table[name].dtype.kind in "cmM":
            raise InputError(f"{name!r} must hold real numbers, but it holds {table[name].dtype}")
        values[:, i] = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
        wrong = ~np.isfinite(values[:, i]) & table[name].notna().to_numpy()
        blame(np.flatnonzero(wrong), name, "not a finite number")

    times, ranks = None, np.arange(len(table))
    if time is not None:
        ranks, times = pd.factorize(_parsed(pd.Index(table[time]), strict=True), sort=True)
        times = times.rename(time)
        blame(np.flatnonzero(ranks < 0), time, "not a valid time")
    order = np.lexsort((ranks, codes))
    ordered, ranks, values = codes[order], ranks[order], values[order]
    for at in np.flatnonzero((ordered[1:] == ordered[:-1]) & (ranks[1:] == ranks[:-1]))[::-1]:
        if ranks[at] >= 0 and times is not None:
            advice = (
                "" if layout.by else "; if these are several series, name their column with by="
            )
            errors[names[ordered[at]]] = (
                f"the time {time_text(times[ranks[at]])} occurs at row {order[at]} "
                f"and again at row {order[at + 1]}{advice}"
            )

    records: dict[Hashable, Record] = {}
    ends, count, shared = np.cumsum(np.bincount(codes)), len(layout.outputs), {}
    for name, first, end in zip(names, [0, *ends], ends, strict=False):
        if name not in errors:
            rows, own = values[first:end], ranks[first:end]
            if times is not None and len(own) < _FEW_ROWS and own[-1] - own[0] == len(own) - 1:
                own = np.arange(max(own[0] - _BORROWED_ROWS, 0), own[-1] + 1)
                rows = np.vstack([np.full((len(own) - len(rows), rows.shape[1]), np.nan), rows])
            if times is not None and (key := own.tobytes()) not in shared:
                shared[key] = times[own]
            y = observed(rows[:, :count]) if inputs else rows[:, :count]
            records[name] = Record(y, rows[:, count:], None if times is None else shared[key])
    return Fleet(layout, records, errors)
