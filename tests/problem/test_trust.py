"""Problems on which a solver's answer misleads, and what must be said of them."""

import math
from fractions import Fraction
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

import gramian
from benchmarks.planted import judge, planted
from gramian import Problem, certify, expectation, variable, variables
from gramian.applications import derivative, monomials

x, y, w = variables("x y w")
z = variable("z", kind="complex")
X, Y = variables("X Y", kind="hermitian")


def far_well(distance):
    """Its least value is about -1, at the distance; near 0 it is 0."""
    return x**2 * (x - distance) ** 2 - 3 * (x / distance) ** 2 + 2 * (x / distance) ** 3


def truncated_cosine(degree):
    return sum((-1) ** k * x ** (2 * k) / math.factorial(2 * k) for k in range(degree // 2 + 1))


MISLEADING = {
    "two lines": (Problem(minimize=x, constraints=[x + y == 0, x + 0.9999 * y == 1]), 10_000),
    "two lines, order 2": (
        Problem(minimize=x, constraints=[x + y == 0, x + 0.995 * y == 1], order=2),
        200,
    ),
    "far well": (Problem(minimize=x**2 * (x - 10_000) ** 2 - x), -10_000),
    "far well in a box": (
        Problem(minimize=far_well(10**4), constraints=[x * (20_000 - x) >= 0]),
        -1,
    ),
    "farther well": (Problem(minimize=far_well(10**12)), -1),
    "far root": (Problem(minimize=(truncated_cosine(14) + Fraction(11, 10)) ** 2), 0),
    "tiny leading term": (Problem(minimize=x**6 / 10**8 - 6 * x**5 / 100 + x**2), -(5e6**5) / 100),
    "shifted valley": (
        Problem(minimize=100 * (y - 1000 - (x - 1000) ** 2) ** 2 + (1001 - x) ** 2),
        0,
    ),
    "loose box": (
        Problem(minimize=(x - 1) ** 4 + x, constraints=[x**2 <= 10**18]),
        1 - 0.75 / 4 ** (1 / 3),
    ),
    "loose half plane": (
        Problem(minimize=100 * (y - x**2) ** 2 + (1 - x) ** 2, constraints=[x <= 1e12]),
        0,
    ),
    "one feasible point": (Problem(minimize=x, constraints=[(x - 10**6) ** 2 <= 0]), 10**6),
    "a large mean": (Problem(minimize=x**2, constraints=[expectation(x) == 10**5]), 1e10),
    "rounded twice": (
        Problem(minimize=w, constraints=[x + y == 0.3, w == x + y, w == 0.1 + 0.2]),
        0.3,
    ),
}


@pytest.mark.parametrize("name", MISLEADING)
def test_the_right_value_is_found(name):
    problem, optimum = MISLEADING[name]
    result = problem.solve()
    assert (result.status, result.tight) == ("optimal", True)
    assert (result.bound, result.attained) == pytest.approx((optimum, optimum), rel=1e-6, abs=1e-6)
    assert result.bound <= result.attained
    assert result.radius > max(map(abs, result.optimizers[0].values()))


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
@pytest.mark.parametrize("name", ["two lines", "far well", "far well in a box", "shifted valley"])
def test_other_solvers_claim_nothing_false(name, solver):
    pytest.importorskip(solver)
    problem, optimum = MISLEADING[name]
    result = problem.solve(solver=solver, max_iterations=500)
    assert result.attained == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    assert not result.bound > result.attained


@pytest.mark.parametrize("seed", range(40))
def test_a_planted_optimum(seed):
    case = planted(seed)
    hardest = case.family in ("far_well", "near_parallel")
    assert judge(case, case.problem.solve()) in (("right", "weak") if hardest else ("right",))


@pytest.mark.parametrize("distance", [10**30, 10**40])
def test_scales_beyond_any_precision_give_no_guess(distance):
    result = Problem(minimize=far_well(distance)).solve()
    assert (result.status, math.isnan(result.bound)) == ("failed", True)
    assert "span too many digits" in result.reason


@pytest.mark.parametrize("floor", [1e-9, 1e-20])
def test_a_point_that_misses_a_tiny_constant_is_not_feasible(floor):
    constraints = [x * y == 2 * x, y**2 == 2 * y, x**2 + y**2 >= floor]
    result = Problem(minimize=x**2 + y**2, constraints=constraints).solve(order=1)
    assert (result.attained, result.tight) == (pytest.approx(4), False)


def test_a_time_average_of_the_lorenz_system():
    """Goluskin 2018. Only the constraints on expectations hint at the size of the attractor."""
    field = {x: 10 * (y - x), y: 28 * x - y - x * w, w: x * y - 8 * w / 3}
    rates = [
        sum(derivative(m, v) * f for v, f in field.items())
        for m in monomials([x, y, w], 14, lowest=1)
    ]
    result = Problem(maximize=y * y / 72, constraints=[expectation(r) == 0 for r in rates]).solve()
    assert (result.status, result.bound) == ("optimal", pytest.approx(1.16217, abs=1e-5))


@pytest.mark.parametrize(
    ("shift", "scale"), [(0, 10**6), (0, Fraction(1, 10**6)), (10**6, 1), (-777, 10**-3)]
)
@pytest.mark.parametrize("letters", [(x, y), (z, y), (X, Y)], ids=["real", "complex", "operators"])
def test_other_units_give_the_same_answer(letters, shift, scale):
    def problem(u, v):
        mixed = u * v + v * u.adjoint() + u + u.adjoint()
        return Problem(minimize=mixed - v**3, constraints=[u.adjoint() * u + v * v <= 1], order=2)

    plain = problem(*letters).solve()
    moved = problem(*((letter - shift) / Fraction(str(scale)) for letter in letters)).solve()
    assert (moved.status, moved.tight, moved.radius) == ("optimal", plain.tight, math.inf)
    assert (moved.bound, moved.attained) == pytest.approx((plain.bound, plain.attained), abs=1e-6)


def test_moments_multipliers_and_certificates_come_back_in_the_users_variables():
    constraints = [x >= 1000, x <= 1003, y >= 0, y <= 200, x + y == w, x + 1.001 * y == w + 0.1]
    problem = Problem(minimize=-2 * (x - 1001) ** 2 + w, constraints=constraints)
    result = problem.solve()
    assert result.optimizers == [pytest.approx({"x": 1003, "y": 100, "w": 1103})]
    assert result.moment(x * y) == pytest.approx(100_300)
    assert result.moment_matrix([1, x])[0, 1] == pytest.approx(1003)
    assert result.multiplier(x <= 1003).value == pytest.approx(7, abs=1e-3)
    total = sum(s * s for s in result.squares()) + sum(
        result.multiplier(c).term for c in constraints
    )
    point = {"x": 1001.5, "y": 30, "w": 1000}
    assert total(point) == pytest.approx(problem.objective(point) - result.bound, abs=1e-3)
    certificate = certify(result)
    assert certificate.problem["constraints"] == list(map(repr, constraints))
    assert 1095 - 2e-3 < certificate.bound <= 1095


def test_a_certificate_for_shifted_operators():
    U, V = (X - 1000) / 50, Y + 10**6
    result = Problem(minimize=U * V + V * U + U, constraints=[U**2 == 1, V >= -1, V <= 1]).solve(2)
    assert -3 - 1e-5 < certify(result).bound <= -3


def test_a_certificate_in_coordinates_that_hide_the_zeros():
    """Choi and Lam's sextic in three linear forms, times the sum of their squares."""
    a, b, c = x + y, y, w - y
    sextic = a**4 * b**2 + b**4 * c**2 + c**4 * a**2 - 3 * (a * b * c) ** 2
    assert -1e-6 < certify(Problem(minimize=(a**2 + b**2 + c**2) * sextic).solve()).bound <= 0


def test_bounds_are_multiplied_in_pairs_except_in_the_textbook_relaxation():
    problem = Problem(minimize=-(x**2) + x * y, constraints=[x >= -1, x <= 2, y >= 0, y <= 1])
    assert problem.solve(2).bound == pytest.approx(-4)
    assert -4.5 < problem.solve().bound <= -4
    textbook = problem.solve(sparsity="none")
    assert textbook.status == "unbounded"
    assert "bounds on" not in textbook.reason


def test_globally_optimal_is_said_only_with_an_infinite_radius():
    bounded = Problem(minimize=x * y, constraints=[x**2 + y**2 <= 1]).solve()
    assert bounded.radius == math.inf and "globally optimal" in str(bounded)
    v = variables("v", 40)
    valley = sum(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in pairwise(v))
    result = Problem(minimize=valley).solve()
    assert result.tight and 1 < result.radius < math.inf
    assert "globally optimal" not in str(result) and f"{result.radius:.3g}" in str(result)


def test_a_stalled_solve_on_a_bounded_problem_gives_a_valid_bound():
    problem = Problem(minimize=x * y + x**3, constraints=[x**2 + y**2 <= 1])
    exact, rough = problem.solve(2), problem.solve(2, max_iterations=6)
    assert (rough.status, rough.radius) == ("inaccurate", math.inf)
    stated = float(rough.reason.partition("weak by about ")[2].partition(";")[0])
    assert 0 < exact.bound - rough.bound < 2 * stated


@pytest.mark.parametrize(
    ("problem", "direction"),
    [
        (Problem(minimize=(x - y) ** 2 + x), "x = -1, y = -1"),
        (Problem(minimize=(x - 4 * y - 10**6) ** 2 + 1e-9 * x + w**2), "x = -1, y = -0.25"),
        (Problem(maximize=x - y**2, constraints=[x >= y]), "x = 1"),
    ],
)
def test_an_unbounded_problem_comes_with_its_direction(problem, direction):
    result = problem.solve()
    assert result.status == "unbounded"
    assert result.reason.endswith(f"direction {direction}")


@pytest.mark.parametrize("letters", [(x, y), (X, Y)])
def test_an_infimum_that_is_not_attained_is_called_so(letters):
    u, v = letters
    result = Problem(minimize=v**2 + (u * v - 1).adjoint() * (u * v - 1)).solve()
    assert (result.status, result.tight) == ("optimal", False)
    assert "may not be attained" in result.reason and "higher order" not in result.reason


def test_a_fixed_particle_number_forces_a_kernel():
    """Two sites of the Hubbard model at half filling, with the energy (U - sqrt(U^2 + 16)) / 2."""
    modes = gramian.fermions(4)
    a, n = modes.operators, [c.adjoint() * c for c in modes.operators]
    hops = a[0].adjoint() * a[1] + a[2].adjoint() * a[3]
    energy = 4 * (n[0] * n[2] + n[1] * n[3]) - hops - hops.adjoint()
    filled = [expectation((n[k] + n[k + 1] - 1) ** 2) == 0 for k in (0, 2)]
    result = Problem(minimize=energy, constraints=filled, algebra=modes).solve(2)
    assert (result.status, result.bound) == ("optimal", pytest.approx(2 - 8**0.5, abs=1e-7))


def test_statistics_on_the_quantum_boundary_force_a_kernel():
    scenario = gramian.bell([2, 2], [2, 2], [2])
    A, B, (C,) = ([up - down for up, down in party] for party in scenario.operators)
    table = {(0, 0): 3, (0, 1): 4, (1, 0): 4, (1, 1): -3}
    seen = [expectation(5 * A[i] * B[j]) == value for (i, j), value in table.items()]
    result = Problem(maximize=A[0] * C, constraints=seen, algebra=scenario).solve(2)
    assert (result.status, result.bound) == ("optimal", pytest.approx(0, abs=2e-6))


def test_a_thin_set_of_states():
    """A qubit whose energy is within 1e-9 of the least can lean by about its root."""
    spin = gramian.pauli(1)
    sx, _, sz = np.ravel(spin.operators)
    near = expectation(sz) <= Fraction(1, 10**9) - 1
    result = Problem(minimize=1000 * sx, constraints=[near], algebra=spin).solve(solver="interior")
    assert (result.status, result.bound) == ("optimal", pytest.approx(-1000 * 2e-9**0.5, abs=1e-6))


def test_redundant_relations_are_not_multiplied_out():
    """Swaps of four qubits, whose least energy on a star is -1."""
    swap = {
        pair: variable(f"s{pair[0]}{pair[1]}", kind="hermitian")
        for pair in combinations(range(4), 2)
    }
    s = swap | {(j, i): each for (i, j), each in swap.items()}
    relations = [each**2 == 1 for each in swap.values()]
    for i, j, k in permutations(range(4), 3):
        relations.append(s[i, j] * s[j, k] + s[j, k] * s[i, j] == s[i, j] + s[j, k] + s[i, k] - 1)
    relations += [
        s[0, i] * s[j, k] == s[j, k] * s[0, i] for i, j, k in [(1, 2, 3), (2, 1, 3), (3, 1, 2)]
    ]
    relaxation = Problem(minimize=s[0, 1] + s[0, 2] + s[0, 3], constraints=relations).relax(2)
    used = {
        id(equation.equality) for equation in relaxation._rung.layout.equations if equation.left
    }
    short = [e for e in relaxation._rung.statement.equalities if max(map(len, e.terms)) < 4]
    assert len(used) < len(short) / 2
    assert relaxation.solve().bound == pytest.approx(-1, abs=1e-6)


def test_long_products_of_binary_variables_get_a_basis_of_their_own():
    b = variables("b", 16)
    objective = 3 * math.prod(b[:7]) - 2 * math.prod(b[3:10]) - math.prod(b[9:])
    constraints = [*(each**2 == each for each in b), sum(b) >= 2]
    result = Problem(minimize=objective, constraints=constraints).solve()
    assert (result.status, result.bound) == ("optimal", pytest.approx(-3, abs=1e-6))
    assert max(result.blocks) < 40


@pytest.mark.parametrize("sparsity", ["none", "auto"])
@pytest.mark.parametrize("slope", [0.9999999999999991, 1.0000000000000009, 1])
def test_a_rounding_error_does_not_multiply_an_optimizer(slope, sparsity):
    equalities = [0.25 * x + 0.75 * y == 1, w == 1, slope * x == 1, x * y == 1]
    box = [x >= 0, x <= 10, y >= 0, y <= 10 / 3, w >= 0, w <= 2]
    result = Problem(minimize=0, constraints=equalities + box).solve(2, sparsity)
    assert result.optimizers == [pytest.approx({"w": 1, "x": 1, "y": 1})]


@pytest.mark.parametrize("centre", [10**6, 10**9])
def test_optimizers_that_share_most_of_their_digits_stay_apart(centre):
    u = x - centre
    for problem in (
        Problem(minimize=(u**3 - u) ** 2),
        Problem(minimize=0, constraints=[u**3 == u]),
    ):
        found = sorted(point["x"] - centre for point in problem.solve(3).optimizers)
        assert found == pytest.approx([-1, 0, 1], abs=1e-4)


@pytest.mark.parametrize(("centre", "scale"), [(1.1, 0.3), (12.3, 0.7), (-123.456, 0.37)])
def test_equalities_that_agree_up_to_rounding_are_not_infeasible(centre, scale):
    u, v = (x - centre) / scale, (y + centre) / scale
    lines = [u + v == 1, u - v == 1]
    result = Problem(minimize=x, constraints=[*lines, u**2 == 1]).solve(2)
    assert result.status == "optimal"
    assert result.optimizers == [pytest.approx({"x": centre + scale, "y": -centre})]
    assert Problem(minimize=x, constraints=[*lines, u**2 == 1.001]).solve(2).status == "infeasible"


def test_a_rounded_equality_excuses_no_other_constraint():
    apart = [(x - 10**7) ** 2 <= 1, x >= 10**7 + 1.5]
    problem = Problem(minimize=y, constraints=[*apart, y == math.sqrt(2)])
    assert problem.solve(1).status == "infeasible"
