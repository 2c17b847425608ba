"""Imputation and the filter for many outputs, against the joint Gaussian law of a whole run."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from gramian.lds import Model
from gramian.lds.kalman.diagonal import Diagonal
from gramian.lds.kalman.filter import Stacked
from tests.lds.systems import PLANT, rotation

RANDOM = np.random.default_rng(0)
MANY = Model(
    rotation(0.9, 0.4), RANDOM.normal(size=(2, 20)), np.diag(RANDOM.uniform(0.1, 1, 20)),
    np.diag([1.0, 0.0]), B=[1.0, 0.5], D=RANDOM.normal(size=20),
)  # fmt: skip


def joint_law(model, u):
    """The mean and the covariance of all outputs, row after row."""
    steps, p = len(u), len(model.V)
    covariance = np.zeros((steps, p, steps, p))
    P = model.initial_covariance
    for t in range(steps):
        covariance[t, :, t] = model.F.T @ P @ model.F + model.V
        cross = model.G @ P @ model.F + model.S
        for later in range(t + 1, steps):
            covariance[later, :, t] = model.F.T @ cross
            covariance[t, :, later], cross = covariance[later, :, t].T, model.G @ cross
        P = model.G @ P @ model.G.T + model.W
    return model.simulate(u=u, noise=False).ravel(), covariance.reshape(steps * p, -1)


@pytest.mark.parametrize("model", [PLANT, MANY])
def test_imputation_is_the_conditional_mean(model):
    u = RANDOM.normal(size=(12, 1))
    y = model.simulate(u=u, seed=1)
    y[RANDOM.random(y.shape) < 0.3] = y[4] = y[-1, 0] = np.nan
    (mean, covariance), seen = joint_law(model, u), ~np.isnan(y.ravel())
    known = covariance[np.ix_(seen, seen)]
    wanted = mean + covariance[:, seen] @ np.linalg.solve(known, (y.ravel() - mean)[seen])
    assert_allclose(model.impute(y, u).ravel(), wanted, atol=1e-9)
    density = multivariate_normal(mean[seen], known).logpdf(y.ravel()[seen])
    assert model.log_likelihood(y, u) == pytest.approx(density)


def test_the_two_filters_agree_on_states_and_forecasts():
    fast = MANY._stacked
    plain = Stacked(**vars(fast))
    assert isinstance(fast, Diagonal)
    u = RANDOM.normal(size=(15, 1))
    y = MANY.simulate(u=u, seed=2)
    y[RANDOM.random(y.shape) < 0.3] = np.nan
    for smooth in (False, True):
        pairs = zip(*(each.estimate(y, u, smooth=smooth) for each in (fast, plain)), strict=True)
        for found, wanted in pairs:
            assert_allclose(found, wanted, atol=1e-9)
    assert_allclose(fast.after(y, u).forecast(u), plain.after(y, u).forecast(u), atol=1e-9)
    assert_allclose(fast.settled()[0], plain.settled()[0], atol=1e-8)
