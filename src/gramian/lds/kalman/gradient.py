"""The exact gradient of the Kalman filter's likelihood, and its Fisher information.

Derivatives are carried forward beside the filter, for all k parameters at once, so memory does not
grow with the length of the series. A derivative of a matrix has the parameters on its last axis,
folded into the columns: then every operation is a product of plain matrices.

With Z the state columns of the system, J = Z P Z' + Q is the covariance of [y_t; x_{t+1}]. Let
Sigma = L L' be its output block, K the gain, and T = [[L^-1, 0], [-K, I]]. Then T dJ T' holds the
whitened dSigma, dK L and the next dP.
"""

from typing import Any

import numpy as np

from gramian.arrays import Floats
from gramian.lds.kalman.kernels import SETTLED, advance, correct, pattern_changed
from gramian.runtime.compilation import kernel

# Rows of the Jacobian that wait for one matrix product.
_BATCH = 128


@kernel
def _multiply(left: Floats, right: Floats, out: Floats) -> None:
    np.dot(left, right, out)


@kernel
def _add_transpose(source: Floats, weight: float, keep: float, out: Floats) -> None:
    """out = keep * out + weight * source', for derivatives of matrices."""
    k = source.shape[1] // len(out)
    for i in range(len(source)):
        for j in range(len(out)):
            row, target = source[i, j * k :], out[j, i * k :]
            for a in range(k):
                target[a] = keep * target[a] + weight * row[a]


@kernel
def _add_rows(source: Floats, weight: float, batch: Floats, used: int, fisher: Floats) -> int:
    """Queue ``weight * source`` for the sum of outer products; an empty source ends the queue."""
    k = len(fisher)
    for i in range(len(source)):
        for a in range(k):
            batch[used + i, a] = weight * source[i, a]
    used += len(source)
    if used < _BATCH and len(source):
        return used
    product = np.dot(batch[:used].T, batch[:used])
    for a in range(k):
        for b in range(k):
            fisher[a, b] += product[a, b]
    return 0


@kernel
def _eliminate(factor: Floats, p: int, T: Floats) -> None:
    """Fill the first p columns of T; channels that tell nothing get zero rows and columns."""
    for i in range(len(T)):
        scale = 1.0 if i >= p else 1.0 / factor[i, i] if factor[i, i] > 0 else 0.0
        for j in range(p):
            total = 1.0 if i == j else 0.0
            for c in range(min(i, p)):
                total -= factor[i, c] * T[c, j]
            T[i, j] = scale * total
        T[i, i] = scale


@kernel
def differentiate(
    system: Floats,
    noise: Floats,
    state: Floats,
    root: Floats,
    d_system: Floats,
    d_noise: Floats,
    dx: Floats,
    dP: Floats,
    y: Floats,
    u: Floats,
    gradient: Floats,
    fisher: Floats,
) -> None:
    """Add one run's share of the gradient of minus the log-likelihood, and of the information.

    The run starts from the mean ``state`` and the covariance P = root root'. ``d_system`` is the
    derivative of the transposed system, and ``d_noise`` that of Q = noise noise'.
    ``root``, ``dx`` and ``dP`` are overwritten. The state must have at least one entry.
    """
    n, p, k = len(root), y.shape[1], len(gradient)
    s = p + n
    work, factor, T = np.zeros((s, n + noise.shape[1])), np.zeros((s, s)), np.zeros((s, s))
    Z, P = np.zeros((s, n)), np.zeros((n, n))
    tall, wide = np.zeros((s, n * k)), np.zeros((n, s * k))
    dJ, square, whitened = np.zeros((s, s * k)), np.zeros((s, s * k)), np.zeros((s, s * k))
    z, direct = np.zeros((1, system.shape[1])), np.zeros((1, s * k))
    d_mean, moved = np.zeros((s, k)), np.zeros((s, k))
    d_sigma, batch = np.zeros((p * p, k)), np.zeros((_BATCH + p * p, k))
    mean = np.zeros(2 * p + n)
    z[0, -1] = 1.0
    for j in range(n):
        z[0, j] = state[j]
        for i in range(s):
            Z[i, j] = system[i, j]
    calm, repeats = 0, 0.0
    used: Any = np.int64(0)  # a literal 0 would compile _add_rows a second time
    for t in range(len(y)):
        if pattern_changed(y, t):
            calm = 0
        if calm <= n:
            used, repeats = _add_rows(d_sigma, np.sqrt(repeats / 2), batch, used, fisher), 0.0
            np.dot(root, root.T, P)
            change = advance(system, noise, y[t], root, work, factor)
            _eliminate(factor, p, T)
            _multiply(P, d_system[:n], wide)
            _multiply(Z, dP, tall)
            _add_transpose(tall, 0.5, 1.0, wide)
            _multiply(Z, wide, dJ)  # half of dJ, but for the noise and for symmetry
            _add_transpose(d_noise, 0.5, 1.0, dJ)
            _multiply(T, dJ, square)
            _add_transpose(square, 1.0, 0.0, dJ)
            _multiply(T, dJ, square)
            seen = False
            for i in range(s):
                seen |= i < p and factor[i, i] > 0
                for j in range(s):
                    for a in range(k):
                        entry = square[i, j * k + a] + square[j, i * k + a]
                        whitened[i, j * k + a] = entry
                        if i >= p and j >= p:
                            dP[i - p, (j - p) * k + a] = entry
                        elif i < p and j < p:
                            d_sigma[i * p + j, a] = entry
            calm = calm + 1 if seen and change < SETTLED else 0
            doubt = 0.0
            for i in range(n):
                doubt += P[i, i] + root[i, i]
            if seen and doubt == 0:  # a state that was known, and still is, stays so
                calm = n + 1
        repeats += 1.0
        for j in range(u.shape[1]):
            z[0, n + j] = u[t, j]
        _multiply(z, d_system, direct)
        _multiply(Z, dx, d_mean)
        for i in range(s):
            source, target = direct[0, i * k :], d_mean[i]
            for a in range(k):
                target[a] += source[a]
        _multiply(T, d_mean, moved)
        correct(system, factor, y, u, t, z[0], mean)
        for j in range(p):
            error = mean[p + j]
            for a in range(k):
                gradient[a] -= error * moved[j, a]
            for i in range(p):
                weight = ((i == j) - error * mean[p + i]) / 2
                for a in range(k):
                    gradient[a] += weight * d_sigma[i * p + j, a]
            for i in range(n):
                source, target = whitened[p + i, j * k :], moved[p + i]
                for a in range(k):
                    target[a] += error * source[a]
        for i in range(n):
            for a in range(k):
                dx[i, a] = moved[p + i, a]
        used = _add_rows(moved[:p], 1.0, batch, used, fisher)
    used = _add_rows(d_sigma, np.sqrt(repeats / 2), batch, used, fisher)
    if used:
        _add_rows(d_sigma[:0], 0.0, batch, used, fisher)
