"""Derivatives of a system's predictor and likelihood in its local coordinates."""

import numpy as np

from gramian.arrays import Floats
from gramian.lds.auto.arx import Runs
from gramian.lds.components.innovations import MARGIN, System, doubled_sum
from gramian.lds.kalman.filter import Stacked, triangular
from gramian.lds.kalman.gradient import differentiate

# Multiplications in the filter's transient past which it pays to integrate the first state out.
_COSTLY = 3e6
# Above this order, gaps in less than this fraction of the values are bridged.
_HIGH_ORDER, _FEW_GAPS = 10, 0.1


def predictor_derivatives(system: System, lags: int) -> Floats:
    """The derivatives of `System.predictor`, with the coordinates on the first axis."""
    n, p, tangent = system.n, system.p, system.tangent
    d_loop = _loop_derivatives(system)
    A, dA = system.loop[:, :n], d_loop[:, :, :n]
    seen, d_seen = system.H, tangent.matrix[:, :p, :n]
    while len(seen) < lags * p:
        d_seen = np.concatenate([d_seen, d_seen @ A + seen @ dA], axis=1)
        seen, A, dA = np.concatenate([seen, seen @ A]), A @ A, dA @ A + A @ dA
    past = d_seen[:, : lags * p] @ np.concatenate([system.K, system.loop[:, n:]], axis=1)
    past += seen[: lags * p] @ np.concatenate([tangent.K, d_loop[:, :, n:]], axis=2)
    now = np.concatenate([np.zeros((len(past), p, p)), tangent.matrix[:, :p, n:]], axis=2)
    return np.concatenate([now, past], axis=1).reshape(len(past), lags + 1, p, -1).swapaxes(1, 2)


def likelihood_derivatives(system: System, runs: Runs) -> tuple[Floats, Floats]:
    """The gradient of minus the log-likelihood, exact but for `_bridged`, and the information."""
    d_noise, d_start = _covariance_derivatives(system)
    k = len(d_noise)
    gradient, information = np.zeros(k), np.zeros((k, k))
    step_cost = k * (system.n + system.p) ** 3
    for y, u in runs:
        gaps = np.isnan(y).mean()
        if not gaps and step_cost * _transient(system, len(y), step_cost) > _COSTLY:
            parts = _settled(system, d_noise, d_start, y, u)
        elif 0 < gaps < _FEW_GAPS and system.n > _HIGH_ORDER:
            parts = _bridged(system, d_noise, d_start, y, u)
        else:
            parts = _filtered(system, d_noise, d_start, y, u)
        gradient += parts[0]
        information += parts[1]
    return gradient, information


def _transient(system: System, steps: int, step_cost: float) -> float:
    """About how many of ``steps`` the filter's gain takes to settle, if that can matter."""
    if not system.n or step_cost * steps <= _COSTLY:
        return 0.0
    radius = np.abs(np.linalg.eigvals(system.loop[:, : system.n])).max()
    return float(min(steps, 12 / max(1 - radius, 1 / steps)))


def _loop_derivatives(system: System) -> Floats:
    p, tangent = system.p, system.tangent
    return tangent.matrix[:, p:] - tangent.K @ system.matrix[:p] - system.K @ tangent.matrix[:, :p]


def _covariance_derivatives(system: System) -> tuple[Floats, Floats]:
    """Derivatives of the joint covariance of the noises, and of that of the first state."""
    n, p, r = system.n, system.p, system.held
    tangent, factor = system.tangent, system.stacked.noise
    half = factor @ tangent.noise / 2
    half[:, p:] += tangent.K @ system.L
    half = half @ factor.T
    d_start = np.zeros((len(half), n, n))
    if not system.wide:
        G, d_rows = (1 - MARGIN) * system.G[r:, r:], tangent.matrix[:, p + r :]
        source = half[:, p + r :, p + r :] + d_rows[:, :, n:-1] @ system.B[r:].T
        source += d_rows[:, :, r:n] @ ((1 - MARGIN) * system.covariance[r:, r:] @ G.T)
        d_start[:, r:, r:] = doubled_sum(G, source + source.mT)
    return half + half.mT, d_start


def _run_kernel(
    form: Stacked, d_matrix: Floats, d_noise: Floats, dx: Floats, dP: Floats, y: Floats, u: Floats
) -> tuple[Floats, Floats]:
    k = len(dx)
    d_matrix, d_noise, dx, dP = (
        np.array(each.T, order="C").reshape(each.shape[-1], -1)
        for each in (d_matrix, d_noise, dx, dP)
    )
    sums = np.zeros(k), np.zeros((k, k))
    start = form.state, form.root.copy()
    differentiate(form.system, form.noise, *start, d_matrix, d_noise, dx, dP, y, u, *sums)
    return sums


def _filtered(
    system: System, d_noise: Floats, d_start: Floats, y: Floats, u: Floats
) -> tuple[Floats, Floats]:
    """Differentiate the time-varying filter."""
    form, d_matrix, k, p = system.stacked, system.tangent.matrix, len(d_noise), system.p
    if not system.n:  # the kernel needs a state, so give it one that stays at zero
        matrix, noise = np.zeros((p + 1, form.system.shape[1] + 1)), np.eye(p + 1, p) @ form.noise
        matrix[:p, 1:] = form.system
        form = Stacked(matrix, noise, np.zeros(1), np.zeros((1, 1)))
        d_matrix = np.pad(d_matrix, ((0, 0), (0, 1), (1, 0)))
        d_noise, d_start = np.pad(d_noise, ((0, 0), (0, 1), (0, 1))), np.zeros((k, 1, 1))
    return _run_kernel(form, d_matrix, d_noise, np.zeros((k, len(form.state))), d_start, y, u)


def _settled(
    system: System, d_noise: Floats, d_start: Floats, y: Floats, u: Floats
) -> tuple[Floats, Floats]:
    """The same gradient for a run with no gaps, at a cost a step that is smaller by a factor n.

    Given the first state x, the filter of an innovation form is settled from the start, and its
    whitened errors are e - O x. With M = O'O and x ~ N(0, P) integrated out, the loss is the least
    value of (|e - O x|^2 + x' P^-1 x) / 2, plus log det(I + P M) / 2.
    """
    n, k, form = system.n, len(d_noise), system.stacked
    known = Stacked(form.system, form.noise, np.zeros(n), np.zeros((n, n)))
    errors = known.run(y, u).whitened.ravel()
    # The filter whitens by the triangular factor, whose orientation L need not have.
    seen = np.linalg.solve(np.linalg.cholesky(system.L @ system.L.T), system.H)
    A = system.loop[:, :n]
    while len(seen) < len(errors) and np.vdot(A, A) > 1e-40:
        seen, A = np.concatenate([seen, seen[: len(errors) - len(seen)] @ A]), A @ A
    R = triangular(np.column_stack([seen, errors[: len(seen)]]))
    R, along = R[:n, :n], R[:n, n]
    left, values, right = np.linalg.svd(R @ form.root)
    values = np.pad(values, (0, n - len(values)))
    damped = (R.T @ left) / np.sqrt(1 + values[: len(R)] ** 2)  # factor of (P + M^-1)^-1
    along = left.T @ along / np.sqrt(1 + values[: len(R)] ** 2)
    spread = form.root @ right.T / np.sqrt(1 + values**2)  # factor of x's posterior covariance
    first = spread[:, : len(R)] @ (values[: len(R)] * along)

    extra = ((0, n), (0, 0), (0, 0))  # the entries of x are further coordinates
    gradient, information = _run_kernel(
        Stacked(form.system, form.noise, first, known.root),
        np.pad(system.tangent.matrix, extra),
        np.pad(d_noise, extra),
        np.vstack([np.zeros((k, n)), np.eye(n)]),
        np.zeros((k + n, n, n)),
        y,
        u,
    )
    d_law = damped.T @ d_start @ damped
    gradient = gradient[:k] + (np.trace(d_law, axis1=1, axis2=2) - along @ d_law @ along) / 2
    gradient += np.tensordot(_gramian_derivatives(system, len(y)), spread @ spread.T) / 2
    shared, d_law = information[:k, k:] @ spread, d_law.reshape(k, -1)
    return gradient, information[:k, :k] - shared @ shared.T + d_law @ d_law.T / 2


def _bridged(
    system: System, d_noise: Floats, d_start: Floats, y: Floats, u: Floats
) -> tuple[Floats, Floats]:
    """Nearly the gradient for a run with few gaps, at the cost of one with none.

    With the gaps filled by their smoothed values, the sum of squares has the right derivative. Of
    the gaps' share in the determinant only the noise level is taken out. Steps are still judged by
    the exact likelihood.
    """
    p, gaps = system.p, np.isnan(y)
    states = system.stacked.estimate(y, u, smooth=True)[0]
    means = np.column_stack([states, u, np.ones(len(y))]) @ system.matrix.T
    errors = np.zeros_like(y)
    errors[:-1] = np.linalg.lstsq(system.K, (states[1:] - means[:-1, p:]).T)[0].T
    filled = np.where(gaps, means[:, :p] + errors, y)
    gradient, information = _settled(system, d_noise, d_start, filled, u)
    d_volume = np.trace(system.tangent.noise, axis1=1, axis2=2) / 2
    return gradient - gaps.sum() / p * d_volume, information


def _gramian_derivatives(system: System, steps: int) -> Floats:
    """The derivatives of M, the sum over t < steps of A'^t H' Sigma^-1 H A^t."""
    n, p, tangent = system.n, system.p, system.tangent
    A, dA = system.loop[:, :n], _loop_derivatives(system)[:, :, :n]
    seen = np.linalg.solve(system.L, system.H)
    half = seen.T @ (np.linalg.inv(system.L) @ tangent.matrix[:, :p, :n] - tangent.noise @ seen / 2)
    block, d_block = seen.T @ seen, half + half.mT
    M, dM = np.zeros((n, n)), np.zeros_like(d_block)

    def prefixed(M: Floats, dM: Floats) -> tuple[Floats, Floats]:
        cross = A.T @ M @ dA
        return block + A.T @ M @ A, d_block + A.T @ dM @ A + cross + cross.mT

    while steps:  # block sums 1, 2, 4, ... terms, and A is the matching power
        if steps % 2:
            M, dM = prefixed(M, dM)
        block, d_block = prefixed(block, d_block)
        A, dA, steps = A @ A, dA @ A + A @ dA, steps // 2
    return dM
