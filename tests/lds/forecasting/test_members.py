"""The filter, the smoother and the spectrum, against the public model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from gramian.lds import Model
from gramian.lds.components import blocks
from gramian.lds.forecasting import states
from gramian.lds.forecasting.models.design import design, waves
from gramian.lds.forecasting.models.members import Members, poles, trend
from gramian.lds.forecasting.models.search import modes, posterior_draws
from gramian.lds.forecasting.models.spectrum import Whittle, cosines
from gramian.lds.forecasting.models.volatility import turbulence
from tests.lds.forecasting.made import noise

STEPS, AHEAD, PERIOD = 30, 5, 5.5
RANDOM = np.random.default_rng(0)
SIZES = RANDOM.uniform(0.2, 0.9, (9, 16))
COLUMNS = waves(np.arange(float(STEPS + AHEAD)), PERIOD, np.array([1, 1, 2, 2]))
MEMBERS = Members.of(
    SIZES[0],
    [trend(*SIZES[1:4]), poles(SIZES[4], SIZES[5], -SIZES[6])],
    np.tile(SIZES[7], (4, 1)),
    np.tile(SIZES[8], (4, 1)),
)
MEMBERS.initial[0] = 50.0
Y = np.where(np.isin(np.arange(STEPS), [3, 17, 18]), np.nan, RANDOM.normal(size=STEPS).cumsum())


def model(member):
    """The same member, with its season as the rotations of the shared block."""
    season = blocks.season(PERIOD)
    initial = np.diag(MEMBERS.initial[:, member])
    initial[2, 3] = initial[3, 2] = MEMBERS.within[1, member]
    return Model(
        G=block_diag(*MEMBERS.transitions[..., member], season.transition),
        F=np.concatenate([[1, 0, 1, 0], season.observation])[:, None],
        V=MEMBERS.noise[member],
        W=np.diag(MEMBERS.process[:, member]),
        initial_covariance=initial,
    )


@pytest.mark.parametrize("member", [0, 7, 13])
def test_each_lane_is_the_kalman_filter_of_its_model(member):
    predictions, variances, _ = MEMBERS.filter(np.array([Y, 2 * Y]), COLUMNS)
    ahead = model(member).forecast(Y, AHEAD)
    expected = np.append(model(member).predict(Y), ahead.mean)
    assert predictions[:, :, member] == pytest.approx(np.outer([1, 2], expected))
    assert variances[STEPS:, member] == pytest.approx(ahead.std**2)


def test_the_smoother_gives_the_mean_of_the_members_states():
    found = states._smoothed(MEMBERS, Y, COLUMNS)[0][:STEPS, :4]
    expected = np.mean([model(member).smooth(Y).mean[:, :4] for member in range(16)], axis=0)
    assert found == pytest.approx(expected)


def test_a_pair_of_poles_starts_in_its_stationary_law():
    pair = poles(np.array([2.0]), np.array([0.8]), np.array([-0.6]))
    T, P = pair.transition[..., 0], np.where(np.eye(2), pair.initial, pair.within)
    assert T @ P @ T.T + np.diag(pair.process[:, 0]) == pytest.approx(P)


def test_the_spectrum_is_that_of_the_state_space_model():
    problem = Whittle.of(np.ones(40), np.ones(40), np.empty((0, 40)))
    point = np.array([-1, -2, -3, -1, 0.5, 0.9, -0.7])[:, None]
    observation, pairs, _ = problem.parts(point)
    expected = np.full(40, observation[0])
    for pair in pairs:
        z = np.exp(1j * problem.frequencies)[:, None, None]
        gains = np.linalg.inv(z * np.eye(2) - pair.transition[..., 0])[:, 0]
        expected += np.abs(gains) ** 2 @ pair.process[:, 0]
    assert problem.spectra(point)[0] == pytest.approx(expected)


def test_the_mode_recovers_a_known_spectrum():
    blank = Whittle.of(np.ones(3000), np.ones(3000), np.empty((0, 3000)))
    truth = blank.spectra(np.array([-1, -4, -20, -2, 1.0, 0.6, -1.3])[:, None])[0]
    each = truth.repeat(blank.widths)
    best = modes(Whittle.of(each * noise(each) ** 2, np.ones(3000), np.empty((0, 3000))))[0]
    assert best.problem.pairs == 1
    assert np.abs(np.log(best.problem.spectra(best.point[:, None])[0] / truth)).mean() < 0.1


def test_draws_come_from_each_mode_that_fits_well():
    best = modes(Whittle.of(noise(range(500)) ** 2, np.ones(500), np.empty((0, 500))))[0]
    wider = replace(best.problem, pairs=2)
    rival = replace(best, problem=wider, point=np.append(best.point, [-6.0, 1.0, 0.0]))
    for behind, share in ((0, 0.5), (50, 0)):
        draws = posterior_draws([best, replace(rival, loss=best.loss + behind)], 16)
        assert np.sum(draws[len(best.point) :][:1] > -20) == 16 * share


def test_nested_seasons_have_no_column_in_common():
    none = np.empty((400, 0))
    columns = design(np.arange(400.0), (24, 168), none, none, none).columns
    assert columns.shape[1] == np.linalg.matrix_rank(columns) == 168


def test_turbulence_multiplies_the_shocks_to_the_trend_and_those_that_pass():
    stormy = replace(MEMBERS, turbulence=np.tile([4.0, 9.0], (STEPS + AHEAD + 1, 1)))
    factors = np.array([4, 4, 9, 9, 1, 1, 1, 1])[:, None]
    same = replace(MEMBERS, noise=9 * MEMBERS.noise, process=factors * MEMBERS.process)
    found, expected = (states._smoothed(one, Y, COLUMNS)[0] for one in (stormy, same))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(("storm", "low", "high"), [(1, 0.8, 1.25), (3, 4, 12)])
def test_turbulence_finds_a_stormy_time_and_invents_none(storm, low, high):
    t = np.arange(1000)
    stormy = (t >= 300) & (t < 500)
    shocks = cosines(noise(t) * np.where(stormy, storm, 1))
    factors = turbulence(shocks, np.ones(999), t < 0, 0)[:-1, 0]
    assert low < factors[stormy].mean() / factors[~stormy].mean() < high


def test_a_pace_scales_the_slope_and_the_drift():
    """Without shocks, the series is a regression on the sums of what each of them adds."""
    steps, one = np.arange(STEPS + AHEAD), np.ones(8)
    pace = np.exp(-np.outer(np.sin(steps / 9), SIZES[0, :8]))
    level = replace(
        trend(one, one, 0.9 * one), process=np.zeros((2, 8)), initial=np.ones((2, 8)) * [[50], [1]]
    )
    members = replace(Members.of(one, [level], one[None], 0 * one[None]), pace=pace)
    seen, expected = np.flatnonzero(~np.isnan(Y)), []
    for own in pace.T:
        added = np.array([0.9**steps * own / own[0], own])
        X = np.column_stack([np.full(len(steps), 50**0.5), *(added.cumsum(axis=1) - added)])
        expected.append(X @ np.linalg.solve(X[seen].T @ X[seen] + np.eye(3), X[seen].T @ Y[seen]))
    columns = steps[:, None] * 1.0
    ahead = members.filter(Y[None], columns)[0][0, STEPS:]
    assert ahead == pytest.approx(np.array(expected).T[STEPS:])
    smoothed = states._smoothed(members, Y, columns)[1].sum(axis=1)
    assert smoothed == pytest.approx(np.mean(expected, axis=0))


def test_bands_keep_the_sums_and_resolve_the_lowest_frequencies():
    power = noise(range(20_000)) ** 2
    problem = Whittle.of(power, np.ones(len(power)), np.empty((0, len(power))))
    assert len(problem.power) < 1000
    assert (problem.count, problem.widths[:5].tolist()) == (len(power), [1] * 5)
    assert problem.power.sum() == pytest.approx(power.sum())
