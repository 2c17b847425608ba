"""The default fit on plant records, beside SIPPY, nfoursid and statsmodels.

python benchmarks/plants.py [DATA_FOLDER] [--quick] [--only PART ...]
"""

import argparse
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import header, row, verdict
from made_plants import coloured
from plant_peers import PEERS, peer_scores, scores
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from gramian.lds import Model, fit

FIRST_SEED = 10_000  # the method's constants were chosen on seeds below 1,000
# Inputs of each record, and the best peer's simulation fit and one-step error in a wider search.
RECORDS = {
    "plants/cdplayer": (2, 73.9, 0.051),
    "plants/steamgen": (4, 75.9, 0.060),
    "plants/flexible": (2, 94.5, 0.012),
    "plants/evaporator": (3, 63.6, 0.203),
    "plants/glassfurnace": (3, 52.3, 0.125),
    "plants/powerplant": (5, None, 0.193),
    "plants/tclab": (2, None, 0.016),
    "gas-furnace": (1, None, 0.120),  # this one in deviations of the whole output
}


def lag(delay):
    pole = np.exp(-1 / 20)
    return [0] * (delay + 1) + [2 * (1 - pole)], [1, -pole]


# The transfer function behind each made record that has a known one.
MADE = {
    "step-test-dead-time": lag(25),
    "delay-25": lag(25),
    "delay-80": lag(80),
    "drifting-disturbance": lag(0),
    "closed-loop": ([0, 0.2], [1, -0.9]),
    "closed-loop-setpoint-step": ([0, 0.2], [1, -0.9]),
    "one-bad-sample": ([0, 0.1, 0.1], [1, -1.5, 0.6]),
    "outliers": ([0, 0.1, 0.1], [1, -1.5, 0.6]),
}


def cpu(job):
    start = time.process_time()
    return job(), time.process_time() - start


def records(arguments):
    header(
        "Fitted on two thirds and scored on the rest. Targets: simulation within 2 points of the "
        "best peer and ahead on the mean, in 5 s; one-step error within 5%",
        *("record", "dim", "s", "simulation", "peers here", "recorded", ""),
        *("one-step", "peers here", "recorded", "", "peers' s"),
    )
    leads = []
    for name, (m, best_fit, best_error) in RECORDS.items():
        if not (path := arguments.data / f"{name}.csv").exists():
            continue
        table = pd.read_csv(path)
        if "flexible" in name:
            table = table[["force1", "force2", "acc1", "acc8", "acc15", "acc22"]]
        y, u = table.to_numpy(float)[:, m:], table.to_numpy(float)[:, :m]
        split = 2 * len(y) // 3
        if name == "gas-furnace":
            best_error *= y.std() / y[:split].std()
        found, seconds = cpu(lambda y=y, u=u, split=split: fit(y[:split], u[:split]))
        ours = scores(found.model, y, u, split)
        peers = (
            [] if arguments.quick else [peer_scores(each, y, u, split) for each in PEERS.values()]
        )
        fits, errors, times = np.reshape(peers, (-1, 3)).T
        here = fits.max(initial=-np.inf), errors.min(initial=np.inf)
        simulation = "", "", "", ""
        if best_fit is not None:
            leads.append(ours[0] - max(best_fit, here[0]))
            simulation = ours[0], here[0], best_fit, verdict(leads[-1] > -2 and seconds < 5)
        one_step = ours[1], here[1], best_error, verdict(ours[1] <= 1.05 * min(best_error, here[1]))
        row(Path(name).name, found.model.dim, seconds, *simulation, *one_step, times.sum())
    if leads:
        row("mean lead", "", "", np.mean(leads), "", "", verdict(np.mean(leads) > 0))


def made(arguments):
    header(
        "Made records. Target: the step response within 5% of its peak", "record", "error", "s", ""
    )
    for name, plant in MADE.items():
        if (path := arguments.data / "plants" / "made" / f"{name}.csv").exists():
            table, true = pd.read_csv(path), lfilter(*plant, np.ones(400))
            found, seconds = cpu(lambda table=table: fit(table["y"], table["u"]))
            error = np.abs(found.model.step_response(400).ravel() - true).max() / true.max()
            row(name, error, seconds, verdict(error < 0.05))


def coverage(arguments):
    header(
        "Made plants with coloured noise. Target: 95% intervals of the gain cover 90 to 98%",
        *("plants", "covered", "", "median width", "median step error", "dead time right"),
    )
    found = []
    for seed in range(50 if arguments.quick else 300):
        plant = coloured(FIRST_SEED + seed)
        result = fit(plant.y, plant.u, certify=False)
        lower, upper = result.interval(lambda model: model.dc_gain[0, 0])
        right = result.model.delays[0] == plant.delay
        width = (upper - lower) / abs(plant.gain)
        found.append((lower <= plant.gain <= upper, width, plant.step_error(result.model), right))
    covered, widths, errors, delays = np.transpose(found)
    share = covered.mean()
    row(
        len(found),
        share,
        verdict(0.9 <= share <= 0.98),
        np.median(widths),
        np.median(errors),
        delays.mean(),
    )


def _factors(outputs, rows, seed, gaps=0.0):
    random = np.random.default_rng(FIRST_SEED + seed)
    V = np.diag(random.uniform(0.5, 2, outputs))
    truth = Model(np.diag([0.9, 0.6]), random.normal(size=(2, outputs)), V, np.eye(2))
    y = truth.simulate(rows + 500, seed=random)
    y[:rows][random.random((rows, outputs)) < gaps] = np.nan
    return truth, y


def _dynamic_factors(y, rows):
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    with warnings.catch_warnings(action="ignore"):
        model = DynamicFactorMQ(
            y[:rows], factors=1, factor_multiplicities=2, idiosyncratic_ar1=False
        )
        found, seconds = cpu(lambda: model.fit(disp=False))
        return np.asarray(found.apply(y, retain_standardization=True).predict()), seconds


def channels(arguments):
    header(
        "Two factors in 20 to 30 channels of 120 rows: one-step MSE over the true model's. "
        "statsmodels' DynamicFactorMQ is told that there are two",
        *("series", "ours", "s", "two found", "statsmodels", "s"),
    )
    found = []
    for seed in range(4 if arguments.quick else 12):
        truth, y = _factors(20 + 5 * (seed % 3), 120, seed)
        ours, seconds = cpu(lambda y=y: fit(y[:120]).model)
        peer, its = _dynamic_factors(y, 120)
        best, *errors = (
            ((y - each)[120:] ** 2).mean() for each in (truth.predict(y), ours.predict(y), peer)
        )
        found.append((errors[0] / best, seconds, ours.dim == 2, errors[1] / best, its))
    row(len(found), *np.mean(found, axis=0))
    header(
        "Targets: 20 outputs in 2 s; 500 in 10 s and 500 MB",
        "record",
        "dim",
        "s",
        "MB of arrays",
        "",
    )
    jobs = {"500 outputs, 300 rows, 5% missing": (10, _factors(500, 300, 0, 0.05)[1][:300], None)}
    if (path := arguments.data / "plants" / "made" / "outputs-20.csv").exists():
        table = pd.read_csv(path).to_numpy()
        jobs["20 outputs, 2 inputs, 1,000 rows"] = 2, table[:, 2:], table[:, :2]
    for name, (limit, *record) in jobs.items():
        result, seconds = cpu(lambda record=record: fit(*record))
        tracemalloc.start()
        fit(*record)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        row(name, result.model.dim, seconds, peak, verdict(seconds < limit and peak < 250))


if __name__ == "__main__":
    parts = {"records": records, "made": made, "coverage": coverage, "channels": channels}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--quick", action="store_true", help="fewer plants, and no subspace peers")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    with threadpool_limits(1):
        warm = coloured(0)
        fit(np.tile(warm.y, 8), np.tile(warm.u, 8), focus="simulation")
        fit(_factors(20, 60, 0)[1])
        for part in arguments.only:
            parts[part](arguments)
