"""Facial reduction by diagonals, on both sides."""

import numpy as np
import pytest

from gramian.sdp.presolve.dual_face import dual_face
from gramian.sdp.presolve.primal_face import primal_face
from gramian.sdp.solve import solve
from tests.sdp.programs import assert_solves, dual_image, moment_program, program_of


def test_motzkin_keeps_half_of_its_newton_polytope():
    program = moment_program({"xxxxyy": 1, "xxyyyy": 1, "xxyy": -3, "": 1}, 3)
    assert dual_face(program).program.sizes.tolist() == [4]  # 1, xy, x^2 y and x y^2


def test_moments_above_the_degree_of_the_objective_are_nan():
    solution = solve(moment_program({"xx": 1, "x": -2}, 3))
    assert solution.bound == pytest.approx(-1)
    assert solution.y[:2] == pytest.approx([1, 1], abs=1e-3)
    assert np.isnan(solution.y[2:]).all()
    assert not solution.grams[3:].any()


def test_a_ball_leaves_nothing_to_remove():
    program = moment_program({"x": 1}, 3, nonnegative=[{"": 1, "xx": -1}])
    assert primal_face(program).then(dual_face).program is program


def test_a_variable_that_equations_only_define_is_recovered():
    program = program_of([[-2, 1, 0, 0]], [0, 1, 0, 0], [[1, 3, -1, 0], [0, 0, 2, -1]])
    assert dual_face(program).program.variables == 1
    assert_solves(program, solve(program), 2)


def test_a_zero_square_empties_the_lines_of_its_multiples():
    program = moment_program({"x": 1, "y": 1, "yy": 1}, 2, nonnegative=[{"xx": -1}])
    assert primal_face(program).program.sizes.tolist() == [3]  # 1, y and y^2
    solution = solve(program)
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(-0.25, abs=1e-6))
    assert dual_image(program, solution)[1:] == pytest.approx(program.objective[1:], abs=1e-6)


def test_the_textbook_duality_gap_gives_the_minimum():
    constant, a, b = np.diag([0, 0, 1]), [[0, 1, 0], [1, 0, 0], [0, 0, 1]], np.diag([0, 1, 0])
    solution = solve(program_of([[constant, a, b]], [0, 1, 0]))
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(0, abs=1e-6))


def test_a_complex_entry_on_a_zero_line_gives_two_equations():
    block = [[[0, -1 - 2j], [-1 + 2j, 1]], [[0, 1], [1, 0]], [[0, 1j], [-1j, 0]]]
    program = program_of([block], [0, 1, 3])
    solution = solve(program)
    assert solution.y == pytest.approx([1, 2])
    assert program.objective - dual_image(program, solution) == pytest.approx([7, 0, 0], abs=1e-6)
