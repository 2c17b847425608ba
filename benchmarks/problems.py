"""The polynomial problems that the benchmarks time. Each function returns a `gramian.Problem`."""

from fractions import Fraction
from itertools import combinations_with_replacement, pairwise
from math import prod

import numpy as np

from gramian import Problem, variables


def i3322(order):
    A, B = variables("A", 3, kind="hermitian"), variables("B", 3, kind="hermitian")
    value = A[0] * (B[0] + B[1] + B[2]) + A[1] * (B[0] + B[1] - B[2]) + A[2] * (B[0] - B[1])
    return Problem(
        maximize=value - A[0] - 2 * B[0] - B[1],
        constraints=[p * p == p for p in A + B],
        commute=[A, B],
        order=order,
    )


def _random_quartic(x, generator):
    monomials = (m for degree in range(1, 5) for m in combinations_with_replacement(x, degree))
    return sum(prod(monomial, start=generator.normal()) for monomial in monomials)


def _ball(x):
    return sum(each * each for each in x) <= 1


def quartic(n):
    """A dense random quartic on the unit ball."""
    x = variables("x", n)
    return Problem(minimize=_random_quartic(x, np.random.default_rng(0)), constraints=[_ball(x)])


def chain(n):
    """A random quartic and a ball on each five consecutive variables, with stride 2."""
    x, generator = variables("x", n), np.random.default_rng(0)
    windows = [x[start : start + 5] for start in range(0, n - 4, 2)]
    objective = sum(_random_quartic(window, generator) for window in windows)
    return Problem(minimize=objective, constraints=[_ball(window) for window in windows])


def _square(p):
    return p.adjoint() * p


def _rosenbrock(x):
    return sum(100 * _square(b - a * a) + _square(1 - b) for a, b in pairwise(x))


def _box(x):
    return [c for each in x for c in (each * each <= 1, each >= Fraction(1, 3))]


def rosenbrock(n):
    return Problem(minimize=_rosenbrock(variables("x", n)))


def rosenbrock_on_balls(n):
    x = variables("x", n)
    balls = [_ball(x[start : start + 20]) for start in range(0, n, 20)]
    return Problem(minimize=1 + _rosenbrock(x), constraints=balls)


def operator_rosenbrock(n):
    x = variables("X", n, kind="hermitian")
    return Problem(minimize=1 + _rosenbrock(x), constraints=_box(x))


def broyden_banded(n):
    x = variables("X", n, kind="hermitian")

    def residual(i):
        band = (x[j] for j in range(max(0, i - 5), min(n, i + 2)) if j != i)
        return 2 * x[i] + 5 * x[i] ** 3 + 1 - sum(each + each * each for each in band)

    return Problem(minimize=sum(_square(residual(i)) for i in range(n)))


def broyden_tridiagonal(n):
    x = variables("X", n, kind="hermitian")
    triples = zip((0, *x), x, (*x[1:], 0), strict=False)
    objective = sum(_square((3 - 2 * b) * b - a - 2 * c + 1) for a, b, c in triples)
    return Problem(minimize=objective, constraints=_box(x), trace=True)
