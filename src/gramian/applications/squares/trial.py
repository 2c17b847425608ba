"""One solve of a sum-of-squares program, with the variables in given units."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from gramian.algebra.words import Symbol, Terms
from gramian.applications.squares.cones import Cone, restrict
from gramian.applications.squares.factors import TOLERANCES, Factors, polished, with_trace_price
from gramian.applications.squares.forms import split_by_signs
from gramian.applications.squares.requirements import Requirement
from gramian.applications.squares.solution import SosSolution
from gramian.applications.squares.validity import identity_radius, tolerance_of
from gramian.arrays import Floats
from gramian.problem.relaxation import settings_of
from gramian.relaxation.assembly import Assembly, assemble
from gramian.relaxation.functional import Functional
from gramian.relaxation.layout import Equation, Layout
from gramian.relaxation.statement import Equality
from gramian.sdp.presolve.reduction import Reduction
from gramian.sdp.presolve.scaling import equilibrate
from gramian.sdp.program import Program, Solution
from gramian.sdp.solve import solve
from gramian.sdp.verify.optimum import ACCURACY, bound_scale

_TRACE_PRICE = 1e-8  # beside the objective, whose optimum it moves by less than the accuracy


class Task(NamedTuple):
    """Maximise ``sign`` times the objective, which has these ``gains`` and this ``offset``.

    No letter passes its entry in ``norms`` where a constraint applies.
    """

    requirements: Sequence[Requirement]
    symbols: Sequence[Symbol]
    sign: int
    gains: Sequence[float]
    offset: float
    cone: Cone
    solver: str
    norms: Floats


class Trial:
    """The solver's answer. The identities, in the user's units, are worked out on demand."""

    def __init__(self, task: Task, units: Floats) -> None:
        self._task, self._units = task, units
        gains = [task.sign * gain for gain in task.gains]
        self._assembly = assembly = _assemble(task.requirements, gains, task.cone)
        self._words = [word for word, _ in assembly.moments.unknowns[: assembly.program.variables]]
        self._scaling = Reduction(assembly.program)
        if (units != 1).any():
            sizes = [1.0, *(units[list(word)].prod() for word in self._words)]
            self._scaling = equilibrate(assembly.program, np.array(sizes))
        self._first = solve(self._scaling.program, solver=task.solver, settings=settings_of())

    @property
    def optimum(self) -> float:
        """By the solver's bound; NaN if there is none."""
        task, first = self._task, self._first
        value = task.sign * self._scaling.factor * first.bound + task.offset
        return value if math.isfinite(value) else math.nan

    def moment_sizes(self) -> Floats:
        """For each letter, the root mean square that the moments give it, or else its unit."""
        alphabet, y = self._assembly.statement.alphabet, self._scaling.invert(self._first).y
        of_word, sizes = Functional(self._assembly, y, symmetric=False).of_word, self._units.copy()
        for tag in (tag for each in self._task.requirements for tag in each.form.tags[:1]):
            for letter in np.flatnonzero(np.isinf(self._task.norms)).tolist():
                words = (alphabet.arrange(alphabet.adjoint(w) + w) for w in (tag, (*tag, letter)))
                mass, square = (of_word(word).real for word in words)
                if mass > 0 and square > 0:
                    sizes[letter] = math.sqrt(square / mass)
        return sizes

    @cached_property
    def answer(self) -> SosSolution:
        task, first = self._task, self._first
        status = first.status
        if status == "infeasible":  # an improving ray, which needs a solution to start from
            idle = task._replace(gains=[0.0] * len(task.gains))
            start = Trial(idle, self._units).answer.status if any(task.gains) else "failed"
            if start == "optimal":
                reason = "the objective improves without limit"
                return SosSolution(status="unbounded", value=task.sign * np.inf, reason=reason)
            status = "unbounded" if start == "infeasible" else "failed"
        if status == "unbounded":
            reason = "no values of the unknowns give such sums of squares at this degree"
            return SosSolution(status="infeasible", value=-task.sign * np.inf, reason=reason)
        if status == "failed":
            return SosSolution(status="failed", reason=first.reason)

        factors = _best_factors(self._scaling.program, first, task.solver)
        if not factors.acceptable:
            reason = (
                f"the best identities found hold only to {factors.error:.1g}; the program may be "
                "infeasible, yet arbitrarily near to feasible"
            )
            return SosSolution(status="failed", reason=reason)
        if _attains(factors, first.bound):
            return self._written_out(factors, first.reason)
        if _overshoots(factors, first):
            reason = "the identities found hold only through rounding; shift or scale the variables"
            return SosSolution(status="failed", reason=reason)
        return self._written_out(
            factors, f"the optimum, about {self.optimum:.7g}, may not be attained"
        )

    def _written_out(self, factors: Factors, reason: str) -> SosSolution:
        task, assembly, error = self._task, self._assembly, factors.error
        if self._scaling.program is not assembly.program:
            factors = factors.unscaled(assembly.program, self._scaling)
        weights = assembly.equation_multipliers(factors.multipliers).real
        values = -weights[: len(task.symbols)] + 0.0
        given: Terms = {}
        for each in task.requirements:
            given |= each.form.untagged(each.parts[0])
        tolerance = tolerance_of(given, float(values @ task.gains))
        columns = list(factors.squares(assembly.layout))
        identities = [
            each.identity(assembly.layout, columns, weights) for each in task.requirements
        ]
        return SosSolution(
            status="inaccurate" if reason else "optimal",
            value=float(values @ task.gains) + task.offset,
            values={s.name: x for s, x in zip(task.symbols, values.tolist(), strict=True)},
            squares=[squares for squares, _ in identities],
            multipliers=[multipliers for _, multipliers in identities],
            residual=error,
            reason=reason,
            radius=identity_radius(
                assembly, factors.uncertainty, tolerance, np.ones(len(task.norms)), task.norms
            ),
        )


def _best_factors(program: Program, first: Solution, solver: str) -> Factors:
    """Polish the solver's answer, then a more accurate one, then one with a price on the trace.

    The last is for programs whose Gram matrices can grow at no cost. The solver removes such
    directions, which keeps the bound but loses the squares.
    """
    price = _TRACE_PRICE * abs(program.equations[:, :1].data).max(initial=0) or 1.0
    fine = settings_of(TOLERANCES[-1])
    retries = (program, with_trace_price(program, price))
    tries = []
    for solution in chain([first], (solve(p, solver=solver, settings=fine) for p in retries)):
        if solution.status in ("optimal", "inaccurate"):
            tries.append(polished(Factors.of(program, solution.grams, solution.multipliers)))
            if tries[-1].exact and _attains(tries[-1], first.bound):
                return tries[-1]
    acceptable = [factors for factors in tries if factors.acceptable]
    if not acceptable:
        return min(tries, key=lambda each: each.error)
    return max(acceptable, key=lambda each: (not _overshoots(each, first), _value(each)))


def _value(factors: Factors) -> float:
    return float(-factors.program.adjoint(factors.grams, factors.multipliers)[0])


def _attains(factors: Factors, bound: float) -> bool:
    return abs(_value(factors) - bound) <= ACCURACY * bound_scale(factors.program, bound)


def _overshoots(factors: Factors, first: Solution) -> bool:
    """Whether the value passes the moments', which only the rounding of large terms allows."""
    room = first.doubt + ACCURACY * bound_scale(factors.program, first.bound)
    return _value(factors) > max(first.value, first.bound) + room


def _assemble(requirements: Sequence[Requirement], gains: Sequence[float], cone: Cone) -> Assembly:
    """The dual maximises ``gains`` times the unknowns."""
    parts: list[Terms] = [{} for _ in range(1 + len(gains))]
    for each in requirements:
        for total, part in zip(parts, each.parts, strict=True):
            total.update(part)
    statement = replace(requirements[0].form.statement, objective=parts[0])
    fixed = [word for each in requirements for word in each.words]
    blocks = [block for each in requirements for block in each.blocks]
    multiples = [equation for each in requirements for equation in each.equations]
    layout = restrict(split_by_signs(statement, Layout(blocks, multiples), fixed), cone)
    equations = [
        Equation((), Equality(part, {}, True), (), -gain)
        for part, gain in zip(parts[1:], gains, strict=True)
    ]
    return assemble(statement, Layout(layout.blocks, [*equations, *layout.equations]), unital=False)
