"""Building relaxations beside ncpoleon and ncpol2sdpa, and the large sparse problems.

python benchmarks/relaxations.py [build] [large]
"""

import multiprocessing
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from statistics import median

import problems
from harness import header, row, timed, verdict

import gramian

ROUNDS = 3
# name: size, published value with its precision, published largest block
LARGE = {
    "broyden_banded": (1000, 0.0, 1e-4, 15),
    "operator_rosenbrock": (4000, 1.0, 1e-4, 3),
    "broyden_tridiagonal": (1000, 1.1828, 1e-4, 6),
    "rosenbrock_on_balls": (1000, 988.24, 1e-2, 21),
}


def ncpoleon_i3322(order):
    from ncpoleon import generate_noncommutative_variables, get_relaxation

    A, B = (generate_noncommutative_variables(name, 3, projector=True) for name in "AB")
    value = A[0] * (B[0] + B[1] + B[2]) + A[1] * (B[0] + B[1] - B[2]) + A[2] * (B[0] - B[1])
    swaps = {b * a: a * b for a in A for b in B}
    return get_relaxation(A + B, order, value - A[0] - 2 * B[0] - B[1], substitutions=swaps)


def ncpol2sdpa_rosenbrock(n):
    from ncpol2sdpa import SdpRelaxation, generate_variables

    x = generate_variables("x", n)
    objective = sum(100 * (b - a**2) ** 2 + (1 - b) ** 2 for a, b in pairwise(x))
    relaxation = SdpRelaxation(x)
    relaxation.get_relaxation(2, objective=objective.expand(), chordal_extension=True)
    return relaxation


def build():
    header(
        "Stating and building, seconds", "problem", "gramian", "peer", "its time", "ratio", "target"
    )
    ours, _ = timed(lambda: problems.i3322(4).relax(sparsity="none").unknowns, repeats=7)
    theirs, _ = timed(lambda: ncpoleon_i3322(4), repeats=7)
    row("I3322 level 4", ours, "ncpoleon", theirs, theirs / ours, f"1: {verdict(theirs >= ours)}")
    ours, _ = timed(lambda: problems.rosenbrock(50).relax(2, "correlative").unknowns, repeats=7)
    theirs, _ = timed(lambda: ncpol2sdpa_rosenbrock(50), repeats=1, warm=False)
    met = verdict(theirs >= 100 * ours)
    row("Rosenbrock, 50 variables", ours, "ncpol2sdpa", theirs, theirs / ours, f"100: {met}")


def solve_from_file(name, size):
    """The time to read, build and solve, in a process of its own so that its memory is known.

    The machine's speed drifts, so one large solve alternates with ten small ones, which take as
    long, and the growth is the median over the rounds.
    """
    with tempfile.TemporaryDirectory() as folder:
        small, full = Path(folder, "small.toml"), Path(folder, "full.toml")
        gramian.write_problem(getattr(problems, name)(size // 10), small)
        gramian.write_problem(getattr(problems, name)(size), full)

        def solve(path):
            return gramian.read_problem(path).solve(sparsity="both")

        solve(small)
        times, growths = [], []
        for _ in range(ROUNDS):
            ten, _ = timed(lambda: [solve(small).bound for _ in range(10)], repeats=1, warm=False)
            one, result = timed(lambda: solve(full), repeats=1, warm=False)
            times.append(one)
            growths.append(10 * one / ten)
    answer = result.status, result.bound, result.attained, max(result.blocks)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return *answer, median(times), megabytes, median(growths)


def large():
    columns = "n", "status", "bound", "attained", "largest block", "seconds", "MB", "over n/10"
    header("Reading, building and solving with sparsity 'both'", "problem", *columns, "targets")
    context = multiprocessing.get_context("spawn")
    for name, (size, value, precision, block) in LARGE.items():
        with ProcessPoolExecutor(1, context) as pool:
            measured = pool.submit(solve_from_file, name, size).result()
        status, bound, attained, largest, seconds, megabytes, growth = measured
        targets = {
            "value": status == "optimal" and abs(bound - value) <= precision,
            "block": largest <= block,
            "2 GB": megabytes < 2000,
            "13 times": growth <= 13,
        }
        verdicts = ", ".join(f"{target} {verdict(met)}" for target, met in targets.items())
        found = "none" if attained is None else f"{attained:.8g}"
        row(
            name, size, status, f"{bound:.8g}", found, largest, seconds, megabytes, growth, verdicts
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["build", "large"]:
        {"build": build, "large": large}[part]()
