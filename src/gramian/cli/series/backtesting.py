"""Backtests of one series or many, cut into tasks of a few windows each."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from gramian.cli.options import Fleet
from gramian.cli.output import plain, print_json, say
from gramian.cli.series import reports, summaries
from gramian.cli.series.batches import batch, refuse_if_all_failed
from gramian.cli.series.forecasting import labels
from gramian.cli.series.loading import check_series, observations
from gramian.cli.series.rows import score_rows, window_rows
from gramian.errors import InputError
from gramian.files.roles import Table
from gramian.lds.evaluation.losses import LOSSES, judged, mean_losses
from gramian.lds.evaluation.rolling import Plan, pieces, rolling_forecasts
from gramian.lds.evaluation.scores import last_values, score
from gramian.lds.forecasting.series.records import Record, Steps, on_calendar
from gramian.runtime.jobs import Outcome, Task


@dataclass(frozen=True)
class _Job:
    """The windows of one series, and the pieces that they were cut into."""

    subject: str
    steps: Steps
    targets: range
    pieces: dict[str, tuple[Steps, range]]


def backtest(table: Table, plan: Plan, fleet: Fleet, *, as_json: bool) -> None:
    """Run the backtest, and print its scores."""
    tasks: dict[str, Task] = {}
    jobs: dict[str, _Job] = {}
    finished: dict[str, dict[str, Any]] = {}
    for name in table.groups:
        try:
            jobs[name] = _job(table, name, plan)
        except InputError as error:
            if fleet.by is None:
                raise
            finished[name] = {"name": name, "error": str(error)}
        else:
            tasks |= {key: partial(_forecasts, one, plan) for key, one in jobs[name].pieces.items()}

    def documents(done: Mapping[str, Outcome]) -> list[dict[str, Any]]:
        for name, job in jobs.items():
            if name not in finished and all(key in done for key in job.pieces):
                finished[name] = {"name": name, **_document(table, job, plan, done)}
        return [finished[name] for name in table.groups if name in finished]

    if fleet.by is None:
        partly = partial(_document, table, jobs[""], plan)
        with batch(tasks, fleet, lambda done: window_rows(partly(done))) as done:
            document = partly(done)
        if "error" in document:
            raise InputError(document["error"])
        if as_json:
            print_json(document)
        else:
            reports.print_backtest(
                document, table, partial(summaries.print_beside_naive, [document])
            )
        return
    with batch(tasks, fleet, lambda done: score_rows(documents(done))) as done:
        results = documents(done)
    refuse_if_all_failed(results)
    if as_json:
        print_json({"series": results, "predictions": [one.get("predictions") for one in results]})
    else:
        reports.print_fleet(results, "scores", fleet.out)
        say()
        summaries.print_beside_naive(results)


def _job(table: Table, name: str, plan: Plan) -> _Job:
    series = observations(table, name)
    try:
        targets = plan.targets(len(series.run.y), flag="--")
        steps = on_calendar(Record(series.run.y, series.run.u, series.times), 0)
    except InputError as error:
        raise InputError(f"{series.subject}: {error}") from None
    if plan.method != "mixture":
        check_series(table, [series.run], series.subject)
    cut = enumerate(pieces(plan, steps, targets, len(table.groups)))
    return _Job(series.subject, steps, targets, {f"{i} {name}": piece for i, piece in cut})


def _forecasts(piece: tuple[Steps, range], plan: Plan) -> Any:
    return plain(rolling_forecasts(piece, plan))


def _document(table: Table, job: _Job, plan: Plan, done: Mapping[str, Outcome]) -> dict[str, Any]:
    """The forecasts and scores of a series, from those of its tasks that are done."""
    y, waiting = job.steps.y, job.targets
    rows: list[int] = []
    reasons: list[str] = []
    notes: dict[str, None] = {}
    parts = []
    for key, (_, own) in job.pieces.items():
        targets, waiting = waiting[: len(own)], waiting[len(own) :]
        if (outcome := done.get(key)) is not None:
            lost = np.full((3, len(targets), plan.horizon, y.shape[1]), np.nan)
            found, failures = outcome.value or (lost, [outcome.error] * len(targets))
            parts.append(np.array(found, dtype=float))
            rows += targets
            reasons += failures
            notes |= dict.fromkeys(outcome.warnings)
    if all(reasons):
        cause = f". The first: {reasons[0]}" if reasons else ""
        return {"error": f"{job.subject}: no window could be fitted{cause}"}
    verdict = judged(plan, job.steps, rows, np.concatenate(parts, axis=1))
    point, lower, upper = verdict.forecasts[0, :, :, -1]
    actual, last = y[rows], last_values(y, plan.horizon)[rows]
    final = dict(zip(LOSSES, mean_losses(verdict.losses[..., -1, :], (2,))[0], strict=True))
    ours, naive = (
        dict(zip(LOSSES, one, strict=True)) for one in mean_losses(verdict.losses, (2, 3))
    )
    times = labels(job.steps.times[rows])
    document = {
        "outputs": table.outputs,
        "method": plan.method,
        "window": plan.window,
        "horizon": plan.horizon,
        "level": plan.level,
        "index": job.steps.times.name,
        "times": times,
        "predictions": point,
        "lower": lower,
        "upper": upper,
        "actual": actual,
        "last_values": last,
        "failures": [{"time": times[i], "reason": why} for i, why in enumerate(reasons) if why],
        "scores": final | asdict(score(actual, point, last)),
        "all_steps": ours,
        "naive": naive,
        "naive_period": verdict.period,
        "notes": list(notes),
    }
    return dict(plain(document))
