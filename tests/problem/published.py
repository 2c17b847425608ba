"""Problems from the literature, with the value of the dense relaxation and known minimisers."""

from fractions import Fraction
from math import inf, sqrt
from typing import NamedTuple

import gramian
from benchmarks.problems import i3322
from gramian import Problem, variables


class Case(NamedTuple):
    problem: Problem
    order: int
    bound: float
    points: list | None = None
    tight: bool = True
    tolerance: float = 1e-5


x, y = variables("x y")
u, v, w = variables("u v w", kind="complex")
X, Y, Z = variables("X Y Z", kind="hermitian")


def square(p):
    return p.adjoint() * p


def twice_real(p):
    return p + p.adjoint()


def josz(addend, **options):
    """Josz, hyponormality, Examples 6.3 and 6.4."""
    return Problem(
        minimize=3 - square(u) + twice_real(0.5j * v**2 * u.conjugate()) + addend,
        constraints=[
            square(u) - twice_real(u**2) / 4 == 1,
            square(u) + square(v) == 3,
            twice_real(1j * v) == 0,
            twice_real(v) >= 0,
        ],
        **options,
    )


def chsh(trace):
    A, B = variables("A", 2, kind="hermitian"), variables("B", 2, kind="hermitian")
    return Problem(
        maximize=A[0] * (B[0] + B[1]) + A[1] * (B[0] - B[1]),
        constraints=[each**2 == 1 for each in A + B],
        commute=[] if trace else [A, B],
        trace=trace,
    )


def ising():
    spins = gramian.pauli(3)
    sx, _, sz = spins.operators
    return Problem(minimize=-(sz[0] * sz[1] + sz[1] * sz[2]) / 4 - sum(sx), algebra=spins)


def fermion_ring():
    modes = gramian.fermions(4)
    a = modes.operators
    hops = sum(a[k].adjoint() * a[k + 1] for k in range(3)) - a[3].adjoint() * a[0]
    return Problem(minimize=twice_real(hops) / 2, algebra=modes)


def oscillator(trace):
    mode = gramian.bosons(1)
    return Problem(minimize=square(mode.operators[0]) + 0.5, algebra=mode, trace=trace)


def pentagon():
    s = [each**2 for each in variables("x", 5)]
    return Problem(
        minimize=sum(s[k] ** 2 + 2 * s[k] * s[k - 1] for k in range(5)), constraints=[sum(s) == 1]
    )


def antiweb():
    s = variables("x", 9)
    cut = sum((1 - s[k] * s[k - step]) / 2 for k in range(9) for step in (1, 2))
    return Problem(maximize=cut, constraints=[each**2 == 1 for each in s])


def chained_singular():
    a, b, c, d = V = variables("X", 4, kind="hermitian")
    objective = (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + square(b**2 - 4 * b * c + 4 * c**2)
    objective += 10 * square(a**2 - 20 * a * d + 100 * d**2)
    return Problem(
        minimize=objective, constraints=[k for e in V for k in (e**2 <= 1, e >= Fraction(1, 3))]
    )


sides = [(x - 1) ** 2, (x - y) ** 2, (y - 3) ** 2]
lasserre = Problem(minimize=-sum(sides), constraints=[side <= 1 for side in sides])
third, pole = sqrt(1 / 3), [(-0.8164966j, 1.5275252)]

CASES = {
    "six-hump camel": Case(
        Problem(minimize=4 * x**2 + x * y - 4 * y**2 - 2.1 * x**4 + 4 * y**4 + x**6 / 3),
        3,
        -1.0316283,
        [(-0.089842, 0.7126564), (0.089842, -0.7126564)],
    ),
    "Lasserre 5, order 1": Case(lasserre, 1, -3, tight=False),
    "Lasserre 5, order 2": Case(lasserre, 2, -2, [(1, 2), (2, 2), (2, 3)]),
    "Motzkin": Case(Problem(minimize=x**2 * y**2 * (x**2 + y**2 - 3) + 1), 3, -inf, [], False),
    "Motzkin on the ball": Case(
        Problem(minimize=x**2 * y**2 * (x**2 + y**2 - 1), constraints=[x**2 + y**2 <= 1]),
        3,
        -1 / 27,
        [(-third, -third), (-third, third), (third, -third), (third, third)],
    ),
    "half circle": Case(
        Problem(minimize=x + y, constraints=[x >= 0, x**2 + y**2 == 1]), 2, -1, [(0, -1)]
    ),
    "Parrilo": Case(
        Problem(minimize=x, constraints=[x - y**2 + 3 >= 0, y + x**2 + 2 == 0]), 1, inf, [], False
    ),
    "pentagon": Case(pentagon(), 2, 1 / sqrt(5), tight=False),
    "antiweb": Case(antiweb(), 1, 13.5, tight=False),
    "Josz 6.3, order 2": Case(josz(square(v)), 2, 1.00047, tight=False),
    "Josz 6.3, order 3": Case(
        josz(square(v)),
        3,
        1.93291,
        [(-1.3933838 - 0.1396204j, 1.0193075), (1.3933838 - 0.1396204j, 1.0193075)],
    ),
    "Josz 6.4, order 2": Case(josz(0), 2, 0.155089, tight=False),
    "Josz 6.4, hyponormal": Case(josz(0, hyponormal=True), 2, 0.428175, pole),
    "Josz 6.4, order 3": Case(josz(0), 3, 0.428175, pole),
    "roots of unity": Case(
        Problem(minimize=twice_real(u), constraints=[square(u) == 1, u**3 == 1]),
        3,
        -1,
        [(-0.5 - 0.8660254j,), (-0.5 + 0.8660254j,)],
    ),
    "Wang and Magron 4.6": Case(
        Problem(
            minimize=twice_real(u * (v + w).conjugate() / 2 + v * w.conjugate() / 4 + u + v + w)
            + square(v) / 4,
            constraints=[square(each) == 1 for each in (u, v, w)],
        ),
        1,
        -3.75,
        [
            (-0.25 + s * 0.9682458j, -0.875 - s * 0.4841229j, -0.875 - s * 0.4841229j)
            for s in (-1, 1)
        ],
    ),
    "Mordell": Case(
        Problem(
            maximize=square((u - v) * (2 * u + v) * (u + 2 * v)),
            constraints=[square(u) + square(v) + square(u + v) == 3],
        ),
        8,
        27.658,
        tight=False,
        tolerance=1e-3,
    ),
    "Cafuta 4.9": Case(
        Problem(minimize=square(1 - 3 * X * Y + Y * X) + (X**2 - 1) ** 2 + (Y**2 - Y) ** 2), 2, 0
    ),
    "Cafuta 4.9, commuting": Case(
        Problem(minimize=(1 - 2 * x * y) ** 2 + (x**2 - 1) ** 2 + (y**2 - y) ** 2),
        2,
        0.0625,
        [(1, 0.5)],
    ),
    "XYX on the polydisc": Case(
        Problem(minimize=X * Y * X, constraints=[X**2 <= 1, Y**2 <= 1]), 2, -1
    ),
    "chained singular": Case(chained_singular(), 2, 315.21, tolerance=0.01),
    "Pironio": Case(
        Problem(minimize=X * Y + Y * X, constraints=[X**2 == X, Y + 0.5 >= Y**2]), 2, -0.75
    ),
    "CHSH": Case(chsh(False), 1, sqrt(8)),
    "CHSH, trace": Case(chsh(True), 1, sqrt(8)),
    "I3322, level 1": Case(i3322(1), 1, 0.375, tight=False),
    "I3322, level 2": Case(i3322(2), 2, 0.2509398, tight=False, tolerance=2e-6),
    "Ising": Case(ising(), 2, -3.0312481223),
    "fermions": Case(fermion_ring(), 1, -sqrt(2)),
    "oscillator": Case(oscillator(False), 2, 0.5, [], False),
    "oscillator, trace": Case(oscillator(True), 1, inf, [], False),
    "Bhardwaj 4.4": Case(Problem(minimize=(1 + X + Y**2) ** 2 + Y * X**2 * Y, trace=True), 2, 0),
}
