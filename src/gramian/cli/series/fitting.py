"""Fitting one system, or one to each series of a table."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from gramian.arrays import Floats
from gramian.cli.options import Ahead, Fleet
from gramian.cli.output import Document, plain, print_json
from gramian.cli.series import reports
from gramian.cli.series.batches import batch, refuse_if_all_failed
from gramian.cli.series.forecasting import forecast_document, future_inputs, timing
from gramian.cli.series.loading import check_series, check_targets, observations
from gramian.cli.series.rows import fit_rows, forecast_rows
from gramian.errors import InputError
from gramian.files.models import model_document, write_model
from gramian.files.results import write_results
from gramian.files.roles import Table
from gramian.lds.data import Run
from gramian.lds.evaluation.backtests import Learner, hold_out
from gramian.lds.model import Model
from gramian.runtime.jobs import Outcome, Task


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
    document = _fit(plan, runs, future, (table.outputs, table.inputs)) | times
    if save is not None:
        write_model(_model(document), save)
    if out is not None:
        write_results(out, forecast_rows(document))
    if plot is not None:
        from gramian.cli.series.plots import draw_fit

        draw_fit(plot, _model(document), last, document)
    if as_json:
        print_json(document)
    else:
        reports.print_fit(document, table, series)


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
            tasks[name] = partial(_fit, plan, [series.run], future, (table.outputs, table.inputs))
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


def _fit(
    plan: Plan, runs: Sequence[Run], future: Floats, names: tuple[list[str], list[str]]
) -> dict[str, Any]:
    """Fit, score and forecast. This runs on workers, so it takes and gives only plain data."""
    remarks: list[str] = []
    if plan.holdout:
        held = hold_out(plan.learner, runs, plan.holdout)
        found = held.fit
        runs_seen = [Run(run.y[: -plan.holdout], run.u[: -plan.holdout]) for run in runs]
    else:
        found, held, runs_seen = plan.learner(runs), None, list(runs)
    if plan.holdout is None:
        try:
            with warnings.catch_warnings(action="ignore"):  # they concern a model that is dropped
                held = hold_out(plan.learner.uncertified(), runs)
        except InputError as error:
            remarks.append(f"Nothing was held out: {error}")
    model, proof = found.model, found.certificate
    inputs = [run.u for run in runs_seen] if names[1] else None
    whiteness = model.whiteness([run.y for run in runs_seen], inputs)
    document = {
        "dim": model.dim,
        **model_document(replace(model, outputs=tuple(names[0]), inputs=tuple(names[1]))),
        "poles": model.poles,
        "method": found.method,
        "route": found.route,
        "evidence": found.evidence,
        "certificate": proof and {**asdict(proof), "gap": proof.gap},
        "reason": found.reason,
        "notes": [*found.notes, *remarks],
        "held_out": held
        and {"rows": held.rows, "refitted": held.fit is not found, **asdict(held.scores)},
        "in_sample": found.in_sample
        and {**asdict(found.in_sample), "whiteness_p_value": whiteness.p_value},
        **forecast_document(model, runs[-1], future, plan.ahead.level),
    }
    return dict(plain(document))
