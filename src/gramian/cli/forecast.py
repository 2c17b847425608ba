"""``gramian forecast``."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gramian.cli.options import (
    Ahead,
    Fleet,
    Forecasting,
    Json,
    Plot,
    Roles,
    Runs,
    Spelling,
    with_option_groups,
)
from gramian.cli.output import plain, print_json
from gramian.errors import InputError

_MOST_PATHS = 10_000


@with_option_groups
def command(
    source: Annotated[
        Path,
        Argument(metavar="TABLE|MODEL", help="A table, or a model saved by gramian fit --save."),
    ],
    data: Annotated[Path | None, Argument(help="After a model, the table to run it on.")] = None,
    *,
    ahead: Ahead,
    roles: Roles,
    forecasting: Forecasting,
    quantiles: Annotated[
        str | None, Option(metavar="PS", help="Also give these quantiles, such as 0.1,0.9.")
    ] = None,
    paths: Annotated[
        int, Option(metavar="N", min=0, max=_MOST_PATHS, help="Sample paths for --json and --out.")
    ] = 0,
    runs: Runs = None,
    plot: Plot = None,
    as_json: Json = False,
    fleet: Fleet,
    spelling: Spelling,
) -> None:
    """Forecast the series of a table, with its seasons and its calendar.

    With a saved model first, forecast by that model and score it on the table. By default the
    outputs and inputs are then the columns with the names that the model was fitted to.
    """
    from gramian.cli.series import loading

    loading.check_targets([source] if data is None else [source, data], out=fleet.out, plot=plot)
    loading.check_level(ahead.level)
    if data is not None:
        if forecasting != Forecasting() or quantiles or paths or fleet != Fleet(out=fleet.out):
            raise InputError(
                "a saved model takes none of --seasons, --transform, --keep-outliers, --quantiles, "
                "--paths, --by, --jobs and --dask; leave the model out to use them"
            )
        _by_model(source, data, ahead, roles, runs, fleet.out, plot, as_json, spelling)
        return
    if runs is not None:
        raise InputError("--runs is for a saved model; to forecast each series, pass --by")

    from gramian.cli.series import projection, settings

    probabilities = settings.probabilities(quantiles)
    plan = projection.Plan(ahead, settings.settings(forecasting), probabilities, paths)
    settings.refuse_lone_model(source)
    table, by = settings.load_long_table(source, spelling, roles, fleet.by)
    if by is None and (fleet.jobs is not None or fleet.dask is not None):
        raise InputError("--jobs and --dask are for many series; name them with --by")
    if by is None:
        projection.forecast_table(table, plan, fleet.out, plot, as_json=as_json)
    elif plot is not None:
        raise InputError(f"--plot is for one series, but the column {by!r} names several")
    else:
        projection.forecast_fleet(table, plan, replace(fleet, by=by), as_json=as_json)


def _by_model(
    model: Path,
    data: Path,
    ahead: Ahead,
    roles: Roles,
    runs: str | None,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
    spelling: Spelling,
) -> None:
    from gramian.cli.series import forecasting, loading, reports
    from gramian.cli.series.rows import forecast_rows
    from gramian.files.models import read_model
    from gramian.files.results import write_results
    from gramian.lds.evaluation.scores import one_step_scores

    system = read_model(model)
    table = loading.load_table_for(system, data, spelling, roles, label=runs)
    series = [loading.observations(table, name) for name in table.groups]
    last = series[-1]
    future = forecasting.future_inputs(last, ahead, needed=out is not None)
    found = forecasting.forecast_document(system, last.run, future, ahead.level)
    scores = one_step_scores(system, [one.run for one in series], [0] * len(series))
    times = forecasting.timing(last, len(future))
    document = plain({"outputs": table.outputs, **found, **times, "scores": asdict(scores)})
    if out is not None:
        write_results(out, forecast_rows(document))
    if plot is not None:
        from gramian.cli.series.plots import draw_forecast

        draw_forecast(plot, last, document)
    if as_json:
        print_json(document)
    else:
        reports.print_saved(document, table)
