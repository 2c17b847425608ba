"""When to stop, and what to answer."""

from dataclasses import replace

import numpy as np

from gramian.sdp.interior.embedding import Embedding, largest
from gramian.sdp.program import Solution

_WORST_CASE = 0.1  # the weight of error bounds that assume no cancellation


class Referee:
    """Watches the iterates, and keeps the best answer among them."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._best = {}
        self._idle = 0
        self._low = {}

    def observe(self, state: Embedding) -> float:
        """Take note of an iterate, and return its error as an optimum."""
        error = _optimum_error(state)
        self._idle += 1
        for status, value, build in (
            ("optimal", error, _optimum),
            ("infeasible", _infeasible_error(state), _infeasible),
            ("unbounded", _unbounded_error(state), _unbounded),
        ):
            if value < self._best.get(status, (np.inf,))[0]:
                self._best[status] = value, build(state)
            if value < 0.7 * self._low.get(status, np.inf):
                self._low[status], self._idle = value, 0
        return error

    @property
    def error(self):
        return min(e for e, _ in self._best.values())

    @property
    def satisfied(self) -> bool:
        return self.error <= self._tolerance

    @property
    def stalled(self) -> bool:
        return self._idle >= (5 if self.error < 1e-5 else 30)

    def answer(self, iterations: int, reason: str) -> Solution:
        error, solution = min(self._best.values(), key=lambda pair: pair[0])
        if error > self._tolerance and (solution.status == "optimal" or error > 1e-5):
            solution = replace(self._best["optimal"][1], status="inaccurate", reason=reason)
        return replace(solution, solver="interior", iterations=iterations)


def _optimum_error(state: Embedding) -> float:
    tau = state.tau
    scale = min(
        max(1.0, abs(state.constant + state.bound / tau)),
        max(abs(state.bound / tau), state.cost_size),
    )
    doubts = (
        np.abs(state.dual_residual) @ np.abs(state.y),
        np.abs(state.equation_residual) @ np.abs(state.multipliers)
        + abs(state.slack_residual @ state.grams),
        state.mu * state.degree,
    )
    parts = (
        largest(state.dual_residual) / tau / state.cost_size,
        max(largest(state.equation_residual), largest(state.slack_residual))
        / tau
        / state.data_size,
        abs(state.value - state.bound) / tau / scale,
        *(_WORST_CASE * d / tau**2 / scale for d in doubts),
    )
    return float(np.max(parts))


def _infeasible_error(state: Embedding) -> float:
    if not state.bound > 0 or state.kappa < state.tau * state.cost_size * state.data_size:
        return np.inf
    return largest(state.ray) * state.data_size / state.bound


def _unbounded_error(state: Embedding) -> float:
    if not state.value < 0 or state.kappa < state.tau * state.cost_size * state.data_size:
        return np.inf
    slack = largest(state.slack_residual - state.tau * state.constants)
    equations = largest(state.equation_residual - state.tau * state.b)
    return max(slack, equations) * state.cost_size / -state.value


def _optimum(state: Embedding) -> Solution:
    return Solution(
        status="optimal",
        value=float(state.constant + state.value / state.tau),
        bound=float(state.constant + state.bound / state.tau),
        y=state.y / state.tau,
        grams=state.grams / state.cones.stretch / state.tau,
        multipliers=state.multipliers / state.tau,
    )


def _infeasible(state: Embedding) -> Solution:
    return Solution(
        status="infeasible",
        value=np.inf,
        bound=np.inf,
        y=np.full_like(state.y, np.nan),
        grams=state.grams / state.cones.stretch / state.bound,
        multipliers=state.multipliers / state.bound,
        reason="the constraints contradict each other",
    )


def _unbounded(state: Embedding) -> Solution:
    return Solution(
        status="unbounded",
        value=-np.inf,
        bound=-np.inf,
        y=state.y / -state.value,
        grams=np.full_like(state.grams, np.nan),
        multipliers=np.full_like(state.multipliers, np.nan),
        reason="the objective falls without limit",
    )
