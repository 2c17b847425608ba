import numpy as np
import pytest
from scipy.linalg import circulant

from gramian import InputError, TooLargeError
from gramian.applications import copositivity
from tests.applications.orthant.brute import largest_value
from tests.applications.squares.checks import assert_proved, assert_refuted

HORN = circulant([1, -1, 1, 1, -1])


def assert_violated(matrix, answer):
    assert answer.copositive is False
    assert answer.vector.min() >= 0
    assert answer.vector @ matrix @ answer.vector == pytest.approx(answer.value)
    assert answer.value < 0


def test_horns_matrix_is_outside_k0_and_inside_k1():
    outside, inside = copositivity(HORN, r=0), copositivity(HORN, r=1)
    assert (outside.copositive, inside.copositive, inside.r) == (None, True, 1)
    assert "outside K_0" in outside.reason
    assert_refuted(outside.certificate)
    assert_proved(inside.certificate, 1e-12)
    point = np.random.default_rng(0).random(5)
    value = inside.certificate.polynomial({f"x{i + 1}": x**0.5 for i, x in enumerate(point)})
    assert value == pytest.approx(point.sum() * (point @ HORN @ point))


def test_the_default_does_not_depend_on_units():
    units = np.array([1, 10, 100, 0.1, 3])
    answer = copositivity(HORN * np.outer(units, units))
    assert (answer.copositive, answer.r) == (True, 1)
    matrix = (HORN - 1e-7 * np.eye(5)) * np.outer(units, units)
    assert_violated(matrix, copositivity(matrix))


def test_the_stability_number_of_a_cycle_of_seven():
    """Motzkin and Straus: a (I + adjacency) - 1 is copositive exactly from a = 3."""
    graph = circulant([1, 1, 0, 0, 0, 0, 1])
    assert copositivity(3 * graph - 1).copositive
    assert_violated(2.99 * graph - 1, copositivity(2.99 * graph - 1))


@pytest.mark.parametrize("seed", range(8))
def test_verdicts_near_the_boundary_agree_with_enumeration(seed):
    matrix = np.random.default_rng(seed).normal(size=(2 + seed, 2 + seed))
    matrix += matrix.T
    shift = largest_value(-matrix) * np.eye(len(matrix))
    inside, outside = (matrix + shift + sign * 1e-4 * np.eye(len(matrix)) for sign in (1, -1))
    assert_proved(copositivity(inside).certificate, 1e-12)
    assert_violated(outside, copositivity(outside))


@pytest.mark.parametrize(
    ("matrix", "verdict"),
    [
        (np.zeros((3, 3)), True),
        ([[2]], True),
        ([[-1e-300]], False),
        ([[0, 1], [1, 0]], True),
        ([[0, -1], [-1, 5]], False),
        (1e90 * HORN, True),
    ],
)
def test_degenerate_matrices(matrix, verdict):
    assert copositivity(matrix).copositive is verdict


@pytest.mark.parametrize(
    ("matrix", "message"),
    [([[1, 2]], "square"), ([[1, 2], [3, 1]], "symmetric"), ([[np.nan]], "finite"), ([], "A ")],
)
def test_bad_input_is_named(matrix, message):
    with pytest.raises(InputError, match=message):
        copositivity(matrix)


@pytest.mark.parametrize("r", [30, 10**9])
def test_a_high_cone_is_refused(r):
    with pytest.raises(TooLargeError):
        copositivity(HORN, r=r)
