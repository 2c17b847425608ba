"""The choice of a step: Mehrotra's predictor and corrector."""

import numpy as np

from gramian.sdp.interior.embedding import Direction, Embedding
from gramian.sdp.interior.newton import Newton

_ROUGH = 1e-1  # the predictor's error, beside the residuals: it only steers the corrector
_FINE = 1e-3
POWER, LOW, HIGH, REPEATS, GAIN, SMIN = 3, 0.9, 0.98, 0, 1.0, 0.0


def choose_step(state: Embedding, newton: Newton) -> tuple[Direction, float]:
    """A direction, and how far to follow it."""
    direction = newton.affine(_ROUGH)
    affine = min(1.0, _reach(state, direction))
    centring = max(SMIN, (1 - affine) ** POWER)
    direction = _correct(state, newton, direction, centring)
    step = _damp(_reach(state, direction))
    for _ in range(REPEATS):
        if step > 0.95:
            break
        other = _correct(state, newton, direction, centring)
        longer = _damp(_reach(state, other))
        if longer < GAIN * step:
            break
        direction, step = other, longer
    return direction, step


def _correct(state: Embedding, newton: Newton, guess: Direction, centring: float) -> Direction:
    cones, mu = state.cones, centring * state.mu
    target = (mu * cones.identity - cones.product(guess.x, guess.s)) / cones.mean - cones.point
    pair = mu - state.tau * state.kappa - guess.tau * guess.kappa
    return newton.direction(1 - centring, target, pair, _FINE)


def _reach(state: Embedding, direction: Direction) -> float:
    limit = 1 / max(0.8, -direction.tau / state.tau, -direction.kappa / state.kappa)
    return state.cones.reach(direction.s, state.cones.reach(direction.x, limit))


def _damp(reach: float) -> float:
    return min(1.0, reach * (LOW + (HIGH - LOW) * min(reach, 1.0)))
