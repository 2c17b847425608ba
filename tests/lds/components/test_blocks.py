import numpy as np
import pytest

from gramian.lds.components import blocks


def responses(block, steps):
    """What the output shows of each initial state, a row to a step."""
    powers = [np.linalg.matrix_power(block.transition, step) for step in range(steps)]
    return np.array([block.observation @ power for power in powers])


def test_a_damped_slope_adds_a_geometric_series():
    assert responses(blocks.trend(0.5), 4).tolist() == [[1, 0], [1, 1], [1, 1.5], [1, 1.75]]


@pytest.mark.parametrize("period", [2, 4, 7, 12])
def test_a_whole_season_spans_the_patterns_of_zero_mean_and_treats_all_phases_alike(period):
    block = blocks.season(period)
    shown = responses(block, period)
    covariance = shown * block.noise[:, 0] @ shown.T
    assert covariance == pytest.approx((period * np.eye(period) - 1) / (period - 1))


def test_a_fractional_season_is_a_sum_of_sines_of_that_period():
    shown = responses(blocks.season(52.18, [1, 3]), 200)
    angles = 2 * np.pi * np.arange(200) / 52.18
    waves = [np.cos(angles), np.sin(angles), np.cos(3 * angles), np.sin(3 * angles)]
    assert shown == pytest.approx(np.transpose(waves))


def test_nested_seasons_share_no_state():
    week = blocks.season(42, blocks.own_harmonics(42, [6]))
    whole = blocks.joined([blocks.level(), blocks.season(6), week])
    assert whole.noise.shape == (42, 3)
    assert np.linalg.matrix_rank(responses(whole, 42)) == 42
