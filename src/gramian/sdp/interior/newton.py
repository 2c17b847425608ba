"""The Newton system of one iteration, solved to the accuracy that the iterate needs.

In scaled coordinates the complementarity equation reads dX + dS = target. Eliminating both leaves
a saddle-point system in dy and dl, bordered by one row and column for tau. The origin is moved to
y / tau first, which turns the constant matrix into (S + its residual) / tau and spares the border
a cancellation. The factored matrix only preconditions: iterating on the exact operator undoes
regularisation, rounding and single precision.
"""

import numpy as np

from gramian.arrays import Floats
from gramian.sdp.interior.embedding import Direction, Embedding
from gramian.sdp.interior.krylov import Refiner
from gramian.sdp.interior.saddle import Saddle

_EXACT = 1e-5  # a factor that leaves the predictor this error needs no checking afterwards
_FAILED = 0.3  # an error that would undo much of a step's progress
_RESIDUAL_FLOOR = 1e-2  # of what an ordinary start would have left, for a residual that is zero
_NEGLIGIBLE = 1e-9
_SPARE = 0.25  # the share of a factorization's cost that extra correctors may take


class Newton:
    """Factors the matrix at the current iterate, and then gives directions."""

    def __init__(self, state: Embedding, saddle: Saddle) -> None:
        self._state, self._saddle = state, saddle
        cones, tau = state.cones, state.tau
        self._slack_residual = cones.scale(state.slack_residual)
        self._constants = (cones.point + self._slack_residual) / tau
        self._b = state.equation_residual / tau
        self._coupling = state.adjoint(cones.unscale(self._constants))
        self._row = np.concatenate([self._coupling - state.c, -self._b])
        self._gap = self._constants @ cones.point + self._b @ state.multipliers + state.kappa
        # Each part of the error is measured against the residual that it would spoil.
        floor = max(_RESIDUAL_FLOOR * state.remaining, _NEGLIGIBLE * tau)
        dual, equations = state.dual_residual, state.equation_residual
        sizes = (
            max(np.sqrt(dual @ dual), floor * state.cost_size),
            max(np.sqrt(equations @ equations), floor * state.data_size),
            state.mu * state.degree / tau,
        )
        self._sizes = np.array(sizes).repeat((len(dual), len(equations), 1))
        self._factor()

    @property
    def thrifty(self) -> bool:
        """Whether another direction would still cost little beside the factorization."""
        return self._directions + self._refiner.steps < _SPARE * self._saddle.worth

    def affine(self, accuracy: float) -> Direction:
        """The direction that aims at the solution itself."""
        state = self._state
        image = -state.tau * self._coupling
        return self._direction(1.0, -state.cones.point, -state.tau * state.kappa, accuracy, image)

    def direction(self, progress: float, target: Floats, pair: float, accuracy: float) -> Direction:
        """The direction with dX + dS = ``target`` and kappa dtau + tau dkappa = ``pair``."""
        return self._direction(progress, target, pair, accuracy, None)

    def _direction(
        self, progress: float, target: Floats, pair: float, accuracy: float, image: Floats | None
    ) -> Direction:
        state, m = self._state, len(self._state.c)
        x = target - progress * self._slack_residual
        if image is None:
            image = state.adjoint(state.cones.unscale(x))
        gap = progress * self._gap + self._constants @ x + pair / state.tau
        parts = [progress * state.dual_residual + image, -progress * state.equation_residual, [gap]]
        solution, slack = self._solve(np.concatenate(parts) / self._sizes, accuracy)
        x -= slack
        tau = solution[-1]
        y, kappa = solution[:m] + tau / state.tau * state.y, (pair - state.kappa * tau) / state.tau
        return Direction(y, -solution[m:-1], x, target - x, tau, kappa, progress)

    def _solve(self, right: Floats, accuracy: float) -> tuple[Floats, Floats]:
        """(dy, -dl, dtau), and the scaled change of S that it makes."""
        self._directions += 1
        if self._exact:
            return self._guess(right)
        while True:
            limit = self._saddle.patience
            solution, slack, error = self._refiner.solve(right, accuracy, limit)
            if error <= _FAILED or not self._saddle.retreat():
                break
            self._factor()
        self._exact = self._refiner.steps == 1 and error <= _EXACT
        self._saddle.note(self._refiner.steps)
        return solution, slack

    def _factor(self) -> None:
        state = self._state
        self._saddle.factor(state.cones.weight)
        self._column = self._saddle.solve(np.concatenate([self._coupling + state.c, self._b]))
        corner = self._constants @ self._constants + state.kappa / state.tau
        self._pivot = corner - self._row @ self._column
        self._refiner = Refiner(self._guess, self._image)
        self._exact, self._directions = False, 0

    def _guess(self, right: Floats) -> tuple[Floats, Floats]:
        state, right = self._state, right * self._sizes
        solution = self._saddle.solve(right[:-1])
        tau = (right[-1] - self._row @ solution) / self._pivot
        solution = np.concatenate([solution - tau * self._column, [tau]])
        slack = state.cones.scale(state.slack(solution[: len(state.c)]))
        slack += tau * self._constants
        return solution, slack

    def _image(self, solution: Floats, slack: Floats) -> Floats:
        state, m = self._state, len(self._state.c)
        y, multipliers, tau = solution[:m], solution[m:-1], solution[-1]
        dual = state.adjoint(state.cones.unscale(slack), multipliers) + tau * state.c
        gap = self._constants @ slack + self._b @ multipliers - state.c @ y
        parts = [dual, state.equations(y) + tau * self._b, [gap + state.kappa / state.tau * tau]]
        return np.concatenate(parts) / self._sizes
