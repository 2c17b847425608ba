"""``method="ncpop"``: the formulation of Zhou and Mareček, as published."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import get_args

import numpy as np

from gramian.errors import InputError
from gramian.lds.checks import whole_number
from gramian.lds.data import Data
from gramian.lds.relaxations.autoregression import pole_rule, realize
from gramian.lds.relaxations.options import positive, require_choice
from gramian.lds.relaxations.published import Operators, Output, Shape, state_published
from gramian.lds.relaxations.report import Relaxed, nrmse
from gramian.lds.relaxations.window import Window, recent
from gramian.lds.result import Fit
from gramian.problem.options import Sparsity
from gramian.problem.result import Result

# A bound below this multiple of the outputs' variance is zero to the solver's accuracy.
_VACUOUS = 1e-6
_TO_TIGHTEN = (
    "Use method 'operator', or order=2 with sparsity='correlative' and norm_bounds={'G': 1, 'F': 1}"
)
_TO_STEADY = "Norm bounds on all operators make the relaxation easier to solve"


def fit_ncpop(
    data: Data,
    dim: int | None,
    *,
    c1: float = 5e-4,
    c2: float = 1e-4,
    order: int = 1,
    sparsity: Sparsity = "correlative",
    output: Output = "linear",
    norm_bounds: float | Mapping[str, float] | None = None,
    constraints: Shape | None = None,
    window: int = 100,
    time_limit: float = 120.0,
) -> Fit:
    """Relax the least of sum (Y_t - f_t)^2 + c1 nu_t^2 + c2 omega_t^2; see `gramian.lds.fit`."""
    require_choice(sparsity, "sparsity", ("none", "correlative", "term", "both"))
    require_choice(output, "output", get_args(Output))
    order, norms = whole_number(order, "order", least=1), _norms(norm_bounds)
    rows = _unbroken(recent(data, window, "ncpop"))
    y = rows.y
    if output == "state" and y.shape[1] > 1:
        raise InputError(f"output='state' takes one output, but y has {y.shape[1]}; use 'linear'")
    if constraints is not None and not callable(constraints):
        raise InputError("constraints must be a function, such as lambda x: [x.G >= 0]")
    published = state_published(
        y,
        c1=positive(c1, "c1", or_zero=True),
        c2=positive(c2, "c2", or_zero=True),
        output=output,
        norm_bounds=norms,
        shape=constraints,
    )
    result = published.relax(order, sparsity).solve(time_limit=time_limit)
    _require_solved(result)

    estimates = np.array([[result.moment(x) for x in row] for row in published.signal])
    bound = result.bound * published.unit
    relaxed = Relaxed(
        status=result.status,
        bound=bound,
        vacuous=result.status != "optimal" or result.bound < _VACUOUS,
        blocks=tuple(result.blocks),
        estimates=rows.shaped(estimates),
        nrmse=nrmse(y, estimates),
    )
    model, evidence = realize(estimates, y, dim, pole_rule(published.shapes, norms.get("G", 1.0)))
    reason = _verdict(relaxed)
    if relaxed.vacuous:
        advice = _TO_TIGHTEN if relaxed.status == "optimal" else _TO_STEADY
        warnings.warn(f"method 'ncpop': {reason}. {advice}", stacklevel=3)
    notes = [f"the relaxation and the model use a recent window, {rows.describe()}"] * rows.partial
    notes.append(f"the in-sample index is {relaxed.nrmse:.2f}%, which says nothing of forecasts")
    return Fit(
        model,
        method="ncpop",
        route=f"published relaxation of order {order}, then least squares on its estimates",
        reason=reason,
        evidence=evidence,
        notes=tuple(notes),
        relaxation=relaxed,
    )


def _norms(given: float | Mapping[str, float] | None) -> dict[str, float]:
    """The bound on each kind of operator. One number bounds them all."""
    names = [field.name for field in fields(Operators)]
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, positive(given, "norm_bounds"))
    for name in given:
        require_choice(name, "each key of norm_bounds", names)
    return {name: positive(norm, f"norm_bounds[{name!r}]") for name, norm in given.items()}


def _unbroken(window: Window) -> Window:
    if np.isnan(window.y).any() or len(window.linked) < len(window.y) - 1:
        raise InputError(
            f"method 'ncpop' needs one run with no missing value, but {window.describe()} hold "
            "a gap or the start of another run; use method 'operator' or 'auto'"
        )
    return window


def _require_solved(result: Result) -> None:
    if result.status == "infeasible":
        raise InputError("no operators satisfy the constraints and norm bounds; loosen them")
    if result.status not in ("optimal", "inaccurate"):
        raise InputError(
            f"the relaxation could not be solved ({result.reason}); try a lower order, "
            "sparsity='both', a shorter window or a longer time_limit"
        )


def _verdict(relaxed: Relaxed) -> str:
    """Why the fit has no certificate."""
    if relaxed.status != "optimal":
        return (
            f"the bound {relaxed.bound:.3g} failed its check, which leaves only the vacuous bound 0"
        )
    if relaxed.vacuous:
        return (
            "the bound is vacuous: it is 0 to the solver's accuracy, so the relaxation follows "
            "the data exactly, as it would follow noise"
        )
    return f"the objective is at least {relaxed.bound:.6g}, but no system is known to attain that"
