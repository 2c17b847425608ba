import numpy as np
import pytest
from scipy import stats

from gramian.lds.forecasting import laws
from gramian.lds.forecasting.screening.transforms import BoxCox

P = (np.arange(20_000)[:, None] + 0.5) / 20_000
TRANSFORM = BoxCox.of(np.array([20.0, 100.0]), (1.0, 0.5, 0.0), bounded=True)
MEAN, STD = np.array([0.3, 4.0]), np.array([0.9, 3.0])


@pytest.mark.parametrize(
    "law",
    [
        laws.Transformed(TRANSFORM, np.array([0.2, 0.3, 0.5]), *np.full((2, 3, 2), 0.15), 8.0),
        laws.Counts(MEAN, STD),
        laws.Amounts(MEAN, STD),
        laws.Closing(laws.Amounts(MEAN, STD), np.array([0.0, 1.0])),
    ],
)
def test_the_moments_are_those_of_the_quantiles(law):
    values = law.quantiles(P)
    assert (np.diff(values, axis=0) >= 0).all()
    assert values.min() >= 0
    assert np.array(law.moments()) == pytest.approx(
        np.array([values.mean(0), values.std(0)]), rel=0.01
    )


def test_a_shape_gives_the_first_step_the_law_of_the_errors_and_fades():
    errors, p = stats.expon.ppf(P.T) - 1, np.c_[[0.05, 0.5, 0.95]]
    plain = BoxCox((1.0,), 1.0, -np.inf, 1.0), np.ones(1), -np.ones((1, 2)), np.array([[1, 100]]), 8
    found = laws.Transformed(*plain, laws.shape_of(errors, 8)).quantiles(p)
    assert found[:, 0] == pytest.approx(stats.expon.ppf(p[:, 0]) - 1, abs=0.03)
    assert found[:, 1] == pytest.approx(100 * stats.t.ppf(p[:, 0], 8), abs=0.03)


def test_counts_are_negative_binomial():
    success = MEAN / STD**2
    expected = stats.nbinom.ppf(P[::500], MEAN * success / (1 - success), success)
    assert np.array_equal(laws.Counts(MEAN, STD).quantiles(P[::500]), expected)


def test_each_transform_has_its_inverse():
    y = np.array([1.0, 20.0, 150.0, 900.0])
    for version, z in enumerate(TRANSFORM.forward(y)):
        assert TRANSFORM.inverse(version, z) == pytest.approx(y)
