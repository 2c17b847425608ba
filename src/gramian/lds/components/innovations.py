"""Systems in innovation form on standardized data, with local coordinates for optimization.

    y_t     = H x_t + D u_t + level + e_t,      e_t ~ N(0, L L')
    x_{t+1} = G x_t + B u_t + drift + K e_t

The basis is kept output-normal: the columns of [H; c G] are orthonormal, for a discount c that lets
poles reach the unit circle. Moving those columns at right angles to themselves then changes the
system and not its basis, which gives minimal, well conditioned coordinates at every point.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import schur

from gramian.arrays import Floats
from gramian.lds.kalman.filter import Stacked
from gramian.lds.kalman.kernels import covariance_root

# The least noise deviation, relative to the signal's. Its square stays clear of rounding error.
NOISE_FLOOR = 1e-6
# Variance of a state of which nothing is known. A slow state of unit output has about 10.
WIDE = 25.0
_DISCOUNT = 0.95
_ORDINARY_INPUT = 3.0  # standard deviations from the mean
# A pole on the unit circle has the stationary variance of one this far inside.
MARGIN = 1e-5


def doubled_sum(G: Floats, Q: Floats) -> Floats:
    """Q + G Q G' + G^2 Q G^2' + ..., for one matrix Q or a stack of them."""
    for _ in range(24):  # 2^24 terms: far more than 1 / MARGIN
        Q = Q + G @ Q @ G.T
        G = G @ G
        if not np.vdot(G, G) > 1e-13:
            break
    return Q


def noise_factor(covariance: Floats) -> Floats:
    """A factor of ``covariance`` with no direction below the noise floor."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, NOISE_FLOOR**2)))


@dataclass(frozen=True, eq=False)
class Tangent:
    """Derivatives of a system, with the coordinates on the first axis."""

    matrix: Floats
    K: Floats
    noise: Floats  # of L^-1 Sigma L^-T
    shapes: int  # how many leading coordinates move G and H, or a season's gain
    means: int  # how many leading coordinates leave Sigma alone


@dataclass(frozen=True, eq=False)
class System:
    """One candidate of the search."""

    matrix: Floats  # [[H, D, level], [G, B, drift]]
    K: Floats
    L: Floats
    walks: int = 0  # the leading states that have a pole at exactly 1
    drifts: bool = False  # whether those states have a drift
    period: int = 0  # of a season, whose period - 1 states follow the walks
    wide: bool = False  # whether runs start anywhere, and not in the stationary law
    loose: bool = False  # whether the prior lets the predictor's weights last

    @property
    def n(self) -> int:
        return len(self.K)

    @property
    def p(self) -> int:
        return len(self.L)

    @property
    def dim(self) -> int:
        """The dimension as a `Model`, where a trend takes one more state."""
        return self.n + self.trends

    @property
    def structure(self) -> tuple[int, int, bool, int]:
        return self.n, self.walks, self.drifts, self.period

    @property
    def held(self) -> int:
        """The number of leading states whose poles are held on the unit circle."""
        return self.walks + max(self.period - 1, 0)

    @cached_property
    def balancing_input(self) -> Floats | None:
        """An ordinary input at which the walks do not drift, if there is one.

        An integrator drifts unless the inputs' mean is its resting point, and that is no trend.
        """
        r = self.walks
        if not self.drifts or self.B.shape[1] < r:
            return None
        through = np.linalg.lstsq(np.eye(self.n - r) - self.G[r:, r:], self.B[r:])[0]
        gain, drift = self.B[:r] + self.G[:r, r:] @ through, self.matrix[self.p :, -1][:r]
        rest, _, rank, _ = np.linalg.lstsq(gain, -drift)
        return np.asarray(rest) if rank == r and np.abs(rest).max() < _ORDINARY_INPUT else None

    @property
    def trends(self) -> bool:
        return self.drifts and self.balancing_input is None

    @property
    def noise_free(self) -> bool:
        return bool(np.linalg.norm(self.L, 2) < 10 * NOISE_FLOOR)

    @property
    def G(self) -> Floats:
        return self.matrix[self.p :, : self.n]

    @property
    def H(self) -> Floats:
        return self.matrix[: self.p, : self.n]

    @property
    def B(self) -> Floats:
        return self.matrix[self.p :, self.n : -1]

    def in_basis(self, forward: Floats, back: Floats) -> "System":
        """The system with the state ``forward @ x``, from which ``back`` recovers x."""
        rows = np.concatenate([self.matrix[: self.p], forward @ self.matrix[self.p :]])
        matrix = np.concatenate([rows[:, : self.n] @ back, rows[:, self.n :]], axis=1)
        return replace(self, matrix=matrix, K=forward @ self.K)

    def normalized(self, *, stable: bool) -> "System":
        """The same system in an output-normal basis, with a stable predictor and, if asked, G.

        The change of basis is upper triangular, so the held states stay in front.
        """
        if not self.n:
            return self
        system, r = self, self.held
        radius = np.abs(np.linalg.eigvals(self.G[r:, r:])).max(initial=0.0)
        if stable and radius > 1:
            system, radius = replace(self, matrix=self.matrix.copy()), 1.0
            system.G[r:, r:] = _pulled_in(self.G[r:, r:])
        gramian = doubled_sum(_DISCOUNT / max(radius, 1.0) * system.G.T, system.H.T @ system.H)
        gramian += np.diag(1e-13 * np.diag(gramian) + 1e-30)  # keeps unseen states invertible
        forward = np.asarray(np.linalg.cholesky(gramian).T, dtype=float)
        return system.in_basis(forward, np.linalg.inv(forward)).invertible()

    def invertible(self) -> "System":
        """The system of the same spectrum whose predictor is stable: its zeros are reflected."""
        A = self.loop[:, : self.n]
        if np.abs(np.linalg.eigvals(A)).max(initial=0.0) <= 1 + MARGIN:
            return self
        form, basis, count = schur(A, sort=lambda re, im: np.hypot(re, im) > 1 + MARGIN / 2)
        back, basis = np.linalg.inv(form[:count, :count]), basis[:, :count]
        seen = np.linalg.solve(self.L, self.H) @ basis @ back
        P = basis @ np.linalg.pinv(doubled_sum(back.T, seen.T @ seen), hermitian=True) @ basis.T
        L = noise_factor(self.L @ self.L.T + self.H @ P @ self.H.T)
        return replace(self, K=self.K + np.linalg.solve(L @ L.T, self.H @ P @ A.T).T, L=L)

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the state at the start of a run."""
        covariance = WIDE * np.eye(self.n) if self.wide else self.stationary.copy()
        if self.period:
            # Each step of the pattern varies as much as the standardized output does.
            r, w = self.held, self.walks
            covariance[:r, :r] = self.phases @ self.phases.T
            covariance[:w, :w] += WIDE
        return covariance

    @cached_property
    def phases(self) -> Floats:
        """For each step of a season, the held state whose output stands out by 1 at that step."""
        r = self.held
        seen = [self.H[0, :r]]
        for _ in range(1, self.period):
            seen.append(seen[-1] @ self.G[:r, :r])
        return np.asarray(np.linalg.pinv(np.array(seen)))

    @cached_property
    def stationary(self) -> Floats:
        """The state's covariance under white inputs. Held states have none, and get a wide one."""
        r = self.held
        drive = np.concatenate([self.K @ self.L, self.B], axis=1)[r:]
        covariance = WIDE * np.eye(self.n)
        covariance[r:, r:] = doubled_sum((1 - MARGIN) * self.G[r:, r:], drive @ drive.T)
        return covariance

    @cached_property
    def stacked(self) -> Stacked:
        """The system as the filter takes it."""
        noise = np.concatenate([self.L, self.K @ self.L])
        return Stacked(self.matrix, noise, np.zeros(self.n), covariance_root(self.covariance))

    @cached_property
    def tangent(self) -> Tangent:
        """Coordinates for G and H; for D, B, the level and the drift; for K; and for the noise."""
        n, p, r = self.n, self.p, self.held
        m = self.B.shape[1]
        columns = np.concatenate([self.H, _DISCOUNT * self.G])
        across = np.linalg.svd(columns)[0][:, n:]
        moves = np.einsum("ia,bj->abij", across, np.eye(n)[r:]).reshape(p * (n - r), p + n, n)
        if 0 < r < p:  # the walks may turn among the outputs
            turns = np.zeros(((p - r) * r, p + n, n))
            others = np.linalg.svd(self.H[:, :r])[0][:, r:]
            turns[:, :p, :r] = np.einsum("ia,bj->abij", others, np.eye(r)).reshape(-1, p, r)
            turns[:, :, r:] -= columns[:, :r] @ turns[:, :, :r].mT @ columns[:, r:]
            moves = np.concatenate([moves, turns])
        moves[:, p:] /= _DISCOUNT
        free = np.zeros((p + n, n + m + 1 + p), dtype=bool)  # of [matrix, [0; K]]
        free[:, n : n + m] = free[: p + self.walks * self.drifts, n + m] = free[p:, n + m + 1 :] = (
            True
        )
        free[p + self.walks : p + r, -1] = False  # a season's gain has a single coordinate
        rows, places = np.nonzero(free)
        shapes = len(moves) + bool(self.period)
        means = shapes + len(rows)
        k = means + p * (p + 1) // 2
        both, noise = np.zeros((k, *free.shape)), np.zeros((k, p, p))
        both[: len(moves), :, :n] = moves
        if self.period:
            both[len(moves), p : p + r, -1] = self.phases[:, -1]
        both[np.arange(shapes, means), rows, places] = 1.0
        rows, places = np.nonzero(np.tri(p))
        noise[np.arange(means, k), rows, places] = noise[np.arange(means, k), places, rows] = 1.0
        return Tangent(both[:, :, :-p], both[:, p:, -p:], noise, shapes, means)

    def moved(self, step: Floats, *, stable: bool) -> "System":
        """The system at the local coordinates ``step``."""
        tangent = self.tangent
        values, vectors = np.linalg.eigh(tangent.noise.T @ step)
        factor = self.L @ vectors * np.sqrt(np.maximum(1 + values, 0.01))
        return replace(
            self,
            matrix=self.matrix + (tangent.matrix.T @ step).T,
            K=self.K + (tangent.K.T @ step).T,
            L=noise_factor(factor @ factor.T),
        ).normalized(stable=stable)

    @cached_property
    def loop(self) -> Floats:
        """The settled predictor's state equation, on [x, u, 1] with y fed in through K."""
        return self.matrix[self.p :] - self.K @ self.matrix[: self.p]

    def predictor(self, lags: int) -> Floats:
        """The settled predictor's weights on [y, u, 1]: of shape (outputs, 1 + lags, channels)."""
        n, p = self.n, self.p
        A, seen = self.loop[:, :n], self.H
        while len(seen) < lags * p:
            seen, A = np.concatenate([seen, seen @ A]), A @ A
        past = seen[: lags * p] @ np.concatenate([self.K, self.loop[:, n:]], axis=1)
        now = np.concatenate([np.zeros((p, p)), self.matrix[:p, n:]], axis=1)
        return np.concatenate([now, past]).reshape(lags + 1, p, -1).swapaxes(0, 1)


def _pulled_in(G: Floats) -> Floats:
    """G with each pole outside the unit circle moved to just inside it."""
    form, basis = schur(G)
    start = 0
    while start < len(G):
        size = 2 if start + 1 < len(G) and form[start + 1, start] else 1
        block = form[start : start + size, start : start + size]
        radius = abs(np.linalg.det(block)) ** (1 / size)
        if radius > 1:
            block *= (1 - 1e-9) / radius
        start += size
    return np.asarray(basis @ form @ basis.T)
