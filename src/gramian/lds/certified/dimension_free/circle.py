"""The largest norm of a polynomial on the unit circle, from above."""

import numpy as np

from gramian.arrays import Floats

# Grid points for each coefficient. The allowance for the grid is then at most 0.12%.
_DENSITY = 32


def peak(coefficients: Floats, density: int = _DENSITY) -> float:
    """An upper bound on |sum_k c_k w^k| over |w| = 1, for rows c_k of ``coefficients``.

    Along its direction at the maximum, a polynomial of degree n is a real trigonometric sum of
    frequencies up to n / 2. By Bernstein and Szegő's inequality it stays above cos(n d / 2) times
    the maximum at a distance d, and a grid of M points comes within pi / M.
    """
    points = 1 << (density * len(coefficients) - 1).bit_length()
    values = np.fft.rfft(coefficients, points, axis=0)
    largest = np.sqrt((values.real**2 + values.imag**2).sum(axis=1).max())
    return float(largest / np.cos(np.pi * (len(coefficients) - 1) / (2 * points)))
