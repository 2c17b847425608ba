"""Named ways to tell signal from noise in a spectrum.

A spectrum holds singular values, or the eigenvalues of a matrix that is positive semidefinite up
to noise, in any order. Tolerances are relative to its largest value.
"""

import numpy as np

from gramian.arrays import Floats, Numbers

# An interior-point solver stops near 1e-8, so gaps far below that separate noise from noise.
NOISE_FLOOR = 1e-9
# A first-order solver leaves errors near 1e-4; anything well above that is signal.
NOISE_CEILING = 2e-3
# Neighbouring eigenvalues of noise seldom differ by so large a factor.
CLEAR_GAP = 30.0


def rank_by_threshold(spectrum: Numbers, *, tolerance: float = 1e-6) -> int:
    """How many values exceed ``tolerance`` times the largest."""
    return int(np.count_nonzero(spectrum > tolerance * spectrum.max(initial=0.0)))


def rank_by_largest_gap(
    spectrum: Numbers, *, floor: float = NOISE_FLOOR, ceiling: float = NOISE_CEILING
) -> int:
    """The rank at the steepest drop, among the ranks that discard nothing above ``ceiling``.

    Values count as no smaller than ``floor``, and the spectrum is taken to end there, so that a
    well-conditioned matrix has full rank.
    """
    gaps = _gaps(spectrum, floor, ceiling)
    return int(np.argmax(gaps)) + 1 if gaps.size else 0


def ranks_at_clear_gaps(
    spectrum: Numbers, *, floor: float = NOISE_FLOOR, ceiling: float = NOISE_CEILING
) -> list[int]:
    """Every rank at which the spectrum drops clearly, largest first, for callers that can check."""
    clear = np.flatnonzero(_gaps(spectrum, floor, ceiling) >= CLEAR_GAP)
    return [int(index) + 1 for index in clear[::-1]]


def _gaps(spectrum: Numbers, floor: float, ceiling: float) -> Floats:
    """Entry r - 1 is the factor by which the spectrum drops after r values, or 0 if too early."""
    largest = spectrum.max(initial=0.0)
    if largest == 0:
        return np.zeros(0)
    values = np.sort(spectrum)[::-1] / largest
    # A negative eigenvalue is noise for certain, and shows how large the noise is.
    values = np.maximum(np.append(values, 0.0), max(floor, -values[-1]))
    return np.where(values[1:] <= ceiling, values[:-1] / values[1:], 0.0)
