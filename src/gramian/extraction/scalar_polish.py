"""Local optimization over numbers: an augmented Lagrangian, minimised by sparse Newton steps."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from gramian.arrays import Floats, Numbers, Sparse
from gramian.extraction.system import FEASIBILITY, Point, System, reach_of

# Every polynomial is scaled to size 1. The first penalty is stiff, to stay in the start's basin.
_FIRST_PENALTY = 1e3
_LAST_PENALTY = 1e11
_ROUNDS = 20
_NEWTON_STEPS = 60
_CONVERGED = 1e-13  # a step or a violation this small is rounding error
_SUFFICIENT_DECREASE = 1e-4
_DENSE_LIMIT = 150  # coordinates, below which dense algebra is quicker


def polish_scalars(system: System, start: Numbers) -> Point | None:
    """A checked local minimiser near ``start``, which has a number for each letter."""
    lagrangian = _Lagrangian(system, reach_of(start[:, None, None]))
    x = lagrangian.coordinates(start)
    previous = np.inf
    with np.errstate(all="ignore"):
        for _ in range(_ROUNDS):
            x = _minimise(lagrangian, x)
            violation = lagrangian.update(x)
            if not violation > _CONVERGED:
                break
            if violation > previous / 10:
                lagrangian.penalty *= 30
            if lagrangian.penalty > _LAST_PENALTY:
                break
            previous = violation
        if violation > FEASIBILITY / 100:
            lagrangian.seek_feasibility()
            x = _minimise(lagrangian, x)
    return system.check((lagrangian.frame @ x)[:, None, None], np.ones(1))


class _Lagrangian:
    """f + penalty/2 sum |c - multiplier/penalty|^2, over equalities and active inequalities."""

    def __init__(self, system: System, reach: Floats) -> None:
        self.words = system.words
        self.frame = _frame(system, reach)  # letters = frame @ coordinates
        sizes = system.sizes(reach)
        # A long sum is scaled by its largest term, so that it weighs like its constraints.
        terms = abs(system.weights[:1].toarray()[0]) * np.append(reach, 1)[self.words].prod(axis=1)
        sizes[0] = terms[(self.words < len(reach)).any(axis=1)].max(initial=0) or 1
        weights = scipy.sparse.diags_array(1 / sizes) @ system.weights
        self.equal = system.equal
        if np.iscomplexobj(weights.data) or np.iscomplexobj(self.frame.data):
            weights = scipy.sparse.vstack([weights, -1j * weights[self.equal]], format="csr")
            self.equal = np.append(self.equal, self.equal[self.equal])
        self.dense = max(self.frame.shape) < _DENSE_LIMIT and weights.shape[0] < _DENSE_LIMIT
        self.weights = weights.toarray() if self.dense else weights
        self.frame = self.frame.toarray() if self.dense else self.frame
        self.multipliers = np.zeros(len(self.equal))
        self.penalty, self.objective_weight = _FIRST_PENALTY, 1.0

    def coordinates(self, letters: Numbers) -> Floats:
        lengths = (abs(self.frame) ** 2).sum(axis=0)
        return np.asarray((self.frame.conj().T @ letters).real / lengths)

    def seek_feasibility(self) -> None:
        self.multipliers[:], self.penalty, self.objective_weight = 0, 1.0, 0.0

    def _factors(self, x: Floats) -> Numbers:
        return np.asarray(np.append(self.frame @ x, 1.0)[self.words])

    def _forces(self, factors: Numbers) -> tuple[Floats, Floats]:
        """The polynomials' values, and the multipliers that they call for."""
        values = (self.weights @ factors.prod(axis=1)).real
        forces = self.multipliers - self.penalty * values
        forces = np.where(self.equal, forces, np.maximum(forces, 0))
        forces[0] = 0
        return values, forces

    def value(self, x: Floats) -> float:
        values, forces = self._forces(self._factors(x))
        return float(self.objective_weight * values[0] + forces @ forces / (2 * self.penalty))

    def update(self, x: Floats) -> float:
        """Take the new multipliers, and return the violation of feasibility and slackness."""
        forces = self._forces(self._factors(x))[1]
        change, self.multipliers = abs(forces - self.multipliers).max(), forces
        return float(change / self.penalty)

    def derivatives(self, x: Floats) -> tuple[Floats, Any]:
        factors = self._factors(x)
        forces = self._forces(factors)[1]
        active = np.flatnonzero(self.equal | (forces > 0))
        forces[0] = -self.objective_weight
        pull = -(forces @ self.weights)  # the coefficient of each word in the Lagrangian
        count, width = self.words.shape
        letters = self.frame.shape[0]
        rows = np.repeat(np.arange(count), width)
        slopes = self._matrix(_others(factors), rows, self.words, (count, letters + 1))
        slopes = slopes[:, :letters] @ self.frame
        jacobian = (self.weights[active] @ slopes).real
        # For each position, the derivatives of the word with that letter taken out.
        reduced = np.where(np.eye(width, dtype=bool)[:, None, :], 1, factors)
        bends = _others(reduced) * ~np.eye(width, dtype=bool)[:, None, :] * pull[:, None]
        first, second = np.broadcast_arrays(self.words.T[:, :, None], self.words[None])
        curvature = self._matrix(bends, first, second, (letters + 1, letters + 1))
        curvature = (self.frame.T @ curvature[:letters, :letters] @ self.frame).real
        return (pull @ slopes).real, curvature + self.penalty * (jacobian.T @ jacobian)

    def _matrix(self, values: Numbers, rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
        if not self.dense:
            return scipy.sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape)
        matrix = np.zeros(shape[0] * shape[1], values.dtype)
        np.add.at(matrix, rows.ravel() * shape[1] + columns.ravel(), values.ravel())
        return matrix.reshape(shape)


def _others(factors: Numbers) -> Numbers:
    """For each position along the last axis, the product of all the others."""
    products = np.ones_like(factors)
    products[..., 1:] = np.cumprod(factors[..., :-1], axis=-1)
    products[..., :-1] *= np.cumprod(factors[..., :0:-1], axis=-1)[..., ::-1]
    return products


def _frame(system: System, reach: Floats) -> Sparse:
    """Each letter in real coordinates of size 1: x, or x + iy and x - iy."""
    star = np.array(system.alphabet.star, int)
    letters = np.arange(len(star))
    pairs = letters[star != letters]
    values = np.concatenate([reach, 1j * np.sign(pairs - star[pairs]) * reach[pairs]])
    rows = np.concatenate([letters, pairs])
    columns = np.concatenate([np.maximum(letters, star), np.minimum(pairs, star[pairs])])
    data = values if pairs.size else values.real
    return scipy.sparse.csr_array((data, (rows, columns)), (len(star), len(star)))


def _minimise(lagrangian: _Lagrangian, x: Floats) -> Floats:
    value, damping = lagrangian.value(x), 0.0
    for _ in range(_NEWTON_STEPS):
        gradient, hessian = lagrangian.derivatives(x)
        if not np.isfinite(gradient).all() or not gradient.any():
            break
        floor = _CONVERGED * max(abs(hessian.diagonal()).max(), abs(gradient).max())
        damping = max(damping / 30, floor)
        while (step := _solve_definite(hessian, damping, -gradient)) is None:
            if not np.isfinite(damping := max(10 * damping, 1e4 * floor)):
                return x
        step /= max(1.0, abs(step).max() / (1 + abs(x).max()))
        slope, noise = gradient @ step, 1e-15 * (1 + abs(value)) * lagrangian.objective_weight
        while (
            not (trial := lagrangian.value(x + step))
            <= value + _SUFFICIENT_DECREASE * slope + noise
        ):
            step, slope = step / 4, slope / 4
            if not abs(step).max() > _CONVERGED:
                return x
        x, value = x + step, trial
        if abs(step).max() <= 100 * _CONVERGED:
            break
    return x


def _solve_definite(matrix: Any, damping: float, right: Floats) -> Floats | None:
    """Solve with ``matrix + damping I``, or return None if that is not positive definite."""
    if isinstance(matrix, np.ndarray):
        _, solution, failed = scipy.linalg.lapack.dposv(
            matrix + damping * np.eye(len(right)), right
        )
        return None if failed else solution
    shifted = (matrix + damping * scipy.sparse.eye_array(len(right))).tocsc()
    try:  # without pivoting, the diagonal of U is that of a Cholesky factorization, squared
        factor = scipy.sparse.linalg.splu(
            shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return None
    return factor.solve(right) if (factor.U.diagonal() > 0).all() else None
