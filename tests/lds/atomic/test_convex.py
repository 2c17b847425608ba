"""The bound against mixtures of many atoms, found by a solver that shares no code with ours."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.signal import lfilter

from gramian.lds.atomic import convex
from gramian.lds.atomic.atoms import Simulation

KAPPA, RHO, ROWS = 4.0, 0.8, 50
CASES = [  # real poles, the range of the gain, and the direction of the step response
    (False, -np.inf, np.inf, 0.0),
    (False, 0.5, 0.8, 0.0),
    (False, 2.5, np.inf, 1.0),
    (True, -np.inf, np.inf, 1.0),
    (True, -1.0, 0.0, -1.0),
]


def problem(real, low, high, direction):
    random = np.random.default_rng(0)
    u = random.normal(size=ROWS)
    y = lfilter([0, 0.6, -0.1], [1, -1.1, 0.45], u) + 0.3 * random.normal(size=ROWS)
    limits = (np.array([each]) for each in (low, high, direction))
    return Simulation(y, u[:, None], np.array([0]), RHO, real, *limits)


@cache
def brute_force(real, low, high, direction):
    own, lags = problem(real, low, high, direction), np.arange(80)
    angles = np.linspace(0, np.pi, 2 if real else 25)
    poles = np.outer(np.linspace(0, RHO, 41 if real else 9), np.exp(1j * angles)).ravel()
    modes = (1 - np.abs(poles)) * poles ** lags[:, None]
    turns = np.exp(2j * np.pi * np.arange(12) / 12)
    modes = np.hstack([(modes * turn).real for turn in turns[:: 6 if real else 1]])
    impulses = np.c_[np.vstack([0 * modes[0], modes[:-1]]), np.outer(lags == 0, [1, -1])]
    outputs = np.c_[lfilter(own.u[:, 0], 1, impulses[:ROWS], axis=0), own.pulse * modes[:ROWS]]
    impulses = np.c_[impulses, 0 * modes]
    gains = impulses.sum(axis=0)
    rows = np.vstack([-np.ones(len(gains)), gains, -gains, direction * impulses[:30]])
    least = np.r_[-KAPPA, max(low, -9), -min(high, 9), np.zeros(30)]
    outputs -= outputs.mean(axis=0)
    matrix = np.block([[1e4 * rows, -np.eye(33)], [outputs, np.zeros((ROWS, 33))]])
    shares = nnls(matrix, np.r_[1e4 * least, own.y - own.y.mean()], maxiter=10**5)[0][:-33]
    assert (rows @ shares > least - 1e-6).all()
    return np.var(own.y - outputs @ shares)


def assert_close_bound(case):
    own = problem(*case)
    best = convex.optimum(own, KAPPA, None, rounds=60, slack=1e-5)
    assert 0.96 * brute_force(*case) <= convex.bound(own, best, KAPPA) <= brute_force(*case)
    assert 0.99 * best.loss <= convex.bound(own, best, KAPPA) <= best.loss


@pytest.mark.parametrize("case", CASES)
def test_the_bound_is_just_below_brute_force(case):
    assert_close_bound(case)


@pytest.mark.parametrize("case", CASES)
def test_a_bound_inflated_by_five_percent_is_caught(case, monkeypatch):
    true = convex.bound
    monkeypatch.setattr(convex, "bound", lambda *given: 1.05 * true(*given))
    with pytest.raises(AssertionError):
        assert_close_bound(case)


@pytest.mark.parametrize("case", CASES)
def test_an_unfinished_solve_only_weakens_the_bound(case):
    own = problem(*case)
    for rounds in (1, 2, 4):
        early = convex.optimum(own, KAPPA, None, rounds=rounds, slack=0.0)
        assert 0 <= convex.bound(own, early, KAPPA) <= brute_force(*case)
