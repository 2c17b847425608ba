"""A model for the published formulation, from the outputs that its relaxation estimates.

That relaxation fixes F' m_t and leaves G, F and m_t themselves free, so their moments are an
artefact of the solver and GNS has nothing to read. The recent estimates serve as the state.
"""

from collections.abc import Sequence

import numpy as np

from gramian.algebra.polynomial import Constraint
from gramian.arrays import Floats, Numbers
from gramian.errors import InputError
from gramian.lds.model import Model
from gramian.lds.relaxations.residuals import PoleRule, model_from_states, within

_MOST_LAGS = 4
_ROWS_PER_STATE = 6  # a dimension is tried only with this many rows to each state
# A constraint on a pole counts as met within this, which covers the error of a double root.
_SLACK = 1e-7


def realize(
    estimates: Floats, y: Floats, dim: int | None, rule: PoleRule
) -> tuple[Model, dict[int, float]]:
    """The model of least BIC, with or without an offset, and the evidence for each dimension."""
    steps, outputs = y.shape
    if dim is not None and dim > steps // 2:
        raise InputError(f"dim is {dim}, but {steps} rows support at most {steps // 2}")
    largest = dim if dim is not None else min(_MOST_LAGS * outputs, steps // _ROWS_PER_STATE or 1)
    lags = max(-(-largest // outputs), 1)
    signal = estimates if outputs == 1 else _principal_components(estimates, y.std(axis=0))
    models, evidence = {}, {}
    for n in range(largest + 1) if dim is None else [dim]:
        first = max(n - 1, 0) // outputs
        past = np.hstack([signal[first - k : steps - k] for k in range(first + 1)])[:, :n]
        linked = np.arange(1, len(past))
        scores = {}
        for centred in (False, True):
            model = model_from_states(past, y[first:], linked, rule, centred=centred)
            # Every candidate is judged on the same rows, given those before them.
            likelihood = model.log_likelihood(y) - model.log_likelihood(y[:lags])
            scores[model] = likelihood - (n + centred) * outputs * np.log(steps) / 2
        models[n] = max(scores, key=scores.__getitem__)
        evidence[n] = float(scores[models[n]])
    return models[max(evidence, key=evidence.__getitem__)], evidence


def pole_rule(constraints: Sequence[object], radius: float) -> PoleRule:
    """Keep poles within ``radius``, and on the real points that constraints on G alone allow."""
    own = [
        (np.polynomial.Polynomial(_coefficients(each)), each.relation)
        for each in constraints
        if isinstance(each, Constraint)
        and len(each.matrix) == 1
        and each.matrix[0][0].variables == ("G",)
    ]
    if not own:
        return within(radius)
    edges = np.concatenate([polynomial.roots().real for polynomial, _ in own])

    def nearest(pole: float) -> float:
        points = np.append(pole, edges)
        violation = sum(
            (np.abs(p(points)) if relation == "==" else np.maximum(-p(points), 0))
            / np.abs(p.coef).max()
            for p, relation in own
        )
        return float(points[np.lexsort((np.abs(points - pole), np.maximum(violation, _SLACK)))[0]])

    def rule(poles: Numbers) -> Numbers:
        return np.array([nearest(pole) for pole in within(radius)(poles).real])

    return rule


def _coefficients(constraint: Constraint) -> Floats:
    polynomial = constraint.matrix[0][0]
    coefficients = np.zeros(polynomial.degree + 1)
    for monomial, value in polynomial.terms():
        coefficients[monomial.degree] = value.real
    return coefficients


def _principal_components(estimates: Floats, scale: Floats) -> Floats:
    scaled = estimates / scale
    return np.asarray(scaled @ np.linalg.svd(scaled - scaled.mean(axis=0))[2].T)
