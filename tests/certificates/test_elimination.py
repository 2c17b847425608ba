import random
from collections import Counter
from fractions import Fraction

import pytest

from gramian.certificates.elimination import Elimination


def combination(columns, weights):
    total = Counter()
    for label, weight in weights.items():
        total.update({row: weight * value for row, value in columns[label].items()})
    return {row: value for row, value in total.items() if value}


@pytest.mark.parametrize("seed", range(20))
def test_a_combination_of_columns_is_recovered_exactly(seed):
    draw = random.Random(seed)
    columns = {
        k: {row: draw.choice([-3, -1, 1, 2, Fraction(1, 7)]) for row in draw.sample(range(12), 3)}
        for k in range(draw.randint(5, 20))
    }
    target = combination(columns, {k: Fraction(draw.randint(-9, 9), 5) for k in columns})
    elimination = Elimination(target)
    elimination.absorb(list(columns.items())[:3])
    elimination.offer(list(columns.items())[3:])
    assert elimination.remainder == {}
    assert combination(columns, elimination.solution()) == target


def test_what_no_column_reaches_remains():
    elimination = Elimination({"p": 2, "q": 1})
    elimination.offer([("sum", {"p": 1, "q": 1})])
    assert elimination.remainder == {"q": -1}


def test_a_nearly_dependent_column_is_the_last_resort():
    columns = [
        ("first", {0: 1, 1: 1}),
        ("near", {0: 1, 1: 1 + Fraction(1, 10**9)}),
        ("far", {1: 1}),
    ]
    for count, expected in ((3, {"far": 1}), (2, {"first": -(10**9), "near": 10**9})):
        elimination = Elimination({1: 1})
        elimination.offer(columns[:count])
        assert elimination.solution() == expected
