"""From a numerical result to an exact certificate."""

import logging
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from gramian.certificates.certificate import Certificate, certificate_of
from gramian.certificates.claim import Reader
from gramian.certificates.identity import Squares
from gramian.certificates.rounding import Decomposition
from gramian.certificates.search import Search, scale_of
from gramian.certificates.verifier import CertificateError
from gramian.certificates.writing import document_of
from gramian.errors import InputError, TooLargeError
from gramian.problem.ladder import Rung
from gramian.problem.result import Result
from gramian.problem.source import Source

_log = logging.getLogger(__name__)

_WORST_LOSS = 1e-4  # of the scale; a weaker certificate comes with a warning
_DIGITS = 9  # of the bound, beside the scale
# Other relaxations are tried only while they take some seconds.
_MODEST_PRODUCTS = 100_000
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
    scale = scale_of(result._rung.assembly.program, target)
    proof = _best_proof(
        result, Search(Reader(problem).claim, result._rung.assembly, target, infeasible), scale
    )

    step = Fraction(10) ** (math.floor(math.log10(scale)) - _DIGITS)
    bound = Fraction(1) if infeasible else min(proof.bound, Fraction(target)) // step * step
    proof.squares.append(Squares(None, proof.bound - bound, [[{(): 1}]], [[1]]))
    stated = None if infeasible else source.sign * bound
    certificate = certificate_of(document_of(problem, stated, proof, source.statement.alphabet))
    certificate.verify()
    if stated is not None and target - bound > _WORST_LOSS * scale:
        warnings.warn(
            f"the certificate proves only the bound {float(stated):.9g}, "
            f"where the numerical one is {result.bound:.9g}",
            stacklevel=2,
        )
    return certificate


def _best_proof(result: Result, search: Search, scale: float) -> Decomposition:
    found, faults = [], []
    for rung in _rungs(result._rung):
        known = result._solution if rung is result._rung else None
        if known is None:
            _log.info("Looking for a certificate at %s", rung.describe())
        try:
            found.append(replace(search, assembly=rung.assembly).run(known))
        except CertificateError as error:
            faults.append(error)
        if found and (search.infeasible or search.bound - found[-1].bound <= _WORST_LOSS * scale):
            break
    if not found:
        raise CertificateError(f"no exact certificate was found: {faults[0]}")
    return max(found, key=lambda proof: proof.bound)


def _rungs(rung: Rung) -> Iterator[Rung]:
    """The result's relaxation; then, if they are small, a dense one and one of higher order."""
    yield rung
    if rung.sparsity != "none":
        try:
            dense = Rung.of(rung.statement, replace(rung.plan, correlative=False, term=0))
        except TooLargeError:
            return
        if (
            dense.layout.products <= _MODEST_PRODUCTS
            and dense.assembly.program.variables <= _MODEST_UNKNOWNS
        ):
            yield (rung := dense)
    if higher := rung.raised(1, _MODEST_PRODUCTS, _MODEST_UNKNOWNS):
        yield higher


def _document(source: Source) -> dict[str, Any]:
    """What a problem file would say of the problem, less its advice on how to relax it."""
    problem, kinds = source.problem, {}
    for symbol in source.symbols:
        kinds.setdefault(symbol.kind, []).append(symbol.name)
    optional = {
        "constraints": list(map(repr, problem.constraints)),
        "commute": [[each.variables[0] for each in group] for group in problem.commute],
        "trace": problem.trace,
    }
    given = {key: value for key, value in optional.items() if value}
    return {problem.sense: repr(problem.objective), **given, "variables": kinds}
