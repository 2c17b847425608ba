"""The options of a problem and its relaxation, and the faults that users meet in other tools."""

import math
import pickle

import numpy as np
import pytest

import gramian
from benchmarks import problems
from gramian import InputError, Problem, TooLargeError, expectation, variable, variables
from gramian.files.problems import read_program
from gramian.sdp.solve import solve
from tests.problem.published import CASES, chsh

x, y = variables("x y")
z = variable("z", kind="complex")
X, Y, Z = variables("X Y Z", kind="hermitian")
a = variable("a", kind="operator")


def test_an_operator_equality_is_stronger_than_one_of_expectations():
    bounded = [X**2 <= 1]
    assert Problem(maximize=X**2, constraints=[*bounded, X == 0]).solve().bound == pytest.approx(
        0, abs=1e-7
    )
    result = Problem(maximize=X**2, constraints=[*bounded, expectation(X) == 0]).solve()
    assert result.bound == pytest.approx(1, abs=1e-7)
    assert result.tight
    assert result.states[0] @ result.optimizers[0]["X"] @ result.states[0] == pytest.approx(
        0, abs=1e-7
    )


def test_an_inequality_on_an_expectation():
    scenario = chsh(False)
    A1 = scenario.variables["A1"]
    constraints = [*scenario.constraints, expectation(scenario.objective) >= 2.5]
    result = Problem(maximize=A1, constraints=constraints, commute=scenario.commute).solve(order=2)
    assert result.bound == pytest.approx(math.sqrt(2 - 2.5**2 / 4), abs=1e-6)  # Pironio et al. 2010


def test_a_non_hermitian_equality_holds_in_both_halves():
    b = variable("b", kind="operator")
    equality = a + b * b == 1 + 2j + b.adjoint() * b  # too many terms to become a rule
    result = Problem(minimize=b.adjoint() * b, constraints=[equality, b.adjoint() * b <= 1]).solve(
        order=2
    )
    assert result.moment(a + b * b - b.adjoint() * b) == pytest.approx(1 + 2j, abs=1e-6)
    assert result.moment(
        b.adjoint() * (a + b * b - b.adjoint() * b - 1 - 2j).adjoint()
    ) == pytest.approx(0, abs=1e-6)


def test_minimizers_that_are_not_isolated():
    result = Problem(minimize=(x * y) ** 2).solve()
    assert result.tight
    assert all(abs(point["x"] * point["y"]) < 1e-4 for point in result.optimizers)


def test_a_point_that_is_not_optimal_is_not_called_so():
    result = CASES["antiweb"].problem.solve(1)
    assert (result.status, result.tight) == ("optimal", False)
    assert (result.attained, result.gap) == pytest.approx((12, 1.5))
    assert "not flat" in result.reason


@pytest.mark.parametrize("limit", [{"max_iterations": 2}, {"time_limit": 1e-9}])
def test_an_unfinished_solve_is_not_optimal(limit):
    result = problems.i3322(3).solve(sparsity="none", solver="interior", **limit)
    assert result.status in ("inaccurate", "failed")
    assert not result.tight


def test_angular_momentum_whose_adjoints_are_not_single_words():
    relations = [X * Y - Y * X == 1j * Z, Y * Z - Z * Y == 1j * X, Z * X - X * Z == 1j * Y]
    result = Problem(minimize=X + Y + Z, constraints=[*relations, X**2 + Y**2 + Z**2 == 2]).solve(
        order=2
    )
    assert result.bound == pytest.approx(-math.sqrt(3), abs=1e-6)  # spin 1
    assert result.tight


def test_scalars_mix_with_operators():
    result = Problem(minimize=x * (X * Y + Y * X) + x**2, constraints=[X**2 == 1, Y**2 == 1]).solve(
        order=3
    )
    assert result.bound == pytest.approx(-1, abs=1e-6)
    assert abs(result.optimizers[0]["x"]) == pytest.approx(1, abs=1e-3)


def test_a_matrix_inequality():
    # Henrion and Lasserre 2006, section II.E
    matrix = gramian.semidefinite([[1 - 4 * x * y, x], [x, 4 - x**2 - y**2]])
    result = Problem(minimize=-(x**2) - y**2, constraints=[matrix]).solve(order=2)
    assert result.bound == pytest.approx(-4, abs=1e-6)
    assert np.allclose([list(p.values()) for p in result.optimizers], [[0, -2], [0, 2]], atol=1e-3)


def test_atoms_come_with_their_weights():
    result = Problem(minimize=(x**2 - 1) ** 2 * (x - 3) ** 2, constraints=[x**2 <= 4]).solve(
        4, "none"
    )
    assert result.flat
    assert np.dot(result.weights, [p["x"] for p in result.optimizers]) == pytest.approx(
        result.moment(x), abs=1e-3
    )


def test_level_1_plus_ab_lies_between_levels_1_and_2():
    result = problems.i3322(1).solve("1+AB", "none")
    assert result.blocks == [16]
    assert result.bound == pytest.approx(0.2514709, abs=1e-6)  # Navascues, Pironio and Acin 2008


def test_three_outcomes_give_the_cglmp_bound():
    scenario = gramian.bell([3, 3], [3, 3])
    A, B = scenario.operators

    def differ(i, j, k):
        return sum(A[i][(m + k) % 3] * B[j][m] for m in range(3))

    gains = differ(0, 0, 0) + differ(1, 0, -1) + differ(1, 1, 0) + differ(0, 1, 0)
    losses = differ(0, 0, -1) + differ(1, 0, 0) + differ(1, 1, -1) + differ(0, 1, 1)
    result = Problem(maximize=gains - losses, algebra=scenario).solve("1+AB")
    assert result.bound == pytest.approx(1 + math.sqrt(11 / 3), abs=1e-6)


def test_own_basis_localizes_constraints_on_what_it_covers():
    relaxation = Problem(minimize=X * Y * X, constraints=[X**2 <= 1, Y**2 <= 1]).relax(
        basis=[1, X, Y, Y * X]
    )
    assert repr(relaxation.bases[1:]) == "[[1], [1, X]]"
    assert relaxation.solve().bound == pytest.approx(-1, abs=1e-6)


def test_own_basis_of_polynomials_and_own_localizing_basis():
    ball = x**2 <= 1
    problem = Problem(minimize=x**3, constraints=[ball])
    result = problem.relax(basis=[1, x, 2 * x**2 - 1], localizing=[(ball, [1, x + 1])]).solve()
    assert result.blocks == [3, 2]
    assert result.bound == pytest.approx(-1, abs=1e-6)


def test_own_cliques():
    problem = problems.rosenbrock_on_balls(4)
    v = list(problem.variables.values())
    assert Problem(minimize=problem.objective).relax(2, "none", cliques=[v[:3], v[2:]]).blocks == [
        10,
        6,
    ]
    with pytest.raises(InputError, match="no clique holds all of x2, x3"):
        Problem(minimize=problem.objective).relax(cliques=[v[:2], v[2:]])


@pytest.mark.parametrize(
    "name", ["half circle", "Josz 6.4, order 3", "Pironio", "Ising", "fermions", "antiweb"]
)
def test_squares_and_multipliers_add_up_to_the_objective(name):
    problem = CASES[name].problem
    result = problem.solve(CASES[name].order, "none")
    total = sum(s.adjoint() * s for s in result.squares())
    total += sum(result.multiplier(constraint).term for constraint in problem.constraints)
    sign = 1 if problem.sense == "minimize" else -1
    residue = problem._source.statement.alphabet.encode(
        sign * (problem.objective - result.bound) - total
    )
    assert max(map(abs, residue.values()), default=0) < 1e-6


@pytest.mark.parametrize("build", [lambda r: x**2 + y**2 <= r, lambda r: r - x**2 - y**2 == 0])
def test_a_multiplier_is_the_sensitivity_of_the_bound(build):
    result = Problem(minimize=x + y, constraints=[build(2)]).solve()
    # d/dr of sqrt(2 r). A gap of 1e-8 fixes the solution itself to the square root of that.
    assert result.multiplier(build(2)).value == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("name", ["Josz 6.4, order 2", "half circle", "CHSH"])
def test_the_sdpa_file_has_the_same_value(name, tmp_path):
    case = CASES[name]
    case.problem.relax(case.order, "none").write_sdpa(tmp_path / "relaxation.dat-s")
    value = solve(read_program(tmp_path / "relaxation.dat-s")).bound
    assert abs(value) == pytest.approx(abs(case.bound), abs=1e-5)


def test_the_default_order_holds_every_equality():
    assert Problem(minimize=x, constraints=[x**4 == 1]).relax().order == 2
    nilpotent = Problem(maximize=a + a.adjoint(), constraints=[a**3 == 0, a.adjoint() * a <= 1])
    assert nilpotent.relax().order == 2
    assert nilpotent.solve(1).bound == pytest.approx(2, abs=1e-6)


def test_long_consequences_of_equalities_do_not_raise_the_lowest_order():
    b = variable("b", kind="operator")
    constraints = [b.adjoint() * b == 1, 2 * b * a + 2 * a.adjoint() + 1 == 0]
    assert Problem(minimize=b + b.adjoint(), constraints=constraints).relax().order == 1


def test_degenerate_problems():
    assert Problem(minimize=3).solve().attained == 3
    assert Problem(minimize=x).solve().status == "unbounded"
    assert Problem(minimize=x, constraints=[x == 1, x == 2]).solve().status == "infeasible"
    assert Problem(minimize=x**2, variables=[y, x]).solve().optimizers == [
        pytest.approx({"y": 0, "x": 0}, abs=1e-6)
    ]
    assert Problem(minimize=x * y, constraints=[x == 2, y == 3]).solve().optimizers == [
        {"x": 2, "y": 3}
    ]


def test_a_result_can_be_pickled_shown_and_drawn(tmp_path):
    relaxation = chsh(False).relax()
    result = pickle.loads(pickle.dumps(relaxation.solve()))
    assert "2.828427" in result._repr_html_()
    relaxation.plot(tmp_path / "blocks.png")
    assert (tmp_path / "blocks.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: Problem(minimize=X * Y), r"not Hermitian.*\(p \+ adj\(p\)\)/2"),
        (lambda: Problem(minimize=1j * X * Y, trace=True), "not Hermitian"),
        (lambda: Problem(minimize=x, constraints=[z >= 0]), "constraint 1 is not Hermitian"),
        (
            lambda: Problem(minimize=x, constraints=[gramian.semidefinite([[1, x], [y, 1]])]),
            r"entry \(1, 2\)",
        ),
        (lambda: Problem(minimize=x**4).relax(1), "too low.*order 2"),
        (lambda: Problem(minimize=x, constraints=[x**4 == 1]).relax(1), "too low.*order 2"),
        (lambda: Problem(minimize=x, algebra=gramian.pauli), "such as pauli"),
        (lambda: Problem(minimize=x, trace="no"), "True or False"),
        (lambda: Problem(minimize=x, constraints="x >= 0"), "must be a list"),
        (lambda: Problem(minimize=X, commute=[X, Y]), "each group in commute"),
        (lambda: Problem(minimize=x).relax(localizing=[[x]]), "pairs"),
        (lambda: Problem(minimize=x / 10**400), "too small"),
        (lambda: Problem(minimize=x**100, constraints=[x**2 == 10**90]), "substituted.*1e100"),
        (lambda: Problem(minimize=Z**30, constraints=[Z == X + Y + 1]), "300,000 terms"),
        (lambda: gramian.write_problem("p.toml", Problem(minimize=x)), "problem first"),
        (lambda: Problem(minimize=x).relax(1.5), "whole number"),
        (lambda: Problem(minimize=x).relax(sparsity="chordal"), "one of auto"),
        (lambda: Problem(minimize=x).solve(time_limit=-1), "positive"),
        (lambda: Problem(), "exactly one"),
        (lambda: Problem(minimize=x, constraints=[True]), "constraint 1 is a bool"),
        (lambda: Problem(minimize=x + variable("x", kind="hermitian")), "declared both"),
        (lambda: Problem(minimize=X, commute=[[X], [X, Y]]), "two commuting groups"),
        (lambda: Problem(minimize=x**2).solve().moment(x**10), "does not determine"),
        (lambda: Problem(minimize=x**2).solve().moment(y), "not in the problem"),
        (lambda: Problem(minimize=x).solve().moment(x), "status is unbounded"),
    ],
)
def test_bad_input_is_named(action, message):
    with pytest.raises(InputError, match=message):
        action()


@pytest.mark.parametrize("sparsity", ["none", "auto"])
def test_a_relaxation_too_large_is_refused_with_its_size(sparsity):
    v = variables("v", 40)
    problem = Problem(minimize=sum(v), constraints=[sum(each**2 for each in v) <= 1])
    with pytest.raises(TooLargeError, match=r"9,366,819.*lower order"):
        problem.relax(6, sparsity)


@pytest.mark.parametrize(
    ("constraint", "order", "sparsity", "message"),
    [
        (x**2 + y**2 <= 1, 100, "auto", "products.*degree, or a basis"),
        (X**2 + Y**2 + Z**2 == 1, 7, "none", 'equations.*or sparsity="both"'),
        (sum(variables("v", 10_000)) <= 1, 1, "auto", "joins 10,000 variables"),
    ],
    ids=["long words", "equations", "one wide constraint"],
)
def test_other_kinds_of_excess_are_refused_before_the_work(constraint, order, sparsity, message):
    with pytest.raises(TooLargeError, match=message):
        Problem(minimize=0, constraints=[constraint]).relax(order, sparsity)
