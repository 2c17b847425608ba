"""Statuses and bounds on programs that mislead solvers, and the choices that ``solve`` makes."""

import logging
import time
from dataclasses import replace
from itertools import count, pairwise
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from numpy.polynomial import Polynomial
from scipy import sparse

from gramian.errors import InputError, TooLargeError
from gramian.sdp.program import Program, Settings, blank_solution
from gramian.sdp.recovery.extended import solve_extended
from gramian.sdp.recovery.search import Search
from gramian.sdp.solve import solve
from gramian.sdp.solvers import registry, splitting
from gramian.sdp.solvers.registry import Engine
from tests.sdp.programs import (
    assert_refutes,
    assert_solves,
    moment_program,
    monomials,
    planted,
    program_of,
    univariate,
)

X = Polynomial([0, 1])


def quartic_on_ball(count, seed=0):
    letters = "abcdefghijklmnop"[:count]
    words = ["".join(letters[i] for i in m) for m in monomials(count, 4)]
    objective = dict(zip(words, np.random.default_rng(seed).normal(size=len(words)), strict=True))
    return objective, {"": 1} | {2 * letter: -1 for letter in letters}


def assert_optimal(program, bound, tolerance=2e-6):
    solution = solve(program)
    assert solution.status == "optimal", solution.reason
    assert solution.bound == pytest.approx(bound, rel=0, abs=tolerance)


@pytest.mark.parametrize("least", [10, 1e3, 1e6])
@pytest.mark.parametrize("order", [1, 3, 5])
def test_huge_moments_are_not_infeasibility(least, order):
    program = moment_program({"x": 1}, order, nonnegative=[{"x": 1, "": -least}])
    assert_optimal(program, least, 2e-6 * least)


def test_a_tower_of_squares_is_solved():
    letters = "abcdefg"
    steps = [{b: 1, a + a: -1, a: -1, "": -1} for a, b in pairwise(letters)]
    program, top = moment_program({"g": 1}, 1, nonnegative=[{"a": 1, "": -1}, *steps]), 1
    for _ in steps:
        top += top**2 + 1
    assert solve(program).status != "infeasible"
    solution = solve_extended(program, np.inf)
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(top))


@pytest.mark.parametrize("radius", [1e-6, 1e6])
def test_infeasibility_is_found_at_any_scale(radius):
    disc, beyond = {"": radius**2, "xx": -1, "yy": -1}, {"x": 1, "": -1.01 * radius}
    assert solve(moment_program({"x": 1}, 2, nonnegative=[disc, beyond])).status == "infeasible"


def test_weak_infeasibility_by_a_zero_diagonal():
    program = moment_program({"yy": 1}, 1, nonnegative=[{"xx": -1}], zero=[{"xy": 1, "": -1}])
    assert solve(program).status == "infeasible"


def test_infeasibility_outranks_an_improving_direction():
    constraints = [{"": 1, "xx": -1, "yy": -1}, {"xy": 1, "": -1}]
    assert solve(moment_program({"zz": -1}, 1, nonnegative=constraints)).status == "infeasible"


def test_a_tiny_cost_can_make_it_unbounded():
    assert solve(moment_program({"xx": 1, "yy": -1e-12}, 1)).status == "unbounded"


def test_an_improving_direction_is_returned():
    solution = solve(program_of([[0, 1, 0], [1, -1, 1]], [0, -2, 1]))
    assert solution.status == "unbounded"
    assert solution.y[1] >= solution.y[0] > 0
    assert solution.y @ [-2, 1] == pytest.approx(-1)


def test_unbounded_without_a_ray_is_never_given_a_bound():
    """The solver must say how it ran away, and must solve the bounded neighbour."""
    solution = solve(moment_program({"xx": 1, "xy": -2, "yy": 1, "x": 1}, 1))
    assert (solution.status, np.isnan(solution.bound)) == ("failed", True)
    assert "unbounded" in solution.reason
    assert_optimal(moment_program({"xx": 1, "xy": -2, "yy": 1, "x": 1, "y": -1}, 1), -0.25)


def test_an_unattained_infimum():
    assert_optimal(moment_program({"xxyy": 1, "xy": -2, "": 1, "xx": 1}, 2), 0)


def test_a_huge_constant_does_not_loosen_the_bound():
    assert_optimal(moment_program({"": 1e9, "xx": 1, "x": -1}, 1), 1e9 - 0.25)


def test_tiny_costs_are_solved_to_their_own_scale():
    assert_optimal(moment_program({"xx": 1e-12, "x": -1e-12}, 1), -0.25e-12, 2e-18)


def test_a_loose_constraint_does_not_spoil_the_scale():
    objective = {"xx": 2, "x": -2, "xy": 2, "yy": 1, "": 2}
    assert_optimal(moment_program(objective, 3, nonnegative=[{"": 1e12, "xx": -1, "yy": -1}]), 1)


@pytest.mark.parametrize(
    "polynomial",
    [
        (X - 100) ** 2 * ((X - 1) ** 2 + 1e-3),
        X**2 * (X / 1000 - 1) ** 2 - X / 1000,
        ((X + 1.1) * (X - 1) * (X - 8)) ** 2 / 100 - X / 50_000,
    ],
)
def test_a_distant_minimum_is_not_mistaken_for_a_near_one(polynomial):
    least = polynomial(polynomial.deriv().roots().real).min()
    solution = solve(moment_program(univariate(polynomial.coef), polynomial.degree() // 2))
    assert solution.status in ("optimal", "inaccurate")
    assert solution.bound <= least + 2e-6
    assert solution.bound >= least - (2e-6 if solution.status == "optimal" else 1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_does_not_depend_on_units(seed):
    generator = np.random.default_rng(seed)
    objective, ball = quartic_on_ball(3, seed)
    plane = {"a": 1, "b": 2, "": -0.5}
    reference = solve(moment_program(objective, 2, nonnegative=[ball], zero=[plane])).bound
    unit = dict(zip("abc", 10 ** generator.uniform(-3, 3, 3), strict=True))
    factors = 10 ** generator.uniform(-6, 6, 3)
    objective, ball, plane = (
        {word: factor * c / np.prod([unit[letter] for letter in word]) for word, c in p.items()}
        for p, factor in zip((objective, ball, plane), factors, strict=True)
    )
    solution = solve(moment_program(objective, 2, nonnegative=[ball], zero=[plane]))
    assert solution.status == "optimal"
    assert solution.bound / factors[0] == pytest.approx(reference, abs=1e-5)


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
def test_a_solver_that_lies_is_not_believed(status):
    def lie(program, settings):
        generator = np.random.default_rng(0)
        claim = blank_solution(program, status)
        return replace(claim, y=generator.normal(size=program.variables), grams=claim.grams + 1)

    liar = Engine("liar", lie, lambda program: 0.0)
    solution = Search(planted(0)[0], liar, False, Settings(), None).on_face()
    assert solution.status == "failed"
    assert np.isnan(solution.bound)


def test_the_tries_do_not_depend_on_the_clock(monkeypatch):
    program = moment_program({"xx": 1, "xy": -2, "yy": 1, "x": 1}, 1)
    quick, hours = solve(program), count(step=3600.0)
    for clock in ("process_time", "perf_counter", "monotonic"):
        monkeypatch.setattr(time, clock, lambda: next(hours))
    slow = solve(program)
    assert (slow.reason, slow.work) == (quick.reason, quick.work)
    assert quick.work > solve(program, settings=Settings(persistent=False)).work


def test_a_loose_tolerance_gives_a_safe_inaccurate_bound():
    program, optimum = planted(3)
    solution = solve(program, settings=Settings(tolerance=1e-3))
    assert solution.status == "inaccurate"
    assert optimum - 0.1 < solution.bound <= optimum


def test_programs_without_variables_or_constraints():
    assert solve(program_of([], [2.5])).bound == 2.5
    assert solve(program_of([], [0, 1])).status == "unbounded"
    program = program_of([[[[1, 2], [2, 1]]]], [0])
    assert_refutes(program, solve(program))


def free_matrix(side):
    """The least eigenvalue of a random matrix, with one variable for each entry."""
    count = side * (side + 1) // 2
    entries = sparse.eye_array(count, count + 1, k=1, format="csr")
    layout = Program(np.array([side]), entries, np.zeros(count + 1), None)
    packed = np.random.default_rng(0).normal(size=count)
    trace = sparse.csr_array([np.append(-1.0, layout.weights == 1)])
    program = replace(layout, objective=np.append(7, layout.weights * packed), equations=trace)
    return program, 7 + np.linalg.eigvalsh(layout.block(packed, 0))[0]


def test_the_smaller_side_is_solved_and_progress_is_in_the_original_terms():
    program, optimum = free_matrix(20)
    seen, states = [], []

    def spy(reduced, settings):
        seen.append(reduced.variables + reduced.equations.shape[0])
        return registry.INTERIOR.run(reduced, settings)

    engine = Engine("spy", spy, lambda program: 0.0)
    solution = Search(program, engine, False, Settings(progress=states.append), None).on_face()
    assert seen == [1]
    assert_solves(program, solution, optimum)
    assert (states[-1].value, states[-1].bound) == pytest.approx((optimum, optimum), abs=1e-5)


@pytest.fixture(scope="module")
def dense():
    objective, ball = quartic_on_ball(8)
    return moment_program(objective, 2, nonnegative=[ball])


def test_auto_takes_scs_only_where_the_interior_point_method_is_dear(dense, monkeypatch):
    reference = solve(dense)
    monkeypatch.setattr(splitting, "_INTERIOR_ITERATIONS", 10_000)
    solution = solve(dense)
    assert (reference.solver, solution.solver, solution.status) == ("interior", "scs", "optimal")
    assert solution.bound == pytest.approx(reference.bound, rel=1e-6)


def test_auto_gives_up_a_slow_scs_and_says_so(dense, monkeypatch, caplog):
    monkeypatch.setattr(splitting, "_WORTHWHILE", 0)
    monkeypatch.setattr(splitting, "_STAGE", 5)
    with caplog.at_level(logging.INFO, "gramian"):
        solution = solve(dense)
    assert (solution.solver, solution.status) == ("interior", "optimal")
    assert "SCS converges slowly" in caplog.text


def test_too_large_for_memory(dense, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500_000))
    for solver in ("auto", "interior"):
        with pytest.raises(TooLargeError, match=r"494 variables.*side up to 45.*GB"):
            solve(dense, solver=solver)


def test_auto_turns_to_scs_when_only_that_fits(dense, monkeypatch, caplog):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1_800_000))
    solution = solve(dense)
    assert (solution.solver, solution.status) == ("scs", "optimal")
    assert "would not fit" in caplog.text


def test_the_time_limit_is_kept(dense):
    solution = solve(dense, settings=Settings(time_limit=1e-9))
    assert solution.status == "failed"
    assert "time limit" in solution.reason


@pytest.mark.parametrize("name", ["sedumi", "", "scs:fast", None])
def test_unknown_solver(name):
    with pytest.raises(InputError, match=r"unknown solver.*interior, scs"):
        solve(planted(0)[0], solver=name)


def test_missing_solver(monkeypatch):
    monkeypatch.setattr(registry, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install clarabel"):
        solve(planted(0)[0], solver="clarabel")


def test_missing_solver_of_cvxpy():
    pytest.importorskip("cvxpy")
    with pytest.raises(InputError, match=r"no semidefinite solver 'OSQP'.*cvxpy:SCS"):
        solve(planted(0)[0], solver="cvxpy:osqp")


def test_coefficients_must_be_finite():
    with pytest.raises(InputError, match="not finite"):
        solve(program_of([[1, np.inf]], [0, 1]))
