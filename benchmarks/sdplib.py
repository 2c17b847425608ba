"""The checked solver on Borchers's SDPLIB, and its automatic choice of SCS.

Usage: python benchmarks/sdplib.py [DATA] [--quick]. DATA holds sdplib/, with the files and their
published values in expected.json. --quick leaves out the two largest relaxations.
"""

import argparse
import json
import time
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path

import scs
from harness import header, row, timed, verdict
from problems import i3322, quartic

from gramian.sdp.program import Settings
from gramian.sdp.sdpa import parse_sdpa
from gramian.sdp.solve import solve
from gramian.sdp.solvers.adapters.conic import conic_form
from gramian.sdp.standing import solve_with_radius

STATUSES = {"primal infeasible": "infeasible", "dual infeasible": "unbounded"}


def agrees(solution, published):
    """To the accuracy of ``optimal``, plus one unit in the last published digit."""
    if published in STATUSES:
        return solution.status == STATUSES[published]
    last_digit = min(10.0 ** Decimal(str(published)).as_tuple().exponent, 1e-4)
    return abs(solution.bound - published) <= last_digit + 1e-6 * max(1, abs(published))


def library(folder):
    header("SDPLIB", "problem", "variables", "status", "bound", "published", "seconds")
    wrong = undecided = 0
    for name, published in json.loads((folder / "expected.json").read_text()).items():
        program = parse_sdpa((folder / f"{name}.dat-s").read_text())
        seconds, solution = timed(lambda program=program: solve(program), repeats=1)
        if solution.status in ("inaccurate", "failed"):
            undecided += 1
        elif not agrees(solution, published):
            wrong += 1
        bound = f"{solution.bound:.8g}"
        row(name, program.variables, solution.status, bound, str(published), seconds)
    print(f"\n{wrong} wrong (target 0): {verdict(wrong == 0)}")
    print(f"{undecided} inaccurate or failed (target at most 2): {verdict(undecided <= 2)}")


def ill_posed(folder):
    """Programs without an interior. A file NAME.point.txt holds an exactly feasible x."""
    header("Ill-posed", "problem", "status", "bound", "radius", "a point's value", "seconds")
    for path in sorted([*folder.glob("hinf*.dat-s"), *folder.glob("qap8.dat-s")]):
        program = parse_sdpa(path.read_text())
        job = partial(solve_with_radius, program, "auto", Settings())
        seconds, (solution, radius) = timed(job, repeats=1)
        value = ""
        if (point := path.with_suffix(".point.txt")).exists():
            x = map(Fraction, point.read_text().split())
            costs = map(Fraction, program.objective[1:].tolist())
            level = float(sum(c * each for c, each in zip(costs, x, strict=True)))
            value = f"{level:.8g}, {verdict(not solution.bound > level)}"
        row(path.stem, solution.status, f"{solution.bound:.8g}", radius, value, seconds)


def scs_alone(form):
    """SCS with its own defaults, at our tolerance, on data that is already in its form."""
    data = {"A": form.matrix, "b": form.constants, "c": form.program.objective[1:]}
    cones = {"z": form.program.equations.shape[0], "l": form.inequalities, "s": form.sides}
    tolerance = Settings().tolerance
    return scs.solve(data, cones, eps_abs=tolerance, eps_rel=tolerance, verbose=False)


def where_scs_wins(sizes):
    columns = (
        "problem",
        "status",
        "bound",
        "engine",
        "auto, s",
        "SCS alone, s",
        "ratio",
        "target 1.5",
    )
    header("Dense quartics on the ball", *columns)
    for n in sizes:
        program = quartic(n).relax(order=2, sparsity="none")._program
        form = conic_form(program, by_rows=True)
        ours, solution = timed(lambda program=program: solve(program), repeats=2)
        theirs, _ = timed(lambda form=form: scs_alone(form), repeats=2, warm=False)
        met = verdict(solution.status == "optimal" and ours <= 1.5 * theirs)
        answer = solution.status, f"{solution.bound:.8g}", solution.solver
        row(f"n = {n}", *answer, ours, theirs, ours / theirs, met)


def where_scs_loses(orders):
    """The loss is the time before the interior-point method starts, which noise cannot swamp."""
    header("I3322", "level", "status", "engine", "auto, s", "before the engine, s", "target 5%")
    for order in orders:
        program = i3322(order).relax(order=order, sparsity="none")._program
        starts = []

        def run(program=program, starts=starts):
            began = time.perf_counter()

            def note(state):
                starts.append(time.perf_counter() - state.seconds - began)

            return solve(program, settings=Settings(progress=note))

        seconds, solution = timed(run, repeats=1, warm=order < 4)
        met = verdict(solution.status == "optimal" and starts[-1] <= 0.05 * seconds)
        row(order, solution.status, solution.solver, seconds, starts[-1], met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    if (arguments.data / "sdplib").is_dir():
        library(arguments.data / "sdplib")
        ill_posed(arguments.data / "sdplib")
    where_scs_wins([15] if arguments.quick else [15, 20])
    where_scs_loses([3] if arguments.quick else [3, 4])
