"""Tanks in series, and their records from SciPy's matrix exponential."""

import numpy as np
from scipy.linalg import expm

import gramian
from gramian.lds import Structure

a, b, c, k, q = gramian.variables("a b c k q")
BOUNDS = {"a": (0, 1), "b": (0, 1), "k": (0, 2)}
TANKS = Structure(
    A=[[-a, 0], [1, -b]], B=[[k], [0]], C=[[0, 1]], initial=[0, 0], bounds=BOUNDS, dt=2.0
)
TRUTH, SWAPPED = {"a": 0.1, "b": 0.3, "k": 0.05}, {"a": 0.3, "b": 0.1, "k": 0.05}


def levels(u, steps=2.0, *, rates=(0.1, 0.3), start=(0, 0)):
    """The level of each tank, a row for each row of ``u``."""
    system = np.array([[-rates[0], 0, 0.05], [1, -rates[1], 0], [0, 0, 0]])
    states = [np.array(start, float)]
    for held, step in zip(u, np.broadcast_to(steps, len(u)), strict=True):
        states.append(expm(step * system)[:2] @ [*states[-1], held])
    return np.array(states[:-1])


def record(rows=150, *, seed=0, noise=0.03, **options):
    random = np.random.default_rng(seed)
    u = random.normal(size=rows // 5).repeat(5)
    return levels(u, **options)[:, 1] + noise * random.normal(size=rows), u
