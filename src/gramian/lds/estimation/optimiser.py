"""Penalized maximum likelihood by damped Fisher scoring, and the evidence for the result."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gramian.arrays import Floats
from gramian.lds.auto.arx import Regression, Runs
from gramian.lds.components.innovations import System
from gramian.lds.estimation.derivatives import likelihood_derivatives, predictor_derivatives

# Nats that a step must promise: far less than the half that each parameter gains by chance.
TOLERANCE = 0.03
# Prior variance of the level, about the mean and in units of the variance of the outputs.
_LEVEL_VARIANCE = 2.5
# Prior deviation of what a drift adds to a walk's state over a whole run.
_DRIFT_DEVIATION = 15.0
# Added to the diagonal of a curvature, relative to it, so that rounding leaves it definite.
_JITTER = 1e-13
_MOST_STEPS = 25
# Minus the log prior odds of each feature, chosen by held-out error on random systems.
_STATE_COST, _TREND_COST, _WIDE_COST, _LOOSE_COST, _IDLE_COST = 0.4, 2.0, 2.0, 1.0, 3.0
_DEAREST_STATE = 1.25  # after the first; more would lose weak modes that still help to predict

# The gradient of a loss, and two parts of its curvature: that of the data and that of the prior.
Slopes = tuple[Floats, Floats, Floats]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A refined system."""

    system: System
    route: str
    loss: float  # minus the log of likelihood times prior
    evidence: float  # its log posterior probability up to a constant, by Laplace's approximation
    parameters: float  # how many the data determine, the noise aside
    drift_variance: float = 0.0  # relative to the squared drift


def descend(
    system: System,
    loss_of: Callable[[System], float],
    slopes_of: Callable[[System], Slopes],
    *,
    stable: bool,
    tolerance: float,
) -> tuple[System, float, Slopes]:
    """Levenberg-Marquardt steps, until one promises less than ``tolerance``."""
    loss, damping, slopes = loss_of(system), 1.0, slopes_of(system)
    for _ in range(_MOST_STEPS):
        gradient, curvature = slopes[0], slopes[1] + slopes[2]
        gained = 0.0
        while not gained > 0:
            ridge = np.diag(damping + _JITTER * np.diag(curvature))
            step = np.asarray(np.linalg.solve(curvature + ridge, -gradient), dtype=float)
            bend = step @ curvature @ step
            promised = -gradient @ step - bend / 2
            if not tolerance < promised < np.inf:
                return system, loss, slopes
            try:
                trial = system.moved(step, stable=stable)
                gained = loss - loss_of(trial)
            except np.linalg.LinAlgError:  # a step so long that the system degenerates
                gained = -np.inf
            if not gained > promised / 4:
                damping = max(4 * damping, min(bend / (step @ step) / 2, 100 * damping))
            elif gained > promised * 0.6:
                damping /= 5
        system, loss, slopes = trial, loss - gained, slopes_of(trial)
    return system, loss, slopes


class Objective:
    """The likelihood of standardized runs, and the prior that a regression on them suggests."""

    def __init__(self, runs: Runs, regression: Regression, *, stable: bool) -> None:
        self.runs, self.regression, self.stable = runs, regression, stable
        p, channels = len(regression.L), len(regression.means) // (regression.lags + 1)
        self.rows = sum(int((~np.isnan(y)).any(axis=1).sum()) for y, _ in runs)
        self._whitener = np.linalg.inv(regression.L)
        self._spread = np.eye(channels + 1, channels)  # also leaves the constant out
        self._spread[:p, :p] = regression.spread
        self._drift_weight = max(len(y) for y, _ in runs) / _DRIFT_DEVIATION

    def loss(self, system: System) -> float:
        """Minus the log of likelihood times prior; infinite if it cannot be computed."""
        if not np.isfinite(system.covariance).all():
            return np.inf
        penalty = self._penalty(system)
        total = sum(system.stacked.run(y, u, outputs=False).loss for y, u in self.runs)
        total += float(penalty @ penalty) / 2
        return float(total) if np.isfinite(total) else np.inf

    def slopes(self, system: System) -> Slopes:
        """The gradient of the loss, and the information in the data and in the prior."""
        d_predictor = predictor_derivatives(system, self.regression.lags)
        d_penalty = self._standard(d_predictor, system.tangent.matrix, system.loose)
        gradient, information = likelihood_derivatives(system, self.runs)
        return gradient + d_penalty @ self._penalty(system), information, d_penalty @ d_penalty.T

    def refine(self, system: System, route: str) -> Candidate:
        """Find the nearest optimum, and integrate over the parameters of the mean around it."""
        system, loss, (_, data, prior) = descend(
            system, self.loss, self.slopes, stable=self.stable, tolerance=TOLERANCE
        )
        tangent = system.tangent
        data, prior = (each[: tangent.means, : tangent.means] for each in (data, prior))
        # Whatever the prior allows, the coordinates of G and H deviate by about a half.
        bounds = np.where(np.arange(tangent.means) < tangent.shapes, 4.0, 1e-6)
        prior = prior + np.diag(bounds + _JITTER * np.diag(prior))
        total = prior + data + np.diag(_JITTER * np.diag(data))
        occam = (np.linalg.slogdet(total)[1] - np.linalg.slogdet(prior)[1]) / 2
        if not np.isfinite(loss + occam):
            return Candidate(system, route, np.inf, -np.inf, 0.0)
        covariance = np.linalg.inv(total)
        parameters = float(np.clip(np.vdot(covariance, data), 0, tangent.means))
        found = Candidate(
            system, route, loss, float(-loss - occam) + self.log_odds(system), parameters
        )
        drift = system.matrix[system.p :, -1]
        if not drift.any():
            return found
        slope = tangent.matrix[: tangent.means, system.p :, -1] @ drift / (drift @ drift)
        return replace(found, drift_variance=abs(float(slope @ covariance @ slope)))

    def log_odds(self, system: System) -> float:
        """The prior of a structure, against white noise.

        A state costs more as the series grows, since chance then offers ever more ways to use a
        needless one. A drift costs more on a short series, where a false one does most harm.
        """
        states = system.n - system.held + system.walks + bool(system.period)
        first = _STATE_COST * np.log(max(self.rows / 10, 2.0))
        cost = first + min(first, _DEAREST_STATE) * (states - 1) if states else 0.0
        cost += _TREND_COST * (system.trends + 45 / self.rows * system.drifts)
        cost += _IDLE_COST * self._idle(system)
        return float(-cost - _WIDE_COST * system.wide - _LOOSE_COST * system.loose)

    def _idle(self, system: System) -> bool:
        """Whether a walk hardly moves, and so only repeats the level: a zero cancels its pole."""
        if not system.walks or system.drifts or system.B.size or len(self.runs) > 1:
            return False
        zeros = np.linalg.eigvals(system.loop[:, : system.n])
        return system.noise_free or bool(np.abs(zeros - 1).min() * self.rows < 0.5)

    def _penalty(self, system: System) -> Floats:
        predictor = system.predictor(self.regression.lags)
        return np.asarray(self._standard(predictor[None], system.matrix[None], system.loose)[0])

    def _standard(self, predictors: Floats, matrices: Floats, loose: bool) -> Floats:
        """For a stack of systems or derivatives, the quantities whose prior is standard normal."""
        k, p = predictors.shape[:2]
        weights = (predictors @ self._spread).reshape(k, p, -1)[:, :, p:]
        weights = (
            self._whitener @ weights / (self.regression.loose if loose else self.regression.tight)
        )
        level = matrices[:, :p, -1] / np.sqrt(_LEVEL_VARIANCE)
        drift = matrices[:, p:, -1] * self._drift_weight
        return np.concatenate([weights.reshape(k, -1), level, drift], axis=1)
