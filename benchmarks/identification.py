"""Held-out error, intervals, time and memory of the default fit, beside statsmodels and nfoursid.

    python benchmarks/identification.py [DATA_FOLDER] [--quick] [--only PART ...]

statsmodels takes most of the time, so it runs on fewer systems; we are compared with it on those.
"""

import argparse
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import header, row, timed, verdict
from random_systems import draw, n4sid_model, statsmodels_search
from threadpoolctl import threadpool_limits

from gramian.lds import Model, fit

FIRST_SEED = 10_000  # the method's constants were chosen on seeds below 1,000
TEST_ROWS = 5000  # at T = 1000 the methods differ by a part in a thousand
# File, output and input of each real series.
REAL = {
    "gas furnace": ("gas-furnace.csv", "CO2", "InputGasRate"),
    "ball and beam": ("ball-and-beam.csv", "y", "u"),
    "exchanger": ("exchanger.csv", "th", "q"),
    "robot arm": ("robot-arm.csv", "y", "u"),
}
# The peers' errors on the same split, measured earlier with their own searches; the better of two.
RECORDED = {
    "gas furnace": 0.120, "ball and beam": 0.0205, "exchanger": 0.153, "robot arm": 0.00139,
    "sunspots": 0.447,
}  # fmt: skip


def head(values, rows):
    return None if values is None else values[:rows]


def trial(family, steps, seed, with_statsmodels):
    """Errors over the true filter's, the excess dimension, and coverage 1 and 5 steps ahead."""
    truth, y, u = draw(family, steps + TEST_ROWS, seed)
    train = y[:steps], head(u, steps)

    def error(predict):
        return ((y - predict(y, u))[steps:] ** 2).mean(axis=0)

    best, start = error(truth.predict), time.process_time()
    model = fit(*train).model
    found = {"our time": time.process_time() - start, "excess": model.dim - truth.dim}
    found["ours"] = (error(model.predict) / best).mean()
    found["nfoursid"] = (error(n4sid_model(*train, truth.dim).predict) / best).mean()
    if with_statsmodels:
        start = time.process_time()
        predict = statsmodels_search(*train)
        found["its time"] = time.process_time() - start
        found["statsmodels"] = (error(predict) / best).mean()
    inside = []
    for origin in range(steps, steps + 1000, 50):
        ahead, actual = model.forecast(y[:origin], 5, head(u, origin + 5)), y[origin : origin + 5]
        inside.append((ahead.lower <= actual) & (actual <= ahead.upper))
    found["cover 1"], found["cover 5"] = np.mean(inside, axis=(0, 2))[[0, 4]]
    return found


def quantiles(errors):
    return np.quantile(errors, [0.5, 0.9])


def shown(errors):
    return "{:.4f}, {:.4f}".format(*quantiles(errors))


def paired(table, peer):
    """Our error over the peer's on the same systems: the geometric mean and its standard error."""
    logs = np.log(table["ours"] / table[peer])
    return f"{np.exp(logs.mean()):.4f} +/- {logs.sem():.4f}"


def random_systems(arguments):
    count, slow_count = (40, 8) if arguments.quick else (200, 40)
    fit(draw("plain", 50, 0)[1])
    tables = {}
    for family in ("plain", "slow", "arma", "input", "multi"):
        main = family in ("plain", "slow")
        for steps in (30, 100, 1000):
            seeds = range(count // (1 if main else 4) // (2 if steps == 1000 else 1))
            peer = slow_count // (2 if steps == 1000 else 1) if main else 0
            rows = [trial(family, steps, FIRST_SEED + seed, seed < peer) for seed in seeds]
            tables[family, steps] = pd.DataFrame(rows)
    header(
        "One-step test MSE over the true filter's (median, 90th percentile); nfoursid is told the "
        "dimension. Targets: at or below the peer; dimension at most one too high on 80%; "
        "95% intervals cover 92 to 98% from T = 100 on",
        *("family", "T", "systems", "ours", "nfoursid", "error", "paired", "dimension", ""),
        *("cover 1 step", "5 steps", ""),
    )
    for (family, steps), table in tables.items():
        ahead = (quantiles(table["ours"]) <= quantiles(table["nfoursid"])).all()
        small, cover = (table["excess"] <= 1).mean(), table[["cover 1", "cover 5"]].mean()
        covered = verdict(cover.between(0.92, 0.98).all()) if steps >= 100 else ""
        errors = shown(table["ours"]), shown(table["nfoursid"]), verdict(ahead)
        size = small, verdict(small >= 0.8)
        row(family, steps, len(table), *errors, paired(table, "nfoursid"), *size, *cover, covered)
    header(
        "Beside statsmodels' search over ARMA(n, n), n = 0 to 4. Targets: no worse, no slower",
        *("family", "T", "systems", "ours", "statsmodels", "error", "paired"),
        *("our s", "its s", "time"),
    )
    for (family, steps), table in tables.items():
        if "statsmodels" in table:
            both = table.dropna()
            ahead = (quantiles(both["ours"]) <= quantiles(both["statsmodels"])).all()
            errors = shown(both["ours"]), shown(both["statsmodels"]), verdict(ahead)
            ours, its = both["our time"].mean(), both["its time"].mean()
            times = ours, its, verdict(ours <= its)
            row(family, steps, len(both), *errors, paired(both, "statsmodels"), *times)


def white_noise(arguments):
    count = 20 if arguments.quick else 100
    header("The share of white series that get dimension 0", "T", "series", "share")
    for steps in (30, 100, 500):
        series = np.random.default_rng(FIRST_SEED).normal(size=(count, steps))
        row(steps, count, float(np.mean([fit(y).model.dim == 0 for y in series])))


def held_out(predict, y, u, start):
    return float(np.sqrt(np.nanmean((y - predict(y, u))[start:] ** 2)) / np.nanstd(y))


def last_value(y, u):
    return pd.Series(y).ffill().shift().to_numpy()


def real_series(arguments):
    from statsmodels import datasets

    series = {}
    for name, (file, output, driver) in REAL.items():
        if (arguments.data / file).exists():
            table = pd.read_csv(arguments.data / file)
            series[name] = table[output].to_numpy(), table[driver].to_numpy()
    series["sunspots"] = datasets.sunspots.load().data["SUNACTIVITY"].to_numpy(), None
    header(
        "One-step RMSE on the last third, in deviations of the output. Target: within 10% of the "
        "better peer's recorded figure, and ahead on geometric mean",
        *("series", "dim", "ours", "last value", "better peer", "ratio", ""),
    )
    ratios = []
    for name, (y, u) in series.items():
        split = 2 * len(y) // 3
        model = fit(y[:split], head(u, split)).model
        ours, naive = (held_out(each, y, u, split) for each in (model.predict, last_value))
        ratios.append(ours / RECORDED[name])
        row(name, model.dim, ours, naive, RECORDED[name], ratios[-1], verdict(ratios[-1] <= 1.1))
    mean = float(np.exp(np.log(ratios).mean()))
    row("geometric mean", "", "", "", "", mean, verdict(mean < 1))

    macro = datasets.macrodata.load().data
    others = {
        "Nile": datasets.nile.load().data["volume"],
        "El Nino, monthly": datasets.elnino.load().data.iloc[:, 1:].stack(),
        "CO2, monthly": datasets.co2.load().data["co2"].resample("MS").mean(),
        "log real GDP": np.log(macro["realgdp"]),
        "unemployment": macro["unemp"],
        "inflation": macro["infl"],
    }
    header("Other series, with no target", "series", "dim", "ours", "last value", "statsmodels")
    for name, column in others.items():
        y = column.to_numpy(dtype=float)
        split = 2 * len(y) // 3
        model, level = fit(y[:split]).model, np.nanmean(y)
        peer = statsmodels_search(pd.Series(y[:split]).interpolate().fillna(level).to_numpy())
        row(
            name,
            model.dim,
            *(held_out(p, y, None, split) for p in (model.predict, last_value, peer)),
        )


def stock(arguments):
    if not (arguments.data / "stock-market.txt").exists():
        return
    prices = np.loadtxt(arguments.data / "stock-market.txt")
    header(
        "100 stock forecasts, each from the 20 prices before it. Target for the first stretch: "
        "within 3% of the paper's 0.2967",
        *("first line", "ours", "last value", ""),
    )
    for first in (0, 1000, 2000):
        windows = [prices[first + k : first + k + 21] for k in range(100)]
        errors = [fit(w[:-1]).model.forecast(w[:-1], 1).mean[0] - w[-1] for w in windows]
        ours = float(np.sqrt(np.mean(np.square(errors))))
        naive = float(np.sqrt(np.mean([(w[-1] - w[-2]) ** 2 for w in windows])))
        row(first + 21, ours, naive, "" if first else verdict(ours <= 1.03 * 0.2967))


def long_series(arguments):
    steps = 5000 if arguments.quick else 20_000
    header("A long series. Target: 5 times faster", "T", "our s", "statsmodels s", "ratio", "")
    y = draw("slow", steps, FIRST_SEED)[1]
    ours = timed(lambda: fit(y), repeats=1)[0]
    its = timed(lambda: statsmodels_search(y), repeats=1, warm=False)[0]
    row(steps, ours, its, its / ours, verdict(its >= 5 * ours))
    header(
        "Three outputs, each length in a new process. Target: linear, and under 1 GB",
        *("T", "dim (3 is true)", "CPU s", "peak MB", ""),
    )
    for rows in (10_000, 100_000) if arguments.quick else (10_000, 100_000, 1_000_000):
        command = [sys.executable, __file__, "--rows", str(rows)]
        dim, seconds, peak = map(float, subprocess.check_output(command, text=True).split())
        row(rows, int(dim), seconds, peak, verdict(peak < 1000))


def one_long_fit(rows):
    G = np.array([[0.8, -0.5, 0.0], [0.5, 0.8, 0.0], [0.0, 0.0, 0.7]])
    y = Model(G, np.eye(3) + 0.5, 0.25 * np.eye(3), 0.25 * np.eye(3)).simulate(rows, seed=0)
    fit(y[:100])
    start = time.process_time()
    dim = fit(y).model.dim
    status = Path("/proc/self/status")  # on Linux, ru_maxrss would include the parent's peak
    if status.exists():
        peak = int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    else:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(dim, time.process_time() - start, peak)


if __name__ == "__main__":
    parts = {
        "random": random_systems, "white": white_noise, "real": real_series, "stock": stock,
        "long": long_series,
    }  # fmt: skip
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--quick", action="store_true", help="fewer and shorter series")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--rows", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        if arguments.rows:
            one_long_fit(arguments.rows)
        else:
            for part in arguments.only:
                parts[part](arguments)
