"""A model from estimated states: G and F by least squares, V and W from the residuals."""

from collections.abc import Callable

import numpy as np

from gramian.arrays import Floats, Integers, Numbers
from gramian.lds.model import Model

# Noise below this fraction of an output's variance is left to the solver's error.
_NOISE_FLOOR = 1e-10

PoleRule = Callable[[Numbers], Numbers]


def within(radius: float) -> PoleRule:
    """The rule that pulls poles into the disc of this radius."""
    return lambda poles: poles / np.maximum(np.abs(poles) / radius, 1.0)


def model_from_states(
    states: Floats, y: Floats, linked: Integers, rule: PoleRule, *, centred: bool
) -> Model:
    """The model with these states for the rows ``y``, and with poles that ``rule`` leaves alone.

    If ``centred``, states and outputs move about their means; if not, there is no offset.
    """
    dim, outputs = states.shape[1], y.shape[1]
    offset = np.nanmean(y, axis=0) * centred
    states, y = states - states.mean(axis=0) * centred, y - offset
    before, after = states[linked - 1], states[linked]
    G = _with_poles(np.linalg.lstsq(before, after)[0].T, rule)
    seen = ~np.isnan(y)
    F = np.column_stack(
        [np.linalg.lstsq(states[rows], y[rows, j])[0] for j, rows in enumerate(seen.T)]
    )
    sensor = np.nan_to_num(y - states @ F) / np.sqrt(seen.sum(axis=0))
    process = (after - before @ G.T) / np.sqrt(len(linked))
    return Model(
        G,
        F,
        sensor.T @ sensor + _NOISE_FLOOR * np.diag(np.nanvar(y, axis=0)),
        process.T @ process,
        offset=offset,
        initial_state=states.mean(axis=0),
        initial_covariance=np.cov(states.T, bias=True).reshape(dim, dim),
        observations=len(y),
        parameters=min(dim * (dim + outputs) / outputs, 2 * dim) + centred,
    )


def _with_poles(G: Floats, rule: PoleRule) -> Floats:
    poles, vectors = np.linalg.eig(G)
    shifts = rule(poles) - poles
    if not shifts.any():
        return G
    return np.asarray(G + (vectors * shifts @ np.linalg.pinv(vectors)).real)
