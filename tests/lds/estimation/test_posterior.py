import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from gramian import InputError
from gramian.lds import fit


def record(seed, rows=300):
    """Gain 2, with coloured noise."""
    random = np.random.default_rng(seed)
    u = random.normal(size=rows // 6).repeat(6)
    return lfilter([0, 0.4], [1, -0.8], u) + lfilter([0.15], [1, -0.6], random.normal(size=rows)), u


def gain(model):
    return model.dc_gain[0, 0]


def test_intervals_of_the_gain_cover_and_are_of_the_size_of_its_errors():
    fits = [fit(*record(seed), certify=False) for seed in range(30)]
    lower, upper = np.transpose([each.interval(gain, 0.9, count=60) for each in fits])
    assert np.mean((lower < 2) & (upper > 2)) >= 0.8
    spread = np.std([gain(each.model) for each in fits])
    assert 1 < np.median(upper - lower) / (3.3 * spread) < 2  # doubt of the structure adds some


def test_draws_are_seeded_models_with_the_names_of_the_data():
    y, u = record(0)
    result = fit(pd.Series(y, name="level"), pd.Series(u, name="valve"))
    first, again, other = (result.draws(5, seed=seed) for seed in (1, 1, 2))
    assert list(map(gain, first)) == list(map(gain, again)) != list(map(gain, other))
    for model in (*first, result.most_probable):
        assert (model.outputs, model.inputs) == (("level",), ("valve",))
        assert np.std(model.predict(y, u) - y) < 0.17
    lower, upper = result.interval(lambda model: model.step_response(20))
    assert (lower <= result.most_probable.step_response(20)).all() and lower.shape == upper.shape


def test_a_pickled_fit_still_draws():
    result = fit(*record(0))
    pickled = pickle.dumps(result)
    assert not [w for _, w, _ in pickletools.genops(pickled) if str(w).startswith("gramian.")]
    assert_allclose(pickle.loads(pickled).interval(gain, count=20), result.interval(gain, count=20))


def test_what_has_no_interval_is_refused():
    y, u = record(0, 60)
    with pytest.raises(InputError, match="no posterior"):
        fit(y, u, dim=1, method="global").draws(1)
    result = fit(y, u)
    with pytest.raises(InputError, match="real numbers"):
        result.interval(lambda model: model.poles[0], count=5)
    with pytest.raises(InputError, match="level must lie between"):
        result.interval(gain, 95)
