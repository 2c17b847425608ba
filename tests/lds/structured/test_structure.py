import pickle
from dataclasses import replace

import numpy as np
import pytest

import gramian
from gramian.errors import InputError
from tests.lds.structured.tanks import BOUNDS, TANKS, a, b, k


def test_entries_are_polynomials_and_survive_a_pickle():
    own = pickle.loads(pickle.dumps(replace(TANKS, D=[[a**2 * k - 3 * b + 1]])))
    matrices = own._at(np.array([2.0, 3.0, 5.0]))
    assert matrices["A"].tolist() == [[-2, 0], [1, -3]]
    assert matrices["D"].tolist() == [[12]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": [[a, b]]}, r"A must have shape \(1, 1\)"),
        ({"A": [[a, b], [1]]}, "rows of A differ in length"),
        ({"A": []}, "A is empty"),
        ({"A": None}, "A must be a list of rows"),
        ({"B": [[k]]}, r"B must have shape \(2, 1\), for 2 state"),
        ({"B": [k, 0]}, "B must be a list of rows"),
        ({"C": [[0], [1]]}, r"C must have shape \(2, 2\)"),
        ({"C": None}, "needs C"),
        ({"C": [[0, "1"]]}, r"C\[0\]\[1\] must be a polynomial or a number"),
        ({"C": [[0, np.nan]]}, "finite"),
        ({"C": [[0, 1j]]}, "real polynomial"),
        ({"C": [[0, gramian.variable("X", kind="hermitian")]]}, "real variables"),
        ({"initial": [0]}, r"initial must have shape \(2,\)"),
        ({"W": [[1, a], [0, 1]]}, "W must be symmetric"),
        ({"bounds": {"a": (0, 1), "k": (0, 1)}}, "parameter b is unbounded"),
        ({"bounds": None}, "parameter a is unbounded"),
        ({"bounds": BOUNDS | {"b": (0, np.inf)}}, "b needs two finite bounds"),
        ({"bounds": BOUNDS | {"b": (None, 1)}}, "b needs two finite bounds"),
        ({"bounds": BOUNDS | {"b": 1}}, "b needs two finite bounds"),
        ({"bounds": BOUNDS | {"b": (1, 0)}}, "lower bound of b must be below"),
        ({"bounds": BOUNDS | {"z": (0, 1)}}, "'z', which no matrix holds"),
        ({"bounds": [(0, 1)] * 3}, "give each name its range"),
        ({"dt": 0}, "dt is the time between rows"),
        ({"A": np.eye(2), "B": [[1], [0]]}, "no parameter"),
    ],
)
def test_a_bad_structure_is_refused_with_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        replace(TANKS, **changes)
