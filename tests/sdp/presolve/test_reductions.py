"""Each reduction does its job, and a solution of the result maps back to one of the original."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import sparse

from gramian.sdp.presolve.dependence import drop_dependent_lines
from gramian.sdp.presolve.elimination import eliminate
from gramian.sdp.presolve.embedding import embed
from gramian.sdp.presolve.pruning import prune
from gramian.sdp.presolve.scaling import equilibrate
from gramian.sdp.presolve.sides import swap_sides, unknowns
from gramian.sdp.program import Program, Settings, blank_solution
from gramian.sdp.solvers.interior.solver import interior_point
from tests.sdp.programs import assert_refutes, assert_solves, moment_program, planted, program_of

CIRCLE = {"xx": 1, "yy": 1, "": -1}
STEPS = {
    "dependence": drop_dependent_lines,
    "elimination": eliminate,
    "pruning": prune,
    "scaling": lambda program: equilibrate(program, 1.3 ** np.arange(program.variables + 1)),
    "sides": swap_sides,
}
each_step = pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)


def through(step, program):
    reduction = step(program)
    return reduction, reduction.invert(interior_point(reduction.program, Settings()))


@each_step
@pytest.mark.parametrize(
    ("program", "optimum"),
    [planted(0), (moment_program({"x": 0.03, "y": 0.04, "": 9}, 2, zero=[CIRCLE]), 8.95)],
)
def test_solutions_map_back(step, program, optimum):
    reduction, solution = through(step, program)
    assert_solves(program, solution, optimum)
    assert reduction.factor * solution.bound + reduction.shift == pytest.approx(optimum)


@each_step
def test_rays_map_back(step):
    program = moment_program({"y": 1}, 2, nonnegative=[{"x": 1, "": -2}], zero=[CIRCLE])
    _, solution = through(step, program)
    assert solution.status == "infeasible"
    assert_refutes(program, solution)


@each_step
def test_improving_directions_map_back(step):
    program = program_of([[1, 1, 0], [2, 1, 1]], [0, -1, 0], [[5, 2, -1]])
    _, solution = through(step, program)
    assert solution.status == "unbounded"
    assert solution.y / abs(solution.y[0]) == pytest.approx([1, 2])


def test_only_complex_blocks_double():
    program, optimum = planted(0, complex_blocks=True)
    reduction, solution = through(embed, program)
    assert reduction.program.sizes.tolist() == [8, 1, 6]
    assert_solves(program, solution, optimum)


def test_scaling_by_the_right_units_leaves_coefficients_near_one():
    program = moment_program({"x": 1}, 3, nonnegative=[{"": 1e6, "xx": -1}])
    scaled = equilibrate(program, 1e3 ** np.arange(7)).program
    assert np.abs(np.log2(np.abs(scaled.entries.data))).max() <= 2


def test_multiples_of_an_equation_leave_the_moment_matrix():
    reduced = drop_dependent_lines(moment_program({"x": 1}, 3, zero=[CIRCLE])).program
    assert reduced.sizes.tolist() == [7]  # the trigonometric polynomials of degree 3


def test_a_long_chain_of_equations_is_eliminated_whole():
    count = 2000
    each = sparse.eye_array(count, count + 1, k=1, format="csr")
    program = Program(np.ones(count, np.int64), each, np.ones(count + 1), each[1:] - each[:-1])
    reduced = eliminate(program).program
    assert (reduced.variables, reduced.equations.shape[0]) == (1, 0)
    assert reduced.objective.tolist() == [1, count]


def test_redundant_equations_cancel_despite_rounding():
    program = program_of([[1, 1, 1]], [0, 1, 1], np.outer([1, 0.1, 1 / 3], [0.7, 0.3, -1.1]))
    reduced = eliminate(program).program
    assert (reduced.variables, reduced.equations.shape[0]) == (1, 0)


def test_a_dense_equation_is_kept():
    program, _ = planted(0, (6,), variables=15, equations=1)
    assert eliminate(program).program is program


def test_constant_and_repeated_blocks_and_unused_variables_go():
    program = program_of([[1, 1, 0], [3, 0, 0], [1, 1, 0], [1, -1, 0]], [0, 1, 0], [[0, 0, 0]])
    reduction, solution = through(prune, program)
    assert reduction.program.stacked.toarray().tolist() == [[1, 1], [1, -1]]
    assert_solves(program, solution, -1)


def test_a_constant_contradiction_settles_the_program():
    program = program_of([[1, 1]], [0, 1], [[2, 0]])
    reduction = prune(program)
    assert reduction.program.variables == 0
    assert_refutes(program, reduction.invert(blank_solution(reduction.program, "optimal")))


def test_shared_variables_become_the_unknowns_of_the_other_side():
    program = moment_program({"xy": 1, "z": 1}, 1, nonnegative=[{"": 1, "xx": -1, "yy": -1}])
    swapped = swap_sides(replace(program, objective=program.objective + 1)).program
    assert unknowns(program) == (9, 2)
    assert (swapped.variables, swapped.equations.shape[0]) == (2, 0)


def test_reductions_compose():
    program, optimum = planted(4, complex_blocks=True)
    scale = partial(equilibrate, units=np.arange(1.0, 8))
    _, solution = through(lambda p: embed(p).then(scale).then(eliminate).then(swap_sides), program)
    assert_solves(program, solution, optimum)
