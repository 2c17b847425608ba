import numpy as np
import pytest

from gramian.extraction.rank import rank_by_largest_gap, rank_by_threshold, ranks_at_clear_gaps


def test_the_threshold_is_relative():
    assert rank_by_threshold(np.array([1e-3, 1e6, 10.0])) == 2


@pytest.mark.parametrize(
    ("spectrum", "rank"),
    [
        ([1, 0.5, 1e-7, 1e-8, 1e-20], 2),  # an exact zero does not make the noise a signal
        ([1, 0.5, 0.1], 3),
        ([1, 0.01, 1e-4, 5e-5, -1e-4], 2),  # a drop to 0.01 is not a drop to noise
        ([0, 0], 0),
    ],
)
def test_largest_gap(spectrum, rank):
    assert rank_by_largest_gap(np.array(spectrum, dtype=float)) == rank


def test_every_clear_gap_is_offered():
    assert ranks_at_clear_gaps(np.array([1, 1e-4, 5e-5, 1e-8, 5e-9])) == [3, 1]
