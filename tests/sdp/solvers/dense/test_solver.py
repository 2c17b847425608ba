import os
import subprocess
import sys

import pytest

from gramian.sdp.program import Settings
from gramian.sdp.solvers.dense.solver import dense_interior_point
from tests.sdp.programs import assert_refutes, assert_solves, planted, program_of


@pytest.mark.parametrize("seed", range(6))
def test_a_planted_optimum(seed):
    program, optimum = planted(seed, equations=seed % 3)
    solution = dense_interior_point(program, Settings())
    assert solution.status == "optimal"
    assert_solves(program, solution, optimum)


@pytest.mark.parametrize(
    ("blocks", "equations"),
    [([[-2, 1], [1, -1]], []), ([[0, 1]], [[-1, 1], [-2, 1]]), ([[0, 1]], [[1, 1]])],
)
def test_a_ray_of_infeasibility(blocks, equations):
    program = program_of(blocks, [0, 1], equations)
    solution = dense_interior_point(program, Settings())
    assert solution.status == "infeasible"
    assert_refutes(program, solution)


@pytest.mark.parametrize("block", [[1, -1, 0], [1, 1, 1]])
def test_an_improving_direction_inside_the_cone_or_past_it(block):
    program = program_of([block], [0, 1, 0])
    solution = dense_interior_point(program, Settings())
    assert solution.status == "unbounded"
    assert solution.y[0] < 0
    assert solution.y @ block[1:] >= -1e-9


def test_small_problems_compile_nothing(tmp_path):
    script = """
import gramian
x, y = gramian.variables("x y")
X, Y = gramian.variables("X Y", kind="hermitian")
for problem in (
    gramian.Problem(minimize=x**4 + y**4 - x * y + x),
    gramian.Problem(minimize=x + y, constraints=[x >= 0, x**2 + y**2 == 1], order=2),
    gramian.Problem(minimize=X * Y + Y * X, constraints=[X**2 == 1, Y**2 <= 1]),
):
    print(problem.solve())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert run.stdout.count(b"globally optimal") == 3, run.stderr
    assert not list(tmp_path.rglob("*.nbc"))
