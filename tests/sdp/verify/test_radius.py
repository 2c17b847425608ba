from dataclasses import replace

import numpy as np
import pytest

from gramian.sdp.presolve.units import natural_units
from gramian.sdp.program import blank_solution
from gramian.sdp.solve import solve
from gramian.sdp.verify.optimum import check_optimum
from gramian.sdp.verify.radius import absorbed, radius_of
from tests.sdp.programs import moment_program, planted


def checked(program, y, grams):
    claim = replace(blank_solution(program, "optimal"), y=np.array(y), grams=np.array(grams))
    return check_optimum(program, claim, lambda: natural_units(program)).solution


def radius(program, solution):
    return radius_of(program, solution, lambda size: size ** np.arange(program.variables + 1))


def test_the_radius_is_where_the_residual_uses_up_the_accuracy():
    program = moment_program({"xx": 1, "x": -2}, 1)
    solution = checked(program, [1.0, 1], [1, -1, 1 + 1e-10])
    assert radius(program, solution) == pytest.approx(100, rel=0.06)
    assert radius(program, absorbed(program, solution)) == np.inf


@pytest.mark.parametrize("depth", [1e-12, 1e-40, 1e-79])
def test_a_gram_entry_that_its_residual_cancels_has_no_room(depth):
    """x^2 (1 - depth x)^2 - depth^2 x^3 / 1000 is far below zero at x = 1 / depth."""
    program = moment_program({"xx": 1, "xxx": -2.001 * depth, "xxxx": depth**2}, 2)
    for noise in 10.0 ** -np.linspace(8, 11, 20):
        solution = checked(program, np.zeros(4), [0, 0, 1, 0, 0, noise])
        assert radius(program, absorbed(program, solution)) < 1 / depth


@pytest.mark.parametrize("seed", range(4))
def test_the_residual_bounds_the_objective_at_every_feasible_point(seed):
    program, _ = planted(seed, equations=0)
    solution = solve(program)
    for step in 10.0 ** np.arange(-9, 13, 3):  # the first variable adds the identity to each block
        point = solution.point + step * np.eye(program.variables + 1)[1]
        assert program.objective @ point >= solution.bound - solution.residual @ np.abs(point)
