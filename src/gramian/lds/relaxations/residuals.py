"""A model from estimated states: the matrices by least squares, V and W from the residuals."""

import numpy as np

from gramian.arrays import Floats, Integers
from gramian.lds.model import Model
from gramian.lds.relaxations.poles import PoleRule, moved

# Noise below this fraction of an output's variance is left to the solver's error.
_NOISE_FLOOR = 1e-10


def model_from_states(
    states: Floats, y: Floats, u: Floats, linked: Integers, rule: PoleRule, *, centred: bool
) -> Model:
    """The model with these states for the rows ``y``, and with poles that ``rule`` leaves alone.

    If ``centred``, all signals move about their means; if not, there is no offset.
    """
    dim = states.shape[1]
    offset, rest = np.nanmean(y, axis=0) * centred, u.mean(axis=0) * centred
    states, v = states - states.mean(axis=0) * centred, u - rest
    G = _regressed(states[linked], np.hstack([states, v])[linked - 1])[:, :dim]
    poles = np.linalg.eigvals(G)
    if (rule(poles) != poles).any():
        G, basis = moved(G, rule)
        states = states @ basis
    B = _regressed(states[linked] - states[linked - 1] @ G.T, v[linked - 1])
    both = np.hstack([states, v])
    seen = [
        _regressed(own[rows, None], both[rows])[0]
        for own, rows in zip((y - offset).T, ~np.isnan(y.T), strict=True)
    ]
    C, D = np.split(np.array(seen), [dim], axis=1)
    return with_noises((G, B, C, D), states, y, u, linked, offset=offset, rest=rest)


def with_noises(
    system: tuple[Floats, Floats, Floats, Floats],
    states: Floats,
    y: Floats,
    u: Floats,
    linked: Integers,
    *,
    offset: Floats,
    rest: Floats,
) -> Model:
    """The model with these (G, B, F', D), whose V and W are those of the residuals."""
    (G, B, C, D), v = system, u - rest
    (outputs, dim), inputs = C.shape, u.shape[1]
    sensor = np.nan_to_num(y - offset - states @ C.T - v @ D.T) / np.sqrt((~np.isnan(y)).sum(0))
    process = (states[linked] - states[linked - 1] @ G.T - v[linked - 1] @ B.T) / len(linked) ** 0.5
    driving = inputs * (1 + dim / outputs)
    return Model(
        G,
        C.T,
        sensor.T @ sensor + _NOISE_FLOOR * np.diag(np.nanvar(y, axis=0)),
        process.T @ process,
        B=B,
        D=D,
        offset=offset,
        input_offset=rest,
        initial_state=states.mean(axis=0),
        initial_covariance=np.cov(states.T, bias=True).reshape(dim, dim),
        observations=len(y),
        parameters=min(dim * (dim + outputs) / outputs, 2 * dim) + driving + bool(offset.any()),
    )


def _regressed(targets: Floats, regressors: Floats) -> Floats:
    """The coefficients, a row for each target, whatever the units of the regressors."""
    units = np.where(regressors.any(axis=0), np.abs(regressors).max(axis=0), 1.0)
    return np.asarray(np.linalg.lstsq(regressors / units, targets)[0].T / units)
