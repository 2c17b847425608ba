"""Solve a semidefinite program: presolve, run, map back, check, and try again if need be."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gramian.arrays import Floats
from gramian.errors import InputError
from gramian.sdp.check import ACCURACY, Verdict, check_optimum, refuse
from gramian.sdp.engines import Engine, engine_named
from gramian.sdp.presolve.dual_face import dual_face
from gramian.sdp.presolve.primal_face import primal_face
from gramian.sdp.program import Program, Settings, Solution
from gramian.sdp.rays import prove_improving, prove_infeasible
from gramian.sdp.routes import Route, follow, require_memory
from gramian.sdp.units import looks_balanced, natural_units, units_at

_log = logging.getLogger(__name__)

_DEFAULTS = Settings()
_ROW_BYTES = 300  # what presolve and the check hold for each entry of a block
_FEW_TERMS = 5000  # fitting units to so few costs next to nothing
_BADLY_SCALED = 1e4  # a natural unit this far from one is used from the start
_TIGHT = 1e-4  # what a second try multiplies the tolerance by
_FINEST_TOLERANCE = 1e-14
_RESCALINGS = 3
# Second tries stop once they have used this many times the first, plus some seconds of CPU time.
_RETRY_FACTOR, _RETRY_SECONDS = 2.0, 3.0


def solve(program: Program, *, solver: str = "auto", settings: Settings = _DEFAULTS) -> Solution:
    """Solve ``program``. The status comes from our own check, whatever the solver said.

    Parameters
    ----------
    solver
        ``auto``, ``interior``, ``scs``, ``clarabel``, ``mosek``, ``cvxpy`` or ``cvxpy:NAME``.
    settings
        The time limit covers all tries together, and the iteration limit each one.

    Returns
    -------
    Solution
        ``optimal``: the bound is right to about 1e-6, relative to ``max(1, |bound|)``, or to the
        size of the costs if that is smaller. ``inaccurate``: it fell somewhat short of that.
        ``infeasible`` and ``unbounded``: there is a checked ray, and for the latter a feasible
        point too. Otherwise ``failed``.

    Examples
    --------
    Minimise y subject to [[1, y], [y, 1]] being semidefinite.

    >>> from scipy.sparse import csr_array
    >>> entries = csr_array([[1.0, 0.0], [0.0, 1.0], [1.0, 0.0]])
    >>> solution = solve(Program(np.array([2]), entries, np.array([0.0, 1.0]), csr_array((0, 2))))
    >>> solution.status, round(solution.bound, 6)
    ('optimal', -1.0)
    """
    engine = engine_named(solver)
    require_memory(program, _ROW_BYTES * float(program.entries.shape[0]))
    if not (np.isfinite(program.stacked.data).all() and np.isfinite(program.objective).all()):
        raise InputError("the program has a coefficient that is not finite; rescale the problem")
    deadline = None if settings.time_limit is None else time.perf_counter() + settings.time_limit
    search = _Search(program, engine, solver.lower() == "auto", settings, deadline)
    with np.errstate(all="ignore"):  # a solver that breaks down gives NaN, which the check refuses
        return search.on_face()


@dataclass(frozen=True, eq=False)
class _Search:
    """The tries at one program, until one of them passes the check."""

    program: Program
    engine: Engine
    automatic: bool
    settings: Settings
    deadline: float | None

    def on_face(self) -> Solution:
        """Facial reduction only selects rows, so the check still sees the original numbers."""
        face = primal_face(self.program).then(dual_face)
        return face.invert(replace(self, program=face.program).run())

    def run(self) -> Solution:
        began, allowance = time.process_time(), np.inf
        tries: list[tuple[Route, Solution, Verdict]] = []
        for route in self._routes(tries):
            settings = replace(self.settings, time_limit=self._time_left())
            claim = follow(route, self.program, self.engine, settings, automatic=self.automatic)
            if claim is None:
                continue
            verdict = self._judge(claim)
            tries.append((route, claim, verdict))
            if verdict.error <= max(ACCURACY, 100 * self.settings.tolerance):
                return verdict.solution
            _log.info("%s fell short: %s", claim.solver, verdict.solution.reason)
            spent = time.process_time() - began
            if claim.solver == self.engine.name:
                allowance = min(allowance, (1 + _RETRY_FACTOR) * spent + _RETRY_SECONDS)
            limit = self.settings.max_iterations
            if self._time_left() == 0 or (limit is not None and claim.iterations >= limit):
                return _best(tries)[2].solution
            if spent > allowance:
                break
        best = _best(tries)[2].solution
        if best.status == "failed" and (ray := self._infeasibility):
            return ray
        return best

    def _routes(self, tries: list[tuple[Route, Solution, Verdict]]) -> Iterator[Route]:
        """The routes to try, each chosen in the light of ``tries``, which the caller extends."""
        plain = np.ones(len(self.program.objective))
        suspect = self.program.stacked.nnz <= _FEW_TERMS or not looks_balanced(self.program)
        rescale = suspect and _distance(self._units, plain) > _BADLY_SCALED
        first = Route(units=self._units if rescale else plain, tolerance=self.settings.tolerance)
        yield replace(first, splitting=self.automatic)
        if tries[0][1].solver == "scs" != self.engine.name:
            yield first

        tight = replace(first, tolerance=max(first.tolerance * _TIGHT, _FINEST_TOLERANCE))
        if tries[-1][1].status != "inaccurate":  # the solver stopped of its own accord
            yield tight
        if _distance(self._units, plain) > 2:
            yield replace(tight, units=plain if rescale else self._units)
        route, claim, _ = _best(tries)
        for _ in range(_RESCALINGS):
            if claim.status not in ("optimal", "inaccurate") or not np.isfinite(claim.y).all():
                break
            units = units_at(self.program, claim.y, route.units)
            if _distance(units, route.units) <= 4:
                break
            yield replace(tight, units=units)
            route, claim, _ = tries[-1]
        tight = replace(tight, units=_best(tries)[0].units)
        yield replace(tight, other_side=True)
        if self.program.equations.nnz:
            yield replace(tight, simplify=False)

    def _judge(self, claim: Solution) -> Verdict:
        program = self.program
        if claim.status == "infeasible":
            if ray := prove_infeasible(program, claim, self._units) or self._infeasibility:
                return Verdict(ray, 0.0)
            return refuse(program, claim, "it seems infeasible, but no proof passed the check")
        if claim.status == "unbounded":
            if ray := self._infeasibility:
                return Verdict(ray, 0.0)
            if self._feasibility and self._feasibility.status == "optimal":
                if ray := prove_improving(program, claim, self._units):
                    return Verdict(ray, 0.0)
            return refuse(program, claim, "it seems unbounded, but no proof passed the check")
        return check_optimum(program, claim, lambda: self._units)

    @cached_property
    def _units(self) -> Floats:
        return natural_units(self.program)

    @cached_property
    def _feasibility(self) -> Solution | None:
        """The answer without costs, where facial reduction goes further and rays are cleaner."""
        if not self.program.objective[1:].any():
            return None
        costless = replace(self.program, objective=np.zeros(len(self.program.objective)))
        quiet = replace(self.settings, progress=None)
        return replace(self, program=costless, settings=quiet).on_face()

    @property
    def _infeasibility(self) -> Solution | None:
        answer = self._feasibility
        return answer if answer and answer.status == "infeasible" else None

    def _time_left(self) -> float | None:
        return None if self.deadline is None else max(self.deadline - time.perf_counter(), 0.0)


def _best(tries: list[tuple[Route, Solution, Verdict]]) -> tuple[Route, Solution, Verdict]:
    return min(tries, key=lambda each: (each[2].solution.status == "failed", each[2].error))


def _distance(units: Floats, others: Floats) -> float:
    """The largest factor between two sets of units."""
    return float(np.exp(np.abs(np.log(units / others)).max()))
