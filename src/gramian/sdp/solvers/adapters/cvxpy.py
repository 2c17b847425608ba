"""CVXPY, the way to MOSEK and to every other semidefinite solver that it knows."""

import warnings
from contextlib import redirect_stdout
from dataclasses import replace
from io import StringIO
from typing import Any

import cvxpy
import numpy as np
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

from gramian.sdp.program import Program, Settings, Solution, Status, blank_solution

_CLAIMS: dict[str, Status] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "infeasible_inaccurate": "infeasible",
    "unbounded": "unbounded",
    "unbounded_inaccurate": "unbounded",
}
# Each solver's names for its tolerances, its iteration limit and its time limit.
_OPTIONS = {
    "CLARABEL": (("tol_feas", "tol_gap_abs", "tol_gap_rel"), "max_iter", "time_limit"),
    "SCS": (("eps_abs", "eps_rel"), "max_iters", "time_limit_secs"),
    "CVXOPT": (("feastol", "abstol", "reltol"), "max_iters", None),
    "MOSEK": (
        tuple(f"MSK_DPAR_INTPNT_CO_TOL_{name}" for name in ("PFEAS", "DFEAS", "REL_GAP")),
        "MSK_IPAR_INTPNT_MAX_ITERATIONS",
        "MSK_DPAR_OPTIMIZER_MAX_TIME",
    ),
}
_PREFERRED = ("MOSEK", "COPT", "CLARABEL", "SCS")


def backends() -> list[str]:
    """The installed solvers that take semidefinite blocks, the preferred first."""
    able = [
        name
        for name in cvxpy.installed_solvers()
        if any("PSD" in cone.__name__ for cone in _cones(name))
    ]
    return sorted(able, key=lambda name: (*_PREFERRED, name).index(name))


def run(program: Program, settings: Settings, backend: str) -> Solution:
    """Solve a real program. CVXPY passes on few rays, so a claim of one may go unproved."""
    y = cvxpy.Variable(program.variables)
    rows = np.arange(program.stacked.shape[0])
    split = program.entries.shape[0]
    scalars = program.starts[:-1][program.sizes == 1]
    squares = [program.block(rows, index) for index in np.flatnonzero(program.sizes > 1).tolist()]

    def affine(places: Any) -> Any:
        part = program.stacked[places.ravel()]
        flat = part[:, 1:] @ y + part[:, [0]].toarray().ravel()
        return cvxpy.reshape(flat, places.shape, order="C")

    constraints = [(square, affine(square) >> 0) for square in squares]
    if len(scalars):
        constraints.append((scalars, affine(scalars) >= 0))
    if split < len(rows):
        constraints.append((rows[split:], -affine(rows[split:]) == 0))
    objective = cvxpy.Minimize(program.objective[1:] @ y)
    problem = cvxpy.Problem(objective, [constraint for _, constraint in constraints])
    try:
        # Its warnings of inaccuracy are superseded by our check, and only the caller may print.
        with warnings.catch_warnings(action="ignore"), redirect_stdout(StringIO()):
            problem.solve(solver=backend, **_options(settings, backend))
    except (cvxpy.SolverError, ArithmeticError) as error:
        return blank_solution(program, "failed", str(error))

    dual = np.full(len(rows), np.nan)
    for places, constraint in constraints:
        if constraint.dual_value is not None:
            dual[places] = constraint.dual_value
    status = _CLAIMS.get(problem.status, "inaccurate")
    return replace(
        blank_solution(program, status, "" if status == "optimal" else problem.status),
        y=np.full(program.variables, np.nan) if y.value is None else y.value,
        grams=dual[:split],
        multipliers=dual[split:],
        iterations=problem.solver_stats.num_iters or 0,
    )


def _cones(name: str) -> Any:
    return SOLVER_MAP_CONIC[name].SUPPORTED_CONSTRAINTS if name in SOLVER_MAP_CONIC else ()


def _options(settings: Settings, backend: str) -> dict[str, Any]:
    tolerances, iterations, seconds = _OPTIONS.get(backend, ((), None, None))
    limits = {iterations: settings.max_iterations, seconds: settings.time_limit}
    options: dict[str, Any] = dict.fromkeys(tolerances, settings.tolerance)
    options |= {name: limit for name, limit in limits.items() if name and limit is not None}
    return {"mosek_params": options} if backend == "MOSEK" else options
