from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from gramian import InputError, TooLargeError
from gramian.lds import Model, fit
from gramian.lds.auto import method as auto
from gramian.lds.data import prepare
from tests.lds.systems import OSCILLATOR, PLANT, error, plant_data, rotation, textbook_predictions

TIME = np.arange(800.0)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def noted(result, topic):
    return any(note.startswith(topic) for note in result.notes)


def test_an_oscillator_is_recovered_with_uncorrelated_noises():
    y = OSCILLATOR.simulate(4000, seed=0)
    result = fit(y[:3000])
    model = result.model
    assert model.dim == max(result.evidence, key=result.evidence.get) == 2
    assert_allclose(model.poles, OSCILLATOR.poles, atol=0.02)
    assert model.V[0, 0] == pytest.approx(0.2, abs=0.05)
    assert not model.S.any()
    assert error(model, y, 3000) < 1.01 * error(OSCILLATOR, y, 3000)
    assert model.simulate(50_000, seed=1).std() == pytest.approx(y.std(), rel=0.05)
    assert "in-sample RMSE" in repr(result)
    assert "log evidence" in result._repr_html_()


def test_a_moving_average_keeps_its_cross_covariance():
    y = lfilter([1, 0.8], [1], noise(1000))
    result = fit(y)
    assert noted(result, "correlated noises")
    assert_allclose(result.model.impulse_response(3).ravel(), [1, 0.8, 0], atol=0.1)
    assert_allclose(result.model.predict(y), textbook_predictions(result.model, y)[:, 0], atol=1e-7)


@pytest.mark.parametrize(("shape", "least"), [((30,), 17), ((100,), 19), ((100, 3), 18)])
def test_white_noise_has_dimension_zero(shape, least):
    series = [3 + noise(*shape, seed=seed) for seed in range(20)]
    models = [(fit(y, certify=False).model, y) for y in series]
    white = [(model, y) for model, y in models if model.dim == 0]
    assert len(white) >= least
    model, y = white[0]
    assert_allclose(model.forecast(y, 1).mean[0], y.mean(axis=0), atol=0.01)


def test_the_filter_of_a_short_series_keeps_listening():
    """Here the likelihood often peaks at a gain so low that errors add up on later rows."""
    G, F = rotation(0.95, 0.3), [[1.0, 0.3, 1.0], [-0.5, 1.0, 1.0]]
    plant = Model(G, F, np.eye(3), 0.05 * np.eye(2), B=[1.0, -0.5])
    for seed in range(4):
        u = noise(500, seed=seed)
        y = plant.simulate(u=u, seed=seed + 99)
        assert np.mean(error(fit(y[:30], u[:30]).model, y, 30, u) / error(plant, y, 30, u)) < 2


def test_inputs_feedthrough_and_gaps_in_single_channels():
    y, u = plant_data(1000, gaps=0.2)
    model = fit(y[:600], u[:600]).model
    assert_allclose(model.impulse_response(8), PLANT.impulse_response(8), atol=0.15)
    assert (error(model, y, 600, u) < 1.04 * error(PLANT, y, 600, u)).all()
    assert_allclose(model.predict(y, u), textbook_predictions(model, y, u), atol=1e-7)


def test_channels_that_are_never_observed_together():
    y, u = plant_data(1000)
    y[::2, 0] = y[1::2, 1] = np.nan
    model = fit(y[:600], u[:600]).model
    assert (error(model, y, 600, u) < 1.1 * error(PLANT, y, 600, u)).all()


def test_many_short_runs_teach_as_much_as_one_long_one():
    runs = [OSCILLATOR.simulate(15, seed=seed) for seed in range(40)]
    model = fit(runs).model
    assert_allclose(model.poles[:2], OSCILLATOR.poles, atol=0.04)
    assert [each.shape for each in model.predict(runs[:2])] == [(15, 1)] * 2


def test_units_do_not_matter():
    y, u = plant_data(150)
    scale = np.array([1e-9, 1e9])
    rescaled = fit((y + 1e3) * scale, u * 1e5).model.predict((y + 1e3) * scale, u * 1e5)
    assert_allclose(rescaled / scale - 1e3, fit(y, u).model.predict(y, u), atol=1e-3)


def test_redundant_channels_are_named_and_still_predicted():
    y, u = OSCILLATOR.simulate(300, seed=0), np.ones(300)
    both = np.hstack([y, 1 - 2 * y])
    result = fit(both, u)
    assert sum(note.startswith("redundant") for note in result.notes) == 2
    alone = fit(y).model.predict(y)
    assert_allclose(result.model.predict(both, u), np.hstack([alone, 1 - 2 * alone]), atol=1e-3)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_inputs_whose_variance_overflows_are_refused(scale):
    with pytest.raises(InputError, match="variance of column 0 of u does not fit a float"):
        fit(noise(50), scale * noise(50, seed=1))


def test_runs_of_one_row_show_no_dynamics():
    assert fit(list(noise(30, 1, 1))).model.dim == 0


def test_a_delay_is_found():
    u = noise(400, seed=1)
    y = lfilter([0, 0, 0, 0, 0, 1], [1, -0.7], u) + 0.1 * noise(400)
    response = fit(y, u).model.impulse_response(8).ravel()
    assert_allclose(response, [0, 0, 0, 0, 0, 1, 0.7, 0.49], atol=0.03)


@pytest.mark.parametrize(
    ("y", "dim"),
    [(5 * 0.9**TIME, 1), (2 + np.sin(0.7 * TIME), 2), (1 + 2 * TIME, 2), ((-1) ** TIME, 1)],
)
def test_short_noise_free_series_are_continued_exactly(y, dim):
    result = fit(y[:20])
    assert result.model.dim == dim
    assert noted(result, "noise-free")
    assert_allclose(result.model.forecast(y[:20], 10).mean, y[20:30], atol=1e-3)
    assert_allclose(result.model.predict(y[33:60])[dim:], y[33 + dim : 60], atol=1e-3)


def test_a_noise_free_level_is_no_random_walk():
    assert fit(np.sin(0.3 * TIME[:200])).model.dim == 2


def test_the_initial_state_is_estimated():
    clean = 10 * 0.95 ** TIME[:80] * np.cos(0.4 * TIME[:80])
    model = fit(clean + 0.02 * noise(80)).model
    assert_allclose(model.simulate(80, noise=False)[:, 0], clean, atol=0.05)


def test_a_random_walk_is_reported_and_followed_to_any_level():
    y = np.cumsum(noise(800))
    result = fit(y[:300])
    assert noted(result, "random walk")
    assert error(result.model, y[300:] + 500, 5) < 1.02 * np.diff(y[304:]).std()


def test_short_random_walks_are_forecast_by_about_their_last_value():
    walks = np.cumsum(noise(20, 20), axis=1)
    shifts = [fit(y).model.forecast(y, 1).mean[0] - y[-1] for y in walks]
    assert np.mean(np.square(shifts)) < 0.06  # 3% more error than the last value, the best there is


def test_a_trend_is_reported_and_continued():
    result = fit(y := 0.1 * TIME[:150] + noise(150))
    assert noted(result, "trend")
    assert_allclose(result.model.forecast(y, 50).mean, 0.1 * TIME[150:200], atol=1)


def test_an_integrator_is_no_trend():
    u = 0.3 + noise(300, seed=1)
    result = fit(np.cumsum(u) + 0.1 * noise(300), u)
    assert (result.model.dim, noted(result, "trend")) == (1, False)
    assert result.model.input_offset[0] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("gaps", [[], [20, 75]])
def test_a_season_on_a_trend_is_reported_and_continued(gaps):
    clean = np.resize(4 * noise(12, seed=1), 168) + 0.1 * TIME[:168]
    y = clean[:144] + noise(144)
    y[gaps] = np.nan
    result = fit(y)
    assert "seasonal: a pattern that repeats every 12 steps" in result.notes
    assert np.std(result.model.forecast(y, 24).mean - clean[144:]) < 0.7


@pytest.mark.parametrize(("period", "rows"), [(7, 60), (12, 36), (30, 90)])
def test_a_few_periods_are_enough_for_a_season(period, rows):
    y = np.resize(3 * noise(period, seed=1), 2 * rows) + noise(2 * rows)
    result = fit(y[:rows])
    assert f"seasonal: a pattern that repeats every {period} steps" in result.notes
    assert error(result.model, y, rows) < 1.25


@pytest.mark.parametrize("seed", [0, 8, 11])
def test_growth_is_not_called_a_cycle(seed):
    result = fit(1.03 ** TIME[:200] + noise(200, seed=seed))
    assert not noted(result, "seasonal")
    assert any("stable=False" in note for note in result.notes)


def test_models_are_stable_unless_asked_otherwise():
    y = 1.05 ** TIME[:60] + 0.01 * noise(60)
    assert abs(fit(y, dim=1).model.poles[0]) <= 1 + 1e-9
    result = fit(y, stable=False)
    assert result.model.poles[0] == pytest.approx(1.05, abs=1e-3)
    assert noted(result, "unstable")


@pytest.mark.parametrize("dim", [0, 1, 3, 7])
def test_a_given_dimension_is_kept(dim):
    assert fit(OSCILLATOR.simulate(40, seed=0), dim=dim).model.dim == dim


def test_impossible_sizes_are_refused():
    with pytest.raises(InputError, match="only 10 rows"):
        fit(noise(10), dim=10)
    with pytest.raises(TooLargeError, match="limit is 60"):
        fit(noise(1000), dim=500)
    with pytest.raises(TooLargeError, match="limit is 40"):
        fit(noise(100, 50), noise="full")


def test_a_given_model_can_be_refined_or_reduced_even_if_unstable():
    y = OSCILLATOR.simulate(500, seed=0)
    start = replace(OSCILLATOR, G=1.2 * OSCILLATOR.G)
    assert_allclose(auto.reduce(start, prepare(y), 2).model.poles, OSCILLATOR.poles, atol=0.04)
    padded = Model(np.pad(OSCILLATOR.G, (0, 2)), [1, 0, 0.1, 0.1], 0.2, 0.3 * np.eye(4), offset=5)
    assert auto.reduce(padded, prepare(y)).model.dim == 2
    assert fit(y, starts=[start]).model.dim == 2
    with pytest.raises(InputError, match="each start must be a Model with 1 output"):
        fit(y, starts=[PLANT])


def test_a_long_series_reveals_a_mode_that_its_excerpt_hides():
    y = lfilter([1, -0.87], [1, -0.9], lfilter([1], [1, 0.5], noise(60_000)))
    model = fit(y).model
    assert_allclose(model.poles, [0.9, -0.5], atol=0.04)
    assert model.observations == 60_000


def test_intervals_cover_on_new_data():
    inside = []
    for seed in range(15):
        y = OSCILLATOR.simulate(400, seed=seed)
        model = fit(y[:100]).model
        for origin in range(100, 396, 10):
            ahead, actual = model.forecast(y[:origin], 4), y[origin : origin + 4]
            inside.append((ahead.lower < actual) & (actual < ahead.upper))
    assert 0.92 < np.mean(inside) < 0.98


def test_allowing_for_errors_does_no_harm_behind_crowded_poles():
    poles = 0.97 * np.exp(1j * np.array([0.25, 0.3, 0.4]))
    shocks = noise(3500)
    y = lfilter([1], np.poly([*poles, *poles.conj()]).real, shocks)[500:]
    assert error(fit(y[:1000]).model, y, 1000) < 1.03 * shocks[1500:].std()
