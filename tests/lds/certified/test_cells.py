from itertools import product

import numpy as np
import pytest

from gramian.lds.certified.cells import Cells
from gramian.lds.certified.loss import Profile, Regression
from gramian.lds.certified.region import polynomial
from gramian.lds.data import prepare
from tests.lds.certified.oracle import random_series


def boxes(dim, count=24):
    """Boxes of many sizes, half of them on the boundary of the cube."""
    random = np.random.default_rng(dim)
    radii = 0.5 ** random.integers(0, 7, (count, dim))
    return np.clip(random.uniform(-1.5, 1.5, (count, dim)), radii - 1, 1 - radii), radii


def least_on_grid(profile, centres, radii):
    grid = np.array(list(product([-1, -0.3, 0.4, 1], repeat=centres.shape[1])))
    points = centres[:, None] + radii[:, None] * grid
    return np.array([min(map(profile.value, box)) for box in polynomial(points)])


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("gaps", [[], [7, 20, 22]])
def test_no_point_of_a_box_is_below_its_bound(dim, gaps):
    y = random_series(dim, 50)
    y[gaps] = np.nan
    profile = Profile(Regression.of(prepare(y, random_series(9, 50)), dim))
    least = least_on_grid(profile, *boxes(dim))
    bounds = Cells(profile).relax(*boxes(dim), np.median(least)).bounds
    assert (bounds <= least).all()
    assert np.median(bounds / least) > 0.5


def test_the_error_of_the_bound_is_of_second_order_in_the_size_of_the_box():
    profile = Profile(Regression.of(prepare([random_series(0, 40), random_series(1, 30)]), 2))
    centres, radii = np.full((2, 2), 0.3), np.array([[1e-2, 1e-2], [1e-3, 1e-3]])
    bounds = Cells(profile).relax(centres, radii, 0.0).bounds
    errors = 1 - bounds / least_on_grid(profile, centres, radii)
    assert (errors >= 0).all()
    assert (errors < radii[:, 0] ** 2).all()


@pytest.mark.parametrize("error", [1e-3, 1.0, np.nan])
def test_a_wrong_solve_never_gives_a_wrong_bound(monkeypatch, error):
    """The multipliers are pushed along z, which is not orthogonal to the regressors."""
    profile = Profile(Regression.of(prepare(random_series(0, 40).cumsum()), 1))
    z, solve = profile.regression.z, Cells._multipliers
    push = error * np.outer([1, 0], z / np.linalg.norm(z))
    monkeypatch.setattr(Cells, "_multipliers", lambda *given: solve(*given) + push)
    found, least = Cells(profile).relax(*boxes(1), 0.0), least_on_grid(profile, *boxes(1))
    assert (found.bounds <= least).all()
    assert (found.bounds >= 0).all()


def test_multipliers_that_lean_on_the_regressors_are_caught(monkeypatch):
    """Without X' l = 0, the best l bounds the loss of one a only, which is above the least."""
    profile = Profile(Regression.of(prepare(np.random.default_rng(0).standard_normal(40)), 1))
    regression, c = profile.regression, np.array([1, 0.8])
    leaning = regression.unfilter(c, regression.unfilter(c, profile.residual), transposed=True)
    monkeypatch.setattr(Cells, "_multipliers", lambda *_: np.outer([1, 0], leaning)[None])
    found = Cells(profile).relax(np.array([[0.8]]), np.array([[1e-6]]), 0.0)
    assert found.bounds[0] <= profile.value(c) < 0.99 * found.unguarded[0]
