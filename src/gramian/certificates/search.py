"""The search for an exact proof on one relaxation: reduce the face, centre, mix, round."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from gramian.arrays import Floats
from gramian.certificates.claim import Claim
from gramian.certificates.faces import Face
from gramian.certificates.interior import Dual, Metric, optimum_of
from gramian.certificates.rounding import Decomposition, Rounding
from gramian.certificates.verifier import CertificateError
from gramian.relaxation.assembly import Assembly
from gramian.sdp.program import Program, Solution
from gramian.sdp.units import natural_units

_log = logging.getLogger(__name__)

GOOD_LOSS = 1e-6  # of the scale: no further effort is spent on a bound this close

_MAX_REDUCTIONS = 12  # each costs one solve
# While the loss is not good, centres are sought this far below the bound, in units of the scale.
_NEARER_CENTRES = (1e-3, 3e-7, 2e-5)
# What is given up to make room for rounding errors, in units of the scale.
_ALLOWANCES = (1e-8, 3e-7, 1e-5, 1e-3, np.inf)


def scale_of(program: Program, bound: float) -> float:
    """What a loss is measured against: the bound, but at least 1 or else the largest cost."""
    return max(abs(bound), min(1.0, np.abs(program.objective[1:]).max(initial=0) or 1.0))


@dataclass(frozen=True, eq=False)
class Search:
    """Proves nearly ``bound`` for the objective; or, if ``infeasible``, for the constant 0."""

    claim: Claim
    assembly: Assembly
    bound: float
    infeasible: bool

    def run(self, solution: Solution | None) -> Decomposition:
        """The best proof found. ``solution`` solves the assembly, if that has been done."""
        face = Face.whole(self.assembly)
        if self.infeasible:
            face = replace(
                face, program=replace(face.program, objective=0 * face.program.objective)
            )
        elif solution is None:
            solution = optimum_of(face.program)
        found, faults = [], []
        for sizes in _sizes(face.program, solution):
            try:
                found.append(self._on_face(face, sizes, solution))
            except CertificateError as error:
                _log.info("Rounding fell short: %s", error)
                faults.append(error)
            if found and self.is_good(found[-1].bound):
                break
        if not found:
            raise faults[0]
        return max(found, key=lambda proof: proof.bound)

    def is_good(self, bound: float) -> bool:
        return self.infeasible or self.bound - bound <= GOOD_LOSS * self._scale

    @property
    def _scale(self) -> float:
        return scale_of(self.assembly.program, self.bound)

    def _on_face(self, whole: Face, sizes: Floats, solution: Solution | None) -> Decomposition:
        level = max(self._scale, np.abs(whole.program.objective * sizes)[1:].max(initial=0))
        face, metric, centre = self._interior(whole.without_zero_lines(), sizes, level)
        optimum, share = centre, 1.0
        if not self.infeasible:
            known = solution if face is whole else None
            optimum, centre, share = self._best_mixture(metric, centre, known)
        rounding = Rounding(self.claim, self.assembly, face)
        gap = max(metric.bound(optimum) - metric.bound(centre), _ALLOWANCES[0] * self._scale)
        for mixed in sorted({min(share + a * self._scale / gap, 1.0) for a in _ALLOWANCES}):
            dual = optimum.towards(centre, mixed)
            if metric.is_definite(dual):
                proof = rounding.decompose(metric, dual, infeasible=self.infeasible)
                if proof is not None:
                    return proof
                _log.info("Rounding needs a wider margin")
        raise CertificateError(
            "the identity holds in floating point, but its rounding errors cannot be absorbed "
            "exactly. That happens when it relies on terms cancelling, and rounded coefficients "
            "keep them from it; state the problem with integers or fractions"
        )

    def _interior(self, face: Face, sizes: Floats, level: float) -> tuple[Face, Metric, Dual]:
        """A face on which the Gram matrices can be definite, and a centre of it."""
        target = self.bound if self.infeasible else self.bound - level
        candidates = iter([face])
        for _ in range(_MAX_REDUCTIONS):
            if (candidate := next(candidates, None)) is None:
                break
            metric = Metric(candidate.program, sizes, level)
            if (found := metric.centre(target)) is None:
                continue
            centre = metric.projected(found[0])
            if centre is not None and metric.is_definite(centre):
                return candidate, metric, centre
            _log.info("The Gram matrices are singular; looking for their kernel")
            if metric.least_eigenvalue(found[0]) > -1e-6:
                candidates = chain(candidate.guesses(metric, *found), candidates)
        raise CertificateError(
            "no positive definite Gram matrices were found, even for a much weaker bound. They "
            "seem to share a kernel that no short fractions describe, as when the objective does "
            "not grow in some direction; bounds on the variables, such as a ball, remove it"
        )

    def _best_mixture(
        self, metric: Metric, centre: Dual, solution: Solution | None
    ) -> tuple[Dual, Dual, float]:
        """An optimum, a centre, and the least share of the centre that keeps them semidefinite."""
        optima, centres = [centre], [centre]

        def add_optimum(solution: Solution) -> None:
            if solution.status in ("optimal", "inaccurate"):
                optima.extend(
                    filter(None, [metric.projected(Dual(solution.grams, solution.multipliers))])
                )

        def mixtures() -> Iterator[None]:
            if solution is not None:
                yield add_optimum(solution)
            yield add_optimum(optimum_of(metric.program))
            for distance in _NEARER_CENTRES:
                found = metric.centre(self.bound - distance * self._scale)
                if (nearer := found and metric.projected(found[0])) and metric.is_definite(nearer):
                    centres.append(nearer)
                    optima.append(nearer)
                    yield

        def value(mixture: tuple[Dual, Dual, float]) -> float:
            return metric.bound(mixture[0].towards(*mixture[1:]))

        for _ in mixtures():
            best = max(
                ((a, b, metric.least_share(a, b)) for a in optima for b in centres), key=value
            )
            _log.info("Definite Gram matrices lose %.1e of the bound", self.bound - value(best))
            if self.is_good(value(best)):
                break
        return best


def _sizes(program: Program, solution: Solution | None) -> Iterator[Floats]:
    """Guesses at the size of each moment, the likeliest first."""
    ones = np.ones(len(program.objective))
    if solution is not None and solution.status in ("optimal", "inaccurate"):
        yield np.fmax(np.abs(solution.point), ones)
    yield ones
    yield natural_units(program)
