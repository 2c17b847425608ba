"""Optimizers among numbers, on problems whose minimisers are known."""

import itertools

import numpy as np
import pytest

from gramian import Problem, semidefinite, variables

x, y = variables("x y")


def points_of(result):
    return np.array([list(point.values()) for point in result.optimizers])


@pytest.mark.parametrize("size", [1e-3, 1e-5])
def test_minimizers_far_smaller_than_1_are_told_apart(size):
    result = Problem(minimize=x * y / size**2, constraints=[x**2 + y**2 <= 2 * size**2]).solve(2)
    assert result.tight
    assert np.allclose(points_of(result) / size, [[-1, 1], [1, -1]])
    assert result.weights == pytest.approx([0.5, 0.5], abs=1e-3)


def test_a_tiny_constraint_is_not_met_by_zero():
    result = Problem(minimize=x**2 + y**2, constraints=[x * y == 1e-10]).solve(2)
    assert np.allclose(points_of(result) / 1e-5, [[-1, -1], [1, 1]])


def test_a_stray_epsilon_is_no_change_of_units():
    result = Problem(minimize=x + y, constraints=[x >= 1e-9, y >= 1e-12, x * y >= 1]).solve(2)
    assert np.allclose(points_of(result), [[1, 1]])


def test_a_large_constant_does_not_hide_a_gap():
    v = variables("v", 3)
    cut = sum(a * b for a, b in itertools.combinations(v, 2))
    result = Problem(minimize=10**7 + cut, constraints=[a**2 == 1 for a in v]).solve(1)
    assert result.gap == pytest.approx(0.5, abs=0.1)
    assert not result.tight


def test_sampling_goes_on_while_it_finds_isolated_minimizers():
    v = variables("v", 5)
    result = Problem(minimize=sum((each**2 - 1) ** 2 for each in v)).solve()
    assert (result.tight, result.flat) == (True, False)
    assert np.allclose(points_of(result), list(itertools.product([-1, 1], repeat=5)))
    assert "there may be others" in str(result)


@pytest.mark.parametrize("resistance", [0.04, 0.04 + 1e-9, 0.04 + 2e-9])  # each rounds differently
def test_constraints_whose_terms_nearly_cancel(resistance):
    # The power flow on two buses: large admittances, times the small difference of two voltages.
    u, v = variables("u v", kind="complex")
    admittance = 1 / (resistance + 0.2j)
    sent, received = (a * (admittance * (a - b)).adjoint() for a, b in ((u, v), (v, u)))
    limits = [(a * a.adjoint(), top) for a, top in ((u, 1.05), (v, 1.022))]
    constraints = [c for square, top in limits for c in (square >= 0.95**2, square <= top**2)]
    problem = Problem(
        minimize=50 * (sent + sent.adjoint()), constraints=[*constraints, received == -3.5 + 3.5j]
    )
    result = problem.solve(3)
    assert result.tight
    assert result.attained == pytest.approx(452.86, abs=0.01)


def test_the_objective_is_exact_where_its_terms_cancel():
    result = Problem(minimize=(x**2 - 10**6) ** 2 + (y - x) ** 2).solve()
    assert np.allclose(points_of(result), [[-1000, -1000], [1000, 1000]])
    assert 0 <= result.attained < 1e-9


def test_a_circle_of_complex_minimizers_is_not_sampled_at_length():
    a, b = variables("a b", kind="complex")
    objective = 6 * a * a.adjoint() - a * b - (a * b).adjoint()
    result = Problem(minimize=objective, constraints=[b * b.adjoint() == 1]).solve(2)
    assert result.tight
    assert 1 < len(result.optimizers) < 20
    assert np.allclose(points_of(result).prod(axis=1), 1 / 6)


def test_an_objective_that_varies_by_much_more_than_its_coefficients_is_tight():
    result = Problem(minimize=(x / 1000 + 1) ** 2).solve()
    assert result.tight
    assert np.allclose(points_of(result), [[-1000]])


def test_a_high_power():
    result = Problem(minimize=x**100 - x, constraints=[x**2 <= 1]).solve()
    assert np.allclose(points_of(result), [[0.01 ** (1 / 99)]], rtol=1e-10)


def test_a_corner_where_many_inequalities_meet():
    v, costs = variables("v", 60), np.random.default_rng(0).normal(size=60)
    simplex = [sum(v) <= 1, *(each >= 0 for each in v)]
    result = Problem(minimize=costs @ v, constraints=simplex).solve()
    assert np.allclose(points_of(result), [np.eye(60)[costs.argmin()]], atol=1e-8)


def test_a_linear_matrix_inequality_is_tight():
    v, noise = variables("v", 12), np.random.default_rng(0).normal(size=(12, 12))
    constraint = semidefinite(np.diag(v) + noise + noise.T)
    assert Problem(minimize=sum(v), constraints=[constraint]).solve().tight
