from dataclasses import replace

import numpy as np
import pytest

import gramian
from gramian.sdp.recovery.polish import finish
from gramian.sdp.solve import solve


@pytest.fixture
def stalled():
    """The program of min (x^2 - 1)^2 + (x - 1)^2, a spoiled solution, and its unknowns' degrees."""
    x = gramian.variable("x")
    assembly = (
        gramian.Problem(minimize=(x**2 - 1) ** 2 + (x - 1) ** 2).relax(2, "none")._rung.assembly
    )
    solution = solve(assembly.program)
    noise = 1e-4 * np.random.default_rng(0).normal(size=solution.grams.shape)
    degrees = np.array([len(word) for word, _ in assembly.moments.unknowns])
    return assembly.program, replace(solution, grams=solution.grams + noise), degrees


def test_a_spoiled_dual_is_finished_at_the_minimiser(stalled):
    program, solution, degrees = stalled
    assert finish(program, solution, 1.0**degrees).bound == pytest.approx(0, abs=1e-9)


def test_a_point_that_is_not_optimal_finishes_nothing(stalled):
    program, solution, degrees = stalled
    assert finish(program, solution, 0.99**degrees) is None
