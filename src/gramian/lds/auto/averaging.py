"""One small system that predicts as the weighted average of all candidates does.

When the data leave the dimension or a unit root in doubt, the average of the candidates'
predictions, weighted by their evidence, beats the most probable one. That average is a
predictor of high dimension, so it is projected onto a small system by least squares.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gramian.arrays import Floats
from gramian.lds.components.innovations import System, doubled_sum, noise_factor
from gramian.lds.estimation.derivatives import predictor_derivatives
from gramian.lds.estimation.optimiser import Candidate, Objective, Slopes, descend
from gramian.lds.kalman.filter import Stacked

# Distances are in nats over the training data. This much is not worth a projection.
_NEGLIGIBLE = 0.01
_CHECKED_ROWS = 2000
# Nats a value that one more state must gain, 0.2% of the squared error, between limits.
_PRICE, _PRICED_ROWS = 0.001, (100, 300)
# A unit root more probable than this is kept: without it, forecasts fail as the level wanders off.
_CONVINCING = 0.65
# The deviation of the noise that stands for errors in the parameters, times the number of rows.
# Its size is that of its echo in the whitened outputs, which is discounted at each step.
_DOUBT, _ECHO = 15.0, 0.9


class Fingerprints:
    """Vectors for predictors, such that half a squared distance is the nats lost on the data."""

    def __init__(self, objective: Objective) -> None:
        regression = objective.regression
        self._lags = regression.lags
        rows = np.vstack([regression.moments, regression.means])
        rows = rows.reshape(len(rows), self._lags + 1, -1)
        constant = np.zeros((*rows.shape[:2], 1))
        constant[-1] = 1.0
        self._rows = np.concatenate([rows, constant], axis=2).reshape(len(rows), -1).T
        steps = sum(len(y) for y, _ in objective.runs)
        self._whitener = np.sqrt(steps) * np.linalg.inv(regression.L)

    def of(self, system: System) -> Floats:
        return np.asarray(self._mapped(system.predictor(self._lags)[None])[0])

    def derivatives(self, system: System) -> Floats:
        return self._mapped(predictor_derivatives(system, self._lags))

    def _mapped(self, predictors: Floats) -> Floats:
        k, p = predictors.shape[:2]
        prints = self._whitener @ predictors.reshape(k, p, -1) @ self._rows
        return np.asarray(prints.reshape(k, -1))


def _wary(system: System, rows: int) -> System:
    """The system whose gain allows for errors in the parameters, as if they were process noise.

    On a short series the likelihood often peaks where a zero lies on the unit circle. That filter
    stops listening to the data, and on new rows its errors add up without limit. The extra noise
    moves such a zero inward by the order of 1 / rows, and any other by the square of that.
    """
    n, p, m = system.n, system.p, system.B.shape[1]
    if not n:
        return system
    seen = np.linalg.solve(system.L, system.H)
    radius = max(np.abs(np.linalg.eigvals(system.G)).max(), 1.0)
    values, vectors = np.linalg.eigh(doubled_sum(_ECHO / radius * system.G.T, seen.T @ seen))
    extra = vectors / np.sqrt(np.maximum(values, 1e-6 * values[-1]))
    extra *= _DOUBT * np.sqrt(p + m) / rows
    if system.period:  # a season is known to repeat, so its errors do not add up
        extra[: system.held] = 0.0
    noise = np.hstack([system.stacked.noise, np.pad(extra, ((p, 0), (0, 0)))])
    gain = Stacked(system.matrix, noise, np.zeros(n), np.zeros((n, n))).settled()[0]
    return replace(system, K=gain)


def averaged(candidates: Sequence[Candidate], weights: Floats, objective: Objective) -> Candidate:
    """The best stand-in for the average. The candidates come most probable first.

    It has the structure of the most probable candidate, unless one state more or a pole set free
    brings it much nearer. Every candidate is first made `_wary`.
    """
    candidates = [replace(each, system=_wary(each.system, objective.rows)) for each in candidates]
    best, prints = candidates[0], Fingerprints(objective)
    target = weights @ np.array([prints.of(each.system) for each in candidates])

    def distance(system: System) -> float:
        return float(np.sum((prints.of(system) - target) ** 2) / 2)

    def slopes(system: System) -> Slopes:
        jacobian = prints.derivatives(system)
        curvature = jacobian @ jacobian.T
        return jacobian @ (prints.of(system) - target), curvature, np.zeros_like(curvature)

    if distance(best.system) < _NEGLIGIBLE:
        return best
    # The fingerprints see only so many lags, so the filter itself judges the projections.
    heads = [(y[:_CHECKED_ROWS], u[:_CHECKED_ROWS]) for y, u in objective.runs]
    rows = sum(len(y) for y, _ in objective.runs)
    share = sum(len(y) for y, _ in heads) / rows
    whitener = np.linalg.inv(best.system.L).T

    def predictions(system: System) -> Floats:
        runs = [system.stacked.run(y, u).predictions[min(len(y) // 4, 10) :] for y, u in heads]
        return np.concatenate(runs) @ whitener

    wanted = np.tensordot(weights, [predictions(each.system) for each in candidates], 1)

    def miss(system: System) -> float:
        return float(np.sum((predictions(system) - wanted) ** 2) / 2 / share)

    fee = _PRICE * np.clip(rows, *_PRICED_ROWS) * best.system.p
    chosen, least = best, miss(best.system)
    for each in _stand_ins(candidates, weights):
        changes = each.system.dim - best.system.dim + best.system.walks - each.system.walks
        if (price := fee * changes) >= least:
            continue
        system = each.system
        system = descend(system, distance, slopes, stable=objective.stable, tolerance=0.003)[0]
        if (total := miss(system) + price) < least:
            chosen, least = replace(each, system=system), total
    noise = np.tensordot(weights, [each.system.L @ each.system.L.T for each in candidates], 1)
    return replace(
        chosen,
        system=replace(chosen.system, L=noise_factor(noise)),
        route=best.route,
        parameters=float(weights @ [each.parameters for each in candidates]),
    )


def _stand_ins(candidates: Sequence[Candidate], weights: Floats) -> list[Candidate]:
    """The leader, and the best of each structure with a state more or a doubtful walk set free.

    White noise gets no state, so that a dimension above zero always says that there are dynamics.
    """
    best = candidates[0].system
    walking = weights @ [each.system.walks >= best.walks for each in candidates]
    fewest_walks = best.walks if walking > _CONVINCING else 0
    found: dict[object, Candidate] = {}
    for each in candidates:
        system = each.system
        if (
            0 <= system.dim - best.dim <= bool(best.n)
            and fewest_walks <= system.walks <= best.walks
            and system.drifts <= best.drifts
            and system.period == best.period
        ):
            found.setdefault(system.structure, each)
    return list(found.values())
