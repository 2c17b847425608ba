import math

import numpy as np
import pytest

from benchmarks.problems import i3322
from gramian import Problem
from tests.problem.published import CASES, X, Y, square


def check_independently(problem, result):
    """Put each optimizer back by the public evaluation, which extraction does not use."""
    for point, state in zip(result.optimizers, result.states, strict=True):
        value = np.atleast_2d(problem.objective(point))
        mean = np.trace(value) / len(value) if state is None else state.conj() @ value @ state
        assert mean.real == pytest.approx(result.attained, abs=1e-6)
        for constraint in problem.constraints:
            value = np.atleast_2d(constraint.matrix[0][0](point))
            miss = (
                abs(value).max() if constraint.relation == "==" else -np.linalg.eigvalsh(value)[0]
            )
            assert miss < 1e-7
        for first, second in zip(problem.commute, problem.commute[1:], strict=False):
            assert all(abs((a * b - b * a)(point)).max() < 1e-7 for a in first for b in second)


@pytest.mark.parametrize("sparsity", ["none", "auto"])
@pytest.mark.parametrize("name", CASES)
def test_status_bound_and_optimizers(name, sparsity):
    case = CASES[name]
    result = case.problem.solve(case.order, sparsity)
    assert result.status == {math.inf: "infeasible", -math.inf: "unbounded"}.get(
        case.bound, "optimal"
    )
    assert result.bound == pytest.approx(case.bound, abs=case.tolerance)
    assert result.tight == case.tight
    assert bool(result.reason) != case.tight
    check_independently(case.problem, result)
    if case.points is not None:
        found = [list(point.values()) for point in result.optimizers]
        assert len(found) == len(case.points)
        assert np.allclose(found, case.points, atol=1e-5)


def test_i3322_level_3():
    result = i3322(3).solve(sparsity="none")
    assert (result.status, result.blocks) == ("optimal", [88])
    assert result.bound == pytest.approx(0.2508757, abs=2e-6)


def test_an_infimum_that_is_not_attained_is_reported_with_its_true_gap():
    problem = Problem(minimize=Y**2 + square(X * Y - 1))  # Cafuta, Klep and Povh, Example 4.1
    result = problem.solve(sparsity="none")
    assert result.bound == pytest.approx(0, abs=1e-6)
    check_independently(problem, result)
    assert result.attained > 0
    assert result.gap == pytest.approx(result.attained, abs=1e-6)
