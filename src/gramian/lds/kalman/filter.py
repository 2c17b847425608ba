"""Filtering, smoothing and forecasting of one run, on plain arrays."""

from dataclasses import dataclass

import numpy as np

from gramian.arrays import Floats
from gramian.lds.kalman.kernels import sweep

# Directions of a covariance factor below this fraction of the largest are rounding error.
_RANK = 1e-12
# Steps after which a gain is taken as final; even one that falls like 1 / t is then near its limit.
_SETTLING = 5000


def triangular(rows: Floats) -> Floats:
    """The R of a QR factorization: few rows with the same inner products of the columns."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


@dataclass(frozen=True, eq=False)
class Pass:
    """What the filter knew before each step of a run, and after the last."""

    loss: float  # minus the log-likelihood
    predictions: Floats
    whitened: Floats
    states: Floats
    roots: Floats
    links: Floats
    state: Floats
    root: Floats


@dataclass(frozen=True, eq=False)
class Stacked:
    """[y_t; x_{t+1}] = system [x_t; u_t; 1] + noise e_t and x_0 = state + root e, with e white."""

    system: Floats
    noise: Floats
    state: Floats
    root: Floats

    def run(self, y: Floats, u: Floats, *, outputs: bool = True, states: bool = False) -> Pass:
        """Filter a run, and keep the predicted outputs or states of each step as asked."""
        n, p = len(self.state), y.shape[1]
        z = np.ones(self.system.shape[1])
        z[:n] = self.state
        root = self.root.copy()
        kept = len(y) if states else 0
        predictions, whitened = np.empty((2, len(y) if outputs else 0, p))
        history = np.empty((kept, n)), np.empty((kept, n, n)), np.empty((kept, p + n, n))
        loss = sweep(self.system, self.noise, y, u, z, root, predictions, whitened, *history)
        return Pass(loss, predictions, whitened, *history, z[:n], root)

    def forecast(self, y: Floats, u: Floats, future: Floats) -> tuple[Floats, Floats]:
        """Means and standard deviations of the outputs under the inputs ``future``."""
        n, p = len(self.state), y.shape[1]
        past = self.run(y, u, outputs=False)
        onward = Stacked(self.system, self.noise, past.state, past.root)
        ahead = onward.run(np.full((len(future), p), np.nan), future, states=True)
        with np.errstate(over="ignore", invalid="ignore"):  # the caller refuses an overflow
            variance = ((self.system[:p, :n] @ ahead.roots) ** 2).sum(axis=2)
        return ahead.predictions, np.sqrt(variance + (self.noise[:p] ** 2).sum(axis=1))

    def settled_root(self) -> Floats:
        """A factor of the covariance of the state's error that the filter tends to."""
        p, m = len(self.system) - len(self.state), self.system.shape[1] - len(self.state) - 1
        return self.run(np.zeros((_SETTLING, p)), np.zeros((_SETTLING, m)), outputs=False).root

    def settled(self) -> tuple[Floats, Floats]:
        """The gain K and the covariance of the innovations that the filter tends to."""
        n = len(self.state)
        p = len(self.system) - n
        joint = np.hstack([self.system[:, :n] @ self.settled_root(), self.noise])
        scale = np.linalg.norm(joint[:p], axis=1) + np.finfo(float).tiny
        gain = joint[p:] @ np.linalg.pinv(joint[:p] / scale[:, None], rtol=_RANK) / scale
        return gain, joint[:p] @ joint[:p].T

    def simulate(self, u: Floats, random: np.random.Generator, noisy: bool) -> Floats:
        """Outputs under the inputs ``u``, from the filter of a run with nothing observed."""
        n = len(self.state)
        p = len(self.system) - n
        shocks = noisy * random.standard_normal((len(u), self.noise.shape[1]))
        state = self.state + noisy * self.root @ random.standard_normal(n)
        system = np.hstack([self.system[:, :-1], self.noise, self.system[:, -1:]])
        driven = Stacked(system, np.zeros((p + n, 0)), state, np.zeros((n, n)))
        return driven.run(np.full((len(u), p), np.nan), np.hstack([u, shocks])).predictions

    def estimate(self, y: Floats, u: Floats, *, smooth: bool) -> tuple[Floats, Floats]:
        """Means and covariances of each state, given the outputs up to it or, if ``smooth``, all.

        The backward pass runs on whitened states, where every step is a contraction. It inverts
        nothing, so singular covariances and correlated noises need no care.
        """
        n, p = len(self.state), y.shape[1]
        forward = self.run(y, u, states=True)
        seen, onward = forward.links[:, :p], forward.links[:, p:]
        shift = seen.mT @ np.nan_to_num(forward.whitened)[:, :, None]
        explained = seen.mT @ seen
        if smooth:
            for t in range(len(y) - 2, -1, -1):
                shift[t] += onward[t].T @ shift[t + 1]
                explained[t] += onward[t].T @ explained[t + 1] @ onward[t]
        roots = forward.roots
        return forward.states + (roots @ shift)[:, :, 0], roots @ (np.eye(n) - explained) @ roots.mT
