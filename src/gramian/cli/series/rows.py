"""The rows of the CSV files that ``--out`` writes, made from the documents of ``--json``."""

from collections.abc import Callable, Mapping, Sequence

from gramian.cli.output import Document

Row = dict[str, object]


def forecast_rows(document: Document) -> list[Row]:
    """A row for each step and output."""
    return _by_time(document, {part: part for part in ("forecast", "lower", "upper")})


def window_rows(document: Document) -> list[Row]:
    """A row for each forecast of a backtest and each output."""
    if "error" in document:
        return []
    columns = {"prediction": "predictions", "lower": "lower", "upper": "upper"}
    rows = _by_time(document, columns | {"actual": "actual", "last_value": "last_values"})
    reasons = {one["time"]: one["reason"] for one in document["failures"]}
    return [row | {"error": reasons.get(row["time"])} for row in rows]


def _by_time(document: Document, columns: Mapping[str, str]) -> list[Row]:
    return [
        {"time": time, "output": name}
        | {column: document[key][step][i] for column, key in columns.items()}
        for step, time in enumerate(document["times"])
        for i, name in enumerate(document["outputs"])
    ]


def fit_rows(documents: Sequence[Document]) -> list[Row]:
    """A row for each series of a fleet and each output."""

    def cells(one: Document, i: int) -> Row:
        row: Row = {"dim": one["dim"]}
        for key in ("held_out", "in_sample"):
            for score in ("rmse", "last_value_rmse"):
                row[f"{key}_{score}"] = one[key][score][i] if one[key] else None
        for step in range(len(one["forecast"])):
            row[f"time_{step + 1}"] = one["times"][step]
            row |= {
                f"{part}_{step + 1}": one[part][step][i] for part in ("forecast", "lower", "upper")
            }
        return row | ({"model": one["model"]} if "model" in one else {})

    return _by_series(documents, cells)


def score_rows(documents: Sequence[Document]) -> list[Row]:
    """A row for each series of a fleet's backtest and each output."""

    def cells(one: Document, i: int) -> Row:
        scores: Row = {name: values[i] for name, values in one["scores"].items()}
        for key in ("all_steps", "naive"):
            scores |= {f"{key}_{name}": values[i] for name, values in one[key].items()}
        return scores | {"failed_windows": len(one["failures"])}

    return _by_series(documents, cells)


def _by_series(documents: Sequence[Document], cells: Callable[[Document, int], Row]) -> list[Row]:
    rows: list[Row] = []
    for one in documents:
        start = {"series": one["name"], "output": None, "error": one.get("error")}
        if "error" in one:
            rows.append(start)
        for i, name in enumerate(one.get("outputs", ())):
            rows.append(start | {"output": name, "notes": " | ".join(one["notes"])} | cells(one, i))
    return rows
