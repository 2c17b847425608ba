"""Optimizers among operators, where the moments are not flat."""

import math

import pytest

import gramian
from gramian import Problem
from tests.problem.test_published import check_independently


def observables(scenario):
    return [[up - down for up, down in party] for party in scenario.operators]


@pytest.mark.parametrize("settings", [3, 8])
def test_qubits_attain_the_chained_bell_bound(settings):
    scenario = gramian.bell([2] * settings, [2] * settings)
    A, B = observables(scenario)
    chain = sum(a * (b + c) for a, b, c in zip(A, B, [-B[-1], *B], strict=False))
    problem = Problem(maximize=chain, algebra=scenario)
    result = problem.solve()
    assert result.tight
    assert result.attained == pytest.approx(2 * settings * math.cos(math.pi / 2 / settings))
    assert result.states[0].shape == (4,)
    check_independently(problem, result)


def test_four_qubits_attain_mermins_bound():
    scenario = gramian.bell(*[[2, 2]] * 4)
    product = math.prod(x + 1j * y for x, y in observables(scenario))
    problem = Problem(maximize=(product + product.adjoint()) / 2, algebra=scenario)
    result = problem.solve()
    assert (result.tight, result.states[0].shape) == (True, (16,))
    assert result.attained == pytest.approx(8)
    check_independently(problem, result)


def test_a_loose_bound_on_spins_still_gives_their_ground_state():
    spins = gramian.pauli(4)
    energy = sum(axis[k] * axis[k - 1] for axis in spins.operators for k in range(4))
    result = Problem(minimize=energy, algebra=spins).solve(1, "correlative")
    assert (result.bound, result.attained) == pytest.approx((-12, -8))


def test_no_matrices_pass_for_position_and_momentum():
    X, P = gramian.variables("X P", kind="hermitian")
    result = Problem(minimize=X**2 + P**2, constraints=[X * P - P * X == 1j]).solve()
    assert result.bound == pytest.approx(1, abs=1e-6)
    assert result.optimizers == []
    assert "bosons have none" in result.reason
