"""Our build and solve beside the free solvers' solve alone, and the distance from the flop limit.

Usage: python benchmarks/solver.py [--quick]. --quick leaves out I3322 level 4 and the second
thread, and takes about two minutes.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
import problems
from harness import header, row, timed, verdict
from peers import PEERS, environment, run_peer
from scipy.linalg.blas import dgemm

from gramian.sdp.program import Settings
from gramian.sdp.solve import solve
from gramian.sdp.solvers.interior.cost import workload
from gramian.sdp.solvers.interior.solver import interior_point

# name: problem, sparsity, minimum of the program, its precision, peers, required speed-up
CASES = {
    "I3322 level 3": (lambda: problems.i3322(3), "none", -0.2508756, 1e-6, ["QICS"], 2),
    "quartic, n = 10": (lambda: problems.quartic(10), "none", -5.2507221, 1e-5, ["QICS"], 2),
    "Rosenbrock, n = 1000": (lambda: problems.rosenbrock(1000), "correlative", 0, 1e-5, PEERS, 1),
    "chain, n = 201": (lambda: problems.chain(201), "correlative", -248.44290, 1e-3, PEERS, 3),
    "I3322 level 4": (lambda: problems.i3322(4), "none", -0.2508754, 1e-6, ["QICS"], 2),
}
LARGEST = "I3322 level 4"
MEMORY_LIMIT = 600  # MB
# The kernel's own record: getrusage would count the memory of the process that started this one.
PEAK = """
import problems
problems.i3322(4).solve(sparsity="none")
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def build(name):
    problem, sparsity, *_ = CASES[name]
    return problem().relax(sparsity=sparsity)._program


def race(name, threads):
    """The target is set by the fastest peer that finishes, even one with a wrong bound."""
    _, _, minimum, precision, peers, speed_up = CASES[name]
    repeats = 1 if name == LARGEST else 3
    ours, solution = timed(lambda: solve(build(name)), threads=threads, repeats=repeats)
    program, limit = build(name), 150 if name == LARGEST else 12
    results = {peer: run_peer(peer, program, threads=threads, limit=limit) for peer in peers}
    cells = [
        f"{peer} {seconds:.3g} (error {abs(bound - minimum):.0e})"
        if np.isfinite(seconds)
        else f"{peer} over {limit}"
        for peer, (seconds, bound) in results.items()
    ]
    ratio = min(limit, *(seconds for seconds, _ in results.values())) / ours
    error = abs(solution.bound - minimum)
    met = ratio >= speed_up and solution.status == "optimal" and error <= precision
    target = f"{speed_up}: {verdict(met)}"
    row(name, threads, ours, solution.solver, f"{error:.0e}", "; ".join(cells), ratio, target)


def flop_limit(names):
    matrix = np.ones((1500, 1500), order="F")
    rate = 2 * len(matrix) ** 3 / timed(lambda: dgemm(1.0, matrix, matrix))[0]
    title = (
        f"Interior-point method alone, one thread; matrix products run at {rate / 1e9:.0f} GFlop/s"
    )
    header(title, "problem", "iterations", "seconds", "its factorizations at that rate", "ratio")
    for name in names:
        program = build(name)
        options = {"repeats": 1, "warm": False} if name == LARGEST else {}
        seconds, solution = timed(lambda p=program: interior_point(p, Settings()), **options)
        least = solution.iterations * workload(program).factor / rate
        row(name, solution.iterations, seconds, least, seconds / least)


def memory():
    options = {"cwd": Path(__file__).parent, "env": environment(1)}
    peak = int(subprocess.check_output([sys.executable, "-c", PEAK], **options)) * 1024 / 1e6
    header("Peak memory of a whole process, MB", "problem", "measured", "target")
    row(LARGEST, peak, f"{MEMORY_LIMIT}: {verdict(peak < MEMORY_LIMIT)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    names = [name for name in CASES if not (quick and name == LARGEST)]
    columns = "problem", "threads", "gramian", "engine", "error", "peers", "ratio", "target"
    header("Seconds to state, build, solve and check, beside the peers' solve alone", *columns)
    for threads in (1,) if quick else (1, 2):
        for name in names:
            race(name, threads)
    flop_limit(names)
    if not quick:
        memory()


if __name__ == "__main__":
    main()
