"""From a numerical result to an exact certificate."""

import logging
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from gramian.certificates.certificate import Certificate, certificate_of
from gramian.certificates.claim import Claim, Reader
from gramian.certificates.coordinates import adapted_basis
from gramian.certificates.identity import Squares
from gramian.certificates.rounding import Decomposition
from gramian.certificates.search import Search
from gramian.certificates.verifier import CertificateError
from gramian.certificates.writing import document_of
from gramian.errors import InputError, TooLargeError
from gramian.problem.ladder import Rung
from gramian.problem.result import Result
from gramian.problem.source import Source
from gramian.relaxation import newton
from gramian.relaxation.planning import Plan
from gramian.sdp.presolve.units import natural_units
from gramian.sdp.program import Program

_log = logging.getLogger(__name__)

_WORST_LOSS = 1e-4  # relative to max(1, |bound|); a weaker certificate comes with a warning
_DIGITS = 10  # of the bound, beside the scale
# Other relaxations are tried only while they take some seconds.
_MODEST_PRODUCTS = 200_000
_MODEST_UNKNOWNS = 3000


def certify(result: Result) -> Certificate:
    """Round a result to a rational identity that proves a slightly weaker bound.

    For a minimum of f subject to ``g >= 0`` and ``h == 0``, the identity is

        f - bound = sum w s* s + sum w s* g s + sum u h v  (+ commutators, for a trace)

    in its Hermitian part, with weights w >= 0. For an infeasible result its left side is -1.
    Floats in the problem stand for the decimals that they print as. The bound is usually within
    1e-6 of ``result.bound``, relative to ``max(1, |bound|)``; past 1e-4 there is a warning.

    Returns
    -------
    Certificate
        It has passed the exact verifier.

    Raises
    ------
    CertificateError
        If the result has no bound, or rounding cannot succeed. The message says why.

    Examples
    --------
    >>> import gramian
    >>> x, y = gramian.variables("x y")
    >>> result = gramian.Problem(maximize=x + y, constraints=[x**2 + y**2 <= 1]).solve()
    >>> bound = gramian.certify(result).bound
    >>> type(bound).__name__, bound**2 > 2, round(float(bound), 5)
    ('Fraction', True, 1.41421)
    """
    if not isinstance(result, Result):
        raise InputError(f"certify takes the result of solve, not a {type(result).__name__}")
    if result.status in ("unbounded", "failed"):
        raise CertificateError(f"there is no bound to certify: {result.reason}")
    source, infeasible = result._source, result.status == "infeasible"
    problem = _document(source)
    # No feasible point exists if the constant 0 is at least 1. Aiming at 2 leaves room.
    target = 2.0 if infeasible else float(result._solution.bound)
    scale = 1.0 if infeasible else _scale(result._rung.assembly.program, target)
    search = Search(Reader(problem).claim, target, scale, infeasible)
    proof = _best_proof(search, result)

    step = Fraction(10) ** (math.floor(math.log10(scale)) - _DIGITS)
    bound = Fraction(1) if infeasible else min(proof.bound, Fraction(target)) // step * step
    proof.squares.append(Squares(None, proof.bound - bound, [[{(): 1}]], [[1]]))
    stated = None if infeasible else source.sign * bound
    certificate = certificate_of(document_of(problem, stated, proof, source.statement.alphabet))
    certificate.verify()
    if stated is not None and not _is_close(search, bound):
        warnings.warn(
            f"the certificate proves only the bound {float(stated):.9g}, "
            f"where the numerical one is {result.bound:.9g}",
            stacklevel=2,
        )
    return certificate


def _scale(program: Program, bound: float) -> float:
    """The size of the bound, apart from a large constant; near zero, that of the costs."""
    costs = np.abs(program.objective[1:])
    terms = (costs * np.minimum(natural_units(program)[1:], 1)).max() if costs.any() else 1.0
    return float(max(min(abs(bound), abs(bound - program.objective[0])), min(terms, 1.0)))


def _is_close(search: Search, bound: Fraction) -> bool:
    return search.infeasible or search.bound - bound <= _WORST_LOSS * max(1.0, abs(search.bound))


def _best_proof(search: Search, result: Result) -> Decomposition:
    found, faults = [], []
    for rung in _rungs(result._rung, search.claim):
        try:
            known = result._solution if rung is result._rung else None
            found.append(search.run(rung.assembly, known))
        except CertificateError as error:
            faults.append(error)
        if found and _is_close(search, found[-1].bound):
            break
    if not found:
        raise CertificateError(f"no exact certificate was found: {faults[0]}")
    return max(found, key=lambda proof: proof.bound)


def _rungs(rung: Rung, claim: Claim) -> Iterator[Rung]:
    """The result's own relaxation, and then others that are small."""
    yield rung
    statement, dense = rung.statement, replace(rung.plan, correlative=False, term=0)
    plans = [dense] * (rung.sparsity != "none")
    if not newton.applies(statement):  # without constraints, a higher order adds nothing
        plans += [replace(dense, order=dense.order + 1)] if dense.order else []
    elif statement.alphabet.commutative and statement.real:
        basis = adapted_basis(claim.objective, statement.alphabet)
        plans = [Plan(order=None, bases=[basis]), *plans] if basis else plans
    for plan in plans:
        try:
            other = Rung.of(statement, plan)
        except TooLargeError:
            continue
        small = other.layout.products <= _MODEST_PRODUCTS
        if small and other.assembly.program.variables <= _MODEST_UNKNOWNS:
            _log.info("Looking for a certificate at %s", other.describe())
            yield other


def _document(source: Source) -> dict[str, Any]:
    """What a problem file would say of the problem, less its advice on how to relax it."""
    problem = source.problem
    kinds: dict[str, list[str]] = {}
    for symbol in source.symbols:
        kinds.setdefault(symbol.kind, []).append(symbol.name)
    optional = {
        "constraints": list(map(repr, problem.constraints)),
        "commute": [[each.variables[0] for each in group] for group in problem.commute],
        "trace": problem.trace,
    }
    given = {key: value for key, value in optional.items() if value}
    return {problem.sense: repr(problem.objective), **given, "variables": kinds}
