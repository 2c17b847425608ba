"""Working through many tasks with progress, a growing CSV, and a journal to resume from."""

import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import astuple
from importlib.metadata import version

import joblib
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from gramian.cli.options import Fleet
from gramian.cli.output import note
from gramian.errors import InputError
from gramian.files.results import Journal, write_results
from gramian.runtime.jobs import Outcome, Task, run_tasks

Rows = Callable[[Mapping[str, Outcome]], Sequence[Mapping[str, object]]]

_WRITING_SHARE = 0.02  # of the running time, at most, goes to rewriting the CSV
_QUIET_SECONDS = 10.0  # between lines of progress in a log


def run_batch(tasks: Mapping[str, Task], fleet: Fleet, rows: Rows) -> dict[str, Outcome]:
    """The outcome of every task. ``rows`` makes the CSV from the outcomes so far."""
    if fleet.jobs is not None and fleet.dask is not None:
        raise InputError("--jobs is for local cores and --dask for a cluster; pass only one")
    done: dict[str, Outcome] = {}
    if fleet.out is None:
        for _ in _work(tasks, done, fleet):
            pass
        return done

    if fleet.out.exists() and not fleet.out.is_file():
        raise InputError(f"--out {fleet.out} must be an ordinary file, as it is rewritten")
    journal, release = Journal(f"{fleet.out}.journal"), version("gramian")
    digests = {key: joblib.hash((release, task), "sha1") for key, task in tasks.items()}
    for key, digest in digests.items():
        if digest in journal.entries:
            value, error, warnings = journal.entries[digest]
            done[key] = Outcome(value, error, tuple(warnings))
    if journal.entries:
        note(f"Resuming: {len(done)} of {len(tasks)} tasks are done, for this data and options.")
    due = 0.0
    try:
        for key in _work(tasks, done, fleet):
            if not done[key].error:  # a failure may not happen again
                journal.add(digests[key], astuple(done[key]))
            if (now := time.monotonic()) >= due:
                write_results(fleet.out, rows(done))
                due = now + max((time.monotonic() - now) / _WRITING_SHARE, 1.0)
    except KeyboardInterrupt:
        note("Interrupted. Run the same command again to resume.")
        raise
    finally:
        if done:
            write_results(fleet.out, rows(done))
        if len(done) == len(tasks) or not journal.entries:
            journal.remove()
    return done


def _work(tasks: Mapping[str, Task], done: dict[str, Outcome], fleet: Fleet) -> Iterator[str]:
    """Fill ``done``, and yield each key as it is added."""
    pending = {key: task for key, task in tasks.items() if key not in done}
    outcomes = run_tasks(pending, jobs=fleet.jobs, dask=fleet.dask)
    with _orderly_termination(), closing(outcomes), _progress(len(tasks)) as show:
        for key, outcome in outcomes:
            done[key] = outcome
            yield key
            show(len(done))


@contextmanager
def _orderly_termination() -> Iterator[None]:
    """Let SIGTERM unwind as Ctrl-C does, so that no worker outlives the command."""
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal; elsewhere, a line now and then."""
    if sys.stderr.isatty():
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Fitting", total=total)
            yield lambda count: bar.update(task, completed=count)
        return
    shown = time.monotonic()

    def show(count: int) -> None:
        nonlocal shown
        if time.monotonic() > shown + _QUIET_SECONDS:
            shown = time.monotonic()
            note(f"{count} of {total} tasks done")

    yield show


def refuse_if_all_failed(documents: Sequence[Mapping[str, object]]) -> None:
    """A fleet in which nothing works is bad input, and its first fault is the message."""
    if all("error" in document for document in documents):
        raise InputError(f"every series failed. The first: {documents[0]['error']}")
