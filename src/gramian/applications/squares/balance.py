"""Units for the variables in which a polynomial's coefficients are of like size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gramian.algebra.alphabet import Alphabet
from gramian.algebra.words import Terms, Word
from gramian.arrays import Floats

_REWEIGHTINGS = 20
_RIDGE = 1e-3  # leaves alone the units that the coefficients do not determine
_ALIKE = 6  # coefficients within so many octaves of each other need no new units
_MAX_OCTAVES = 400  # of the scale of a word, so that its square is still a float


@dataclass(frozen=True)
class Balance:
    """Each letter is measured in units of 2^octaves[letter], and squares in 2^root.

    Powers of two make the change exact.
    """

    octaves: Sequence[int]
    root: int

    def unit(self, word: Word) -> float:
        return float(2.0 ** sum(self.octaves[letter] for letter in word))

    def apply(self, terms: Terms) -> Terms:
        return {word: c * self.unit(word) / 4.0**self.root for word, c in terms.items()}

    def restore(self, square: Terms) -> Terms:
        return {word: c / self.unit(word) * 2.0**self.root for word, c in square.items()}


def balance_of(alphabet: Alphabet, terms: Terms, *, variables: bool) -> Balance:
    """Fit the logarithms of the coefficients in least absolute deviations, which ignores noise.

    Without ``variables``, only the polynomial as a whole is scaled.
    """
    logarithms = np.log2([abs(value) for value in terms.values()] or [1.0])
    octaves: Floats = np.zeros(len(alphabet.symbols))
    if variables and np.ptp(logarithms) > _ALIKE:
        design = np.zeros((len(terms), len(octaves)))
        for row, word in zip(design, terms, strict=True):
            np.add.at(row, [alphabet.variable[letter] for letter in word], 1)
        weights = np.ones(len(terms))
        for _ in range(_REWEIGHTINGS):
            centred = design - np.average(design, axis=0, weights=weights)
            normal = centred.T * weights @ centred + _RIDGE * np.eye(len(octaves))
            octaves = np.asarray(-np.linalg.solve(normal, centred.T * weights @ logarithms))
            misses = logarithms + centred @ octaves
            weights = 1 / np.maximum(abs(misses - np.average(misses, weights=weights)), 1)
        limit = _MAX_OCTAVES // max(map(len, terms))
        octaves = np.clip(octaves.round(), -limit, limit)
        logarithms += design @ octaves
    root = np.clip(round(logarithms.max() / 2), -_MAX_OCTAVES, _MAX_OCTAVES)
    return Balance(octaves[alphabet.variable].astype(int).tolist(), int(root))
