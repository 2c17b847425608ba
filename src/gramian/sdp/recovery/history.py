"""The tries made at one program, and what the check said of each."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gramian.arrays import Floats
from gramian.sdp.presolve.pipeline import Route
from gramian.sdp.presolve.units import distance, looks_balanced, natural_units
from gramian.sdp.program import Program, Solution
from gramian.sdp.verify.optimum import Verdict, refuse

FEW_TERMS = 3000  # fitting units to so few costs next to nothing
_BADLY_SCALED = 1e4  # a natural unit this far from one is used from the start
_TIGHT = 1e-4  # what a second try multiplies the tolerance by
_FINEST_TOLERANCE = 1e-14


@dataclass(frozen=True, eq=False)
class Try:
    """A route, the solver's claim at its end, and the verdict on that claim."""

    route: Route
    claim: Solution
    verdict: Verdict


@dataclass(frozen=True, eq=False)
class History:
    """``tolerance`` is the one that the user asked for."""

    program: Program
    tolerance: float
    tries: list[Try] = field(default_factory=list)

    @property
    def last(self) -> Try:
        return self.tries[-1]

    @property
    def best(self) -> Try:
        return min(
            self.tries, key=lambda t: (t.verdict.solution.status == "failed", t.verdict.error)
        )

    @property
    def work(self) -> float:
        return sum(each.claim.work for each in self.tries)

    def add(self, new: Try) -> None:
        """Record a try. A feasible point of any try refutes every bound above it."""
        self.tries.append(new)
        ceiling = min(each.verdict.ceiling for each in self.tries)
        self.refute(lambda each: ceiling < each.verdict.solution.bound < np.inf)

    def refute(self, doubted: Callable[[Try], bool]) -> None:
        for index, each in enumerate(self.tries):
            if doubted(each):
                refuted = refuse(self.program, each.claim, "a distant point may be lower")
                self.tries[index] = replace(each, verdict=refuted)

    def tight(self, units: Floats) -> Route:
        """The route with a tighter tolerance than was asked for."""
        tolerance = max(self.tolerance * _TIGHT, min(self.tolerance, _FINEST_TOLERANCE))
        return Route(units=units, tolerance=tolerance)

    @cached_property
    def natural_units(self) -> Floats:
        return natural_units(self.program)

    @cached_property
    def plain_units(self) -> Floats:
        return np.ones(len(self.program.objective))

    @cached_property
    def likely_units(self) -> Floats:
        """The natural units, where they are worth fitting before anything has gone wrong."""
        cheap = self.program.stacked.nnz <= FEW_TERMS
        return self.natural_units if cheap or not looks_balanced(self.program) else self.plain_units

    @cached_property
    def first_units(self) -> Floats:
        far = distance(self.likely_units, self.plain_units) > _BADLY_SCALED
        return self.likely_units if far else self.plain_units
