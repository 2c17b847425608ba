"""Backtests of one series or many, cut into tasks of a few windows each."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from gramian.cli.options import Fleet
from gramian.cli.output import plain, print_json
from gramian.cli.series import reports
from gramian.cli.series.batches import refuse_if_all_failed, run_batch
from gramian.cli.series.forecasting import labels
from gramian.cli.series.loading import Observations, check_series, observations
from gramian.cli.series.rows import score_rows, window_rows
from gramian.errors import InputError
from gramian.files.roles import Table
from gramian.lds.data import Run
from gramian.lds.evaluation.backtests import Learner, Windows, rolling_forecasts
from gramian.lds.evaluation.scores import last_values, score
from gramian.runtime.jobs import Outcome, Task

_MOST_WINDOWS = 50  # to a task, so that progress shows and little is lost to an interruption
_FEWEST_TASKS = 100  # to a series with windows enough, so that slow methods spread over workers


@dataclass(frozen=True)
class Plan:
    """What ``gramian backtest`` was asked to do. Rows count from 1, or from -1 at the end."""

    learner: Learner
    windows: Windows
    first: int | None
    last: int
    step: int

    def targets(self, series: Observations) -> range:
        """The rows of a series to forecast, counted from 0."""
        rows, reach = len(series.run.y), self.windows.reach
        if rows <= reach:
            raise InputError(
                f"{series.subject}: has {rows} rows, too few for a window of {self.windows.length} "
                f"and a forecast {self.windows.horizon} step(s) ahead; use a shorter --window"
            )
        first, last = (
            row if row >= 0 else rows + 1 + row
            for row in (reach + 1 if self.first is None else self.first, self.last)
        )
        if not reach < first <= last <= rows:
            raise InputError(
                f"{series.subject}: rows {reach + 1} to {rows} can be forecast with this window, "
                f"but --first and --last ask for {first} to {last}"
            )
        return range(first - 1, last, self.step)


@dataclass(frozen=True)
class _Job:
    """The windows of one series, and the tasks that they were cut into."""

    series: Observations
    tasks: dict[str, range]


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
            tasks |= {key: _task(jobs[name], part, plan) for key, part in jobs[name].tasks.items()}

    def documents(done: Mapping[str, Outcome]) -> list[dict[str, Any]]:
        for name, job in jobs.items():
            if name not in finished and all(key in done for key in job.tasks):
                finished[name] = {"name": name, **_document(table, job, plan, done)}
        return [finished[name] for name in table.groups if name in finished]

    if fleet.by is None:
        partly = partial(_document, table, jobs[""], plan)
        document = partly(run_batch(tasks, fleet, lambda done: window_rows(partly(done))))
        if "error" in document:
            raise InputError(document["error"])
        if as_json:
            print_json(document)
        else:
            reports.print_backtest(document, table)
        return
    results = documents(run_batch(tasks, fleet, lambda done: score_rows(documents(done))))
    refuse_if_all_failed(results)
    if as_json:
        print_json({"series": results, "predictions": [one.get("predictions") for one in results]})
    else:
        reports.print_fleet(results, "scores", fleet.out)


def _job(table: Table, name: str, plan: Plan) -> _Job:
    series = observations(table, name)
    targets = plan.targets(series)
    check_series(table, [series.run], series.subject)
    size = min(max(len(targets) * len(table.groups) // _FEWEST_TASKS, 1), _MOST_WINDOWS)
    parts = {f"{i} {name}": targets[i : i + size] for i in range(0, len(targets), size)}
    return _Job(series, parts)


def _task(job: _Job, targets: range, plan: Plan) -> Task:
    """A task that carries only the rows that its windows need."""
    start, run = targets[0] - plan.windows.reach, job.series.run
    rows = slice(start, targets[-1] + 1)
    shifted = range(targets.start - start, targets.stop - start, targets.step)
    return partial(_forecasts, plan.learner, Run(run.y[rows], run.u[rows]), plan.windows, shifted)


def _forecasts(learner: Learner, run: Run, windows: Windows, targets: range) -> Any:
    found, failures = rolling_forecasts(learner, run, windows, targets)
    return plain([found, [failures.get(target, "") for target in targets]])


def _document(table: Table, job: _Job, plan: Plan, done: Mapping[str, Outcome]) -> dict[str, Any]:
    """The forecasts and scores of a series, from those of its tasks that are done."""
    y = job.series.run.y
    rows: list[int] = []
    reasons: list[str] = []
    notes: dict[str, None] = {}
    parts = [np.empty((3, 0, y.shape[1]))]
    for key, targets in job.tasks.items():
        if (outcome := done.get(key)) is not None:
            lost = np.full((3, len(targets), y.shape[1]), np.nan), [outcome.error] * len(targets)
            found, failures = outcome.value or lost
            parts.append(np.array(found, dtype=float))
            rows += targets
            reasons += failures
            notes |= dict.fromkeys(outcome.warnings)
    if all(reasons):
        cause = f". The first: {reasons[0]}" if reasons else ""
        return {"error": f"{job.series.subject}: no window could be fitted{cause}"}
    mean, lower, upper = np.concatenate(parts, axis=1)
    actual, last = y[rows], last_values(y, plan.windows.horizon)[rows]
    scores = score(actual, mean, last)
    covered = ((lower <= actual) & (actual <= upper) & ~np.isnan(last)).sum(axis=0)
    coverage = covered / np.where(scores.count, scores.count, np.nan)
    times = labels(job.series.times[rows])
    document = {
        "outputs": table.outputs,
        "method": plan.learner.method,
        "window": plan.windows.length,
        "horizon": plan.windows.horizon,
        "level": plan.windows.level,
        "index": job.series.times.name,
        "times": times,
        "predictions": mean,
        "lower": lower,
        "upper": upper,
        "actual": actual,
        "last_values": last,
        "failures": [{"time": times[i], "reason": why} for i, why in enumerate(reasons) if why],
        "scores": {**asdict(scores), "coverage": coverage},
        "notes": list(notes),
    }
    return dict(plain(document))
