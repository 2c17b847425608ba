"""The operator relaxations: speed beside ncpol2sdpa, the sparse hierarchy, and the operator start.

    python benchmarks/learning.py [--quick] [published] [hierarchy] [start]

Peers run once each, in a process of their own and under a time limit. --quick leaves out the slow
ones and draws fewer random systems.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from harness import header, row, timed, verdict
from random_systems import draw, statsmodels_search
from scipy import sparse

from gramian.lds import Model, fit

C1, C2 = 5e-4, 1e-4
PEER_SECONDS = 40
# The last is no route of ncpol2sdpa's. It shows what remains if its slow conversion is left out.
PEERS = {
    "scs": "ncpol2sdpa, SCS",
    "clarabel": "ncpol2sdpa, Clarabel",
    "sdpa": "ncpol2sdpa, SDPA",
    "direct": "ncpol2sdpa's matrices, handed to SCS by this script",
}


def hazan(steps):
    """The paper's example, with noise deviations of 0.5."""
    G = np.array([[0.9, 0.2], [0.1, 0.1]])
    W = 0.25 * np.eye(2)
    system = Model(G, [1.0, 0.8], 0.25, W, initial_state=G.sum(axis=1), initial_covariance=W)
    return system.simulate(steps, seed=0)[:, 0]


def run_peer(solver):
    """Build and solve equations 7 to 9 as the paper does: each equation is two inequalities."""
    import cvxpy  # noqa: F401  (imports are not timed)
    import scs
    import sdpap
    from ncpol2sdpa import SdpRelaxation, generate_operators

    y, start = hazan(20).tolist(), time.process_time()
    sizes = {"G": 1, "F": 1, "m": 21, "w": 20, "v": 20, "f": 20}
    (G,), (F,), m, w, v, f = (generate_operators(*each, hermitian=True) for each in sizes.items())
    objective = sum((y[t] - f[t]) ** 2 + C1 * v[t] ** 2 + C2 * w[t] ** 2 for t in range(20))
    equations = [m[t + 1] - G * m[t] - w[t] for t in range(20)]
    equations += [f[t] - F * m[t + 1] - v[t] for t in range(20)]
    sdp = SdpRelaxation([G, F, *m, *w, *v, *f])
    sdp.get_relaxation(1, objective=objective, inequalities=equations + [-e for e in equations])
    if solver == "direct":
        value = scs.solve(*conic_form(sdp), verbose=False)["info"]["pobj"] + sdp.constant_term
    elif solver == "sdpa":
        with tempfile.TemporaryDirectory() as folder:
            sdp.write_to_file(path := str(Path(folder, "lds.dat-s")))
            text = Path(path).read_text()  # sdpap's reader takes no brackets or commas
            Path(path).write_text(text.translate(str.maketrans("(),", "   ")))
            info = sdpap.solve(*sdpap.importsdpa(path), {"print": "no", "numThreads": 1})[2]
        value = sdp.constant_term - info["primalObj"]
    else:
        sdp.solve(solver="cvxpy", solverparameters={"solver": solver.upper()})
        value = sdp.dual
    print("\n" + json.dumps([time.process_time() - start, float(value)]))


def conic_form(sdp):
    """ncpol2sdpa's moment matrix and scalar inequalities, as SCS takes them."""
    side, rows = sdp.block_struct[0], sparse.csr_matrix(sdp.F)
    i, j = np.triu_indices(side)
    packed = sparse.diags(np.where(i == j, 1, np.sqrt(2))) @ rows[i * side + j]
    rows = sparse.vstack([rows[side**2 :], packed], format="csc")
    data = {"A": -rows[:, 1:], "b": rows[:, 0].toarray().ravel(), "c": np.array(sdp.obj_facvar)}
    return data, {"l": len(sdp.block_struct) - 1, "s": [side]}


def peer(solver):
    """Seconds and value, or the reason why there are none."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
    command = [sys.executable, __file__, "--peer", solver]
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=PEER_SECONDS, env=os.environ | threads
        )
    except subprocess.TimeoutExpired:
        return PEER_SECONDS, "stopped at the limit"
    answers = [line for line in done.stdout.splitlines() if line.startswith("[")]
    return json.loads(answers[-1]) if answers else (np.nan, "failed")


def published(quick):
    y, spent = hazan(20), []

    def job():
        start = time.process_time()
        found = fit(y, method="ncpop", sparsity="none")
        spent.append(time.process_time() - start)
        return found.relaxation

    one, relaxed = timed(job, repeats=7)
    ours = min(spent)
    header(
        "The published relaxation, T = 20, dense, order 1: build plus solve (its value is 0)",
        "tool", "CPU seconds", "value", "times slower",
    )  # fmt: skip
    row(f"gramian, the whole fit ({relaxed.status})", ours, relaxed.bound, 1)
    ratios = []
    for solver in ("sdpa", "direct") if quick else PEERS:
        seconds, value = peer(solver)
        row(PEERS[solver], seconds, value, seconds / ours)
        ratios += [seconds / ours] * int(solver != "direct" and np.isfinite(seconds))
    print(f"\nWall seconds: {one:.3f} on one thread, {timed(job, threads=2)[0]:.3f} on two")
    if ratios:
        print(f"Target 100 times, measured {min(ratios):.0f}: {verdict(min(ratios) >= 100)}")


def hierarchy(quick):
    header(
        "The sparse hierarchy, the whole fit",
        "T", "order", "sparsity", "norms of G and F", "largest block", "status", "bound", "seconds",
    )  # fmt: skip
    cases = [(1, sparsity, None) for sparsity in ("none", "correlative", "term", "both")]
    cases += [(2, "both", None), (2, "correlative", None), (2, "correlative", {"G": 1, "F": 1})]
    for steps in (20,) if quick else (20, 100):
        for order, sparsity, norms in cases:
            options = {"order": order, "sparsity": sparsity, "norm_bounds": norms}
            job = lambda y=hazan(steps), o=options: fit(y, method="ncpop", **o)  # noqa: E731, B008
            seconds, found = timed(job, repeats=1, warm=steps == 20)
            relaxed, limit = found.relaxation, "at most 1" if norms else "free"
            sizes = steps, order, sparsity, limit, max(relaxed.blocks)
            row(*sizes, relaxed.status, relaxed.bound, seconds)


def with_operator_start(y):
    """auto cuts the start down to each lower dimension."""
    return fit(y, starts=[fit(y, dim=4, method="operator", refine=False).model]).model.predict


def start(quick):
    """One-step error on 500 later rows, over that of the true system's Kalman filter."""
    methods = {
        "auto": lambda y: fit(y).model.predict,
        "auto, with the operator start": with_operator_start,
        "operator": lambda y: fit(y, method="operator").model.predict,
        "ncpop": lambda y: fit(y, method="ncpop").model.predict,
        "statsmodels": statsmodels_search,
    }
    count = 10 if quick else 40
    header(
        f"What the operator start adds: held-out MSE over the true filter's, {count} systems",
        "T", "method", "median", "90th percentile", "geometric mean", "over auto's", "seconds",
    )  # fmt: skip
    for steps in (15, 30):
        cases = [draw(("plain", "slow")[k % 2], steps + 500, 9000 + k) for k in range(count)]
        logs = {}
        for name, learn in methods.items():
            learn(cases[0][1][:steps])
            seconds, predictors = timed(
                lambda c=cases, f=learn, n=steps: [f(y[:n]) for _, y, _ in c], repeats=1, warm=False
            )
            errors = [
                [np.mean((y - each(y))[steps:] ** 2) for each in (predict, truth.predict)]
                for predict, (truth, y, _) in zip(predictors, cases, strict=True)
            ]
            ratios = np.divide(*np.transpose(errors))
            logs[name] = np.log(ratios)
            paired = logs[name] - logs["auto"]
            change = f"{np.exp(paired.mean()):.3f} +/- {paired.std() / np.sqrt(count):.3f}"
            figures = np.median(ratios), np.quantile(ratios, 0.9), np.exp(logs[name].mean())
            row(steps, name, *figures, change, seconds / count)


def main():
    parts = {"published": published, "hierarchy": hierarchy, "start": start}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--peer", choices=PEERS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*vacuous")
    if arguments.peer:
        run_peer(arguments.peer)
        return
    for name in arguments.parts or parts:
        parts[name](arguments.quick)


if __name__ == "__main__":
    main()
