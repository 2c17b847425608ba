"""Process and sensor noises that are uncorrelated, in place of one innovation that drives both.

The outputs' spectrum is linear in (V, W). Passed through the inverse of the innovation model it
should be the identity, and a quarter of its mean squared distance from that is the information
lost at each step. So the nearest uncorrelated pair solves a least-squares problem over positive
semidefinite matrices. Where many pairs fit, the barrier method below finds a central one.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from gramian.arrays import Floats, Numbers
from gramian.lds.components.system import System
from gramian.lds.kalman.filter import Stacked, triangular
from gramian.lds.kalman.recursions import eigenvalues

# The unknowns grow with the square of this sum of states and outputs, and the work with their cube.
_LARGEST = 24
_FREQUENCIES = 96
_FINAL_BARRIER = 1e-11


def uncorrelated(system: System, form: Stacked) -> Stacked | None:
    """The nearest system with the same matrices and no cross-covariance, if it is small enough."""
    n, p = system.n, system.p
    if n + p > _LARGEST:
        return None
    A = system.predictor[p:, :n]
    z, weights = _quadrature(system.zeros, eigenvalues(system.G))
    seen = np.linalg.solve(system.L, system.C)
    process = seen @ np.linalg.inv(z[:, None, None] * np.eye(n) - A)
    sensor = np.eye(p) - process @ (system.K @ system.L)
    values, vectors = np.linalg.eigh(np.tensordot(weights, process.conj().mT @ process, 1).real)
    scaling = vectors / np.sqrt(np.maximum(values, 1e-12 * values[-1]))
    factor = _nearest(np.concatenate([sensor, process @ scaling], axis=2), weights, p)
    noise = block_diag(system.L, scaling) @ factor
    form = replace(form, noise=noise)
    # The new state is the old one plus the error that the filter is left with.
    error = form.settled_root()
    root = triangular(np.hstack([form.root, error]).T).T
    return replace(form, root=np.ascontiguousarray(root))


def _quadrature(zeros: Numbers, poles: Numbers) -> tuple[Numbers, Floats]:
    """A midpoint rule on the upper half circle, refined towards the zeros that come close to it.

    Such a zero cuts a notch in the spectrum. To fill a narrow one costs little information, but the
    square makes much of it, so the notch is weighted down by its depth.
    """
    sharp = zeros[(np.abs(zeros) > 0.9) & (zeros.imag >= 0)]
    edges = [np.linspace(0, np.pi, _FREQUENCIES + 1)]
    for zero in sharp:
        offsets = np.geomspace(max(1 - abs(zero), 1e-7) / 4, 0.1, 24)
        edges += [abs(np.angle(zero)) + offsets, abs(np.angle(zero)) - offsets]
    cuts = np.unique(np.clip(np.concatenate(edges), 0, np.pi))
    z, weights = np.exp(0.5j * (cuts[1:] + cuts[:-1])), np.diff(cuts) / np.pi
    for zero in sharp:
        partner = poles[np.abs(poles - zero).argmin()]
        weights *= np.minimum(np.abs(z - zero) / np.abs(z - partner), 1.0) ** 4
    return z, weights


def _nearest(transfer: Numbers, weights: Floats, p: int) -> Floats:
    """A factor of the X >= 0, in blocks of p and the rest, of least mean |T X T* - I|^2."""
    size = transfer.shape[2]
    rows, columns = np.nonzero(np.tri(size) * block_diag(np.ones((p, p)), np.ones((size - p,) * 2)))
    basis = np.zeros((len(rows), size, size))
    basis[np.arange(len(rows)), rows, columns] = basis[np.arange(len(rows)), columns, rows] = 1.0
    flat = basis.reshape(len(basis), -1)
    products = (transfer.conj().mT @ transfer).reshape(len(transfer), -1)
    pairs = (products.T * weights @ products.conj()).real.reshape((size,) * 4).transpose(0, 2, 1, 3)
    curvature = flat @ pairs.reshape(size**2, -1) @ flat.T
    target = flat @ (weights @ products.real)
    # In the coordinates of X's own factor the barrier's curvature is constant.
    own = (flat**2).sum(axis=1)
    factor, barrier = np.eye(size) / np.sqrt(size), 0.1
    for _ in range(100):
        local = (factor @ basis @ factor.T)[:, rows, columns]
        x = (factor @ factor.T)[rows, columns]
        gradient = local @ (curvature @ x - target) - barrier * (rows == columns)
        try:
            step = -np.linalg.solve(local @ curvature @ local.T + np.diag(barrier * own), gradient)
        except np.linalg.LinAlgError:  # the barrier is lost in rounding, so this is as near as any
            break
        values, vectors = np.linalg.eigh((step @ flat).reshape(size, size))
        length = min(1.0, 0.9 / max(-values[0], 1e-9), 4 / max(values[-1], 1e-9))
        factor = factor @ np.linalg.cholesky((vectors * (1 + length * values)) @ vectors.T)
        factor[p:, :p] = 0.0
        if length == 1.0:
            if barrier < _FINAL_BARRIER:
                break
            barrier /= 10
    return np.asarray(factor)
