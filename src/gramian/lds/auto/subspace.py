"""Starting systems: from the Hankel matrix of a regression, and from systems already refined."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, schur

from gramian.lds.auto.arx import Regression, Runs
from gramian.lds.components.innovations import System, noise_factor
from gramian.lds.kalman.filter import triangular


class Hankel:
    """The map from the past to the regression's forecasts, in the inner product of the data.

    Its leading singular vectors span the state, and the shift in time, compressed to them, is the
    transition. This is the GNS construction on the data's moments, or subspace identification.
    """

    def __init__(self, regression: Regression) -> None:
        p, lags = len(regression.L), regression.lags
        self._regression = regression
        self._channels = channels = len(regression.means) // (lags + 1)
        past = np.linalg.solve(regression.L, regression.weights[:, channels - p :])
        padded = np.hstack([past, np.zeros_like(past)])
        hankel = np.vstack([padded[:, k * channels : (k + lags) * channels] for k in range(lags)])
        left, values, _ = np.linalg.svd(hankel @ regression.moments[:, channels:].T, False)
        # A state that explains less than this of one row's noise cannot be told from none.
        self.rank = int((regression.count * values**2 > 0.05).sum())
        self._states = left[:, : self.rank].T @ hankel / values[: self.rank, None]

    def likely_dimension(self, largest: int, price: float) -> int:
        """The dimension that loses least of the regression's fit, at ``price`` nats a state."""
        regression, channels = self._regression, self._channels
        forecast = regression.moments[:, len(regression.L) :] @ regression.weights.T
        whitened = np.linalg.solve(regression.L, forecast.T).T
        u = regression.moments[:, len(regression.L) : channels]
        states = regression.moments[:, channels:] @ self._states[:largest].T
        R = triangular(np.hstack([u, states, whitened]))[:, -len(regression.L) :]
        lost = [R[u.shape[1] + n :] for n in range(1, states.shape[1] + 1)]
        volumes = [np.linalg.slogdet(np.eye(R.shape[1]) + rest.T @ rest)[1] for rest in lost]
        scores = [regression.count * volume / 2 + price * n for n, volume in enumerate(volumes)]
        return 1 + int(np.argmin(scores or [0]))

    def system(self, n: int) -> System:
        """The system on the first ``n`` states, for n up to ``rank``."""
        regression, channels = self._regression, self._channels
        p, states = len(regression.L), self._states[:n]
        both = np.vstack([regression.moments, regression.means])  # the means ride in the last row
        y, u = both[:, :p], both[:, p:channels]
        now = np.hstack([both[:, channels:] @ states.T, u])
        following = both[:, :-channels] @ states.T
        forecast = both[:-1, p:] @ regression.weights.T
        top = np.linalg.lstsq(now[:-1], forecast)[0]
        errors = y - now @ top
        level, errors[-1] = errors[-1].copy(), 0.0
        bottom = np.linalg.lstsq(np.hstack([now, errors])[:-1], following[:-1])[0]
        drift = following[-1] - now[-1] @ bottom[:-p]
        matrix = np.block([[top.T, level[:, None]], [bottom[:-p].T, drift[:, None]]])
        return without_drift(System(matrix, bottom[-p:].T, noise_factor(errors.T @ errors)))


def without_drift(system: System) -> System:
    """Move the state's origin to its resting point, as far as it has one within reach."""
    matrix, p = system.matrix.copy(), system.p
    rest = np.linalg.lstsq(np.eye(system.n) - system.G, matrix[p:, -1])[0]
    shift = system.H @ rest
    if np.abs(shift).max() < 10:  # in standard deviations of the outputs
        matrix[:p, -1] += shift
    matrix[p:, -1] = 0.0
    return replace(system, matrix=matrix, walks=0, drifts=False, period=0)


def truncated(system: System, n: int) -> System:
    """The ``n`` states of an output-normal system that vary most: balanced truncation."""
    bounded = system.normalized(stable=True)
    kept = np.linalg.eigh(bounded.stationary)[1][:, ::-1][:, :n]
    return without_drift(bounded.in_basis(kept.T, kept))


def extended(system: System, runs: Runs, extra: int) -> System:
    """One more real pole, or a pair, where the spectrum of the errors is least flat."""
    p, n = system.p, system.n
    y, u = max(runs, key=lambda run: len(run[0]))
    errors = np.nan_to_num(system.stacked.run(y, u).whitened)
    lags = min(len(errors), 60)
    moments = np.array([errors[k:].T @ errors[:-k] for k in range(1, lags + 1)])
    angles = np.array([0, np.pi]) if extra == 1 else np.linspace(0, np.pi, 66)[1:-1]
    poles = np.outer([0.5, 0.8, 0.93], np.exp(1j * angles)).ravel()
    responses = np.tensordot(poles[:, None] ** np.arange(lags), moments, 1)
    gains = (np.abs(responses) ** 2).sum(axis=(1, 2)) * (1 - np.abs(poles) ** 2)
    pole = poles[gains.argmax()]
    left, values, right = np.linalg.svd(responses[gains.argmax()] / len(errors))
    size = max(values[0] * (1 - abs(pole) ** 2), 1e-3)
    out, into = system.L @ left[:, 0], np.linalg.solve(system.L.T, size * right[0])
    if extra == 1:
        G, H, K = np.array([[pole.real]]), out.real[:, None], into.real[None]
    else:
        G = np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])
        H, K = np.column_stack([out.real, -out.imag]), np.vstack([into.real, into.imag])
    # The new states colour the noise that drives the old system.
    columns = block_diag(system.matrix[:, :n], G)
    columns[: p + n, n:] = np.vstack([H, system.K @ H])
    rest = np.pad(system.matrix[:, n:], ((0, extra), (0, 0)))
    return replace(system, matrix=np.hstack([columns, rest]), K=np.vstack([system.K, K]))


def with_walk(system: System, reach: float) -> System | None:
    """The system with its real pole nearest to 1 moved there, if it is within ``reach``."""
    r = system.walks
    if r >= min(system.n, system.p):
        return None
    poles = np.linalg.eigvals(system.G[r:, r:])
    nearest = poles[np.abs(poles - 1).argmin()]
    if abs(nearest - 1) > reach:
        return None
    closest = abs(nearest - 1) * (1 + 1e-6) + 1e-9
    try:
        turn = schur(system.G[r:, r:], sort=lambda re, im: np.hypot(re - 1, im) <= closest)[1]
    except np.linalg.LinAlgError:  # the poles are too close together to be reordered
        return None
    basis = block_diag(np.eye(r), turn)
    pinned = system.in_basis(basis.T, basis)
    pinned.G[:, r] = np.eye(system.n)[r]
    return replace(pinned, walks=r + 1)


def with_drift(system: System, runs: Runs) -> System:
    """The system with a drift in its walks, guessed from the mean step of the outputs."""
    steps = np.concatenate([np.diff(y, axis=0) for y, _ in runs])
    mean = np.nansum(steps, axis=0) / np.maximum((~np.isnan(steps)).sum(axis=0), 1)
    matrix, p, r = system.matrix.copy(), system.p, system.walks
    matrix[p : p + r, -1] = np.linalg.lstsq(system.H[:, :r], mean)[0]
    return replace(system, matrix=matrix, drifts=True)


def random_walk(runs: Runs) -> System:
    """Each output repeats its last value, plus noise."""
    p, m = runs[0][0].shape[1], runs[0][1].shape[1]
    steps = np.concatenate([np.diff(y, axis=0) for y, _ in runs])
    count = np.maximum((~np.isnan(steps)).sum(axis=0), 1)
    scaled = np.nan_to_num(steps) / np.sqrt(count)
    matrix = np.hstack([np.vstack([np.eye(p), np.eye(p)]), np.zeros((2 * p, m + 1))])
    return System(matrix, np.eye(p), noise_factor(scaled.T @ scaled), walks=p)
