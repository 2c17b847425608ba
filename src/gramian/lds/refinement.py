"""Penalized maximum likelihood by damped Fisher scoring, and the evidence for the result."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gramian.arrays import Floats
from gramian.lds.innovations import System
from gramian.lds.regression import Regression, Runs
from gramian.lds.sensitivity import differentiate

import os

TUNE = dict(
    level=2.5,
    drift=0.3,
    shrink=1.0,
    state=1.0,
    walk=0.0,
    rw=2.0,
    wide=2.0,
    trend=1.0,
    patience=2,
    tol=0.03,
    shape=1.0,
    plain=0.25,
)

# Prior variance of the level, about the mean and in units of the variance of the outputs.
_LEVEL_VARIANCE = 2.5


@dataclass(frozen=True, eq=False)
class Candidate:
    """A refined system."""

    system: System
    route: str
    loss: float  # minus the log of likelihood times prior
    evidence: float  # the log marginal likelihood, by Laplace's approximation
    parameters: float  # how many the data determine, the noise aside
    drift_variance: float = 0.0  # relative to the squared drift


@dataclass(frozen=True, eq=False)
class Objective:
    """The likelihood of standardized runs, and the prior that a regression on them suggests."""

    runs: Runs
    regression: Regression
    stable: bool

    def loss(self, system: System) -> float:
        """Minus the log of likelihood times prior; infinite if it cannot be computed."""
        penalty = self._penalized(system.predictor(self.regression.lags)[None], system.matrix[None])
        total = sum(system.stacked.run(y, u, outputs=False).loss for y, u in self.runs)
        total += np.vdot(penalty, penalty) / 2
        return float(total) if np.isfinite(total) else np.inf

    def refine(self, system: System, route: str, *, tolerance: float, steps: int) -> Candidate:
        """Descend until a step promises less than ``tolerance`` nats, or for ``steps`` steps."""
        loss, damping = self.loss(system), 1.0
        for remaining in range(steps, -1, -1):
            gradient, data, prior = self.derivatives(system)
            if not remaining:
                break
            curvature = data + prior
            curvature[np.diag_indices_from(curvature)] *= 1 + 1e-13
            identity = np.eye(len(gradient))
            while True:
                step = -np.linalg.solve(curvature + damping * identity, gradient)
                bend = step @ curvature @ step
                promised = -gradient @ step - bend / 2
                if not promised > tolerance:
                    return self._judged(system, route, loss, data, prior)
                trial = system.moved(step, stable=self.stable)
                gained = loss - self.loss(trial)
                if gained < promised / 4:
                    damping = max(4 * damping, min(bend / (step @ step) / 2, 100 * damping))
                elif gained > promised * 0.6:
                    damping /= 5
                if gained > 0:
                    break
            system, loss = trial, loss - gained
        return self._judged(system, route, loss, data, prior)

    def derivatives(self, system: System) -> tuple[Floats, Floats, Floats]:
        """The gradient of the loss, and the information in the data and in the prior."""
        lags = self.regression.lags
        penalty = self._penalized(system.predictor(lags)[None], system.matrix[None])[0]
        slopes = self._penalized(system.predictor_derivatives(lags), system.tangent.matrix)
        gradient, information = likelihood_derivatives(system, self.runs)
        return gradient + slopes @ penalty, information, slopes @ slopes.T

    @cached_property
    def _whitener(self) -> Floats:
        return np.linalg.inv(self.regression.L) * TUNE["shrink"]

    def _penalized(self, predictors: Floats, matrices: Floats) -> Floats:
        """For a stack of systems or derivatives, the quantities whose prior is standard normal."""
        k, _, p, channels = predictors.shape
        n = matrices.shape[1] - p
        past = predictors.transpose(0, 2, 1, 3)
        if p > 1:
            past = np.concatenate([past[..., :p] @ self.regression.spread, past[..., p:]], axis=3)
        else:
            past = past * np.r_[self.regression.spread[0], np.ones(channels - 1)]
        weights = np.concatenate([matrices[:, :p, n:-1], past.reshape(k, p, -1)], axis=2)
        weights = self._whitener @ weights / self.regression.deviations
        level = matrices[:, :p, -1] / np.sqrt(TUNE["level"])
        drift = matrices[:, p:, -1] * TUNE["drift"] * self._longest / 10
        return np.concatenate([weights.reshape(k, -1), level, drift], axis=1)

    @cached_property
    def _longest(self) -> int:
        return max(len(y) for y, _ in self.runs)

    def _judged(
        self, system: System, route: str, loss: float, data: Floats, prior: Floats
    ) -> Candidate:
        """Integrate over the parameters of the mean, with the prior linearized at the optimum."""
        tangent = system.tangent
        data, prior = (each[: tangent.means, : tangent.means] for each in (data, prior))
        bounds = np.where(np.arange(tangent.means) < tangent.shapes, TUNE["shape"], 1e-6)
        prior = prior + np.diag(bounds + 1e-13 * np.diag(prior))
        total = prior + data + np.diag(1e-13 * np.diag(data))
        occam = (np.linalg.slogdet(total)[1] - np.linalg.slogdet(prior)[1]) / 2
        if not np.isfinite(loss + occam):
            return Candidate(system, route, np.inf, -np.inf, 0.0)
        covariance = np.linalg.inv(total)
        parameters = float(np.clip(np.vdot(covariance, data), 0, tangent.means))
        found = Candidate(system, route, loss, -loss - occam, parameters)
        if not system.drifts:
            return found
        drift = system.matrix[system.p :, -1]
        slope = tangent.matrix[: tangent.means, system.p :, -1] @ drift / (drift @ drift + 1e-300)
        return replace(found, drift_variance=abs(float(slope @ covariance @ slope)))


def likelihood_derivatives(system: System, runs: Runs) -> tuple[Floats, Floats]:
    """The gradient of minus the log-likelihood in local coordinates, and the information."""
    stacked, d_matrix = system.stacked, system.tangent.matrix
    matrix, noise, root = stacked.system, stacked.noise, stacked.root
    d_noise, d_start = system.noise_derivatives()
    if not system.n:  # the kernel needs a state, so give it one that stays at zero
        matrix, noise = np.pad(matrix, ((0, 1), (1, 0))), np.pad(noise, ((0, 1), (0, 0)))
        d_matrix = np.pad(d_matrix, ((0, 0), (0, 1), (1, 0)))
        d_noise, d_start = (np.pad(each, ((0, 0), (0, 1), (0, 1))) for each in (d_noise, d_start))
        root = np.zeros((1, 1))
    folded = [
        np.ascontiguousarray(each.T).reshape(each.shape[2], -1)
        for each in (d_matrix, d_noise, d_start)
    ]
    gradient, information = np.zeros(len(d_matrix)), np.zeros((len(d_matrix), len(d_matrix)))
    for y, u in runs:
        start = root.copy(), folded[0], folded[1], folded[2].copy()
        differentiate(matrix, noise, *start, y, u, gradient, information)
    return gradient, information
