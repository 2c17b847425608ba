"""Fitting one system, or one to each series of a table."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gramian.arrays import Floats
from gramian.cli.options import Ahead, Fleet
from gramian.cli.output import Document, plain, print_json
from gramian.cli.series import reports
from gramian.cli.series.batches import batch, refuse_if_all_failed
from gramian.cli.series.forecasting import forecast_document, future_inputs, timing
from gramian.cli.series.knowledge import spoken
from gramian.cli.series.loading import check_series, check_targets, observations
from gramian.cli.series.rows import fit_rows, forecast_rows
from gramian.errors import InputError
from gramian.files.models import model_document, write_model
from gramian.files.results import write_results
from gramian.files.roles import Table
from gramian.lds.control.summary import Summary
from gramian.lds.data import Run
from gramian.lds.evaluation.backtests import HeldOut, Learner, hold_out
from gramian.lds.model import Model
from gramian.lds.result import Fit
from gramian.runtime import interrupts
from gramian.runtime.jobs import Outcome, Task

Names = tuple[list[str], list[str]]  # of the outputs and of the inputs

_LISTED = 20  # outliers that a note spells out


@dataclass(frozen=True)
class Plan:
    """What ``gramian fit`` was asked to do with each system."""

    learner: Learner
    ahead: Ahead
    holdout: int | None


def fit_system(
    table: Table,
    plan: Plan,
    *,
    save: Path | None,
    plot: Path | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Fit one model to all the runs of a table, and forecast the last run."""
    series = [observations(table, name) for name in table.groups]
    runs, last = [one.run for one in series], series[-1]
    check_series(table, runs, table.subject(""))
    future = future_inputs(last, plan.ahead, needed=out is not None)
    times = timing(last, len(future))
    with _interruptible(plan.learner):
        document, summary = _fit(plan, runs, future, (table.outputs, table.inputs))
        interrupted = interrupts.requested()
    document |= times
    if save is not None:
        write_model(_model(document), save)
    if out is not None:
        write_results(out, forecast_rows(document))
    if plot is not None:
        from gramian.cli.series import plant_plots, plots

        if summary is None:
            plots.draw_fit(plot, _model(document), last, document)
        else:
            plant_plots.draw_plant(plot, _model(document), summary, last, document)
    if as_json:
        print_json(document)
    else:
        reports.print_fit(document, table, series)
    if interrupted:
        raise KeyboardInterrupt


@contextmanager
def _interruptible(learner: Learner) -> Iterator[None]:
    """Show the progress of a long search, and let Ctrl-C end it with the best model so far."""
    progress = logging.getLogger("gramian.progress")
    level = progress.level
    progress.setLevel(logging.INFO)
    try:
        with interrupts.deferred() if learner.method == "auto" else nullcontext():
            yield
    finally:
        progress.setLevel(level)


def fit_fleet(
    table: Table, plan: Plan, fleet: Fleet, *, folder: Path | None, as_json: bool
) -> None:
    """Fit a model to each series of a table. A series that fails costs only its own row."""
    if folder is not None:
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"--save {folder} cannot be made a folder: {error.strerror}") from None
        check_targets([], save=folder / "model-1.json")
    tasks: dict[str, Task] = {}
    known: dict[str, dict[str, Any]] = {}
    for name in table.groups:
        try:
            series = observations(table, name)
            check_series(table, [series.run], series.subject)
            future = future_inputs(series, plan.ahead)
            known[name] = timing(series, len(future))
            tasks[name] = partial(
                _document, plan, [series.run], future, (table.outputs, table.inputs)
            )
        except InputError as error:
            known[name] = {"error": str(error)}
    # Files are numbered, so that no name from the table becomes a path.
    files = {name: f"model-{number}.json" for number, name in enumerate(table.groups, start=1)}

    def documents(done: Mapping[str, Outcome]) -> list[dict[str, Any]]:
        found = []
        for name in table.groups:
            if name not in tasks:
                found.append({"name": name, **known[name]})
            elif name in done and done[name].error:
                found.append({"name": name, "error": f"{table.subject(name)}: {done[name].error}"})
            elif name in done:
                notes = list(dict.fromkeys([*done[name].value["notes"], *done[name].warnings]))
                saved = {} if folder is None else {"model": files[name]}
                found.append({"name": name, **done[name].value, **known[name], **saved})
                found[-1]["notes"] = notes
        return found

    with batch(tasks, fleet, lambda done: fit_rows(documents(done))) as done:
        results = documents(done)
        refuse_if_all_failed(results)
        for document in results:
            if folder is not None and "model" in document:
                write_model(_model(document), folder / document["model"])
    if as_json:
        print_json({"series": results})
    else:
        reports.print_fleet(results, "held_out", fleet.out)


def _model(document: Document) -> Model:
    return Model(**{field.name: document[field.name] for field in fields(Model)})


def _document(plan: Plan, runs: Sequence[Run], future: Floats, names: Names) -> dict[str, Any]:
    """This runs on workers, so it takes and gives only plain data."""
    return _fit(plan, runs, future, names)[0]


def _fit(
    plan: Plan, runs: Sequence[Run], future: Floats, names: Names
) -> tuple[dict[str, Any], Summary | None]:
    """Fit, score and forecast. With inputs there is a summary of the plant too."""
    held = None
    remarks: list[str] = []
    if plan.holdout:
        held = hold_out(plan.learner, runs, plan.holdout)
        found = held.fit
        fitted = [Run(run.y[: -plan.holdout], run.u[: -plan.holdout]) for run in runs]
    else:
        found, fitted = plan.learner(runs), list(runs)
    fitted = _without(found.outliers, fitted)
    if plan.holdout is None:
        held, remarks = _held_out(plan.learner, fitted)
    model, proof = found.model, found.certificate
    whiteness = model.whiteness([r.y for r in fitted], [r.u for r in fitted] if names[1] else None)
    summary = found._summary(plan.ahead.level) if names[1] else None
    notes = [_on_outliers(found) if each.startswith("outliers") else each for each in found.notes]
    document = {
        "dim": model.dim,
        **model_document(replace(model, outputs=tuple(names[0]), inputs=tuple(names[1]))),
        "poles": model.poles,
        "plant": summary
        and {
            "dc_gain": asdict(summary.gain()),
            "time_constants": asdict(summary.time_constants()),
            "delays": asdict(summary.delays()),
        },
        "outliers": [{"row": row + 1, "output": names[0][i]} for row, i in found.outliers],
        "method": found.method,
        "route": found.route,
        "evidence": found.evidence,
        "certificate": proof and {**asdict(proof), "gap": proof.gap},
        "reason": found.reason,
        "dimension_free": _dimension_free(found),
        "structure": found.parameters
        and {
            name: getattr(found, name) for name in ("parameters", "standard_errors", "alternatives")
        },
        "notes": [spoken(each, *names) for each in (*notes, *remarks)],
        "held_out": held
        and {
            "rows": held.rows,
            "refitted": held.fit is not found,
            **asdict(held.scores),
            "simulation_fit": held.simulation_fit,
        },
        "in_sample": found.in_sample
        and {**asdict(found.in_sample), "whiteness_p_value": whiteness.p_value},
        **forecast_document(
            model, fitted[-1] if not plan.holdout else runs[-1], future, plan.ahead.level
        ),
    }
    return dict(plain(document)), summary


def _dimension_free(found: Fit) -> dict[str, Any]:
    proof = found.dimension_free
    return asdict(proof) | {name: getattr(proof, name) for name in ("gap", "improvable", "verdict")}


def _without(outliers: Sequence[tuple[int, int]], runs: Sequence[Run]) -> list[Run]:
    y = np.concatenate([run.y for run in runs])
    for cell in outliers:
        y[cell] = np.nan
    parts = np.split(y, np.cumsum([len(run.y) for run in runs])[:-1])
    return [Run(part, run.u) for part, run in zip(parts, runs, strict=True)]


def _held_out(learner: Learner, runs: Sequence[Run]) -> tuple[HeldOut | None, list[str]]:
    """The scores of a second fit, on runs whose outliers are gaps, or why there are none."""
    learner = learner.uncertified()
    if learner.options.get("outliers"):
        learner = replace(learner, options={**learner.options, "outliers": False})
    try:
        with warnings.catch_warnings(action="ignore"):  # they concern a model that is dropped
            held = None if interrupts.requested() else hold_out(learner, runs)
    except InputError as error:
        return None, [f"Nothing was held out: {error}"]
    return (
        (None, ["Nothing was held out: Ctrl-C came first"])
        if interrupts.requested()
        else (held, [])
    )


def _on_outliers(found: Fit) -> str:
    rows = sorted({row + 1 for row, _ in found.outliers})
    more = f" and {len(rows) - _LISTED} more" if len(rows) > _LISTED else ""
    return (
        f"outliers: {len(found.outliers)} value(s) were treated as missing, in row(s) "
        f"{', '.join(map(str, rows[:_LISTED]))}{more} of the data; outliers=False keeps them"
    )
