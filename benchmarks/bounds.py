"""The bound over all dimensions, the atomic method and structures.

    python benchmarks/bounds.py [--quick] [--data FOLDER] [SECTION ...]

FOLDER holds the real records, with the plants under plants/. Times are CPU seconds on one thread.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from harness import header, row, verdict
from random_systems import FAMILIES, draw
from scipy.linalg import expm
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import gramian
from gramian.lds import fit
from gramian.lds.certified.dimension_free.certificate import dimension_free
from gramian.lds.certified.dimension_free.predictors import Predictors
from gramian.lds.data import prepare

ROOT = Path(__file__).parents[1]
FIRST_SEED = 1000  # lower seeds chose the constants
# Each record's input columns, and its output columns if they are not all the rest.
RECORDS = {
    "gas-furnace": (["InputGasRate"], None),
    "ball-and-beam": (["u"], None),
    "exchanger": (["q"], ["th"]),
    "robot-arm": (["u"], None),
    "plants/cdplayer": (["force1", "force2"], None),
    "plants/evaporator": (["feed", "vapour", "cooling"], None),
    "plants/flexible": (["force1", "force2"], ["acc1", "acc8", "acc15", "acc22"]),
    "plants/glassfurnace": (["heat1", "cool", "heat2"], None),
    "plants/powerplant": (["gas", "valves", "spray", "dampers", "air"], None),
    "plants/steamgen": (["fuel", "air", "level_ref", "load"], None),
    "plants/tclab": (["Q1", "Q2"], None),
}


def cpu(job):
    start = time.process_time()
    result = job()
    return time.process_time() - start, result


def varied(seed):
    """A series of any family and length, which may drift, have gaps or lie far from zero."""
    random = np.random.default_rng(seed)
    steps = int(random.choice([20, 50, 100, 300]))
    _, y, u = draw(FAMILIES[seed % len(FAMILIES)], steps, seed)
    y = y.cumsum(axis=0) if random.random() < 0.15 else y
    y = y / y.std(axis=0) + random.choice([0, 1e3, 1e9, 1e12])
    if random.random() < 0.2:
        y[random.random(y.shape) < 0.1] = np.nan
    return y, u


def ridge_loss(regression):
    """The least loss of ridge regressions on 40 lags that lie in the class, evaluated directly."""
    lags = np.arange(40)
    X = regression.z[regression.rows[:, None] - 1 - lags] * regression.rho ** lags[:, None]
    X, least = X.reshape(len(X), -1), np.inf
    X, errors = regression.projected(X), regression.projected(regression.errors)
    left, values, right = np.linalg.svd(X, full_matrices=False)
    for ridge in np.geomspace(1e-8, 1e4, 60):
        weights = right.T @ (values / (values**2 + ridge) * (left.T @ errors))
        spectrum = np.fft.fft(weights.reshape(len(lags), -1), 512, axis=0)
        if np.linalg.norm(spectrum, axis=1).mean() <= regression.kappa:  # a mixture of 512 atoms
            least = min(least, ((errors - X @ weights) ** 2).sum())
    return least


def validity(count, _):
    header("Bounds above an attained loss", "bound", "against", "series", "above", "median ratio")
    ratios = {}
    for seed in range(FIRST_SEED, FIRST_SEED + 10 * count):
        y, u = varied(seed)
        found = fit(y, u)
        proof, predictors = found.dimension_free, Predictors.of(found.model, prepare(y, u))
        regressions = [predictors.regression(j) for j in range(y.shape[1])]
        units = predictors.scales[:1] ** 2
        if len(regressions) > 1:
            units = [1 / np.mean(each.errors**2) for each in regressions]
        losses = {
            ("dimension-free", "the fitted model"): (proof.bound, proof.loss),
            ("dimension-free", "the solver's predictor"): (proof.bound, proof.attained),
            ("dimension-free", "ridge regressions in the class"): (
                proof.bound,
                np.dot(units, [ridge_loss(each) for each in regressions]),
            ),
        }
        if found.certificate:
            own = found.certificate
            losses["fixed dimension", "the fitted model"] = own.bound, own.loss
            best = fit(y - y[np.isfinite(y)][0], u, dim=found.model.dim, method="global", gap=0.01)
            losses["fixed dimension", "the best model near zero"] = own.bound, best.certificate.loss
        for key, (bound, loss) in losses.items():
            ratios.setdefault(key, []).append(bound / max(loss, np.finfo(float).tiny))
    for key, values in ratios.items():
        above = int((np.array(values) > 1).sum())
        row(*key, len(values), f"{above}, {verdict(not above)}", float(np.median(values)))


def random_systems(count, _):
    header(
        "Random systems of 1,000 rows", "family", "median gap", "noise gap", "median s",
        "false alarms", "one state short: told", "and 3% worse: told", "below a larger fit",
    )  # fmt: skip
    table = {}
    for family in FAMILIES:
        for seed in range(FIRST_SEED, FIRST_SEED + count // 2):
            truth, y, u = draw(family, 6000, seed)
            seen = y[:1000], None if u is None else u[:1000]
            own = fit(*seen, certify=False)
            seconds, proof = cpu(lambda own=own: own.dimension_free)
            short, right, larger = (
                fit(*seen, dim=truth.dim + k, certify=False) for k in (-1, 0, 2)
            )
            later = [((y - x.model.predict(y, u))[1000:] ** 2).mean(axis=0) for x in (short, right)]
            (skipped,) = Predictors.of(own.model, prepare(*seen)).skipped
            sums = [
                ((seen[0] - x.model.predict(*seen))[skipped:] ** 2).sum(0) for x in (larger, own)
            ]
            table.setdefault(family, []).append(
                [
                    proof.gap, proof.noise_gap, seconds, right.dimension_free.improvable,
                    short.dimension_free.improvable, np.mean(later[0] / later[1]) > 1.03,
                    1 - proof.gap <= np.mean(sums[0] / sums[1]),
                ]
            )  # fmt: skip
    table["all"] = [line for lines in table.values() for line in lines]
    for family, lines in table.items():
        gap, noise, seconds, false, told, worse, below = np.array(lines, float).T
        row(
            family, f"{np.median(gap):.2%}", f"{np.median(noise):.2%}", float(np.median(seconds)),
            f"{false.mean():.1%}", f"{told.mean():.1%}",
            f"{told[worse > 0].mean():.1%} of {worse.sum():.0f}", f"{below.mean():.1%}",
        )  # fmt: skip
    print(f"\nMedian gap within 2%: {verdict(np.median(gap) <= 0.02)}")
    met = told[worse > 0].mean() >= 0.9 and false.mean() <= 0.1
    print(f"90% told, with 10% false alarms: {verdict(met)}")


def growth(*_):
    header("One output: the time of the bound", "rows", "seconds")
    for steps in (1000, 10_000, 100_000, 1_000_000):
        model, y, _ = draw("plain", steps, FIRST_SEED)
        row(
            steps, min(cpu(lambda m=model, y=y: dimension_free(m, prepare(y)))[0] for _ in range(3))
        )


def records(_, folder):
    header("Records", "record", "rows", "dim", "rho", "kappa", "gap", "noise gap", "better", "s")
    series = {"sunspots": (pd.read_csv(ROOT / "examples/sunspots.csv")["sunspots"], None)}
    for name, (inputs, outputs) in RECORDS.items():
        if folder and (path := folder / f"{name}.csv").exists():
            frame = pd.read_csv(path)
            series[name] = frame[outputs] if outputs else frame.drop(columns=inputs), frame[inputs]
    for path in sorted(folder.glob("series/*.csv")) if folder else []:
        series[f"series/{path.stem}"] = pd.read_csv(path).iloc[:, -1], None
    for path in sorted(folder.glob("plants/made/*.csv")) if folder else []:
        frame = pd.read_csv(path)
        if inputs := list(frame.filter(regex=r"^(u\d*|valve)$")):
            series[f"made/{path.stem}"] = frame.filter(regex=r"^(y\d*|flow)$"), frame[inputs]
    if folder and (path := folder / "stock-market.txt").exists():
        series["stock-market"] = np.loadtxt(path), None
    for name, (y, u) in series.items():
        found = fit(y, u, certify=False)
        seconds, proof = cpu(lambda found=found: found.dimension_free)
        row(
            name, len(y), found.model.dim, proof.rho, proof.kappa, f"{proof.gap:.1%}",
            f"{proof.noise_gap:.1%}", "exists" if proof.improvable else "no", seconds,
        )  # fmt: skip


def atomic(count, _):
    header(
        "60 rows at noise 0.3: the step response's RMSE over 60 steps",
        "input's lag", "method", "mean", "worst", "mean gap", "mean s",
    )  # fmt: skip
    known = {"method": "atomic", "rho": 0.9, "gain": (1.8, 2.2), "monotone": True}
    for lag in (1, 2):
        plant = [0] * lag + [0.12], np.poly([0.85, 0.6])
        for options in (known, {"method": "auto"}):
            lines = []
            for seed in range(FIRST_SEED, FIRST_SEED + count):
                random = np.random.default_rng(seed)
                u = random.normal(size=20).repeat(3)
                y = lfilter(*plant, u) + 0.3 * random.normal(size=60)
                seconds, found = cpu(lambda y=y, u=u, options=options: fit(y, u, **options))
                misses = found.model.impulse_response(60).cumsum() - lfilter(*plant, np.ones(60))
                gap = found.certificate.gap if options is known else np.nan
                lines.append([np.sqrt(np.mean(misses**2)), gap, seconds])
            errors, gaps, seconds = np.transpose(lines)
            mean = f"{errors.mean():.3f}"
            mean += f", {verdict(errors.mean() <= 0.15)}" if options is known else ""
            row(lag, options["method"], mean, errors.max(), gaps.mean(), seconds.mean())


def tanks(count, _):
    header("Two tanks, 200 rows", "record", "both answers", "95% intervals cover a, b, k", "mean s")
    plain, q = gramian.read_structure(ROOT / "examples/tanks.toml"), gramian.variable("q")
    noisy = replace(plain, W=[[q, 0], [0, 0]], bounds=plain.bounds | {"q": (0, 1)})
    truth, system = np.array([0.1, 0.3, 0.05]), np.array([[-0.1, 0, 0.05], [1, -0.3, 0], [0, 0, 0]])
    for kind in ("even", "uneven times", "coloured noise", "process noise"):
        lines = []
        for seed in range(FIRST_SEED, FIRST_SEED + 2 * count):
            random = np.random.default_rng([seed, len(kind)])
            u, errors = random.normal(size=40).repeat(5), 0.05 * random.normal(size=200)
            steps = random.uniform(0.2, 3.8, 200) if kind == "uneven times" else np.full(200, 2.0)
            state, y = np.zeros(2), np.empty(200)
            for t, part in enumerate(expm(steps[:, None, None] * system / 10)):
                y[t] = state[1]
                for shock in random.normal(size=10) * (0.004 if kind == "process noise" else 0):
                    state = part[:2] @ [state[0] + shock, state[1], u[t]]
            y += lfilter([0.6], [1, -0.8], errors) if kind == "coloured noise" else errors
            options = {"structure": noisy if kind == "process noise" else plain}
            options |= {"times": steps.cumsum() - steps} if kind == "uneven times" else {}
            seconds, found = cpu(lambda y=y, u=u, options=options: fit(y, u, **options))
            own, spread = (
                np.array([x[n] for n in "abk"]) for x in (found.parameters, found.standard_errors)
            )
            order = [0, 1, 2] if own[0] < own[1] else [1, 0, 2]
            both = any((x["a"] < x["b"]) != (own[0] < own[1]) for x in found.alternatives)
            lines.append([both, seconds, *(np.abs(own - truth[order]) <= 1.96 * spread)[order]])
        both, seconds, *covered = np.mean(lines, axis=0)
        met = verdict(min(covered) >= 0.9 and max(covered) <= 0.98)
        row(kind, f"{both:.0%}", f"{', '.join(f'{x:.1%}' for x in covered)}, {met}", seconds)


SECTIONS = {job.__name__: job for job in (validity, random_systems, growth, records, atomic, tanks)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--data", type=Path)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for name in arguments.sections or SECTIONS:
            SECTIONS[name](10 if arguments.quick else 100, arguments.data)
