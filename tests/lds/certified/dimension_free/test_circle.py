import numpy as np
import pytest

from gramian.lds.certified.dimension_free.circle import peak


@pytest.mark.parametrize("density", [2, 32])
def test_a_peak_between_the_points_of_the_grid_is_covered(density):
    lags = np.arange(16)
    for angle in np.linspace(0.5, 0.7, 41):
        coefficients = np.c_[np.cos(angle * lags), np.sin(angle * lags)]
        fine = np.linalg.norm(np.fft.rfft(coefficients, 1 << 16, axis=0), axis=1).max()
        assert fine <= peak(coefficients, density) <= fine * (1.002 if density == 32 else 1.4)
