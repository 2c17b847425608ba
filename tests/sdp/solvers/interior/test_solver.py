import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

from gramian.sdp.program import Program, Settings
from gramian.sdp.solvers.interior.kkt.precision import Ladder
from gramian.sdp.solvers.interior.solver import interior_point
from tests.sdp.solvers.interior.planted import (
    assert_optimal,
    chain,
    lowest_eigenvalue,
    moments,
    monomials,
    planted,
    program,
)


def solve(problem, **settings):
    return interior_point(problem, Settings(**settings))


def dense(sizes, variables, equations=0, **options):
    every = range(variables)
    return planted(sizes, [every] * len(sizes), variables, [every] * equations, **options)


def with_equations(problem, *rows):
    return replace(problem, equations=sparse.vstack([problem.equations, *rows], format="csr"))


SHAPES = {
    "one block": lambda: dense([8], 12),
    "large and small blocks": lambda: dense([60, 20, 3, 1, 1], 40, 5),
    "linear": lambda: dense([1] * 90, 20, 4),
    "sparse matrices": lambda: dense([40], 300, density=0.003),
    "many dense equations": lambda: dense([30], 320, 280, density=0.01),
    "chain": lambda: chain(80),
    "chain with equations": lambda: chain(80, equations=2),
    "arrow with equations": lambda: chain(80, hubs=7, equations=2),
    "arrow whose equations bind the hubs": lambda: chain(80, hubs=7, equations=5),
    "variables in equations only": lambda: planted([6], [range(8)], 12, [range(12)] * 6),
    "chain with variables in equations only": lambda: planted(
        [4] * 60,
        [range(2 * k, 2 * k + 3) for k in range(60)],
        181,
        [[2 * k, 121 + k, 121 + (k + 1) % 60] for k in range(60)],
    ),
    "one long equation with free variables": lambda: planted(
        [4] * 100, [range(2 * k, 2 * k + 3) for k in range(100)], 204, [range(204)] * 4
    ),
    "dependent matrices": lambda: dense([3, 2], 15),
    "a variable in nothing": lambda: planted([5], [range(6)], 8),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_planted_optimum_is_found(shape):
    problem, value = SHAPES[shape]()
    assert_optimal(problem, solve(problem), value)


@pytest.mark.parametrize("shape", ["large and small blocks", "arrow with equations"])
def test_redundant_equations_change_nothing(shape):
    problem, value = SHAPES[shape]()
    rows = problem.equations
    problem = with_equations(problem, 3 * rows, rows[1:] - rows[:-1], 0 * rows[:1])
    assert_optimal(problem, solve(problem), value)


@pytest.mark.parametrize("seed", range(5))
def test_undetermined_variables_do_not_drift(seed):
    """Each block has more variables than entries."""
    cliques = [range(4 * k, 4 * k + 8) for k in range(60)]
    problem, value = planted([1, 2] * 30, cliques, 244, cliques[::2], seed=seed)
    solution = solve(problem)
    assert_optimal(problem, solution, value)
    assert np.abs(solution.y).max() < 1e6


def test_a_hundred_thousand_inequalities():
    count = 50_000
    cost = np.random.default_rng(0).normal(size=count)
    ones, each = sparse.csr_array(np.ones((count, 1))), sparse.eye_array(count)
    box = sparse.block_array([[ones, each], [ones, -each]], format="csr")
    nothing = sparse.csr_array((0, count + 1))
    solution = solve(Program(np.ones(2 * count, np.int64), box, np.append(0, cost), nothing))
    assert solution.status == "optimal"
    assert solution.bound == pytest.approx(-np.abs(cost).sum(), rel=1e-7)


def test_single_precision_reaches_full_accuracy():
    problem, value = dense([56], 1400, density=0.0005)
    ladder = Ladder(problem)
    assert [ladder.choose().single for _ in range(2)] == [False, True]
    assert_optimal(problem, solve(problem), value)


@pytest.mark.parametrize(("costs", "constants"), [(1e9, 1), (1e-9, 1), (1, 1e9), (1e-6, 1e6)])
def test_units_of_costs_and_constants_do_not_matter(costs, constants):
    problem, value = dense([8, 4], 12, 2)
    units = sparse.diags_array(np.append(constants, np.ones(12)))
    scaled = Program(
        problem.sizes, problem.entries @ units, costs * problem.objective, problem.equations @ units
    )
    solution = solve(scaled)
    assert solution.status == "optimal"
    assert solution.bound == pytest.approx(value * costs * constants, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (program([2], [2, 1, 2], [7]), 7),
        (program([], [], [3]), 3),
        (program([], [], [0, 1, 1], [[-1, 1, 0], [-2, 0, 1]]), 3),
        (program([1], [0, 1], [0, 0]), 0),
        (program([2], [[0, 0], [0, 0], [1, 1]], [0, 1]), -1),
    ],
    ids=["no variable", "nothing", "no block", "no cost", "no interior"],
)
def test_degenerate_shapes(problem, value):
    assert_optimal(problem, solve(problem), value)


def contradicted(problem):
    shift = sparse.csr_array(np.eye(1, problem.variables + 1))
    return with_equations(problem, problem.equations[[3]] + shift)


INFEASIBLE = {
    "constant block": lambda: program([2], [1, 2, 1], [0]),
    "inequalities": lambda: program([1, 1], [[-1, 1], [0, -1]], [0, 1]),
    "equation against block": lambda: program([2], [[1, 0], [0, 1], [1, 0]], [0, 1], [-2, 1]),
    "one equals zero": lambda: program([1], [0, 1], [0, 1], [1, 0]),
    "dense equations": lambda: contradicted(SHAPES["large and small blocks"]()[0]),
    "sparse equations": lambda: contradicted(SHAPES["arrow with equations"]()[0]),
}


@pytest.mark.parametrize("case", INFEASIBLE)
def test_infeasibility_comes_with_a_ray(case):
    problem = INFEASIBLE[case]()
    solution = solve(problem)
    assert (solution.status, solution.bound) == ("infeasible", np.inf)
    image = problem.adjoint(solution.grams, solution.multipliers)
    np.testing.assert_allclose(image, -np.eye(1, len(image))[0], atol=1e-7)
    assert lowest_eigenvalue(problem, solution.grams) >= -1e-9


@pytest.mark.parametrize(
    "problem",
    [
        program([1], [0, 1], [0, -1]),
        program([2], [[0, 1, 0], [0, 0, 1], [0, 1, 0]], [0, 1, 2]),
        program([1], [1, 1, 0], [0, 1, 1]),
        program([1], [1, 1, 1], [0, 1, 2]),
        program([], [], [0, 1, 0], [1, 1, 1]),
    ],
    ids=["linear", "cone", "variable in nothing", "dependent matrices", "no block"],
)
def test_unboundedness_comes_with_a_ray(problem):
    solution = solve(problem)
    assert (solution.status, solution.value) == ("unbounded", -np.inf)
    ray = np.append(0, solution.y)
    assert problem.objective @ ray == pytest.approx(-1)
    assert lowest_eigenvalue(problem, problem.entries @ ray) >= -1e-7
    np.testing.assert_allclose(problem.equations @ ray, 0, atol=1e-7)


def test_unattained_infimum_is_approached():
    """Minimise x subject to x z >= 1."""
    solution = solve(program([2], [[0, 1, 0], [1, 0, 0], [0, 0, 1]], [0, 1, 0]))
    assert solution.status in ("optimal", "inaccurate")
    assert abs(solution.bound) < 1e-6


def test_motzkin_polynomial_gets_no_bound():
    """No constant makes it a sum of squares, but no ray shows that."""
    terms = [((0,) * 4 + (1,) * 2, 1), ((0,) * 2 + (1,) * 4, 1), ((0, 0, 1, 1), -3), ((), 1)]
    stalled = solve(moments(terms, [monomials([0, 1], 3)]))
    assert stalled.status != "optimal"
    assert stalled.status == "unbounded" or np.abs(stalled.y).max() > 1e6  # it did run after it
    lifted = solve(moments([*terms, ((0,) * 6, 1), ((1,) * 6, 1)], [monomials([0, 1], 3)]))
    assert (lifted.status, lifted.bound) == ("optimal", pytest.approx(0.75, abs=1e-6))


def test_rosenbrock_bound_survives_cancellation():
    count = 200
    terms = [
        term
        for i in range(1, count)
        for term in [
            ((i, i), 101),
            ((i, i - 1, i - 1), -200),
            ((i - 1,) * 4, 100),
            ((i,), -2),
            ((), 1),
        ]
    ]
    solution = solve(moments(terms, [monomials([i - 1, i], 2) for i in range(1, count)]))
    assert abs(solution.bound) < 1e-6


def test_unreachable_tolerance_gives_the_best_iterate():
    problem, value = dense([8], 12)
    solution = solve(problem, tolerance=1e-30)
    assert solution.status == "inaccurate" and solution.reason
    assert solution.bound == pytest.approx(value, abs=1e-9)
    assert solution.iterations < 60


def test_overflow_is_a_failure():
    solution = solve(program([1], [1e300, 1e300], [0, 1e300]))
    assert solution.status == "failed" and np.isnan(solution.bound)


def test_limits_are_kept_and_named():
    problem, _ = dense([8], 12)
    solution = solve(problem, max_iterations=2)
    assert (solution.status, solution.iterations) == ("inaccurate", 2)
    assert "iteration limit" in solution.reason
    solution = solve(problem, time_limit=0.0)
    assert (solution.status, solution.iterations) == ("inaccurate", 0)
    assert "time limit" in solution.reason


def test_progress_is_reported_for_every_iteration():
    reports = []
    solution = solve(dense([8], 12)[0], progress=reports.append)
    assert [report.iteration for report in reports] == list(range(1, solution.iterations + 1))
    assert reports[-1].bound == solution.bound
    assert reports[-1].error <= 1e-8 < reports[0].error


def test_input_is_not_changed():
    problem, _ = chain(30, equations=1)
    arrays = (problem.entries.data, problem.entries.indices, problem.equations.data)
    for array in (*arrays, problem.objective):
        array.flags.writeable = False
    assert solve(problem).status == "optimal"


@pytest.mark.parametrize("threads", [1, 2])
def test_threads_follow_the_blas_limit(threads):
    problem, value = planted(
        [20] * 64, [range(30 * k, 30 * k + 60) for k in range(64)], 1950, density=0.01
    )
    counts = []
    with threadpool_limits(threads):
        allowed = max(
            pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
        )
        before = threading.active_count()
        solution = solve(problem, progress=lambda _: counts.append(threading.active_count()))
    assert_optimal(problem, solution, value)
    assert max(counts) - before == allowed - 1


def test_interruption_restores_the_thread_limits():
    def interrupt(_):
        raise KeyboardInterrupt

    with threadpool_limits(2):
        before = threadpool_info()
        with pytest.raises(KeyboardInterrupt):
            solve(dense([8], 12)[0], progress=interrupt)
        assert threadpool_info() == before
