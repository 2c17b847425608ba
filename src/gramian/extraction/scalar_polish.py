"""Local optimization over numbers: an augmented Lagrangian, minimised by sparse Newton steps."""

from itertools import combinations
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from gramian.arrays import Floats, Integers, Numbers, Sparse
from gramian.extraction.system import FEASIBILITY, Point, System

# Every polynomial is scaled to size 1. The first penalty is stiff, to stay in the start's basin.
_FIRST_PENALTY = 1e3
_CAUTIOUS_PENALTY = 1e7
_SOFT_PENALTY = 3.0
_LAST_PENALTY = 1e11
_ROUNDS = 20
_NEWTON_STEPS = 60
_PROBE_STEPS = 12
_IDLE_STEPS = 3
_MANY_INEQUALITIES = 30
_CONVERGED = 1e-13  # a step or a violation this small is rounding error
_NEARLY_FEASIBLE = 1e-6
_SUFFICIENT_DECREASE = 1e-4
_DENSE_LIMIT = 150  # coordinates, below which dense algebra is quicker


class Monomials:
    """A system with its letters made to commute, and the derivatives of its monomials.

    ``words`` has a column for each monomial. ``slopes`` and ``bends`` list what comes of taking one
    letter, or two, out of a monomial: its number, those letters, the letters left, and in how many
    ways that can be done. ``work`` adds up about how many microseconds polishing has taken.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        words, merged = np.unique(np.sort(system.words), axis=0, return_inverse=True)
        merge = scipy.sparse.eye_array(len(words), format="csr")[merged.ravel()]
        self.words, self.weights = np.ascontiguousarray(words.T), system.weights @ merge
        self.slopes, self.bends = self._taking(1), self._taking(2)
        self.work = 0.0

    def _taking(self, count: int) -> tuple[Integers, Integers, Integers, Floats]:
        words, one = self.words, len(self.system.alphabet.symbols)
        powers = np.array([(words == row).sum(axis=0) for row in words])
        first = np.diff(words, axis=0, prepend=-1) != 0  # of its run of equal letters
        places = np.array(list(combinations(range(len(words)), count)), int).reshape(-1, count)
        low, high = places[:, 0], places[:, -1]
        leading = first[low] & (first[high] | (high == low + 1)[:, None])
        choice, word = np.nonzero(leading & (words != one)[high])  # the padding comes last
        rest, taken = words[:, word], (places[choice].T, np.arange(len(word)))
        letters, rest[taken] = rest[taken], one
        ways = powers[places[choice].T, word].astype(float)
        if count == 2:
            ways[1] = np.where(letters[0] == letters[1], (ways[1] - 1) / 2, ways[1])
        return word, letters, rest, ways.prod(axis=0)


def polish_scalars(monomials: Monomials, start: Numbers, *, cautious: bool = False) -> Point | None:
    """A checked local minimiser near ``start``, which has a number for each letter.

    A ``cautious`` search first moves onto the constraints and then keeps close to them. It is
    slower, but holds where their terms nearly cancel and the objective pulls through them.
    """
    system = monomials.system
    lagrangian = _Lagrangian(monomials, system.reach(start[:, None, None]))
    x = lagrangian.coordinates(start)
    previous = np.inf
    with np.errstate(all="ignore"):
        if cautious:
            lagrangian.seek_feasibility()
            x = _minimise(lagrangian, x)
            if not lagrangian.update(x) < _NEARLY_FEASIBLE:
                return None
            lagrangian.penalty, lagrangian.objective_weight = _CAUTIOUS_PENALTY, 1.0
        elif np.count_nonzero(~lagrangian.equal) > _MANY_INEQUALITIES:
            x = _past_many_walls(lagrangian, x)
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
        values = lagrangian.frame @ x / system.units
        short = values.round(6)  # so that 1 is reported as 1, and not as 0.99999999999998
        short = np.where(abs(short - values) <= 100 * _CONVERGED, short, values)
    points = (system.check((v * system.units)[:, None, None], np.ones(1)) for v in (short, values))
    return next(filter(None, points), None)


def _past_many_walls(lagrangian: "_Lagrangian", x: Floats) -> Floats:
    """A stiff penalty meets inequalities one to a step. If a few steps do not settle, soften it."""
    near = _minimise(lagrangian, x, _PROBE_STEPS)
    if abs(_minimise(lagrangian, near, 1) - near).max() < _NEARLY_FEASIBLE:
        return near
    lagrangian.penalty = _SOFT_PENALTY
    if lagrangian.update(far := _minimise(lagrangian, near, 3 * _NEWTON_STEPS)) < 1:
        return far
    lagrangian.multipliers[:], lagrangian.penalty = 0, _FIRST_PENALTY  # the objective ran away
    return near


class _Lagrangian:
    """f + penalty/2 sum |c - multiplier/penalty|^2, over equalities and active inequalities."""

    def __init__(self, monomials: Monomials, reach: Floats) -> None:
        self.monomials, system = monomials, monomials.system
        self.frame = _frame(system, reach)  # letters = frame @ coordinates
        sizes = system.sizes(reach)
        # A long sum is scaled by its largest term, so that it weighs like its constraints.
        words = monomials.words
        terms = abs(monomials.weights[:1].toarray()[0]) * np.append(reach, 1)[words].prod(axis=0)
        sizes[0] = terms[words[0] < len(reach)].max(initial=0) or 1
        weights = scipy.sparse.diags_array(1 / sizes) @ monomials.weights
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

    def _table(self, x: Floats) -> Numbers:
        return np.append(self.frame @ x, 1.0)

    def _forces(self, x: Floats) -> tuple[Floats, Floats]:
        """The polynomials' values, and the multipliers that they call for."""
        values = (self.weights @ self._table(x)[self.monomials.words].prod(axis=0)).real
        forces = self.multipliers - self.penalty * values
        forces = np.where(self.equal, forces, np.maximum(forces, 0))
        forces[0] = 0
        return values, forces

    def value(self, x: Floats) -> float:
        values, forces = self._forces(x)
        return float(self.objective_weight * values[0] + forces @ forces / (2 * self.penalty))

    def update(self, x: Floats) -> float:
        """Take the new multipliers, and return the violation of feasibility and slackness."""
        forces = self._forces(x)[1]
        change, self.multipliers = abs(forces - self.multipliers).max(), forces
        return float(change / self.penalty)

    def derivatives(self, x: Floats) -> tuple[Floats, Any]:
        self.monomials.work += (150 if self.dense else 2500) + self.monomials.bends[2].size / 20
        forces = self._forces(x)[1]
        active = np.flatnonzero(self.equal | (forces > 0))
        forces[0] = -self.objective_weight
        pull = -(forces @ self.weights)  # the coefficient of each word in the Lagrangian
        table, letters = self._table(x), self.frame.shape[0]
        word, letter, rest, ways = self.monomials.slopes
        values = ways * table[rest].prod(axis=0)
        slopes = self._matrix(values, word, letter[0], (len(pull), letters)) @ self.frame
        jacobian = (self.weights[active] @ slopes).real
        word, letter, rest, ways = self.monomials.bends
        values = pull[word] * ways * table[rest].prod(axis=0)
        bends = self._matrix(values, letter[0], letter[1], (letters, letters))
        curvature = (self.frame.T @ (bends + bends.T) @ self.frame).real
        return (pull @ slopes).real, curvature + self.penalty * (jacobian.T @ jacobian)

    def _matrix(self, values: Numbers, rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
        if not self.dense:
            return scipy.sparse.csr_array((values, (rows, columns)), shape)
        matrix = np.zeros(shape[0] * shape[1], values.dtype)
        np.add.at(matrix, rows * shape[1] + columns, values)
        return matrix.reshape(shape)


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


def _minimise(lagrangian: _Lagrangian, x: Floats, steps: int = _NEWTON_STEPS) -> Floats:
    value, damping = lagrangian.value(x), 0.0
    flattest, idle = np.inf, 0
    for _ in range(steps):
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
        # Among minimisers that are not isolated, rounding error alone keeps the steps going.
        idle = 0 if trial < value - noise or abs(gradient).max() < flattest / 2 else idle + 1
        x, value, flattest = x + step, trial, min(flattest, abs(gradient).max())
        if abs(step).max() <= 100 * _CONVERGED or idle >= _IDLE_STEPS:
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
