"""Generalised conjugate residuals, which remember their search space between right sides."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import daxpy

from gramian.arrays import Floats

_DEPENDENT = 1e-12  # an image whose square shrinks this much is mostly rounding error
_TRUSTED = 1e-9  # the relative residual down to which the recurrence can be believed
_RESTARTS = 3  # each gains about as many digits as the first pass
_STAGNANT = 0.8  # a step that leaves this share of the residual has made little progress


class Refiner:
    """Minimises ``|right - image(x)|`` over the guesses that a preconditioner makes.

    Parameters
    ----------
    guess
        Gives an approximate x for a right side, with a companion: a vector that is linear in x.
        Companions are combined along with the guesses, so that no rounding comes between them.
    image
        The operator, applied to x and its companion.
    """

    def __init__(
        self,
        guess: Callable[[Floats], tuple[Floats, Floats]],
        image: Callable[[Floats, Floats], Floats],
    ) -> None:
        self._guess, self._image = guess, image
        self._guesses: list[tuple[Floats, Floats]] = []
        # Orthogonal images, each with its square and with how much of the earlier ones it shed.
        self._basis: list[tuple[Floats, float, list[float]]] = []

    @property
    def steps(self) -> int:
        """The size of the search space."""
        return len(self._basis)

    def solve(self, right: Floats, accuracy: float, limit: int) -> tuple[Floats, Floats, float]:
        """x, its companion and the residual's norm, from a space of at most ``limit`` guesses."""
        x, companion, error = self._descend(right, accuracy, limit)
        if self.steps <= 1 or error + _TRUSTED * _norm(right) <= accuracy:
            return x, companion, error
        # Orthogonalisation amplifies rounding, so the residual that it predicts is checked.
        residual = right - self._image(x, companion)
        for _ in range(_RESTARTS):
            if _norm(residual) <= accuracy:
                break
            change, its_companion, _ = self._descend(residual, accuracy, limit)
            left = residual - self._image(change, its_companion)
            if not _norm(left) < _norm(residual):
                break
            x, companion, residual = x + change, companion + its_companion, left
        return x, companion, _norm(residual)

    def _descend(self, right: Floats, accuracy: float, limit: int) -> tuple[Floats, Floats, float]:
        """Project on the search space, and widen it while the residual is too large."""
        residual, error = right, np.inf
        lengths: list[float] = []
        while True:
            if len(lengths) == self.steps:
                before, error = error, _norm(residual)
                if (lengths and error <= accuracy) or self.steps >= limit:
                    break
                # A residual that has hardly changed would give nearly the same guess again.
                if not self._grow(self._basis[-1][0] if error > _STAGNANT * before else residual):
                    break
            image, square, _ = self._basis[len(lengths)]
            lengths.append(float(image @ residual / square))
            residual = residual - lengths[-1] * image
        return *(self._combine(lengths) if lengths else self._guess(right)), error

    def _combine(self, lengths: list[float]) -> tuple[Floats, Floats]:
        """The x and companion whose image has these lengths along the basis."""
        for k in range(len(lengths) - 1, 0, -1):
            for j, overlap in enumerate(self._basis[k][2]):
                lengths[j] -= overlap * lengths[k]
        x, companion = (lengths[0] * part for part in self._guesses[0])
        for length, (other, its_companion) in zip(lengths[1:], self._guesses[1:], strict=True):
            x, companion = _add(x, length, other), _add(companion, length, its_companion)
        return x, companion

    def _grow(self, residual: Floats) -> bool:
        guess = self._guess(residual)
        image = self._image(*guess)
        before, overlaps = image @ image, []
        for old, square, _ in self._basis:
            overlaps.append(float(old @ image / square))
            image = _add(image, -overlaps[-1], old)
        square = float(image @ image)
        if not square > _DEPENDENT * before:
            return False
        self._guesses.append(guess)
        self._basis.append((image, square, overlaps))
        return True


def _add(total: Floats, factor: float, vector: Floats) -> Floats:
    """``total + factor * vector``, in place."""
    return np.asarray(daxpy(vector, total, a=factor)) if len(total) else total


def _norm(vector: Floats) -> float:
    return float(np.sqrt(vector @ vector))
