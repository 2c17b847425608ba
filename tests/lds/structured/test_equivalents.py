from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from gramian.lds import Structure
from gramian.lds.structured.equivalents import equivalents
from tests.lds.structured.tanks import BOUNDS, TANKS, a, b, c


def solutions(structure, *values):
    return np.array(sorted(np.round(equivalents(structure, np.array(values)), 4).tolist()))


@pytest.mark.parametrize("rates", [(0.2, 0.4, 0.7), (0.3, 0.33, 0.5), (0.002, 0.01, 0.03)])
def test_three_rates_can_be_in_any_order(rates):
    chain = Structure(
        A=[[-a, 0, 0], [1, -b, 0], [0, 1, -c]],
        B=[[1], [0], [0]],
        C=[[0, 0, 1]],
        bounds=dict.fromkeys("abc", (0, 1)),
    )
    expected = np.array(list(permutations(rates)))
    assert solutions(chain, *rates) == pytest.approx(expected)


def test_the_other_parameters_follow_a_swap():
    found = solutions(replace(TANKS, A=[[-a, 0], [a, -b]]), 0.1, 0.4, 1.0)
    assert found == pytest.approx(np.array([[0.1, 0.4, 1.0], [0.4, 0.1, 0.25]]))


@pytest.mark.parametrize("change", [{"bounds": BOUNDS | {"a": (0, 0.2)}}, {"initial": [1, 1]}])
def test_a_bound_or_a_known_start_rules_the_swap_out(change):
    assert solutions(replace(TANKS, **change), 0.1, 0.3, 1.0).tolist() == [[0.1, 0.3, 1.0]]
