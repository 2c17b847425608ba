"""Problems with known optima, and certificates written out as plain data."""

import copy
import json
import math
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from benchmarks.problems import i3322
from gramian import Problem, variables
from gramian.certificates.certificate import Certificate

# Files of format version 1, which every later release must open. Never write them anew.
FIXTURES = Path(__file__).parent / "version1"

x, y, z = variables("x y z")
X, Y, Z = variables("X Y Z", kind="hermitian")
a, b = variables("a b", kind="operator")
u, w = variables("u w", kind="complex")


def square(p):
    return p.adjoint() * p


def chsh(*, trace=False):
    A, B = variables("A", 2, kind="hermitian"), variables("B", 2, kind="hermitian")
    return Problem(
        maximize=A[0] * (B[0] + B[1]) + A[1] * (B[0] - B[1]),
        constraints=[p * p == 1 for p in A + B],
        commute=[] if trace else [A, B],
        trace=trace,
    )


def camel():
    return Problem(minimize=4 * x**2 + x * y - 4 * y**2 - 2.1 * x**4 + 4 * y**4 + x**6 / 3)


def josz(order, *, hyponormal=False):
    """Example 6.4 of Josz, on hyponormality."""
    return Problem(
        minimize=3 - square(u) - 0.5j * u * w.adjoint() ** 2 + 0.5j * w**2 * u.adjoint(),
        constraints=[
            square(u) - u**2 / 4 - u.adjoint() ** 2 / 4 == 1,
            square(u) + square(w) == 3,
            1j * w - 1j * w.adjoint() == 0,
            w + w.adjoint() >= 0,
        ],
        order=order,
        hyponormal=hyponormal,
    )


def rosenbrock(n):
    v = variables("x", n)
    return Problem(minimize=1 + sum(100 * (q - p**2) ** 2 + (1 - q) ** 2 for p, q in pairwise(v)))


# Each with its optimum, or for I3322 the published bound of its level.
PUBLISHED = {
    "CHSH": (chsh, 2 * math.sqrt(2)),
    "I3322": (lambda: i3322(2), 0.2509397),
    "six-hump camel": (camel, -1.0316285),
    "Josz 6.4": (lambda: josz(3), 0.4281746),
    "Josz 6.4, hyponormal": (lambda: josz(2, hyponormal=True), 0.4281746),
    "CHSH as a trace": (lambda: chsh(trace=True), 2 * math.sqrt(2)),
}


def squares(*basis, weight=1, rows=None, **more):
    """The item of a certificate for one square: by default, of the sum of the basis."""
    rows = [["1"] * len(basis)] if rows is None else rows
    return {"weight": str(weight), "basis": list(basis), "rows": rows, **more}


def product(left, right, coefficient="1", **more):
    return {"coefficient": coefficient, "left": left, "right": right, **more}


def document(problem, bound, squares=(), multiples=(), commutators=()):
    return {
        "format": "gramian-certificate",
        "version": 1,
        "bound": None if bound is None else str(Fraction(bound)),
        "problem": problem,
        "squares": list(squares),
        "multiples": list(multiples),
        "commutators": list(commutators),
    }


def certificate(content):
    return Certificate(json.dumps(content))


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from leaves(value[key], (*path, key))
    else:
        yield path, value


def replaced(content, path, new):
    holder = content = copy.deepcopy(content)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = new
    return content
