import numpy as np
import pytest

from gramian.lds.certified.realization import coefficients, realize
from gramian.lds.data import prepare
from gramian.lds.model import Model
from tests.lds.certified.oracle import random_series

A, C = np.array([0.9, -0.4, 1.0, 2.0, 0.5, -1.0, 0.3, 0.2]), np.array([1.0, 0.5, 0.2])
Y, U = random_series(0, 80), np.random.default_rng(0).normal(3, 1, (80, 2))


def test_the_coefficients_survive_the_round_trip():
    a, c = coefficients(realize(A, C, 0.7, prepare(Y, U)))
    assert a == pytest.approx(A)
    assert c == pytest.approx(C)


def test_the_errors_of_the_settled_model_obey_the_recursion():
    e = Y - realize(A, C, 0.7, prepare(Y, U)).predict(Y, U)
    z, v = Y - Y.mean(), U - U.mean(axis=0)
    regressors = np.append(z[[-2, -3]], v[[-1, -2, -3]])
    assert C @ e[[-1, -2, -3]] == pytest.approx(z[-1] - A @ regressors)


def test_predictions_do_not_depend_on_the_unit_of_the_inputs():
    scaled = realize(np.append(A[:2], A[2:] / 1e6), C, 0.7, prepare(Y, 1e6 * U))
    expected = realize(A, C, 0.7, prepare(Y, U)).predict(Y, U)
    assert scaled.predict(Y, 1e6 * U) == pytest.approx(expected)


def test_a_random_walk_in_noise_is_exponential_smoothing():
    a, c = coefficients(Model(G=1.0, F=1.0, V=2.0, W=1.0))
    assert [*a, *c] == pytest.approx([1, 1, -0.5])


def test_the_filter_picks_up_a_signal_that_the_noise_did_not_drive():
    y = np.sin(np.arange(60) * np.pi / 5) + 1e-6 * np.random.default_rng(0).standard_normal(60)
    a = np.array([2 * np.cos(np.pi / 5), -1]) * (1 - 1e-7)
    model = realize(a, np.append(1, -a * [0.99, 0.98]), 1e-12, prepare(y))
    assert np.abs(y - model.predict(y))[5:].max() < 1e-4


def test_the_filter_of_an_exact_fit_still_corrects_its_errors():
    y = np.append(1.0, np.zeros(59))
    model = realize(np.array([1.0, 0.0]), np.array([1.0, 0.0, 0.0]), 0.0, prepare(y))
    assert np.abs(y - model.predict(y))[5:].max() < 1e-9
