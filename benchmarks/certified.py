"""Certified fits: gaps and times, against brute force, one chain relaxation and statsmodels."""

import argparse
import math
import sys
import warnings
from functools import partial
from itertools import combinations, combinations_with_replacement
from pathlib import Path

import numpy as np
from harness import header, row, timed, verdict
from statsmodels.tsa.arima.model import ARIMA

import gramian
from gramian.lds import fit

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.lds.certified.oracle import brute_force, random_series, recursive_loss

# Dimension, length, gap and seconds. Rows without seconds have no target.
TARGETS = [
    (1, 40, 1e-3, 2),
    (1, 1000, 1e-3, 2),
    (2, 40, 1e-2, 20),
    (2, 100, 1e-2, 60),
    (2, 1000, 1e-2, None),
    (3, 100, 1e-2, None),
    (4, 100, 1e-2, None),
]
once = partial(timed, repeats=1, warm=False)


def gaps(count):
    header(
        "Time to a certified gap, over random series",
        *("dim", "T", "series", "gap asked", "worst gap", "median s", "worst s", "target s", ""),
    )
    for dim, steps, gap, limit in TARGETS:
        series = [random_series(seed, steps) for seed in range(count if limit else count // 4)]
        runs = [once(partial(fit, y, dim=dim, method="global", gap=gap)) for y in series]
        seconds, worst = [each for each, _ in runs], max(f.certificate.gap for _, f in runs)
        outcome = (limit, verdict(worst <= gap and max(seconds) <= limit)) if limit else ("", "")
        row(dim, steps, len(runs), gap, worst, np.median(seconds), max(seconds), *outcome)


def validity(count):
    header(
        "Default options against a polished grid search",
        *("dim", "T", "series", "worst gap", "bounds above it", "losses above it by 1e-6", ""),
    )
    for dim, steps in [(1, 20), (1, 1000), (2, 40), (2, 100), (3, 40)]:
        series = [random_series(1000 + seed, steps) for seed in range(count)]
        proofs = [fit(y, dim=dim, method="global").certificate for y in series]
        pairs = list(zip(proofs, (brute_force(y, dim) for y in series), strict=True))
        wrong = sum(proof.bound > least for proof, least in pairs)
        worse = sum(proof.loss > least * (1 + 1e-6) for proof, least in pairs)
        row(dim, steps, count, max(p.gap for p in proofs), wrong, worse, verdict(not wrong))


def chain_bound(y, dim, degree):
    """One moment relaxation in (a, c, e) over the whole stable region, with a block a step."""
    z = ((y - y.mean()) / y.std()).tolist()
    a, c = ([gramian.variable(f"{name}{i}") for i in range(dim)] for name in "ac")
    e = [0] * dim + [gramian.variable(f"e{t}") for t in range(dim, len(z))]
    sides = [1 + c[0], 1 - c[0]] if dim == 1 else [1 - c[1], 1 + c[0] + c[1], 1 - c[0] + c[1]]
    stable = [p * q >= 0 for p, q in combinations(sides, 2)]

    def times_powers(factors, highest):
        powers = [m for k in range(highest + 1) for m in combinations_with_replacement(c, k)]
        return [math.prod(power, start=factor) for power in powers for factor in factors]

    recursion, bases, localizing = [], [], []
    for t in range(dim, len(z)):
        past = sum(a[i] * z[t - 1 - i] + c[i] * e[t - 1 - i] for i in range(dim))
        recursion.append(e[t] == z[t] - past)
        state = [1, *a, *e[max(t - dim, dim) : t]]
        bases.append(times_powers(state, degree) + times_powers([e[t]], degree - 1))
        localizing += [(side, times_powers(state, degree - 1)) for side in stable]
    problem = gramian.Problem(minimize=sum(x * x for x in e), constraints=stable + recursion)
    result = problem.relax(basis=bases, localizing=localizing).solve()
    return result.status, result.bound * y.var()


def chains():
    header(
        "Branching against one chain relaxation of degree 2 in c",
        *("dim", "T", "gap", "seconds", "chain's status", "chain's gap", "chain's seconds"),
    )
    chain_bound(random_series(0, 10), 1, 2)
    for dim, steps, seed in [(1, 100, 0), (1, 1000, 0), (2, 40, 0), (2, 40, 1)]:
        y = random_series(seed, steps)
        own, found = timed(partial(fit, y, dim=dim, method="global"))
        seconds, (status, bound) = once(partial(chain_bound, y, dim, 2))
        proof = found.certificate
        row(dim, steps, proof.gap, own, status, 1 - bound / proof.loss, seconds)


def local_optima(count):
    header(
        f"Of {count} series with T = 200, those where statsmodels' exact ARMA(2, 2) fit gains "
        "over 2 in its own log-likelihood when restarted from ours",
        *("seed", "converged", "log-likelihood", "restarted", "its loss", "our loss", "our bound"),
    )
    for seed in range(count):
        y = random_series(seed, 200)
        found = fit(y, dim=2, method="global")
        model, proof = found.model, found.certificate
        a, inside = model.G[:, 0], 0.99 ** np.arange(1, 3)
        start = [*(a * inside), *((model.S[:, 0] / model.V[0] - a) * inside), model.V[0, 0]]
        if np.abs(model.poles).max() >= 1:
            continue  # statsmodels refuses an unstable start
        peer = ARIMA(y - y.mean(), order=(2, 0, 2), trend="n")
        with warnings.catch_warnings(action="ignore"):
            first, second = peer.fit(), peer.fit(start_params=start)
        if second.llf > first.llf + 2:
            loss = recursive_loss(y, first.arparams, first.maparams)
            converged = first.mle_retvals["converged"]
            row(seed, converged, first.llf, second.llf, loss, proof.loss, proof.bound)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer series, and no chains")
    quick = parser.parse_args().quick
    fit(random_series(0, 40), dim=1, method="global")
    gaps(8 if quick else 40)
    validity(5 if quick else 40)
    local_optima(60 if quick else 140)
    if not quick:
        chains()
