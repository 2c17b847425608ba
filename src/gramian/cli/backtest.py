"""``gramian backtest``."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from gramian.cli.options import (
    Data,
    Fleet,
    Forecasting,
    Json,
    Learning,
    Level,
    Roles,
    Spelling,
    with_option_groups,
)


@with_option_groups
def command(
    data: Data,
    *,
    window: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Rows that each model is fitted to. [default: all]"),
    ] = None,
    horizon: Annotated[
        int, Option(metavar="H", min=1, help="Steps from a window's end to its forecast.")
    ] = 1,
    first: Annotated[
        int | None,
        Option(
            metavar="ROW",
            help="The first row to forecast, from 1; -N is the Nth from the end. "
            "[default: the first with a full window; with none, five forecasts before the end]",
        ),
    ] = None,
    last: Annotated[int, Option(metavar="ROW", help="The last row to forecast.")] = -1,
    step: Annotated[
        int | None,
        Option(metavar="K", min=1, help="Forecast every Kth row. [default: 1; with no window, H]"),
    ] = None,
    level: Level = 0.95,
    roles: Roles,
    learning: Learning,
    forecasting: Forecasting,
    as_json: Json = False,
    fleet: Fleet,
    spelling: Spelling,
) -> None:
    """Score forecasts from earlier origins, beside the last value and the seasonal naive one.

    With no --window, or with --method mixture, they are those of gramian forecast. Otherwise they
    are those of gramian fit.
    """
    from gramian.cli.series import backtesting, loading, settings
    from gramian.lds.evaluation.rolling import Plan

    loading.check_targets([data], out=fleet.out)
    loading.check_level(level)
    plan = Plan(
        learner=loading.learner(learning),
        settings=settings.settings(forecasting),
        window=window,
        horizon=horizon,
        level=level,
        first=first,
        last=last,
        step=step,
    )
    table, by = settings.load_long_table(data, spelling, roles, fleet.by)
    backtesting.backtest(table, plan, replace(fleet, by=by), as_json=as_json)
