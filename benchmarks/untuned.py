"""Error and speed of the default fit on systems of a kind that chose none of its constants.

    python benchmarks/untuned.py [--baseline SRC] [--quick]

SRC is the src folder of another checkout, which is then run on the same series.
"""

import argparse
import json
import os
import subprocess
import sys
import time

import numpy as np
from harness import header, row, verdict
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from gramian.lds import fit

TEST_ROWS = 3000
TARGET_MS = {100: 30, 1000: 80}


def polynomial(random, degree, largest):
    """A stable polynomial from uniform reflection coefficients."""
    coefficients = np.ones(1)
    for k in random.uniform(-largest, largest, degree):
        coefficients = np.append(coefficients, 0) + k * np.append(0, coefficients[::-1])
    return coefficients


def armax(rows, seed, *, driven):
    """ARMA(1 to 4, 0 to 3) with Student's noise, with a held input or none, and its own errors."""
    random = np.random.default_rng([seed, 11])
    a = polynomial(random, random.integers(1, 5), 0.95)
    c = polynomial(random, random.integers(4), 0.7)
    errors = random.standard_t(12, rows + 300)
    y, u = lfilter(c, a, errors), None
    if driven:
        u = random.uniform(-2, 2, rows + 300).repeat(random.integers(1, 4))[: rows + 300]
        b = np.append(np.zeros(random.integers(3)), random.normal(size=random.integers(1, 4)))
        y, u = y + lfilter(b, a, u), u[300:]
    return 50 + y[300:], u, errors[300:]


def measure(count):
    """For each kind and length, each series' MSE over the true errors', and its seconds."""
    fit(*armax(100, 0, driven=True)[:2])
    fit(armax(100, 0, driven=False)[0], dim=2)
    found = {}
    for driven in (False, True):
        for rows in (30, 100, 1000):
            cell = found[f"{'one input' if driven else 'no input'}, {rows}"] = []
            for seed in range(count // (4 if rows == 1000 else 1)):
                y, u, errors = armax(rows + TEST_ROWS, seed, driven=driven)
                start = time.process_time()
                model = fit(y[:rows], u[:rows] if driven else None).model
                seconds = time.process_time() - start
                ratio = np.mean((y - model.predict(y, u))[rows:] ** 2) / np.mean(errors[rows:] ** 2)
                cell.append((ratio, seconds))
    return found


def report(ours, baseline):
    header(
        "One-step MSE over the true system's (median, 90th percentile), and mean time. Targets: no "
        "loss against the baseline beyond two standard errors; with no input, 30 and 80 ms",
        *("systems, rows", "count", "ours", "ms", "", "baseline", "ms", "ours over it", ""),
    )
    for name, cell in ours.items():
        ratios, seconds = np.transpose(cell)
        limit = TARGET_MS.get(int(name.split()[-1])) if name.startswith("no") else None
        cells = [
            _shown(ratios),
            1e3 * seconds.mean(),
            verdict(1e3 * seconds.mean() < limit) if limit else "",
        ]
        if baseline:
            theirs, its_seconds = np.transpose(baseline[name])
            logs = np.log(ratios / theirs)
            error = logs.std() / np.sqrt(len(logs))
            paired = f"{np.exp(logs.mean()):.4f} +/- {error:.4f}"
            cells += [
                _shown(theirs),
                1e3 * its_seconds.mean(),
                paired,
                verdict(logs.mean() < 2 * error),
            ]
        row(name, len(cell), *cells)


def _shown(ratios):
    return "{:.4f}, {:.4f}".format(*np.quantile(ratios, [0.5, 0.9]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", help="the src folder of another checkout")
    parser.add_argument("--quick", action="store_true", help="fewer series")
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        figures = measure(40 if arguments.quick else 160)
    if arguments.json:
        print(json.dumps(figures))
    elif arguments.baseline:
        command = [sys.executable, __file__, "--json", *["--quick"] * arguments.quick]
        other = subprocess.check_output(
            command, env={**os.environ, "PYTHONPATH": arguments.baseline}
        )
        report(figures, json.loads(other))
    else:
        report(figures, None)
