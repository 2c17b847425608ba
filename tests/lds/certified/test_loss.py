import numpy as np
import pytest

from gramian.lds.certified.loss import Profile, Regression
from gramian.lds.data import prepare
from tests.lds.certified.oracle import profile_of, random_series, recursive_loss

A, C = np.array([0.7, -0.2]), np.array([1.0, 0.4, -0.3])


def test_the_loss_follows_the_recursion():
    random = np.random.default_rng(0)
    y, u, b = random_series(0, 30), random.normal(2, 1, (30, 2)), random.standard_normal((3, 2))
    found = Regression.of(prepare(y, u), 2).loss(np.append(A, b), C)
    assert found == pytest.approx(recursive_loss(y, A, C[1:], u, b), rel=1e-12)


def test_runs_and_gaps_restart_the_errors():
    parts = [y - y.mean() for y in (random_series(1, 20), random_series(2, 13))]
    expected = sum(recursive_loss(y, A, C[1:]) for y in parts)
    gapped = np.concatenate([parts[0], [np.nan, 0.0, np.nan], parts[1]])
    for data in (prepare(parts), prepare(gapped)):
        assert Regression.of(data, 2).loss(A, C) == pytest.approx(expected, rel=1e-12)


def test_the_profile_is_the_least_loss_even_with_dependent_inputs():
    y, first = random_series(3, 50), random_series(4, 50)
    u = np.column_stack([first, 2 * first, np.full(50, 0.1)])
    profile = Profile(Regression.of(prepare(y, u), 2))
    expected = profile_of(y, 2, u)(C)
    assert profile.unit * profile.value(C) == pytest.approx(expected, rel=1e-10)
    assert profile.regression.loss(profile.minimizer(C), C) == pytest.approx(expected, rel=1e-10)


def test_the_gradient_is_the_derivative_of_the_profile():
    profile = Profile(Regression.of(prepare([random_series(5, 30), random_series(6, 20)]), 2))
    step = np.array([0, 1e-6, -2e-6])
    change = (profile.value(C + step) - profile.value(C - step)) / 2
    assert profile.value_and_gradient(C)[1] @ step == pytest.approx(change, rel=1e-6)
