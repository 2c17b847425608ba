"""``gramian forecast``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gramian.cli.options import Ahead, Data, Json, Plot, Roles, Runs, Spelling, with_option_groups
from gramian.cli.output import plain, print_json


@with_option_groups
def command(
    model: Annotated[Path, Argument(help="A model saved by gramian fit --save.")],
    data: Data,
    *,
    ahead: Ahead,
    roles: Roles,
    runs: Runs = None,
    out: Annotated[Path | None, Option(metavar="CSV", help="Write the forecast.")] = None,
    plot: Plot = None,
    as_json: Json = False,
    spelling: Spelling,
) -> None:
    """Forecast a table's series with a saved model, and score the model on the table.

    By default the outputs and inputs are the columns with the names that the model was fitted to.
    """
    from gramian.cli.series import forecasting, loading, reports
    from gramian.cli.series.rows import forecast_rows
    from gramian.files.models import read_model
    from gramian.files.results import write_results
    from gramian.lds.evaluation.scores import one_step_scores

    loading.check_targets([model, data], out=out, plot=plot)
    loading.check_level(ahead.level)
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
