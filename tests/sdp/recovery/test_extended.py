import numpy as np
import pytest

from gramian.sdp.presolve.embedding import embed
from gramian.sdp.program import Settings
from gramian.sdp.recovery.extended import solve_extended
from gramian.sdp.solvers.interior.solver import interior_point
from gramian.sdp.standing import solve_with_radius
from tests.sdp.programs import assert_refutes, assert_solves, moment_program, planted, program_of


@pytest.mark.parametrize("complex_blocks", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_it_is_an_oracle_for_the_kernels(seed, complex_blocks):
    program, optimum = planted(seed, (5, 1, 3, 2), 7, complex_blocks=complex_blocks)
    oracle = solve_extended(program, np.inf)
    assert_solves(program, oracle, optimum, 1e-8)
    compiled = interior_point(embed(program).program, Settings(tolerance=1e-11))
    assert compiled.bound == pytest.approx(oracle.bound, rel=1e-9)
    assert compiled.y == pytest.approx(oracle.y, abs=1e-4)


def test_a_well_that_doubles_cannot_see():
    program = moment_program({"xxxx": 1, "xxx": -2e6, "xx": 1e12, "x": -1}, 2)
    solution = solve_extended(program, np.inf)
    assert (solution.bound, solution.y[0]) == pytest.approx((-1e6, 1e6), rel=1e-9)


def test_a_dual_with_an_interior_leaves_no_residual():
    solution = solve_extended(moment_program({"xxxx": 1, "xx": -2}, 2), np.inf)
    assert (solution.bound, solution.residual.any()) == (pytest.approx(-1, abs=1e-10), False)


def test_a_narrow_miss_is_infeasible():
    program = moment_program({"x": 1}, 1, nonnegative=[{"": 1, "xx": -1}, {"x": 1, "": -1.001}])
    assert_refutes(program, solve_extended(program, np.inf))


def test_it_keeps_to_its_budget_and_leaves_rounded_equations_alone():
    assert solve_extended(planted(0)[0], 1000) is None
    equations = [[-1, 1, 1 / 3, 0], [-0.1, 0.1, 0.1 * (1 / 3) * (1 + 4e-16), 0]]
    assert (
        solve_extended(program_of([[0, 1, 0, 0], [0, 0, 1, 1]], [0, 1, 1, 1], equations), np.inf)
        is None
    )


def test_a_plateau_is_not_taken_for_the_optimum():
    """Minimise a subject to a >= 1 - b / 2^60, a >= 0 and b >= 0."""
    program = program_of(
        [[-1, 1, 2.0**-60], [0, 1, 0], [[[0, 1], [1, 0]], np.zeros((2, 2)), np.eye(2)]], [0, 1, 0]
    )
    solution, radius = solve_with_radius(program, "auto", Settings())
    assert solution.status == "optimal"
    assert solution.bound <= max(0, 1 - radius / 2**60) + 2e-6
