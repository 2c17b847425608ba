"""Series, and a search by brute force that shares no code with the package."""

from itertools import product

import numpy as np
from scipy.linalg import solve_discrete_are
from scipy.optimize import minimize
from scipy.signal import lfilter


def random_series(seed, steps):
    """A stable system of dimension 1 to 4, seen through noise, at an unknown level and scale."""
    random = np.random.default_rng(seed)
    dim, poles = random.integers(1, 5), []
    while len(poles) < dim:
        radius = random.uniform(0.6, 0.98)
        if dim - len(poles) > 1 and random.random() < 0.6:
            poles += list(radius * np.exp(np.array([1j, -1j]) * random.uniform(0, np.pi)))
        else:
            poles.append(radius * random.choice([-1, 1]))
    shocks = random.uniform(0.1, 0.9) * random.standard_normal(steps + 100)
    signal = lfilter(random.standard_normal(dim), np.poly(poles).real, shocks)[100:]
    noisy = signal + random.uniform(0.1, 0.9) * random.standard_normal(steps)
    return np.exp(random.normal()) * noisy + 5 * random.normal()


def recursive_loss(y, a, c, u=None, b=None):
    """The documented loss, step by step. ``c`` leaves out the leading one."""
    z, n = y - y.mean(), len(c)
    e = np.zeros(len(z))
    for t in range(n, len(z)):
        e[t] = z[t] - sum(a[i] * z[t - 1 - i] + c[i] * e[t - 1 - i] for i in range(n))
        if u is not None:
            e[t] -= sum(b[i] @ (u[t - i] - u.mean(axis=0)) for i in range(n + 1))
    return e @ e


def loss_of_model(model, y, u=None):
    """The documented loss, from the matrices of a model alone."""
    G, F, gain = model.G, model.F, model.S / model.V
    if not np.allclose(model.W, gain @ model.S.T, rtol=1e-12, atol=0):
        P = solve_discrete_are(G.T, F, model.W, model.V, s=model.S)
        gain = (G @ P @ F + model.S) / (F.T @ P @ F + model.V)
    characteristic = np.poly(G)
    b = []
    for B, D in zip(model.B.T, model.D[0], strict=True):
        size = np.abs(B).max() or 1.0
        change = np.poly(G - np.outer(B / size, F)) - characteristic
        b.append(size * change + D * characteristic)
    return recursive_loss(y, -characteristic[1:], np.poly(G - gain @ F.T)[1:], u, np.transpose(b))


def from_reflections(reflections):
    """The polynomial 1, c_1, ..., c_n by Levinson's recursion. [-1, 1]^n gives the stable ones."""
    c = np.ones(1)
    for k in reflections:
        c = np.append(c, 0) + k * np.append(0, c[::-1])
    return c


def profile_of(y, dim, u=None):
    """The function from c to the least loss over the other coefficients."""
    z, steps = y - y.mean(), len(y)
    columns = [z[dim - i : steps - i] for i in range(dim + 1)]
    if u is not None:
        columns += [(u - u.mean(axis=0))[dim - i : steps - i] for i in range(dim + 1)]
    table = np.column_stack(columns)
    table[:, 1:] /= np.abs(table[:, 1:]).max(axis=0) + 1e-300

    def least(c):
        filtered = lfilter([1.0], c, table, axis=0)
        weights = np.linalg.lstsq(filtered[:, 1:], filtered[:, 0])[0]
        errors = lfilter([1.0], c, table[:, 0] - table[:, 1:] @ weights)
        return errors @ errors

    return least


def brute_force(y, dim, u=None, *, side=None):
    """The least loss on a grid that is densest at the boundary, and near its best points."""
    least = profile_of(y, dim, u)
    axis = np.cos(np.linspace(0, np.pi, side or {1: 201, 2: 41, 3: 13}[dim]))
    grid = np.array(list(product(axis, repeat=dim)))
    values = np.array([least(from_reflections(point)) for point in grid])
    scale = values.min() or 1.0
    polished = [
        minimize(lambda k: least(from_reflections(k)) / scale, start, bounds=[(-1, 1)] * dim).fun
        for start in grid[np.argsort(values)[:4]]
    ]
    return min(values.min(), scale * min(polished))
