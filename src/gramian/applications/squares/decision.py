"""Whether a polynomial is a sum of squares, with the evidence either way."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import scipy.sparse

from gramian.algebra.polynomial import Polynomial, as_polynomial, constant, terms_of
from gramian.algebra.words import SYMBOLS, graded
from gramian.applications.squares.balance import Balance, balance_of
from gramian.applications.squares.cones import Cone, require_cone, restrict
from gramian.applications.squares.factors import (
    TOLERANCES,
    Factors,
    polished,
    shortened,
    with_trace_price,
)
from gramian.applications.squares.forms import Form, forms_of, half_words, split_by_signs
from gramian.applications.squares.separation import (
    SeparatingFunctional,
    entries_of,
    interior_points,
    loose_direction,
)
from gramian.applications.squares.validity import identity_radius, negative_point, tolerance_of
from gramian.arrays import Floats, Numbers
from gramian.errors import InputError
from gramian.problem.relaxation import settings_of
from gramian.relaxation.assembly import Assembly, assemble
from gramian.relaxation.layout import Block, Layout
from gramian.relaxation.scales import looks_balanced
from gramian.sdp.program import Program, Solution
from gramian.sdp.solve import solve

_ROOM = 1e-6  # a least eigenvalue of the balanced Gram matrix that absorbs any residual we accept
_EXACT = 2e-15  # a residual that is all rounding, and hides no dip in a balanced polynomial


@dataclass(frozen=True, eq=False, kw_only=True)
class SumOfSquares:
    """A verdict with its evidence. It is true when there are squares.

    Attributes
    ----------
    status
        ``"proved"``, ``"refuted"``, or ``"undecided"`` with a ``reason``.
    polynomial
        What was tested: the polynomial or matrix times the denominator.
    squares, residual
        If proved, the q with ``polynomial = sum adj(q) * q``; for a matrix each q is a row. The
        residual is the largest error of a coefficient beside the largest coefficient, in units
        that balance the variables. It is usually near 1e-15, and at most 1e-10.
    radius
        If proved, the size of the variables up to which that error stays below 1e-6 of the terms
        of lowest degree. It is infinite if the Gram matrix has room to make the identity exact.
    functional
        If refuted, an L with ``L(polynomial) < 0``, and ``L(adj(q) * q) >= 0`` for each q
        that the cone allows in the span of ``basis``.
    basis
        Monomials that are enough for the squares, if there are any.
    """

    status: Literal["proved", "refuted", "undecided"]
    polynomial: Any
    basis: list[Any] = field(repr=False)
    squares: list[Any] = field(default_factory=list)
    residual: float | None = None
    functional: SeparatingFunctional | None = None
    reason: str = ""
    radius: float = math.inf

    def __bool__(self) -> bool:
        return self.status == "proved"


def sum_of_squares(
    polynomial: Any,
    *,
    denominator: Polynomial | None = None,
    cyclic: bool = False,
    cone: Cone = "sos",
    low_rank: bool = True,
) -> SumOfSquares:
    """Decide whether a polynomial, or a matrix of them, is a sum of (Hermitian) squares.

    The squares are ``adj(q) * q``. They hold no conjugate of a complex variable inside q.

    Parameters
    ----------
    denominator
        A sum of squares of scalars, by which the polynomial is multiplied first.
    cyclic
        Allow commutators to be added, which leaves the trace unchanged.
    cone
        ``"sdsos"`` allows only squares of binomials, and ``"dsos"`` only multiples of those of
        u, u + v and u - v for monomials u and v.
    low_rank
        Seek few squares: minimise the trace of the Gram matrix, then drop squares one by one.
        The number found need not be the least.

    Examples
    --------
    >>> import gramian
    >>> x, y, z = gramian.variables("x y z")
    >>> motzkin = x**4 * y**2 + x**2 * y**4 + z**6 - 3 * x**2 * y**2 * z**2
    >>> answer = sum_of_squares(motzkin)
    >>> answer.status, answer.functional(motzkin) < 0
    ('refuted', True)
    >>> sum_of_squares(motzkin, denominator=x**2 + y**2 + z**2).status
    'proved'
    """
    require_cone(cone)
    factor = _checked_denominator(denominator)
    entries = tuple(tuple(factor * entry for entry in row) for row in entries_of(polynomial))
    (form,) = forms_of([entries], "the polynomial", trace=cyclic)
    # Diagonal dominance is the one property here that depends on the units.
    balance = balance_of(form.statement.alphabet, form.terms, variables=cone != "dsos")
    assembly = _gram_program(form, balance, cone)
    words = {word for block in assembly.layout.blocks for p in block.polynomials for word in p}
    answer = SumOfSquares(
        status="undecided",
        polynomial=[list(row) for row in entries] if len(entries) > 1 else entries[0][0],
        basis=[form.square({word: 1}) for word in sorted(words, key=graded)],
    )

    def refuted_by(candidates: Iterable[Floats]) -> SumOfSquares | None:
        functionals = (SeparatingFunctional(form, balance, assembly, y) for y in candidates)
        found = next((each for each in functionals if each._separates), None)
        return None if found is None else replace(answer, status="refuted", functional=found)

    if (refuted := refuted_by([loose_direction(assembly.program)])) is not None:
        return refuted
    program = _without_loose_terms(assembly.program)
    if not program.objective.any():
        return replace(answer, status="proved", residual=0.0)
    normalised = _with_unit_trace(program)
    for tolerance in TOLERANCES:
        widest = solve(normalised, settings=settings_of(tolerance))
        if widest.status not in ("optimal", "inaccurate"):
            return replace(answer, reason=f"the solver gave no answer: {widest.reason}")
        refuted = refuted_by(interior_points(normalised, widest)) if widest.value < 0 else None
        if refuted is not None:
            return refuted
        if (factors := _factors(program, widest, low_rank)).exact:
            break
    if not factors.acceptable:
        reason = (
            "it is too near the boundary of the cone: no separating functional passed the check, "
            f"and the best squares miss it by {factors.error:.1g} of its largest coefficient"
        )
        return replace(answer, reason=reason)
    squares = [form.square(balance.restore(q)) for _, q in factors.squares(assembly.layout)]
    proved = replace(answer, status="proved", squares=squares, residual=factors.error)
    if widest.status == "optimal" and widest.bound > _ROOM:
        return proved
    alphabet = form.statement.alphabet
    units, tolerance = np.exp2(balance.octaves), tolerance_of(form.terms) / 4.0**balance.root
    tags = np.isin(np.arange(len(units)), [x for tag in form.tags for x in tag])
    radius = identity_radius(
        assembly, factors.uncertainty, tolerance, units, np.where(tags, 1, np.inf)
    )
    doubtful = factors.error > _EXACT or not looks_balanced([form.terms])
    numbers = alphabet.commutative and len(entries) == 1
    if not (doubtful and numbers) or (values := negative_point(form.statement, radius)) is None:
        return replace(proved, radius=radius)
    return _negative_at(values, answer, form, balance, assembly)


def _negative_at(
    values: Numbers, answer: SumOfSquares, form: Form, balance: Balance, assembly: Assembly
) -> SumOfSquares:
    """Evaluation at the point separates, if floating point can show the sign."""
    unknowns = assembly.moments.unknowns[: assembly.program.variables]
    moments = [math.prod(values[list(w), 0, 0]) / balance.unit(w) / phase for w, phase in unknowns]
    functional = SeparatingFunctional(form, balance, assembly, np.real(moments))
    pairs = zip(form.statement.alphabet.symbols, values.ravel().tolist(), strict=True)
    place = ", ".join(f"{symbol.name} = {x:.17g}" for symbol, x in pairs if not symbol.starred)
    reason = f"it is negative at {place}"
    if np.real(functional(answer.polynomial)) < 0:
        return replace(answer, status="refuted", functional=functional, reason=reason)
    return replace(answer, reason=f"{reason}, though by less than floating point can show")


def _checked_denominator(denominator: Polynomial | None) -> Polynomial:
    if denominator is None:
        return constant(1)
    terms = terms_of(denominator := as_polynomial(denominator, "the denominator"))
    scalar = all(SYMBOLS[letter].scalar for word in terms for letter in word)
    evident = all(w[::2] == w[1::2] and not c.imag and c.real > 0 for w, c in terms.items())
    evident = evident and all(SYMBOLS[x].kind == "real" for word in terms for x in word)
    if not (terms and scalar and (evident or sum_of_squares(denominator, low_rank=False))):
        raise InputError(
            "the denominator must be a nonzero sum of squares of scalars, such as 1 + x^2 + y^2"
        )
    return denominator


def _gram_program(form: Form, balance: Balance, cone: Cone) -> Assembly:
    """The program whose dual points are the Gram matrices, on the words that squares can use."""
    statement = replace(form.statement, objective=balance.apply(form.terms))
    basis = form.basis(half_words(statement, row[i]) for i, row in enumerate(form.matrix))
    layout = split_by_signs(statement, Layout([Block(basis)]), statement.objective)
    assembly = assemble(statement, layout, unital=False)
    alive = _live_lines(assembly.program)
    if alive.all() and cone == "sos":
        return assembly
    lines = iter(alive)
    bases = ([word for word in block.basis if next(lines)] for block in layout.blocks)
    return assemble(statement, restrict(Layout([Block(b) for b in bases if b]), cone), unital=False)


def _live_lines(program: Program) -> Numbers:
    """A word w is of no use if w* w is neither a term nor a product of two different words."""
    rows, columns, _ = program.terms
    left, right = (lines[rows] for lines in program.lines)
    alive = np.ones(program.offsets[-1], bool)
    while True:
        present = program.objective != 0
        present[columns[alive[left] & alive[right] & (left != right)]] = True
        dead = left[(left == right) & alive[left] & ~present[columns]]
        if not dead.size:
            return alive
        alive[dead] = False


def _without_loose_terms(program: Program) -> Program:
    """Those that refute nothing are what rounding leaves of commutators."""
    objective = program.objective.copy()
    objective[1:][loose_direction(program) != 0] = 0
    return replace(program, objective=objective)


def _with_unit_trace(program: Program) -> Program:
    """Its dual maximises the least eigenvalue of the Gram matrices, and is always feasible."""
    trace = np.asarray(program.entries[program.diagonal].sum(axis=0)).real.copy()
    trace[0] = -1
    return replace(program, equations=scipy.sparse.csr_array(trace[None]))


def _factors(program: Program, widest: Solution, low_rank: bool) -> Factors:
    if low_rank:
        least = solve(with_trace_price(program, 1.0), settings=settings_of())
        if least.status in ("optimal", "inaccurate"):
            factors = polished(Factors.of(program, least.grams, np.zeros(0)))
            if factors.exact:
                return shortened(factors)
    grams = widest.grams + max(widest.bound, 0) * (program.weights == 1)
    factors = polished(Factors.of(program, grams, np.zeros(0)))
    return shortened(factors) if low_rank and factors.exact else factors
