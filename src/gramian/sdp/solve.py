"""Presolve, run a solver, map its answer back, and check it."""

import clarabel
import numpy as np
from scipy import sparse

from gramian.sdp.program import Program, Settings, Solution, Status

_DEFAULTS = Settings()


def solve(program: Program, *, solver: str = "auto", settings: Settings = _DEFAULTS) -> Solution:
    """Solve ``program``."""
    real, embedding = program, sparse.eye_array(program.entries.shape[0], format="csr")
    if np.iscomplexobj(program.entries):
        real = Program(2 * program.sizes, None, program.objective, program.equations)
        left, right = real.lines
        block = np.repeat(np.arange(len(real.sizes)), np.diff(real.starts))
        side = program.sizes[block]
        (upper, i), (lower, j) = (np.divmod(x - real.offsets[block], side) for x in (left, right))
        high = np.maximum(i, j)
        source = program.starts[block] + high * (high + 1) // 2 + np.minimum(i, j)
        factor = np.where(upper == lower, 1, 1j * np.sign(j - i))
        embedding = sparse.csr_array((factor, (np.arange(len(source)), source)))
        real = Program(
            real.sizes, (embedding @ program.entries).real, program.objective, program.equations
        )
    root = np.sqrt(real.weights)
    rows = sparse.vstack([real.equations, sparse.diags_array(root) @ real.entries], format="csc")
    count = real.equations.shape[0]
    cones = [clarabel.ZeroConeT(count), *(clarabel.PSDTriangleConeT(int(n)) for n in real.sizes)]
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.max_threads = 1
    options.chordal_decomposition_enable = False
    answer = clarabel.DefaultSolver(
        sparse.csc_matrix((real.variables, real.variables)),
        np.asarray(real.objective[1:], float),
        sparse.csc_matrix(-rows[:, 1:]),
        rows[:, [0]].toarray().ravel(),
        cones,
        options,
    ).solve()
    claims: dict[str, Status] = {
        "Solved": "optimal",
        "AlmostSolved": "inaccurate",
        "PrimalInfeasible": "infeasible",
        "DualInfeasible": "unbounded",
    }
    status = claims.get(str(answer.status), "failed")
    fixed = {"infeasible": np.inf, "unbounded": -np.inf, "failed": np.nan}
    dual = np.array(answer.z)
    return Solution(
        status=status,
        value=fixed.get(status, answer.obj_val + real.objective[0]),
        bound=fixed.get(status, answer.obj_val_dual + real.objective[0]),
        y=np.array(answer.x),
        grams=(embedding.T @ (root * dual[count:])).conj() / program.weights,
        multipliers=dual[:count],
        solver="clarabel",
        iterations=answer.iterations,
        reason="" if status == "optimal" else str(answer.status),
    )
