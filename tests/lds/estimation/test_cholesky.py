import numpy as np
from numpy.testing import assert_allclose

from gramian.lds.estimation.cholesky import factor


def test_a_definite_matrix_is_factored_with_its_ridge():
    lower = factor(np.array([[4.0, 2.0], [2.0, 2.0]]), 1.0)
    assert_allclose(lower @ lower.T, [[5, 2], [2, 3]])


def test_a_curvature_that_cancellation_left_indefinite_still_has_a_factor():
    lower = factor(np.array([[1e16, 0.0], [0.0, -300.0]]))
    assert_allclose(lower, np.diag([1e8, 300**0.5]))
    assert np.isnan(factor(np.array([[np.nan]]))).all()
