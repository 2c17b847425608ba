import numpy as np
import pytest

from gramian.lds.atomic.peaks import Series, candidates, largest


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("rho", [0.05, 0.7, 0.995])
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_just_above_the_largest_value_on_a_fine_grid(seed, rho, real):
    random = np.random.default_rng(seed)
    coefficients = random.normal(size=60) + seed * np.cos(np.arange(60) * seed / 2)
    level = [0.0, 0.0, -0.5, 2.0][seed]
    angles = np.linspace(0, np.pi, 2 if real else 600)
    w = np.outer(np.linspace(0, rho, 2000 if real else 150), np.exp(1j * angles))

    def weighted(w):
        return (1 - np.abs(w)) * (np.polyval(coefficients[::-1], w) + level / (1 - w))

    series, least = Series(coefficients, level), np.abs(weighted(w)).max()
    assert least <= largest(series, rho, real) <= 1.02 * least
    poles, values = candidates(series, rho, real, 0.3)
    assert values == pytest.approx(weighted(poles), abs=1e-3 * least)
    assert np.abs(values).max() > 0.9 * least
