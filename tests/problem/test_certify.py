import json
import math
import pickle
import random
from dataclasses import replace
from fractions import Fraction

import pytest

from gramian import InputError, Problem, certify, expectation, pauli, semidefinite, variables
from gramian.certificates.verifier import CertificateError
from gramian.files.problems import problem_from_document
from tests.certificates.problems import (
    PUBLISHED,
    X,
    Y,
    Z,
    a,
    b,
    camel,
    chsh,
    rosenbrock,
    square,
    u,
    w,
    x,
    y,
    z,
)

pytestmark = pytest.mark.filterwarnings("error")


def least(objective, *constraints, **options):
    return Problem(minimize=objective, constraints=constraints, **options)


def goldstein_price():
    s, t = x + y, 2 * x - 3 * y
    first = 1 + (s + 1) ** 2 * (19 - 14 * s + 3 * s**2)
    return least(first * (30 + t**2 * (18 - 16 * t + 3 * t**2)))


def hermitian(p):
    return p + p.adjoint()


OBLIQUE = Fraction(137123, 100_000) * x - Fraction(291, 1000) * y + z / 7
UNITARY = [p * q == 1 for v in (a, b) for p, q in ((v, v.adjoint()), (v.adjoint(), v))]

# Problems whose relaxations are exact, with their minima.
KINDS = {
    "constant": (least(3), 3),
    "linear": (least(x + y, x + y >= 1), 1),
    "equality that is no rule": (least(x + y, x >= 0, x * x + y * y == 1, order=2), -1),
    "floats": (least(0.3 * x + 0.7 * y, 0.1234567 * x + 0.5 * y >= 1, x >= 0, y >= 0), 1.4),
    "float equality": (least(x, x * x + y * y == math.pi, order=2), -math.sqrt(math.pi)),
    "no interior point": (least(x, x * x <= 0), 0),
    "matrix": (
        least(-x * x - y * y, semidefinite([[1 - 4 * x * y, x], [x, 4 - x * x - y * y]]), order=2),
        -4,
    ),
    "complex matrix": (
        least(x + y, semidefinite([[1, x + 1j * y], [x - 1j * y, 1]])),
        -math.sqrt(2),
    ),
    "operator matrix": (least(hermitian(a), semidefinite([[1, a], [a.adjoint(), 1]]), order=2), -2),
    "large matrix": (
        least(x, semidefinite([[x if i != j else 1 for i in range(9)] for j in range(9)]), order=3),
        -1 / 8,
    ),
    "mean inequality": (least(X * X, expectation(X) >= 2), 4),
    "complex mean": (least(square(a), expectation(a) == 1 + 0.5j), 1.25),
    "anticommuting": (least(X + Y, X * X == 1, Y * Y == 1, X * Y == -Y * X), -math.sqrt(2)),
    "Pauli": (least(X + Y + Z, X * X == 1, Y * Y == 1, Z * Z == 1, X * Y == 1j * Z), -math.sqrt(3)),
    "boson": (least(square(a) + hermitian(a), a * a.adjoint() - square(a) == 1, order=2), -1),
    "scalars and operators": (
        least(
            x * X + hermitian(u * a),
            x * x <= 1,
            X * X <= 1,
            square(u) == 1,
            square(a) <= 1,
            order=2,
        ),
        -3,
    ),
    "an operator in no group": (
        least(
            X * Y + hermitian(X * Z * Y),
            X * X == 1,
            Y * Y == 1,
            Z * Z == 1,
            commute=[[X], [Y]],
            order=2,
        ),
        -3,
    ),
    "complex trace": (
        least(hermitian(1j * a * b * a.adjoint() + b), *UNITARY, trace=True, order=2),
        -2 * math.sqrt(2),
    ),
    "zero lines": (least((x * y - 1) ** 2 + y * y), 0),
    "complex, unconstrained": (least(square(u * u - 1j) + square(u - w)), 0),
    "kernel": (least(square(1 - 3 * X * Y + Y * X) + (X * X - 1) ** 2 + (Y * Y - Y) ** 2), 0),
    "kernel with decimals": (
        least(square((61 * X * Y + 37 * Y * X) / 10 + X - 1) + (X - 1) ** 2),
        0,
    ),
    "complex kernel": (least(square(a + 2j * b - 1)), 0),
    "kernel in a matrix": (least(x - y, semidefinite([[x, y], [y, x]])), 0),
    "kernel with long fractions": (least((OBLIQUE + 1) ** 2 + (x + z) ** 2), 0),
    "kernel of high order": (least((x - 2 * y + z) ** 6 + x * x + y * y + z * z), 0),
    "Goldstein and Price": (goldstein_price(), 3),
}


@pytest.mark.parametrize("sparsity", ["none", "auto"])
@pytest.mark.parametrize("name", PUBLISHED)
def test_published_optima(name, sparsity):
    problem, optimum = PUBLISHED[name]
    assert certify(problem().solve(sparsity=sparsity)).bound == pytest.approx(optimum, abs=2e-6)


def test_a_bound_on_chsh_is_above_the_irrational_maximum():
    certificate = certify(chsh().solve())
    assert isinstance(certificate.bound, Fraction)
    assert certificate.sense == "maximize"
    assert 8 < certificate.bound**2 < 8 + Fraction(1, 10**5)


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_problem(name):
    problem, minimum = KINDS[name]
    assert minimum - 1e-4 < certify(problem.solve()).bound <= minimum


def test_a_sparse_problem_with_100_variables():
    result = rosenbrock(100).solve()
    assert max(result.blocks) <= 6
    assert 1 - 1e-6 < certify(result).bound <= 1


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_the_loss_is_relative_to_the_objective(size):
    assert 1 <= certify(least(size * (x**4 - 2 * x**2)).solve()).bound / -size < 1 + 1e-6


def test_a_large_constant_costs_no_accuracy():
    assert -1 - 1e-4 < certify(least(x**4 - 2 * x**2 + 10**8).solve()).bound - 10**8 <= -1


def test_a_polynomial_basis():
    result = least(x**4 - 4 * x).relax(basis=[1, x + 0.1, x * x - math.sqrt(2) * x]).solve()
    assert -3 - 1e-6 < certify(result).bound <= -3


def test_a_rough_solution_is_refined():
    result = camel().solve(solver="scs", tolerance=1e-4)
    assert certify(result).bound == pytest.approx(min(result.bound, -1.0316285), abs=2e-6)


@pytest.mark.parametrize(
    "problem",
    [
        least(x, x - y * y + 3 >= 0, y + x * x + 2 == 0),
        least(x, x == 1, x == 2),
        least(x, x + y >= 1, x + y <= 0.999),
        least(square(u), square(u) <= 1, hermitian(u) >= 3),
        least(square(a), a * a.adjoint() - square(a) == 1, trace=True),
        Problem(maximize=X, constraints=[X * X == 1, expectation(X) >= 1.01]),
    ],
)
def test_infeasibility(problem):
    certificate = certify(problem.solve())
    assert certificate.bound is None
    assert certificate.verify() == "the problem has no feasible point"


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_is_below_the_minimum_over_all_signs(seed):
    draw, v = random.Random(seed), variables("s", 4)
    terms = [(draw.randint(-9, 9), draw.sample(range(4), draw.randint(1, 4))) for _ in range(8)]

    def value(point):
        return sum(c * math.prod(point[k] for k in word) for c, word in terms)

    minimum = min(value([(-1) ** (n >> k) for k in range(4)]) for n in range(16))
    result = least(value(v), *(s * s == 1 for s in v), order=4).solve()
    assert minimum - 1e-5 < certify(result).bound <= minimum


def test_the_certificate_holds_the_problem_with_floats_as_decimals():
    problem = least(0.1 * x + y / 3, x * x + y * y <= 1 / 3)
    held = certify(problem.solve()).problem
    assert held["minimize"] == "0.1*x + 1/3*y"
    assert held["constraints"] == ["-x^2 - y^2 + 0.3333333333333333 >= 0"]
    assert problem_from_document(held).solve().bound == pytest.approx(problem.solve().bound)


def test_a_certificate_is_frozen_and_can_be_pickled():
    certificate = certify(camel().solve())
    assert json.loads(certificate.text)["bound"] == str(certificate.bound)
    assert pickle.loads(pickle.dumps(certificate)) == certificate
    with pytest.raises(AttributeError):
        certificate.text = ""


def test_a_wrong_numerical_bound_is_not_certified():
    result = least(x**4 - 2 * x**2).solve()
    solution = replace(result._solution, bound=-0.9)
    wrong = replace(result, _attempt=replace(result._attempt, solution=solution))
    with pytest.warns(UserWarning, match="proves only the bound -1"):
        assert certify(wrong).bound <= -1


def test_an_unbounded_relaxation_has_no_certificate():
    with pytest.raises(CertificateError, match="no bound to certify: the relaxation is unbounded"):
        certify(least(x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1).solve())


def test_a_square_that_floats_have_made_unbounded_is_refused_with_the_reason():
    objective = (0.1 * x + 0.9 * y) ** 2
    xx, xy, yy = (Fraction(repr(c)) for c in (0.1 * 0.1, 2 * 0.1 * 0.9, 0.9 * 0.9))
    assert xy**2 > 4 * xx * yy
    with pytest.raises(CertificateError, match="integers or fractions"):
        certify(least(objective).solve())


def test_certify_takes_a_result():
    with pytest.raises(InputError, match="takes the result of solve, not a Problem"):
        certify(camel())


def test_an_identity_of_the_trace_that_rewriting_hid_is_proved_by_commutators():
    spin = pauli(1)
    result = Problem(minimize=spin.operators[2][0], algebra=spin, trace=True).solve()
    assert -1e-6 < certify(result).bound <= 0
