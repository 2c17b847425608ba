"""Working through many series in batches, so that one bad series never stops the others."""

import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from gramian.errors import InputError
from gramian.lds.checks import whole_number
from gramian.lds.forecasting.series.splitting import Fleet

_MOST_IN_BATCH = 200  # series in one task: about half a second's work
_FEWEST_BATCHES = 100  # if there are series enough, so that slow ones spread over the workers

_Name = TypeVar("_Name", bound=Hashable)


def in_batches(
    work: Callable[[Any], Any], items: Mapping[_Name, Any]
) -> Iterator[tuple[list[_Name], Callable[[], list[Any]]]]:
    """Tasks that each do ``work`` on some items, with their names. A failure gives its message."""
    names = list(items)
    size = min(max(len(names) // _FEWEST_BATCHES, 1), _MOST_IN_BATCH)
    for first in range(0, len(names), size):
        batch = names[first : first + size]
        yield batch, partial(_each, work, [items[name] for name in batch])


def _each(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    def attempt(item: Any) -> Any:
        try:
            return work(item)
        except InputError as error:
            return str(error)
        except Exception as error:
            return f"{type(error).__name__}: {error}"

    return [attempt(item) for item in items]


def run_batches(
    work: Callable[[Any], Any], items: Mapping[_Name, Any], jobs: int | None, dask: str | None
) -> dict[_Name, Any]:
    """The result of ``work`` on each item, in order, or the message of its failure."""
    from gramian.runtime.jobs import run_tasks

    batches = {str(i): batch for i, batch in enumerate(in_batches(work, items))}
    tasks = {key: task for key, (_, task) in batches.items()}
    found: dict[_Name, Any] = dict.fromkeys(items)
    remarks: dict[str, None] = {}
    for key, outcome in run_tasks(tasks, jobs=jobs, dask=dask):
        names = batches[key][0]
        found |= zip(names, outcome.value or [outcome.error] * len(names), strict=True)
        remarks |= dict.fromkeys(outcome.warnings)
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
    return found


def check_workers(jobs: int | None, dask: str | None) -> None:
    """Refuse a place of work that makes no sense."""
    if jobs is not None:
        whole_number(jobs, "jobs", least=1)
    if dask is not None and (jobs is not None or not isinstance(dask, str)):
        raise InputError("dask is the address of a scheduler, and takes the place of jobs")


def report_failures(done: Mapping[Hashable, Any], fleet: Fleet) -> None:
    """A fleet in which nothing works is bad input. One in which something fails gets a warning."""
    if fleet.errors:
        name, error = next(iter(fleet.errors.items()))
        if not fleet.layout.by:
            raise InputError(error)
        if not done:
            raise InputError(f"every series failed. The first, {name!r}: {error}")
        warnings.warn(
            f"{len(fleet.errors)} series failed; see `errors`. The first, {name!r}: {error}",
            stacklevel=3,
        )
