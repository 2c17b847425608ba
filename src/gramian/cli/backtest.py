"""``gramian backtest``."""

from typing import Annotated

from typer import Option

from gramian.cli.options import (
    Data,
    Fleet,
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
    window: Annotated[int, Option(metavar="N", min=1, help="Rows that each model is fitted to.")],
    horizon: Annotated[
        int, Option(metavar="H", min=1, help="Steps from a window's end to its forecast.")
    ] = 1,
    first: Annotated[
        int | None,
        Option(
            metavar="ROW",
            help="The first row to forecast, from 1; -N is the Nth from the end. "
            "[default: the first with a full window]",
        ),
    ] = None,
    last: Annotated[int, Option(metavar="ROW", help="The last row to forecast.")] = -1,
    step: Annotated[int, Option(metavar="K", min=1, help="Forecast every Kth row.")] = 1,
    level: Level = 0.95,
    roles: Roles,
    learning: Learning,
    as_json: Json = False,
    fleet: Fleet,
    spelling: Spelling,
) -> None:
    """Score forecasts from rolling windows, beside the last value."""
    from gramian.cli.series import backtesting, loading
    from gramian.lds.evaluation.backtests import Windows

    loading.check_targets([data], out=fleet.out)
    loading.check_level(level)
    windows = Windows(length=window, horizon=horizon, level=level)
    plan = backtesting.Plan(loading.learner(learning), windows, first, last, step)
    table = loading.load_table(data, spelling, roles, label=fleet.by)
    backtesting.backtest(table, plan, fleet, as_json=as_json)
