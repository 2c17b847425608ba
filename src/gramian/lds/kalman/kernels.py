"""The square-root Kalman filter.

The kernels take a system in stacked form, outputs above states:

    [y_t; x_{t+1}] = system @ [x_t; u_t; 1] + noise @ (standard normal vector).

They carry a factor of the state's covariance and never the covariance itself, so that noise
many orders of magnitude below the signal, or none at all, does no harm. Once the gain has settled
they stop updating it, until the set of observed channels changes.
"""

import numpy as np

from gramian.arrays import Floats
from gramian.runtime.compilation import kernel

# A row that shrinks by this factor in Gram-Schmidt holds only rounding error.
_DEPENDENT = 1e-14
# Relative change per step at which the gain counts as settled.
SETTLED = 1e-10


def covariance_root(covariance: Floats) -> Floats:
    """A square factor R with R R' = ``covariance``, accurate whatever the scales of the rows."""
    scale = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    divisor = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(covariance / divisor / divisor[:, None])
    values[values < 4 * len(values) * np.finfo(float).eps] = 0.0
    return np.ascontiguousarray(scale[:, None] * vectors * np.sqrt(values))


@kernel
def advance(
    system: Floats, noise: Floats, row: Floats, root: Floats, work: Floats, factor: Floats
) -> float:
    """One step of the covariance recursion, given the channels that ``row`` observes.

    ``factor`` becomes the lower triangular factor of the covariance of [y_t; x_{t+1}], with zero
    columns for channels that tell nothing, and ``root`` its last diagonal block.
    Returns the largest relative change in the gain.
    """
    n, p, size = len(root), len(row), len(factor)
    width = work.shape[1]
    change = 0.0
    for i in range(size):
        for c in range(n):
            total = 0.0
            for j in range(n):
                total += system[i, j] * root[j, c]
            work[i, c] = total
        for c in range(n, width):
            work[i, c] = noise[i, c - n]
    for i in range(size):
        whole = 0.0
        for c in range(width):
            whole += work[i, c] ** 2
        whole = np.sqrt(whole)
        for j in range(i + 1):
            entry = 0.0
            for c in range(width):
                entry += work[i, c] * work[j, c]
            if j < i:
                for c in range(width):
                    work[i, c] -= entry * work[j, c]
            else:
                entry = np.sqrt(entry)
                if entry <= _DEPENDENT * whole or (i < p and np.isnan(row[i])):
                    entry = 0.0
                inverse = 1.0 / entry if entry > 0 else 0.0
                for c in range(width):
                    work[i, c] *= inverse
            if j < p and abs(entry - factor[i, j]) > change * whole:
                change = abs(entry - factor[i, j]) / whole
            factor[i, j] = entry
    for i in range(n):
        for j in range(n):
            root[i, j] = factor[p + i, p + j]
    return change


@kernel
def pattern_changed(y: Floats, t: int) -> bool:
    """Whether step ``t`` observes other channels than the step before."""
    changed = False
    for i in range(y.shape[1]):
        changed |= np.isnan(y[t, i]) != np.isnan(y[t - 1, i])
    return changed


@kernel
def correct(
    system: Floats, factor: Floats, y: Floats, u: Floats, t: int, z: Floats, mean: Floats
) -> None:
    """One step of the mean recursion.

    ``z`` holds [x_t; u_t; 1], whose state is moved on to x_{t+1}. ``mean`` receives the predicted
    outputs, and then the whitened innovations.
    """
    p = y.shape[1]
    n = len(factor) - p
    for j in range(u.shape[1]):
        z[n + j] = u[t, j]
    for i in range(p + n):
        total = 0.0
        for j in range(len(z)):
            total += system[i, j] * z[j]
        mean[i if i < p else p + i] = total
    for i in range(p):
        error = y[t, i] - mean[i]
        for j in range(i):
            error -= factor[i, j] * mean[p + j]
        mean[p + i] = error / factor[i, i] if factor[i, i] > 0 else 0.0
    for i in range(n):
        total = mean[2 * p + i]
        for j in range(p):
            total += factor[p + i, j] * mean[p + j]
        z[i] = total


@kernel
def sweep(
    system: Floats,
    noise: Floats,
    y: Floats,
    u: Floats,
    z: Floats,
    root: Floats,
    predictions: Floats,
    whitened: Floats,
    states: Floats,
    roots: Floats,
    links: Floats,
) -> float:
    """Filter one run, and return minus its log-likelihood.

    ``z`` = [x; u; 1] and ``root`` describe the state before the run, and end as the state after it.
    The last five arrays are filled for as many steps as they have rows. If x_t = state + root a_t,
    a link is the covariance of the whitened innovations and a_{t+1} with a_t.
    """
    n, p = len(root), y.shape[1]
    work = np.zeros((p + n, n + noise.shape[1]))
    factor = np.zeros((p + n, p + n))
    mean = np.zeros(2 * p + n)
    loss = volume = 0.0
    calm = 0
    for t in range(len(y)):
        if t < len(states):
            for i in range(n):
                states[t, i] = z[i]
                for j in range(n):
                    roots[t, i, j] = root[i, j]
        if pattern_changed(y, t):
            calm = 0
        if calm <= n or t < len(states):
            volume, seen = 0.0, False
            change = advance(system, noise, y[t], root, work, factor)
            for i in range(p):
                if factor[i, i] > 0:
                    volume += np.log(factor[i, i]) + 0.5 * np.log(2 * np.pi)
                    seen = True
            calm = calm + 1 if seen and change < SETTLED else 0
        if t < len(states):
            for i in range(p + n):
                for j in range(n):
                    links[t, i, j] = work[i, j]
        correct(system, factor, y, u, t, z, mean)
        loss += volume
        for i in range(p):
            loss += 0.5 * mean[p + i] ** 2
            if t < len(predictions):
                predictions[t, i] = mean[i]
                whitened[t, i] = mean[p + i] if factor[i, i] > 0 else np.nan
    return loss
