"""The method "global", and certificates for models that were found in another way."""

import time
from dataclasses import replace
from numbers import Real

import numpy as np

from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.lds.auto import fit_auto
from gramian.lds.certified.cells import cell_size
from gramian.lds.certified.loss import Profile, Regression, histories
from gramian.lds.certified.realization import coefficients, realize
from gramian.lds.certified.region import polynomial
from gramian.lds.certified.search import Search
from gramian.lds.data import Data
from gramian.lds.result import Certificate, Fit

# Unless told otherwise, reach the first gap, then go on towards the second while that is cheap.
_USUAL_GAP, _FINE_GAP = 1e-2, 1e-6
# Budgets in units of `cell_size` rather than seconds, so that results repeat on any machine.
_SPARE_WORK, _CHEAP_WORK = 5e7, 5e6
# About the fewest boxes that close the usual gap in each dimension; higher ones are never cheap.
_FEWEST_BOXES = (0, 8, 50, 300)
# Roots of a defective polynomial are computed with about this error.
_ON_CIRCLE = 1e-6


def fit_global(
    data: Data, dim: int | None, *, gap: float | None = None, time_limit: float = 30.0
) -> Fit:
    """The predictor of dimension ``dim`` with the least squared one-step error, and a proof.

    With z the output and v the inputs, each less its sample mean, the errors are::

        e_t = z_t - sum_{i=1..n} (a_i z_{t-i} + c_i e_{t-i}) - sum_{i=0..n} b_i' v_{t-i}

    for t > n, and zero before. The certificate bounds the sum of their squares over all a and b,
    and all c for which x^n + c_1 x^{n-1} + ... + c_n has its roots in the closed unit disc.

    Parameters
    ----------
    gap : float, optional
        The relative gap at which to stop. By default 0.01, or down to 1e-6 where that is cheap.
    time_limit : float
        Seconds after which the best model and bound so far are returned.
    """
    if gap is not None and not (_is_number(gap) and 0 < gap < 1):
        raise InputError(f"gap must be between 0 and 1, such as 0.01 for 1%, but it is {gap!r}")
    if not (_is_number(time_limit) and time_limit > 0):
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
    if data.y.shape[1] > 1:
        raise InputError(
            f"method 'global' takes one output, but y has {data.y.shape[1]}; "
            "fit them one at a time, or use method 'auto'"
        )
    deadline, notes, evidence = time.monotonic() + time_limit, [], {}
    if dim is None:
        chosen = fit_auto(data, None)
        dim, evidence = chosen.model.dim, chosen.evidence
        notes.append(
            f"Dimension {dim} was chosen statistically, by method 'auto'; "
            "the certificate does not compare dimensions."
        )
    if shortage := _shortage(data, dim):
        raise InputError(f"{shortage}; lower dim, or use method 'auto'")
    profile = Profile(Regression.of(data, dim))
    search = Search(profile, deadline)
    search.tighten(gap or _USUAL_GAP)
    if gap is None:
        search.tighten(_FINE_GAP, work=_SPARE_WORK)
    c = polynomial(search.point)
    a = profile.minimizer(c)
    certificate = _certificate(a, c, profile, search, data)
    if certificate.gap > (gap or _USUAL_GAP):
        notes.append(_why_open(search))
    if np.abs(np.roots(c)).max(initial=0.0) > 1 - _ON_CIRCLE:
        notes.append(
            "The best predictor has a pole on the unit circle, which is often a sign of "
            "overfitting; method 'auto' or a lower dimension may forecast better."
        )
    return Fit(
        realize(a, c, certificate.loss / len(profile.residual), data),
        method="global",
        route=f"branch and bound over {search.boxes} boxes, with local polish",
        certificate=certificate,
        evidence=evidence,
        notes=tuple(notes),
    )


def with_certificate(fit: Fit, data: Data) -> Fit:
    """``fit`` with a certificate for its model if that is cheap, and otherwise with the reason."""
    dim = fit.model.dim
    if data.y.shape[1] > 1:
        return replace(fit, reason="bounds exist for one output only")
    if shortage := _shortage(data, dim):
        return replace(fit, reason=shortage)
    if dim < len(_FEWEST_BOXES):
        profile = Profile(Regression.of(data, dim))
        if _FEWEST_BOXES[dim] * cell_size(profile) <= _CHEAP_WORK:
            search = Search(profile)
            search.tighten(_USUAL_GAP / 100, work=_CHEAP_WORK)
            if search.bound >= search.value * (1 - _USUAL_GAP):
                certificate = _certificate(*coefficients(fit.model), profile, search, data)
                return replace(fit, certificate=certificate, reason="")
    return replace(fit, reason="a close bound is not cheap here; ask for one with method 'global'")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _shortage(data: Data, dim: int) -> str:
    """Why the series is too short for the dimension; empty if it is not."""
    unknowns = 2 * dim + (dim + 1) * data.u.shape[1]
    rows = np.count_nonzero(histories(data) >= dim)
    if rows > unknowns:
        return ""
    return (
        f"a predictor of dimension {dim} has {unknowns} coefficients, "
        f"but only {rows} value(s) of y follow {dim} observed one(s)"
    )


def _certificate(a: Floats, c: Floats, profile: Profile, search: Search, data: Data) -> Certificate:
    loss, n = profile.regression.loss(a, c), len(c) - 1
    inputs = data.u.shape[1] > 0
    terms = f" - sum_{{i=1..{n}}} (a_i z_{{t-i}} + c_i e_{{t-i}})" * (n > 0)
    terms += f" - sum_{{i=0..{n}}} b_i' v_{{t-i}}" * inputs
    names = "z is the output" + " and v the input, each" * inputs
    broken = len(data.runs) > 1 or np.isnan(data.y).any()
    start = f", and e_t = 0 for the first {n} step(s)" + " of each unbroken stretch" * int(broken)
    stable = ": any coefficients that keep the roots of (1, c) in the closed unit disc"
    covers = (
        f"The loss is the sum of squares of e_t = z_t{terms}, where {names} less its sample "
        f"mean{start * (n > 0)}; the bound holds for every such predictor of dimension {n}"
        f"{stable * (n > 0)}."
    )
    return Certificate(loss, min(search.bound * profile.unit, loss), covers)


def _why_open(search: Search) -> str:
    if not search.branches:
        return "The problem is too large for branching, so the bound is weak; lower dim."
    if search.out_of_time:
        return "The time limit came before the gap was closed; raise time_limit to go on."
    return "Rounding error keeps the gap open: the fit is too close to exact for double precision."
