"""Least squares over the weights g_k = C A^k B of all contractions A with |B| |C| <= kappa.

Those are the g, a row for each lag, with trace(g' T^-1 g) <= kappa^2 for some positive definite
Toeplitz matrix T with a unit diagonal: the moment matrix of the atoms on the unit circle. For a
fixed T the problem is a ridge regression, whose value is convex in T. A primal-dual interior-point
method finds the best T, while Newton's method on the secular equation keeps the ridge in step.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, lapack, toeplitz

from gramian.arrays import Floats
from gramian.lds.certified.dimension_free.circle import peak

_MOST_STEPS, _RETRIES = 40, 8
_ACCURACY = 0.01  # of the fall in the loss, or of what remains if that is less
_CENTRING, _TO_BOUNDARY = 0.3, 0.9
_RIDGE_FACTOR = 30.0  # the most by which the ridge changes in one step
_NEAR = 0.2  # T moves once the logarithm of the norm is this close to that of kappa


@dataclass(frozen=True, eq=False)
class Ridge:
    """The matrix gram + ridge T^-1, factored. T acts on the lags of each channel alike."""

    ridge: float
    inverse: Floats  # of T
    factor: Floats

    @classmethod
    def of(cls, gram: Floats, inverse: Floats, ridge: float) -> "Ridge":
        """Factor the matrix, with a larger ridge if rounding leaves it indefinite."""
        lags = len(inverse)
        channels = len(gram) // lags
        for _ in range(_RETRIES):
            matrix = gram.copy()
            for channel in range(channels):
                matrix[channel::channels, channel::channels] += ridge * inverse
            factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
            if not failed:
                return cls(ridge, inverse, factor)
            ridge *= _RIDGE_FACTOR
        raise np.linalg.LinAlgError

    def solve(self, right: Floats) -> Floats:
        """The inverse of the matrix times ``right``, whose rows may be split by lag."""
        flat = right.reshape(len(self.factor), -1)
        solved = cho_solve((self.factor, True), flat, check_finite=False)
        return np.asarray(solved.reshape(right.shape))


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best iterate. ``weights`` may lie just outside the class; ``gain`` is attained inside."""

    weights: Floats
    gain: float  # the fall in the loss
    first: Ridge  # the regression at T = I whose weights have about the norm kappa
    T: Floats
    pull: Floats  # T times this attains the gain

    def inside(self, lags: int) -> Floats:
        """The weights that attain the gain, continued so that they lie in the class at every lag.

        T goes on as the covariance of an autoregression, which keeps it positive definite.
        """
        known = len(self.T)
        filter_ = np.linalg.solve(self.T, np.eye(known)[0])
        moments = np.pad(self.T[0], (0, lags - known))
        for lag in range(known, lags):
            moments[lag] = -moments[lag - known + 1 : lag] @ filter_[:0:-1] / filter_[0]
        return np.asarray(toeplitz(moments, moments[:known]) @ self.pull)


def least_squares(gram: Floats, moments: Floats, kappa: float, loss: float) -> Optimum:
    """Maximise 2 <moments, g> - g' gram g, the fall in a ``loss`` that g = 0 leaves as it is."""
    lags = len(moments)
    least = np.finfo(float).eps * (np.abs(gram.diagonal()).sum() + loss / kappa**2 + 1)
    ridge = max(loss / kappa**2 / 100, least)
    T, Z = np.eye(lags), None
    first = system = Ridge.of(gram, T, ridge)
    best, gain, ceiling = np.zeros_like(moments), 0.0, np.inf
    attaining = T, best
    for _ in range(_MOST_STEPS):
        g = system.solve(moments)
        pull = system.inverse @ g
        norm = max(float(np.vdot(g, pull)), 0.0) ** 0.5
        if not norm > 0:
            break
        linear, square = float(np.vdot(moments, g)), float(g.ravel() @ gram @ g.ravel())
        inside = min(kappa / norm, 1.0)
        if (fall := 2 * inside * linear - inside**2 * square) > gain:
            gain, attaining = fall, (T, inside * pull)
        if (dual := square + 2 * kappa * system.ridge * peak(pull, 16)) < ceiling:
            best, ceiling = g, dual
        if ceiling - gain <= _ACCURACY * min(ceiling, loss - gain):
            break
        change = (norm / kappa - 1) * norm**2 / np.vdot(pull, system.solve(pull)) / system.ridge
        ridge = max(system.ridge * np.clip(1 + change, 1 / _RIDGE_FACTOR, _RIDGE_FACTOR), least)
        if Z is None and abs(np.log(norm / kappa)) > _NEAR and ridge != system.ridge:
            first = system = Ridge.of(gram, T, ridge)
            continue
        Z = system.ridge * norm**2 / lags * np.eye(lags) if Z is None else Z
        try:
            T, Z = _step(system, pull, T, Z)
            root = np.linalg.inv(np.linalg.cholesky(T))
            system = Ridge.of(gram, root.T @ root, ridge)
        except np.linalg.LinAlgError:  # the boundary is reached to rounding
            break
    return Optimum(best, float(gain), first, *attaining)


def _step(system: Ridge, pull: Floats, T: Floats, Z: Floats) -> tuple[Floats, Floats]:
    """One step in T and in its multiplier Z. E_a has ones on the diagonals a and -a."""
    lags, inverse, ridge = len(T), system.inverse, system.ridge
    padded = np.pad(pull, ((lags, lags), (0, 0)))
    at, shifts = lags + np.arange(lags)[:, None], np.arange(1, lags)
    moved = (padded[at + shifts] + padded[at - shifts]).transpose(0, 2, 1)  # E_a pull
    pulled = (inverse @ moved.reshape(lags, -1)).reshape(-1, lags - 1)
    moved = moved.reshape(-1, lags - 1)
    hessian = 2 * ridge * pulled.T @ (moved - ridge * system.solve(pulled))
    target = _CENTRING * np.vdot(T, Z) / lags
    descent = ridge * pull.ravel() @ moved + target * _diagonal_sums(inverse)
    dT = toeplitz(np.append(0.0, np.linalg.solve(hessian + _schur(inverse, Z), descent)))
    cross = inverse @ dT @ Z
    dZ = target * inverse - Z - (cross + cross.T) / 2
    return T + _length(T, dT) * dT, Z + _length(Z, dZ) * dZ


def _diagonal_sums(matrix: Floats) -> Floats:
    """trace(E_a matrix) for a = 1, 2, ..."""
    index = np.arange(len(matrix))
    return np.asarray(np.bincount(np.abs(index - index[:, None]).ravel(), matrix.ravel())[1:])


def _schur(left: Floats, right: Floats) -> Floats:
    """trace(E_a left E_b right), from the two-dimensional correlation of the matrices."""
    lags = len(left)
    shape = (2 * lags, 2 * lags)
    sums = np.fft.irfft2(np.fft.rfft2(left, shape).conj() * np.fft.rfft2(right, shape), shape)
    folded = sums[1:lags] + sums[:lags:-1]
    return folded[:, 1:lags] + folded[:, :lags:-1]


def _length(matrix: Floats, change: Floats) -> float:
    """A step of at most one that keeps ``matrix`` well inside the positive definite cone."""
    length = 1.0
    while lapack.dpotrf(matrix + length / _TO_BOUNDARY * change)[1]:
        length *= 0.7
        if length < np.finfo(float).eps:
            raise np.linalg.LinAlgError
    return length
