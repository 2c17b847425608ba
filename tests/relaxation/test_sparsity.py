"""Sparse relaxations beside dense ones, and beside published values."""

import itertools
import math

import numpy as np
import pytest

import gramian
from benchmarks import problems
from gramian import Problem, variables

KINDS = [
    ("real", False),
    ("complex", False),
    ("hermitian", False),
    ("hermitian", True),
    ("operator", False),
]


def random_chain(kind, trace, seed, declared=slice(None)):
    """A few random terms on each neighbouring pair of variables, each in the unit ball."""
    generator = np.random.default_rng(seed)
    x = variables("x", 4, kind=kind)
    objective = 0
    for k in range(3):
        for length in (2, 2, 3):
            factors = [x[k + i] for i in generator.integers(2, size=length)]
            term = generator.normal() * factors[0].adjoint() * math.prod(factors[1:])
            objective += term + term.adjoint()
    constraints = [each.adjoint() * each <= 1 for each in x]
    if kind == "operator":
        constraints += [each * each.adjoint() <= 1 for each in x]
    return Problem(
        minimize=objective,
        constraints=constraints[declared],
        trace=trace,
        variables=x[declared],
        order=2,
    )


@pytest.mark.parametrize(("kind", "trace"), KINDS)
def test_sparser_is_never_tighter_and_every_bound_holds(kind, trace):
    problem = random_chain(kind, trace, seed=1)
    results = {s: problem.solve(sparsity=s) for s in ("both", "correlative", "term", "none")}
    assert {result.status for result in results.values()} == {"optimal"}
    bound = {name: result.bound for name, result in results.items()}
    assert bound["both"] <= bound["correlative"] + 1e-6 <= bound["none"] + 2e-6
    assert bound["term"] <= bound["none"] + 1e-6
    assert bound["none"] <= results["both"].attained + 1e-6
    assert max(results["both"].blocks) < max(results["none"].blocks)


@pytest.mark.parametrize(("kind", "trace"), KINDS[:4])
def test_iterated_block_closure_reaches_the_dense_bound(kind, trace):
    problem = random_chain(kind, trace, seed=2)
    closed = problem.relax(sparsity="term", term_steps=20, term_closure="block").solve()
    assert closed.bound == pytest.approx(problem.solve(sparsity="none").bound, abs=1e-6)


@pytest.mark.parametrize("sparsity", ["correlative", "term", "both"])
def test_the_order_of_declaration_changes_nothing(sparsity):
    forward, backward = (
        random_chain("real", False, 3, order).relax(sparsity=sparsity)
        for order in (slice(None), slice(None, None, -1))
    )
    assert sorted(map(repr, forward.bases)) == sorted(map(repr, backward.bases))


@pytest.mark.parametrize(
    ("problem", "value", "tolerance", "block"),
    [  # Wang and Magron, NCTSSOS; Wang, Magron, Lasserre and Mai, CS-TSSOS
        (lambda: problems.broyden_banded(100), 0, 1e-6, 15),
        (lambda: problems.operator_rosenbrock(100), 1, 1e-5, 3),
        (lambda: problems.broyden_tridiagonal(40), 1.1828, 1e-4, 6),
        (lambda: problems.rosenbrock_on_balls(100), 97.436, 1e-3, 21),
    ],
)
def test_published_values_and_block_sizes(problem, value, tolerance, block):
    result = problem().solve(sparsity="both")
    assert result.status == "optimal"
    assert result.bound == pytest.approx(value, abs=tolerance)
    assert max(result.blocks) == block
    assert result.attained == pytest.approx(value, abs=1e-2)


def test_sign_symmetry_splits_blocks_and_keeps_the_bound():
    x, y = variables("x y")
    problem = Problem(minimize=x**2 * y**2 * (x**2 + y**2 - 1), constraints=[x**2 + y**2 <= 1])
    result = problem.solve()
    assert max(result.blocks) == 3
    assert result.bound == pytest.approx(-1 / 27, abs=1e-7)
    assert result.moment(x * y) == 0
    assert len(result.optimizers) == 4


def test_newton_polytope_of_motzkin():
    x, y = variables("x y")
    relaxation = Problem(minimize=x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2).relax()
    assert {repr(w) for basis in relaxation.bases for w in basis} == {"1", "x*y", "x^2*y", "x*y^2"}


def test_newton_chip_keeps_right_ends_of_squares():
    X, Y = variables("X Y", kind="hermitian")
    relaxation = Problem(minimize=X * Y**20 * X + X).relax()
    assert (
        len({w for basis in relaxation.bases for w in basis}) == 12
    )  # of 4,095 words up to degree 11


def test_cyclic_newton_chip_keeps_the_bound():
    X, Y = variables("X Y", kind="hermitian")
    problem = Problem(minimize=X**2 * Y**2 + X**2 + Y**2 - 3 * X * Y, trace=True)
    assert {repr(w) for basis in problem.relax().bases for w in basis} == {
        "1",
        "X",
        "Y",
        "X*Y",
        "Y*X",
    }
    assert problem.solve().bound == pytest.approx(-0.25, abs=1e-6)


def test_points_are_glued_across_cliques():
    result = problems.rosenbrock(30).solve(sparsity="correlative")
    assert result.tight
    points = np.array([list(point.values()) for point in result.optimizers])
    assert np.allclose(points, [[-1] + [1] * 29, [1] * 30], atol=1e-6)


def test_auto_stays_sparse_when_that_is_tight():
    result = problems.operator_rosenbrock(60).solve()
    assert (result.sparsity, max(result.blocks), result.tight) == ("both", 3, True)


def test_auto_tightens_while_a_gap_remains():
    problem = problems.rosenbrock_on_balls(20)
    x = list(problem.variables.values())
    balls = [sum(each**2 for each in x[k : k + 5]) <= 1 for k in range(0, 20, 5)]
    problem = Problem(minimize=problem.objective, constraints=balls)
    result = problem.solve()
    assert problem.relax().sparsity == "both"
    assert result.tight
    assert result.bound > problem.solve(sparsity="both").bound + 1e-4


def test_a_factored_block_agrees_with_exact_diagonalisation():
    spins = gramian.pauli(4)
    energy = sum(axis[k] * axis[(k + 1) % 4] for axis in spins.operators for k in range(4))
    result = Problem(minimize=energy, algebra=spins).solve(order=2, sparsity="none")
    assert result.blocks == [67]
    assert result.bound == pytest.approx(-8, abs=1e-6)


def test_auto_is_dense_where_the_dual_side_is_small():
    v = variables("v", 80)
    cut = sum(v[k] * (v[k - 1] + v[k - 7]) for k in range(80))
    relaxation = Problem(minimize=cut, constraints=[each**2 == 1 for each in v]).relax()
    assert relaxation.sparsity == "none"
    assert relaxation.unknowns > 3000


def test_auto_takes_one_block_of_order_1_over_large_ones_that_overlap():
    v = variables("v", 240)
    hub = sum(v[:40]) ** 2 + sum(a * b for a, b in itertools.pairwise(v))
    assert Problem(minimize=hub, constraints=[a**2 == 1 for a in v]).relax().sparsity == "none"
