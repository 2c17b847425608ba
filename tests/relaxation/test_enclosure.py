import math

import numpy as np
import pytest

import gramian
from gramian.relaxation.enclosure import enclose

x, y = gramian.variables("x y")
z = gramian.variable("z", kind="complex")
X, Y = gramian.variables("X Y", kind="hermitian")
INF = math.inf


def enclosure(constraints, objective=0, level=INF):
    statement = gramian.Problem(minimize=objective, constraints=constraints)._source.statement
    return enclose(statement, level)


@pytest.mark.parametrize(
    ("constraints", "centres", "radii"),
    [
        ([x >= 1, x <= 5, y >= 0], [3, 0], [2, INF]),
        ([x >= 0, y >= 0, x + 2 * y <= 4], [2, 1], [2, 1]),
        ([(x - 1000) ** 2 + 4 * y**2 <= 1], [1000, 0], [1, 0.5]),
        ([x**2 + x * y + y**2 <= 3], [0, 0], [2, 2]),
        ([x**4 + y**4 <= 16], [0, 0], [2, 2]),
        ([x**2 <= 1, y == 3 * x**2], [0, 1.5], [1, 1.5]),
        ([x**2 - y**2 <= 1], [0, 0], [INF, INF]),
        ([(z - 2j).adjoint() * (z - 2j) <= 9], [-2j, 2j], [3, 3]),
        ([z**3 == 8], [0, 0], [2, 2]),
        ([X**2 == X, Y**2 + X * Y**2 * X <= 4], [0.5, 0], [0.5, 2]),
        (gramian.fermions(1).constraints, [0, 0], [1, 1]),
        (gramian.bosons(1).constraints, [0, 0], [INF, INF]),
        ([gramian.expectation(x**2) <= 1], [0], [INF]),
    ],
)
def test_known_ranges(constraints, centres, radii):
    found = enclosure(constraints)
    assert found.centres == pytest.approx(centres, abs=1e-3)
    assert found.radii == pytest.approx(radii, rel=1e-3)
    assert (found.radii >= radii).all()


def test_a_level_confines_numbers_but_not_operators():
    assert enclosure([x >= 0, y >= 0], x + y, 2).norms == pytest.approx([2, 2])
    assert not enclosure([X >= 0], X, 2).bounded


@pytest.mark.parametrize("seed", range(20))
def test_no_feasible_point_lies_outside(seed):
    generator = np.random.default_rng(seed)
    terms = [x, y, x * y, x**2, y**2, x**3, x**2 * y]
    polynomials = [generator.normal(size=7).round(1) @ terms + 1 - x**4 - y**4 for _ in range(2)]
    polynomials += [2 - x**2 - generator.uniform(-1, 1) * x * y - y**2, x + generator.uniform()]
    found = enclosure([p >= 0 for p in polynomials])
    points = [
        p
        for p in generator.uniform(-2, 2, (200, 2))
        if all(g(x=p[0], y=p[1]) >= 0 for g in polynomials)
    ]
    assert found.bounded and points
    assert (np.abs(points - found.centres) <= found.radii).all()
