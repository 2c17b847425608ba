"""Redraw figures 1 to 4 of Zhou and Mareček, with held-out error beside their in-sample index.

    python benchmarks/paper.py [DATA] [--out docs] [--figures 1 2 3 4] [--quick]

statsmodels and nfoursid stand in for MATLAB's ssest and n4sid. Figures 3 and 4 need
stock-market.txt from the authors' repository in the folder DATA, and are skipped without it.
"""

import argparse
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from harness import header, row
from matplotlib.figure import Figure
from PIL import Image
from random_systems import n4sid_model
from scipy.linalg import block_diag
from scipy.stats import ortho_group
from threadpoolctl import threadpool_limits

from gramian.lds import Model, fit
from gramian.lds.relaxations.published import state_published
from gramian.lds.relaxations.report import nrmse

G = np.array([[0.9, 0.2], [0.1, 0.1]])
NOISES = np.arange(1, 10) / 10
LATER = 100  # held-out rows after each simulated series
HELD_OUT = "held-out RMSE / true filter's"
COLOURS = {
    "ncpop": "#E69F00", "operator": "#009E73", "auto": "#000000",
    "statsmodels": "#0072B2", "nfoursid": "#CC79A7",
}  # fmt: skip


def system(G, F, process, sensor):
    """Equation 1, from a state of ones."""
    W = process**2 * np.eye(len(G))
    return Model(G, F, sensor**2, W, initial_state=G.sum(axis=1), initial_covariance=W)


def higher_order(noise):
    """Equation 11, whose state is (phi_t, phi_{t-1})."""
    F1, F2, zero = np.array([1.0, 1.0]), np.array([0.2, 0.5]), np.zeros((2, 2))
    both, W = np.block([[G, zero], [np.eye(2), zero]]), block_diag(noise**2 * np.eye(2), zero)
    start = np.r_[G.sum(axis=1), 1, 1]
    return Model(both, np.r_[F1 + F2, -F2], noise**2, W, initial_state=start, initial_covariance=W)


def arma(y, dim):
    """statsmodels' ARMA(dim, dim) by maximum likelihood, as a predictor."""
    from statsmodels.tsa.arima.model import ARIMA

    fitted = ARIMA(y[:, 0], order=(dim, 0, dim), trend="c").fit()
    return lambda y: fitted.apply(y[:, 0]).fittedvalues[:, None]


def learn(method, y, dim, options):
    """A predictor, and the in-sample index: of a relaxation's estimates, else of predictions."""
    if method in ("ncpop", "operator"):
        found = fit(y, method=method, **(options if method == "ncpop" else {}))
        return found.model.predict, found.relaxation.nrmse
    if method == "auto":
        predict = fit(y, certify=False).model.predict
    else:
        predict = arma(y, dim) if method == "statsmodels" else n4sid_model(y, None, dim).predict
    return predict, nrmse(y, predict(y))


def judge(method, truth, seed, *, steps=20, dim=2, **options):
    """The in-sample index, and the held-out error. Both are NaN if a peer cannot fit."""
    y = truth.simulate(steps + LATER, seed=seed)
    try:
        predict, index = learn(method, y[:steps], dim, options)
        own, best = (np.mean((y - each(y))[steps:] ** 2) for each in (predict, truth.predict))
    except (np.linalg.LinAlgError, ValueError):
        if method not in ("statsmodels", "nfoursid"):
            raise
        return np.nan, np.nan
    return index, np.sqrt(own / best)


def figure_1(arguments):
    weights = np.logspace(-4, 0, 9)
    by_noise = [
        [judge("ncpop", system(G, [1, 0.8], w, v), [1, i, j]) for j, v in enumerate(NOISES)]
        for i, w in enumerate(NOISES)
    ]
    truth = system(G, [1, 0.8], 0.5, 0.5)
    by_weight = [[judge("ncpop", truth, 1, c1=c1, c2=c2) for c1 in weights] for c2 in weights]
    figure = Figure(figsize=(8.5, 6.4), layout="constrained")
    header("Figure 1", "grid", "least index", "held-out: least", "median", "largest")
    layouts = [
        (by_noise, NOISES, "observation noise", "process noise"),
        (by_weight, np.log10(weights), "log10 c1", "log10 c2"),
    ]
    for pair, (table, ticks, across, up) in zip(figure.subplots(2, 2), layouts, strict=True):
        index, error = np.moveaxis(table, 2, 0)
        row(f"{across}, {up}", index.min(), *np.quantile(error, [0, 0.5, 1]))
        styles = (
            (index, "in-sample index, %", "viridis", 0, 100),
            (error, HELD_OUT, "magma_r", 1, 3),
        )
        for axes, (values, title, colours, low, high) in zip(pair, styles, strict=True):
            mesh = axes.pcolormesh(ticks, ticks, values, cmap=colours, vmin=low, vmax=high)
            figure.colorbar(mesh, extend="both" if title == HELD_OUT else "neither")
            axes.set(title=title, xlabel=across, ylabel=up)
            if np.ptp(values) < 0.005:
                label = f"{values.mean():.2f} in every cell"
                axes.text(0.5, 0.5, label, ha="center", transform=axes.transAxes)
    return figure


def figure_2(arguments):
    def rotating(n, seed):
        return system(ortho_group.rvs(n, random_state=seed), np.ones(n), 0.5, 0.5)

    difference = {"output": "difference", "c2": 1e-3}
    settings = [
        ("equation 1", NOISES, lambda x, seed: (system(G, [1, 0.8], x, x), {})),
        ("equation 11", NOISES, lambda x, seed: (higher_order(x), difference)),
        ("orthogonal G", [2, 3, 4], lambda n, seed: (rotating(n, seed), {"steps": 30, "dim": n})),
    ]  # fmt: skip
    runs = range(3 if arguments.quick else 30)
    figure = Figure(figsize=(8.5, 8.5), layout="constrained")
    header("Figure 2", "system", "method", "index, median", "held-out, median", "90th", "failed")
    for (left, right), (name, grid, make) in zip(figure.subplots(3, 2), settings, strict=True):
        cases = [(make(x, seed), [2, k, seed]) for k, x in enumerate(grid) for seed in runs]
        for method, colour in COLOURS.items():
            table = [judge(method, truth, seed, **options) for (truth, options), seed in cases]
            index, error = np.reshape(np.transpose(table), (2, len(grid), -1))
            figures = np.nanmedian(index), *np.nanquantile(error, [0.5, 0.9])
            row(name, method, *figures, int(np.isnan(error).sum()))
            for axes, values in ((left, index), (right, error)):
                low, middle, high = np.nanquantile(values, [0.25, 0.5, 0.75], axis=1)
                axes.plot(
                    grid, middle, ".:" if method == "auto" else ".-", color=colour, label=method
                )
                axes.fill_between(grid, low, high, color=colour, alpha=0.12, linewidth=0)
        across = "noise deviation" if grid is NOISES else "dimension"
        left.set(title=f"{name}: in-sample index, %", xlabel=across, xticks=grid, ylim=(-10, 105))
        right.set(title=HELD_OUT, xlabel=across, xticks=grid, ylim=(0.95, 2.6))
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def figure_3(arguments):
    prices = np.loadtxt(arguments.data / "stock-market.txt")[:120, None]
    actual, days = prices[20:, 0], np.arange(21, 121)
    windows = [prices[start : start + 21] for start in range(100)]

    def forecasts(learner):
        return np.array([learner(each[:20])(each)[-1, 0] for each in windows])

    fits = [fit(each[:20], method="ncpop", output="state", c1=0.01, c2=0.01) for each in windows]
    curves = {
        "ncpop, last estimate": np.array([each.relaxation.estimates[-1, 0] for each in fits]),
        "last value": prices[19:-1, 0],
        "operator": forecasts(lambda y: fit(y, method="operator").model.predict),
    }
    for dim in (1,) if arguments.quick else (1, 2, 3, 4):
        curves[f"statsmodels, d = {dim}"] = forecasts(partial(arma, dim=dim))
    others = {
        "ncpop, model": [f.model.predict(w)[-1, 0] for f, w in zip(fits, windows, strict=True)],
        "auto": forecasts(lambda y: fit(y, certify=False).model.predict),
    }
    if (path := arguments.data / "stock_NPA_k1.csv").exists():
        others["as published"] = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
    header("Figure 3", "forecast", "index", "RMSE", "median distance from the last value")
    labels = {}
    for name, values in (curves | others).items():
        index, error = nrmse(actual, values), np.sqrt(np.mean((actual - values) ** 2))
        row(name, index, error, np.median(np.abs(values - curves["last value"])))
        labels[name] = f"{name}: {index:.1f}%, RMSE {error:.4f}"
    styles = {
        "ncpop, last estimate": {"color": COLOURS["ncpop"], "linewidth": 3.5, "zorder": 3},
        "last value": {"color": "#B00020", "linestyle": ":", "linewidth": 1.5, "zorder": 5},
        "operator": {"color": COLOURS["operator"], "linewidth": 0.8, "zorder": 4},
    }
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    for axes, part in zip(figure.subplots(1, 2), (slice(None), slice(45, 81)), strict=True):
        axes.plot(days[part], actual[part], "k-", linewidth=1.2, label="price", zorder=6)
        for k, (name, values) in enumerate(curves.items()):
            style = styles.get(name, {"color": "#0072B2", "linewidth": 0.8, "alpha": 1.6 - k / 5})
            axes.plot(days[part], values[part], label=labels[name], **style)
        axes.set(xlabel="day", ylabel="price", title="forecasts from the 20 days before")
    axes.set(title="days 66 to 101")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def processor_time(job, y):
    start = time.process_time()
    job(y)
    return time.process_time() - start


def figure_4(arguments):
    prices = np.loadtxt(arguments.data / "stock-market.txt")[:, None]
    lengths, random = range(5, 31, 5 if arguments.quick else 1), np.random.default_rng(4)

    def relax(y, order, sparsity):
        return state_published(y, c1=0.01, c2=0.01).relax(order, sparsity)

    jobs = {
        "dense, k = 1": (lambda y: relax(y, 1, "none").solve(), "#E69F00", "-"),
        "cliques and terms, k = 1": (lambda y: relax(y, 1, "both").solve(), "#009E73", "-"),
        "cliques and terms, k = 2": (lambda y: relax(y, 2, "both").solve(), "#009E73", "--"),
        "statsmodels, d = 1": (partial(arma, dim=1), "#0072B2", "-"),
        "statsmodels, d = 2": (partial(arma, dim=2), "#0072B2", "--"),
    }
    series = [
        [prices[k : k + n] for k in random.integers(len(prices) - n, size=3)] for n in lengths
    ]
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    header("Figure 4", "method", "seconds at T = 5", "at T = 30")
    for name, (job, colour, dashes) in jobs.items():
        job(prices[:20])
        seconds = [[processor_time(job, y) for y in ys] for ys in series]
        low, middle, high = np.sort(seconds).T
        row(name, middle[0], middle[-1])
        left.plot(lengths, middle, dashes, color=colour, label=name)
        left.fill_between(lengths, low, high, color=colour, alpha=0.12, linewidth=0)
    left.set(xlabel="length of the window", title="CPU seconds to build and solve", yscale="log")
    programs = [relax(ys[0], 1, "none")._program for ys in series]
    shares = [each.entries.nnz / np.prod(each.entries.shape) for each in programs]
    right.bar(lengths, shares, color="#D55E00", log=True)
    right.set(xlabel="length of the window", title="share of nonzero coefficients, dense k = 1")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def main():
    figures = {1: figure_1, 2: figure_2, 3: figure_3, 4: figure_4}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs")
    parser.add_argument("--figures", type=int, nargs="+", choices=figures, default=list(figures))
    parser.add_argument("--quick", action="store_true", help="3 runs for each point, not 30")
    arguments = parser.parse_args()
    arguments.out.mkdir(exist_ok=True)
    import statsmodels.api  # noqa: F401  (it turns its own warnings on when imported)

    warnings.simplefilter("ignore")
    for number in arguments.figures:
        if number > 2 and not (arguments.data / "stock-market.txt").exists():
            print(f"\nFigure {number} is skipped: {arguments.data} has no stock-market.txt")
            continue
        path = arguments.out / f"paper-figure-{number}.png"
        with threadpool_limits(1):
            figures[number](arguments).savefig(path, dpi=90)
        Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)


if __name__ == "__main__":
    main()
