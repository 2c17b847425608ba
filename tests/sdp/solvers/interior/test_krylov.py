import numpy as np

from gramian.sdp.solvers.interior.kkt.krylov import Refiner


def test_a_preconditioner_that_misses_three_directions_needs_four_steps():
    generator = np.random.default_rng(0)
    matrix = np.eye(50) + generator.normal(size=(50, 3)) @ generator.normal(size=(3, 50))
    refiner = Refiner(lambda right: (right.copy(), 2 * right), lambda x, _: matrix @ x)
    right = generator.normal(size=50)
    x, companion, error = refiner.solve(right, 1e-9, 20)
    assert refiner.steps == 4 and error <= 1e-9
    np.testing.assert_allclose(matrix @ x, right, atol=1e-9)
    np.testing.assert_allclose(companion, 2 * x)
    refiner.solve(-3 * right, 1e-8, 20)
    assert refiner.steps == 4


def test_the_error_is_reported_when_steps_run_out():
    diagonal, right = np.geomspace(1, 1e6, 50), np.ones(50)
    refiner = Refiner(lambda right: (right.copy(), right.copy()), lambda x, _: diagonal * x)
    x, _, error = refiner.solve(right, 1e-9, 5)
    assert refiner.steps == 5
    np.testing.assert_allclose(error, np.linalg.norm(diagonal * x - right))
