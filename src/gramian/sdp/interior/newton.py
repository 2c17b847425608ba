"""The Newton system of one iteration, solved to the accuracy that the iterate needs.

In scaled coordinates the complementarity equation reads dX + dS = target. Eliminating both leaves
a saddle-point system in dy and dl, bordered by one row and column for tau. The origin is moved to
y / tau first, which turns the constant matrix into (S + its residual) / tau and spares the border
a cancellation. The factored matrix only preconditions: generalised conjugate residuals on the
exact operator undo regularisation, rounding and single precision.
"""

import numpy as np

from gramian.arrays import Floats
from gramian.sdp.interior.embedding import Direction, Embedding
from gramian.sdp.interior.saddle import Saddle

_REFINEMENTS = 20
_SLOW = 0.9
_RESIDUAL_FLOOR = 1e-2  # of what an ordinary start would have left, for a residual that is zero


class Newton:
    """Factors the matrix at the current iterate, and then gives directions."""

    def __init__(self, state: Embedding, saddle: Saddle) -> None:
        self._state, self._saddle = state, saddle
        cones, tau = state.cones, state.tau
        self._slack_residual = cones.scale(state.slack_residual)
        self._constants = (cones.point + self._slack_residual) / tau
        self._b = state.equation_residual / tau
        self._coupling = state.adjoint(cones.unscale(self._constants))
        self._row = np.append(self._coupling - state.c, -self._b)
        self._gap = self._constants @ cones.point + self._b @ state.multipliers + state.kappa
        # Each part of the error is measured against the residual that it would spoil.
        floor = _RESIDUAL_FLOOR * state.remaining
        sizes = (
            max(_norm(state.dual_residual), floor * state.cost_size),
            max(_norm(state.equation_residual), floor * state.data_size),
            state.mu * state.degree / tau,
        )
        self._sizes = np.repeat(sizes, (len(state.c), len(state.b), 1))
        self._factor()

    def _factor(self) -> None:
        state = self._state
        self._saddle.factor(state.cones.weight)
        self._column = self._saddle.solve(np.append(self._coupling + state.c, self._b))
        corner = self._constants @ self._constants + state.kappa / state.tau
        self._pivot = corner - self._row @ self._column

    def affine(self, accuracy: float) -> Direction:
        """The direction that aims at the solution itself."""
        state = self._state
        image = -state.tau * self._coupling
        return self._direction(1.0, -state.cones.point, -state.tau * state.kappa, accuracy, image)

    def direction(self, progress: float, target: Floats, pair: float, accuracy: float) -> Direction:
        """The direction with dX + dS = ``target`` and kappa dtau + tau dkappa = ``pair``."""
        state = self._state
        image = state.adjoint(state.cones.unscale(target - progress * self._slack_residual))
        return self._direction(progress, target, pair, accuracy, image)

    def _direction(
        self, progress: float, target: Floats, pair: float, accuracy: float, image: Floats
    ) -> Direction:
        state, m = self._state, len(self._state.c)
        x = target - progress * self._slack_residual
        gap = progress * self._gap + self._constants @ x + pair / state.tau
        dual, equations = (
            progress * state.dual_residual + image,
            -progress * state.equation_residual,
        )
        right = np.concatenate([dual, equations, [gap]]) / self._sizes
        solution, slack, error = self._refine(right, accuracy)
        if self._saddle.single and not error <= 10 * accuracy:
            self._saddle.single = False
            self._factor()
            solution, slack, error = self._refine(right, accuracy)
        x -= slack
        tau = solution[-1]
        y, kappa = solution[:m] + tau / state.tau * state.y, (pair - state.kappa * tau) / state.tau
        return Direction(y, -solution[m:-1], x, target - x, tau, kappa, progress)

    def _refine(self, residual: Floats, accuracy: float) -> tuple[Floats, Floats, float]:
        """(dy, -dl, dtau), the scaled change of S that it makes, and the error that is left."""
        basis: list[tuple[Floats, Floats, Floats]] = []
        solution, slack = np.zeros(len(residual)), np.zeros(len(self._constants))
        error = np.inf
        for _ in range(self._saddle.patience if self._saddle.single else _REFINEMENTS):
            guess = self._precondition(residual * self._sizes)
            change, image = self._apply(guess)
            for old_guess, old_change, old_image in basis:
                overlap = old_image @ image / (old_image @ old_image)
                guess -= overlap * old_guess
                change -= overlap * old_change
                image -= overlap * old_image
            length = image @ residual / (image @ image)
            if not np.isfinite(length):
                break
            basis.append((guess, change, image))
            solution += length * guess
            slack += length * change
            residual = residual - length * image
            error = _norm(residual)
            if error <= accuracy:
                break
        return solution, slack, error

    def _precondition(self, right: Floats) -> Floats:
        solution = self._saddle.solve(right[:-1])
        tau = (right[-1] - self._row @ solution) / self._pivot
        return np.concatenate([solution - tau * self._column, [tau]])

    def _apply(self, solution: Floats) -> tuple[Floats, Floats]:
        state, m = self._state, len(self._state.c)
        y, multipliers, tau = solution[:m], solution[m:-1], solution[-1]
        slack = state.cones.scale(state.slack(y)) + tau * self._constants
        dual = state.adjoint(state.cones.unscale(slack), multipliers) + tau * state.c
        gap = self._constants @ slack + self._b @ multipliers - state.c @ y
        parts = [dual, state.equations(y) + tau * self._b, [gap + state.kappa / state.tau * tau]]
        return slack, np.concatenate(parts) / self._sizes


def _norm(vector: Floats) -> float:
    return float(np.sqrt(vector @ vector))
