from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose

from gramian import InputError, TooLargeError
from gramian.lds import fit
from tests.lds.systems import OSCILLATOR, PLANT, error, plant_data

Y, U = plant_data(60)
TIME = np.arange(400.0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delays": -1}, "each of delays must be a whole number, at least 0"),
        ({"delays": 2.5}, "each of delays must be a whole number"),
        ({"delays": [1, 2]}, "delays has 2 entries, but u has 1"),
        ({"delays": {"valve": 1}}, "delays names 'valve'"),
        ({"delays": 58}, "delays holds 58"),
        ({"delays": 3, "feedthrough": True}, "feedthrough=True contradicts delays"),
        ({"feedthrough": "yes"}, "feedthrough must be True or False"),
        ({"u": None, "delays": 3}, "delays is about inputs"),
        ({"u": None, "focus": "simulation"}, "focus='simulation' needs inputs"),
        ({"focus": "control"}, "focus must be one of"),
        ({"initial": 0}, "initial must be one of"),
        ({"noise": "white"}, "noise must be one of"),
        ({"noise": "diagonal", "trend": True}, "trend cannot be stated for a factor model"),
        ({"seasons": 61}, "seasons holds 61, which is longer than the 60 rows"),
        ({"seasons": [1]}, "each of seasons must be a period of at least 2"),
        ({"seasons": 4, "dim": 2}, "dim is 2, but trend and seasons take 6"),
        ({"outliers": [60]}, "outliers holds row 60"),
        ({"outliers": list(range(60))}, "outliers leaves an output with nothing"),
        ({"time_limit": 0}, "time_limit must be a positive number"),
    ],
)
def test_an_option_that_cannot_hold_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        fit(Y, **{"u": U, **options})


def test_a_record_too_large_for_the_memory_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1e8))
    with pytest.raises(TooLargeError, match=r"needs about 0\.5 GB of memory"):
        fit(np.arange(2e6))


def test_a_time_limit_gives_the_best_model_so_far():
    y, u = plant_data(1000)
    result = fit(y[:600], u[:600], time_limit=1e-9)
    assert any(note.startswith("stopped early") for note in result.notes)
    assert (error(result.model, y, 600, u) < 1.2 * error(PLANT, y, 600, u)).all()


def test_two_seasons_of_which_one_is_fractional():
    clean = np.resize([3, 0, -1, 0, -2], 400) + 4 * np.sin(2 * np.pi * TIME / 12.4) + 0.05 * TIME
    y = clean[:300] + 0.3 * np.random.default_rng(0).normal(size=300)
    model = fit(y, seasons=[5, 12.4], trend="linear").model
    assert_allclose(model.forecast(y, 100).mean, clean[300:], atol=0.6)


def test_trends_and_seasons_can_be_forbidden():
    y = np.cumsum(np.random.default_rng(0).normal(size=200)) + np.resize([9, 0, -4, -5], 200)
    topics = {note.split(":")[0] for note in fit(y).notes}
    assert {"random walk", "seasonal"} <= topics
    notes = fit(y, seasons=False, trend=False).notes
    assert not [note for note in notes if "pole(s) at 1" in note or "pattern" in note]


def test_without_an_offset_the_model_has_none():
    y, u = plant_data(300)
    model = fit(y - PLANT.offset, u - 0.5, offset=False).model
    assert not model.offset.any() and not model.input_offset.any()
    assert_allclose(model.dc_gain, PLANT.dc_gain, atol=0.3)


def test_the_same_data_give_the_same_model():
    y = OSCILLATOR.simulate(200, seed=0)
    assert np.array_equal(fit(y).model.G, fit(y).model.G)
