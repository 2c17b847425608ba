"""``gramian forecast``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gramian.cli.options import Ahead, Data, Json, Plot, Roles, Spelling, with_option_groups
from gramian.cli.output import print_json


@with_option_groups
def command(
    model: Annotated[Path, Argument(help="A model saved by gramian fit --save.")],
    data: Data,
    *,
    ahead: Ahead,
    roles: Roles,
    out: Annotated[Path | None, Option(metavar="CSV", help="Write the forecast.")] = None,
    plot: Plot = None,
    as_json: Json = False,
    spelling: Spelling,
) -> None:
    """Forecast a table's series with a saved model.

    By default the outputs and inputs are the columns with the names that the model was fitted to.
    """
    from gramian.cli.series import forecasting, loading, reports
    from gramian.cli.series.rows import forecast_rows
    from gramian.files.models import read_model
    from gramian.files.results import write_results

    loading.check_targets([model, data], out=out, plot=plot)
    loading.check_level(ahead.level)
    system = read_model(model)
    table = loading.load_table_for(system, data, spelling, roles)
    series = loading.observations(table)
    future = forecasting.future_inputs(series, ahead, needed=True)
    found = forecasting.forecast_document(system, series.run, future, ahead.level)
    document = {"outputs": table.outputs, **found, **forecasting.timing(series, len(future))}
    if out is not None:
        write_results(out, forecast_rows(document))
    if plot is not None:
        from gramian.cli.series.plots import draw_forecast

        draw_forecast(plot, series, document)
    if as_json:
        print_json(document)
    else:
        reports.print_forecast(document)
