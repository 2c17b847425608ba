"""The check on claims made by hand."""

from dataclasses import replace

import numpy as np
import pytest

from gramian.sdp.presolve.units import natural_units
from gramian.sdp.program import blank_solution
from gramian.sdp.verify.optimum import check_optimum
from gramian.sdp.verify.rays import prove_improving, prove_infeasible
from gramian.sdp.verify.spectra import negative_part
from tests.sdp.programs import least_eigenvalue, moment_program, planted, program_of

# Minimise x^2 - 2x: the moments are (1, 1), and X is the Gram matrix of (1 - x)^2.
PARABOLA = moment_program({"xx": 1, "x": -2}, 1)


def claim(program, status="optimal", **vectors):
    vectors = {name: np.array(vector, float) for name, vector in vectors.items()}
    return replace(blank_solution(program, status), **vectors)


def judged(program, **vectors):
    return check_optimum(program, claim(program, **vectors), lambda: natural_units(program))


def test_an_exact_optimum_passes_and_its_bound_is_recomputed():
    solution = judged(PARABOLA, y=[1, 1], grams=[1, -1, 1]).solution
    assert (solution.status, solution.value) == ("optimal", -1)
    assert -1 - 1e-14 < solution.bound <= -1


def test_a_bound_that_a_small_residual_lifts_past_the_optimum_is_lowered():
    solution = judged(PARABOLA, y=[1, 1], grams=[1 - 1e-7, -1, 1 + 1e-7]).solution
    assert solution.status == "optimal"
    assert -1 - 1e-6 < solution.bound <= -1


@pytest.mark.parametrize(
    ("y", "grams"),
    [
        ([1, 1.0001], [1, -1, 1]),  # a gap
        ([1, 1], [1, -1, 1.0001]),  # a dual residual
        ([1, 1.0001], [0.9999, -1, 1]),  # no gap, but X is indefinite
        ([1, 0.9999], [1.0001, -1, 1]),  # no gap, but the moment matrix is indefinite
    ],
)
def test_each_kind_of_small_error_makes_it_inaccurate(y, grams):
    solution = judged(PARABOLA, y=y, grams=grams).solution
    assert solution.status == "inaccurate"
    assert solution.bound <= -1 + 1e-8
    assert solution.reason


@pytest.mark.parametrize("y", [[0, 0], [np.nan, 1], [1e200, 1e300]])
def test_a_poor_answer_is_withheld(y):
    with np.errstate(all="ignore"):
        solution = judged(PARABOLA, y=y, grams=[1, -1, 1]).solution
    assert solution.status == "failed"
    assert np.isnan(solution.bound)


def test_a_tiny_residual_counts_beside_a_huge_variable():
    # Minimise a subject to a + b / 1e10 >= 0, which is unbounded. The residual is only 1e-10.
    program = program_of([[0, 1, 1e-10]], [0, 1, 0])
    assert judged(program, y=[0, 1e12], grams=[1]).solution.status == "failed"


def test_a_violation_counts_beside_its_own_constraint():
    program = program_of([[0, 1], [-1e-12, -1]], [0, 0])
    assert judged(program, y=[-5e-13], grams=[0, 0]).solution.status == "failed"


def test_a_ray_that_only_shows_large_solutions_is_refused():
    program = program_of([[-1, 1e-12]], [0, 0])
    assert prove_infeasible(program, claim(program, "infeasible", grams=[1]), np.ones(2)) is None


def test_a_noisy_ray_is_cleaned():
    program = program_of([[-2, 1, 0], [1, -1, 0], [0, 0, 1]], [0, 0, 0])
    noisy = claim(program, "infeasible", grams=[1, 1 + 1e-7, 1e-8])
    assert prove_infeasible(program, noisy, np.ones(3)).grams == pytest.approx([1, 1, 0], abs=1e-14)


def test_a_direction_that_is_stopped_far_away_is_refused():
    program = program_of([[1, -1e-12]], [0, -1])
    assert prove_improving(program, claim(program, "unbounded", y=[1]), np.ones(2)) is None


@pytest.mark.parametrize("complex_blocks", [False, True])
def test_the_negative_part_is_what_semidefiniteness_lacks(complex_blocks):
    program, _ = planted(0, (3, 1, 5, 3), complex_blocks=complex_blocks)
    packed = program.entries @ np.arange(7)
    part = negative_part(program, packed, np.ones(12))
    for index in range(4):
        expected = np.maximum(-np.linalg.eigvalsh(program.block(packed, index)), 0)[::-1]
        assert np.linalg.eigvalsh(program.block(part, index)) == pytest.approx(expected, abs=1e-12)
    assert least_eigenvalue(program, packed + part) > -1e-12


def test_natural_units_are_the_powers_of_the_radius():
    program = moment_program({"x": 1}, 3, nonnegative=[{"": 1e6, "xx": -1}])
    assert np.log10(natural_units(program)) == pytest.approx(3 * np.arange(7), abs=0.1)
