import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from gramian.sdp.program import Program, Settings
from gramian.sdp.solvers.interior.cost import estimate, workload
from gramian.sdp.solvers.interior.solver import interior_point
from tests.sdp.solvers.interior.planted import chain, planted


@pytest.mark.parametrize("shape", [{}, {"equations": 2}, {"hubs": 8, "equations": 2}])
def test_chains_and_arrows_cost_in_proportion_to_their_length(shape):
    short, long = (chain(count, **shape)[0] for count in (50, 500))
    assert workload(long).factor <= 11 * workload(short).factor
    assert estimate(long).bytes <= 11 * estimate(short).bytes


def test_the_order_of_the_variables_hardly_matters():
    problem, _ = chain(200, hubs=4, equations=1)
    order = np.append(0, 1 + np.random.default_rng(0).permutation(problem.variables))
    shuffled = replace(
        problem, entries=problem.entries[:, order], equations=problem.equations[:, order]
    )
    assert workload(shuffled).factor <= 1.3 * workload(problem).factor


def test_a_huge_dense_program_is_priced_without_being_laid_out():
    m = 1000 * 1001 // 2
    entries = sparse.eye_array(m, m + 1, k=1, format="csr")
    cost = estimate(Program(np.array([1000]), entries, np.ones(m + 1), entries[:0]))
    assert cost.flops == pytest.approx(m**3 / 3, rel=0.01)
    assert cost.bytes == pytest.approx(4 * m**2, rel=0.01)


@pytest.mark.parametrize(
    "build",
    [
        lambda: chain(300, hubs=8, equations=1),
        lambda: planted([50], [range(900)], 900, density=0.002),
    ],
)
def test_memory_estimate_covers_the_peak(build):
    problem, _ = build()
    interior_point(problem, Settings(max_iterations=1))  # loading kernels takes memory too
    tracemalloc.start()
    try:
        interior_point(problem, Settings())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= estimate(problem).bytes <= 4 * peak
