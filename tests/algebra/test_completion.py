import math
from itertools import product

import pytest

import gramian
from gramian import variables
from gramian.algebra.words import accumulate
from gramian.relaxation.bases import normal_words

X, Y, Z = variables("X Y Z", kind="hermitian")
x, y = variables("x y")


def statement_of(constraints=(), **more):
    return gramian.Problem(minimize=0, constraints=constraints, **more)._source.statement


def normal(statement, polynomial):
    return statement.alphabet.decode(
        statement.rewriter.reduce(statement.alphabet.encode(polynomial))
    )


def proved(statement, proof):
    """The polynomial that a proof stands for, from the constraints as written."""
    alphabet, total = statement.alphabet, {}
    for (left, index, starred, right), value in proof.items():
        terms = statement.written[index].matrix[0][0]
        terms = alphabet.adjoint_terms(terms) if starred else terms
        accumulate(
            total, ((w, value * c) for w, c in alphabet.sandwich(left, terms, right).items())
        )
    return total


@pytest.mark.parametrize(
    ("algebra", "dimension"),
    [(gramian.pauli(2), 16), (gramian.fermions(3), 64), (gramian.bell([3], [2]), 6)],
)
def test_normal_words_count_the_dimension_of_the_algebra(algebra, dimension):
    statement = statement_of(algebra=algebra)
    letters = range(len(statement.alphabet.symbols))
    assert len(normal_words(statement.rewriter, letters, 8)) == dimension
    assert not statement.equalities


def test_anticommutation_keeps_its_sign():
    algebra = gramian.fermions(2)
    a, b = algebra.operators
    statement = statement_of(algebra=algebra)
    assert normal(statement, b * a) == -a * b
    assert normal(statement, b * a.adjoint() * b.adjoint()) == normal(
        statement, -a.adjoint() * b * b.adjoint()
    )


def test_bosons_are_normally_ordered_without_recursion():
    algebra = gramian.bosons(1)
    (b,) = algebra.operators
    terms = dict(normal(statement_of(algebra=algebra), b**35 * b.adjoint() ** 35).terms())
    assert terms[b**0] == math.factorial(35)


def test_completion_finds_that_projectors_summing_to_one_are_orthogonal():
    statement = statement_of([X * X == X, Y * Y == Y, Z * Z == Z, X + Y + Z == 1])
    assert normal(statement, X * Y) == 0


def test_completion_that_would_never_end_stops_and_every_rule_is_proved():
    statement = statement_of([X * Y * X == Y * X * Y, Z * Z == 1, Z * X == -X * Z])
    assert 3 < len(statement.rewriter.rules) < 300
    for rule in statement.rewriter.rules.values():
        assert proved(statement, rule.proof) == {rule.lead: 1} | {
            w: -c for w, c in rule.rest.items()
        }
    for equality in statement.equalities:
        assert proved(statement, equality.proof) == equality.terms


def test_explain_accounts_for_the_whole_reduction():
    statement = statement_of(algebra=gramian.pauli(1))
    for word in product(range(3), repeat=4):
        reduced, proof = statement.rewriter.explain({word: 1})
        assert reduced == statement.rewriter.normal(word)
        assert accumulate(proved(statement, proof), reduced.items()) == {word: 1}


def test_rounded_coefficients_do_not_enter_exact_completion():
    U, V = variables("U V", kind="operator")
    phase = complex(math.cos(2 * math.pi / 3), math.sin(2 * math.pi / 3))
    unitary = [c for W in (U, V) for c in (W * W.adjoint() == 1, W.adjoint() * W == 1)]
    problem = gramian.Problem(
        minimize=U + U.adjoint() + V + V.adjoint(), constraints=[*unitary, phase * V * U == U * V]
    )
    result = problem.solve(order=3)
    assert result.status == "optimal"
    assert result.bound == pytest.approx(-1 - math.sqrt(3), abs=1e-5)  # Hofstadter, at flux 1/3


def test_scalar_equalities_that_would_need_completion_stay_equations():
    statement = statement_of([x**2 == 1, x * y == 1])
    assert len(statement.rewriter.rules) == 1
    assert statement.equalities


def test_an_operator_outside_the_groups_commutes_with_none_of_them():
    statement = statement_of(commute=[[X], [Y]], variables=[Z])
    assert normal(statement, Y * X * Z * Y * X) == X * Y * Z * X * Y
    assert normal(statement, Y * Z * X) == Y * Z * X
