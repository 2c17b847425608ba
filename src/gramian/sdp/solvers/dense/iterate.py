"""Mehrotra's steps in the HKM direction, on the homogeneous self-dual embedding.

The program is: minimise c'y subject to C + A y being semidefinite, where A has independent
columns. With w = (tau, y), the embedding asks for semidefinite S and X, and kappa >= 0, with

    S = C tau + A y,    A'X = c tau,    kappa = -<C, X> - c'y.

A solution with tau > 0 is an optimum times tau, and one with kappa > 0 holds a ray.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from gramian.sdp.solvers.dense.arithmetic import Arithmetic, Array

_CAUTIOUS, _BOLD = 0.9, 0.99  # the share of the way to the boundary, for short and for full steps
_SHORTEST_STEP = 1e-6
_DRIFT = 1e-6  # of the room to spare: what rounding may have added to the dual's residual
# S starts this far beyond the data. While it stays below that, the dual's residual is smaller
# than the eigenvalues of X, which can then absorb it.
_HEAD_START = 100.0


class Errors(NamedTuple):
    """How far an iterate is from an optimum, and from each kind of ray."""

    optimal: float
    infeasible: float
    unbounded: float


class _Direction(NamedTuple):
    w: Array
    kappa: Any
    slacks: list[Array]
    grams: list[Array]


class Iterate:
    """A point of the embedding. Each block is an array of the matrices C, A_1, A_2, ...

    Attributes
    ----------
    w, kappa, slacks, grams
        (tau, y), kappa, and the blocks of S and of X.
    image
        <C, X>, then A'X.
    remaining
        The share of the first residuals that is left.
    """

    def __init__(self, arithmetic: Arithmetic, blocks: Sequence[Array], objective: Array) -> None:
        self._arithmetic = arithmetic
        objective = arithmetic.array(objective)
        self._constant, self._costs = objective[0], objective[1:]
        self._blocks = blocks = [arithmetic.array(block) for block in blocks]
        self._flat = [arithmetic.constant(b.reshape(len(b), -1)) for b in blocks]
        self._tall = [arithmetic.constant(b.reshape(-1, b.shape[2])) for b in blocks]
        self._constants = [block[0] for block in blocks]
        self._cost_size = _largest([self._costs]) or 1.0
        self._data_size = _largest(self._constants) or 1.0
        self._degree = 1 + sum(map(len, self._constants))
        identities = [arithmetic.array(np.eye(len(each))) for each in self._constants]
        self.w = arithmetic.array(np.eye(1, len(objective))[0])
        self.slacks = [each * (_HEAD_START * self._data_size) for each in identities]
        self.grams = [each * self._cost_size for each in identities]
        self.kappa = self.w[0] * (_HEAD_START * self._data_size * self._cost_size)
        self.remaining = 1.0
        self._refresh()
        self._first_residual = self.dual_residual

    @property
    def value(self) -> float:
        return float(self._constant + self._value / self.w[0])

    @property
    def bound(self) -> float:
        return float(self._constant - self.image[0] / self.w[0])

    @cached_property
    def _column_sizes(self) -> Array:
        sizes = [np.abs(block[1:].astype(float)).max(axis=(1, 2)) for block in self._blocks]
        return np.asarray(np.max(sizes, axis=0))

    def errors(self) -> Errors:
        """The largest of the relative residuals, the gap, and what the residuals do to the gap."""
        tau, gain = float(self.w[0]), -float(self.image[0])
        scale = min(max(1.0, abs(self.bound)), max(abs(gain / tau), self._cost_size))
        dual = np.abs(self.dual_residual.astype(float))
        doubt = dual @ np.abs(self.w[1:].astype(float)) + self._mu * self._degree
        doubt += abs(float(_inner(self._residuals, self.grams)))
        optimal = max(
            dual.max(initial=0) / self._cost_size,
            _largest(self._residuals) / self._data_size,
            (abs(float(self._value + self.image[0])) + doubt / tau / 10) / scale,
        )
        infeasible = unbounded = np.inf
        if float(self.kappa) > tau * self._cost_size * self._data_size:
            if gain > 0:
                infeasible = _largest([self.image[1:]]) * self._data_size / gain
            if float(self._value) < 0:
                pairs = zip(self._residuals, self._constants, strict=True)
                misses = [residual - constant * self.w[0] for residual, constant in pairs]
                unbounded = _largest(misses) * self._cost_size / -float(self._value)
        return Errors(optimal / tau, infeasible, unbounded)

    def exact_bound(self) -> float:
        """The bound of an exactly feasible dual next to X, or minus infinity if there is none.

        The residual is ``remaining`` times that of the start, so X less that share of its own
        start has none. It must stay semidefinite, with as much again to spare for rounding.
        """
        shift, tau = self.remaining * self._cost_size, self.w[0] - self.remaining
        drift = np.abs((self.dual_residual - self._first_residual * self.remaining).astype(float))
        if not (drift <= _DRIFT * shift * self._column_sizes).all():
            return -np.inf
        try:
            for gram in self.grams:
                self._arithmetic.cholesky(gram - 2 * shift * np.eye(len(gram)))
        except ArithmeticError:
            return -np.inf
        image = self.image[0] - sum(map(np.trace, self._constants)) * shift
        return float(self._constant - image / tau) if tau > 0 else -np.inf

    def advance(self) -> None:
        """Take one step. Raises `ArithmeticError` if rounding errors leave none."""
        self._factor()
        predictor = self._direction(0.0, None)
        centring = (1 - min(1.0, self._reach(predictor))) ** 3
        direction = self._direction(centring, predictor)
        reach = self._reach(direction)
        step = min(1.0, reach * (_CAUTIOUS + (_BOLD - _CAUTIOUS) * min(reach, 1.0)))
        if not step > _SHORTEST_STEP:
            raise ArithmeticError("no step is left")
        tidy = self._arithmetic.array
        self.w = tidy(self.w + direction.w * step)
        self.kappa = tidy([self.kappa + direction.kappa * step])[0]
        self.slacks = [tidy(a + b * step) for a, b in _pairs(self.slacks, direction.slacks)]
        self.grams = [tidy(a + b * step) for a, b in _pairs(self.grams, direction.grams)]
        self.remaining *= 1 - step * (1 - centring)
        self._refresh()

    def _refresh(self) -> None:
        self._affine = self._blocks_at(self.w)
        self._residuals = [a - b for a, b in _pairs(self._affine, self.slacks)]
        self.image = self._adjoint(self.grams)
        self.dual_residual = self.image[1:] - self._costs * self.w[0]
        self._value = self._costs @ self.w[1:]
        self._mu = float(_inner(self.slacks, self.grams) + self.w[0] * self.kappa) / self._degree

    def _blocks_at(self, w: Array) -> list[Array]:
        rows = (self._arithmetic.product(w[None], flat) for flat in self._flat)
        return [row.reshape(c.shape) for row, c in zip(rows, self._constants, strict=True)]

    def _adjoint(self, blocks: Sequence[Array]) -> Array:
        product = self._arithmetic.product
        total: Any = sum(product(a, b.reshape(-1, 1))[:, 0] for a, b in _pairs(self._flat, blocks))
        return np.asarray(total)

    def _factor(self) -> None:
        """The Schur complement <A_i, X A_j inv(S)>, bordered for tau.

        The origin is moved to y / tau, which spares the border a cancellation.
        """
        arithmetic, product, tau = self._arithmetic, self._arithmetic.product, self.w[0]
        self._slack_roots = [arithmetic.cholesky(slack)[1] for slack in self.slacks]
        roots, self._gram_roots = zip(*map(arithmetic.cholesky, self.grams), strict=True)
        self._inverses = [product(root.T, root) for root in self._slack_roots]
        parts = []
        for tall, affine, left, right in zip(
            self._tall, self._affine, self._slack_roots, roots, strict=True
        ):
            half = product(tall, right).reshape(-1, *right.shape)
            half[0] = product(affine, right) / tau
            whole = product(half.swapaxes(1, 2).reshape(-1, len(left)), left.T)
            parts.append(whole.reshape(len(half), -1))
        scaled = arithmetic.constant(np.hstack(parts))
        matrix = product(scaled, scaled.transpose())
        matrix[0, 0] += self.kappa / tau
        matrix[0, 1:] -= self._costs
        matrix[1:, 0] += self._costs
        self._solve = arithmetic.solver(matrix)

    def _direction(self, centring: float, guess: _Direction | None) -> _Direction:
        """Aim at ``centring`` times mu, allowing for the second-order term of ``guess``."""
        product, tau = self._arithmetic.product, self.w[0]
        mu, progress = centring * self._mu, 1 - centring
        slacks = [residual * progress for residual in self._residuals]
        pulls = [product(x, s) for x, s in _pairs(self.grams, slacks)]
        pair = mu - tau * self.kappa
        if guess is not None:
            pulls = [
                p + product(*d) for p, *d in zip(pulls, guess.grams, guess.slacks, strict=True)
            ]
            pair -= guess.w[0] * guess.kappa
        grams = [
            inverse * mu - gram - product(pull, inverse)
            for inverse, gram, pull in zip(self._inverses, self.grams, pulls, strict=True)
        ]
        direction = _Direction(self.w * 0, pair / tau, slacks, grams)
        for _ in range(1 if guess is None else self._arithmetic.passes):
            direction = self._corrected(direction, progress)
        return direction._replace(grams=[(gram + gram.T) / 2 for gram in direction.grams])

    def _corrected(self, direction: _Direction, progress: float) -> _Direction:
        """The direction, moved so that it removes the share ``progress`` of the dual residuals."""
        product, tau = self._arithmetic.product, self.w[0]
        right = self._adjoint(direction.grams)
        right[1:] += self.dual_residual * progress - self._costs * direction.w[0]
        moved = [d + gram * progress for d, gram in _pairs(direction.grams, self.grams)]
        right[0] = _inner(self._affine, moved) / tau + direction.kappa + self.kappa * progress
        right[0] += self._costs @ direction.w[1:] - self._value * direction.w[0] / tau
        w = self._solve(right)
        share, w[0] = w[0] / tau, 0
        changes = [a + b * share for a, b in _pairs(self._blocks_at(w), self._affine)]
        parts = zip(direction.grams, self.grams, changes, self._inverses, strict=True)
        return _Direction(
            direction.w + w + self.w * share,
            direction.kappa - self.kappa * share,
            [a + b for a, b in _pairs(direction.slacks, changes)],
            [d - product(product(gram, change), inverse) for d, gram, change, inverse in parts],
        )

    def _reach(self, direction: _Direction) -> float:
        """The step at which the direction leaves the cones."""
        product = self._arithmetic.product
        rates = [float(direction.w[0] / self.w[0]), float(direction.kappa / self.kappa), -0.5]
        roots, changes = [*self._slack_roots, *self._gram_roots], direction.slacks + direction.grams
        for root, change in _pairs(roots, changes):
            scaled = product(product(root, change), root.T).astype(float, copy=False)
            rates.append(lapack.dsyev(scaled, compute_v=False)[0][0])
        return float(-1 / np.min(rates))


def _pairs(first: Sequence[Any], second: Sequence[Any]) -> "zip[tuple[Any, Any]]":
    return zip(first, second, strict=True)


def _inner(first: Sequence[Array], second: Sequence[Array]) -> Any:
    return sum(a.ravel() @ b.ravel() for a, b in _pairs(first, second))


def _largest(arrays: Sequence[Array]) -> float:
    return max(float(np.abs(each.astype(float, copy=False)).max(initial=0)) for each in arrays)
