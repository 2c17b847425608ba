"""Starts for a search that tries to refute a bound, out to where the coefficients point."""

from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np

from gramian.algebra.alphabet import Alphabet
from gramian.arrays import Floats, Numbers

_DISTANCES = (2.0, 0.5)  # times each set of scales: from outside, and from among the wells


def far_starts(alphabet: Alphabet, scales: list[Floats], count: int) -> Iterator[Numbers]:
    """Random points in opposite pairs, with a number for each letter, at each scale in turn."""
    generator, star = np.random.default_rng(0), np.array(alphabet.star, int)
    sizes = cycle([distance * each for distance in _DISTANCES for each in scales])
    for size in islice(sizes, count // 2):
        real, imaginary = generator.normal(size=(2, len(star)))
        start = real + real[star] + 1j * (imaginary - imaginary[star])
        start = size * start / np.abs(start).max(initial=1e-300)
        start = start if alphabet.complex else start.real
        yield start
        yield -start
