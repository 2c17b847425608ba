import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit
from scipy.signal import lfilter

from gramian.errors import InputError
from gramian.lds import Model, Structure, fit
from gramian.lds.structured import method
from tests.lds.structured.tanks import BOUNDS, SWAPPED, TANKS, TRUTH, a, b, c, k, levels, q, record

pytestmark = pytest.mark.filterwarnings("error")

Y, U = record()
ORDERED = replace(TANKS, bounds=BOUNDS | {"a": (0, 0.2), "b": (0.2, 1)})


def covers(found, truth):
    errors = found.standard_errors
    return all(abs(found.parameters[name] - truth[name]) < 3 * errors[name] for name in truth)


def test_two_tanks_give_both_answers_with_the_errors_of_least_squares():
    found = pickle.loads(pickle.dumps(fit(Y, U, structure=TANKS)))
    values, covariance = curve_fit(
        lambda u, a, b, k: k / 0.05 * levels(u, rates=(a, b))[:, 1], U, Y, list(TRUTH.values())
    )
    assert list(found.parameters.values()) == pytest.approx(values, rel=1e-4)
    assert list(found.standard_errors.values()) == pytest.approx(
        np.diag(covariance) ** 0.5, rel=0.01
    )
    (other,) = found.alternatives
    assert other == pytest.approx(dict(zip("bak", values, strict=True)), rel=1e-4)
    assert found.model.simulate(u=U, noise=False)[:, 0] == pytest.approx(levels(U)[:, 1], abs=0.03)
    assert "moment relaxation" in found.route


def test_the_relaxation_finds_the_swap_that_the_local_search_misses(monkeypatch):
    search = method.optima
    monkeypatch.setattr(method, "optima", lambda likelihood: search(likelihood)[:1])
    found = fit(record(noise=0)[0], U, structure=TANKS)
    assert [found.parameters, *found.alternatives] == [pytest.approx(TRUTH), pytest.approx(SWAPPED)]


def test_uneven_times_as_numbers_or_as_dates():
    steps = np.random.default_rng(1).integers(1, 80, size=150) / 10
    y, times = record(steps=steps)[0], steps.cumsum() - steps
    found = fit(y, U, structure=ORDERED, times=times)
    assert covers(found, TRUTH)
    assert found.in_sample.rmse == pytest.approx([0.03], rel=0.15)
    with pytest.raises(InputError, match="uneven times"):
        _ = found.dimension_free
    dates = pd.Timestamp("2024-03-01", tz="Europe/Oslo") + pd.to_timedelta(times, unit="s")
    assert fit(y, U, structure=ORDERED, times=dates).parameters == pytest.approx(
        found.parameters, rel=1e-5
    )


def test_runs_with_gaps_two_outputs_and_unknown_starts():
    random = np.random.default_rng(2)
    runs = [
        levels(U, start=start) + [0.01, 0.1] * random.normal(size=(150, 2)) + [0, 7]
        for start in ([1, 5], [-1, 0])
    ]
    runs[0][random.random((150, 2)) < 0.2] = np.nan
    both = replace(
        TANKS, C=np.eye(2), D=None, initial=None, offset=[0, c], bounds=BOUNDS | {"c": (-20, 20)}
    )
    found = fit(runs, [U, U], structure=both)
    assert covers(found, TRUTH | {"c": 7})
    assert np.diag(found.model.V) == pytest.approx([1e-4, 1e-2], rel=0.25)
    assert found.alternatives == ()


def test_process_noise_in_discrete_time_has_the_kalman_filters_likelihood():
    y = Model(0.8, 1.0, 0.25, 0.5, B=2.0, initial_covariance=0.0).simulate(u=U, seed=3)
    bounds = {"a": (-2, 2), "k": (-5, 5), "q": (0, 5)}
    found = fit(y, U, structure=Structure([[a]], [[k]], [[1]], W=[[q]], initial=[0], bounds=bounds))
    assert covers(found, {"a": 0.8, "k": 2.0, "q": 0.5})
    assert found.in_sample.log_likelihood == pytest.approx(found.model.log_likelihood(y, U))


def test_a_lightly_damped_spring_is_found_among_many_local_optima():
    t = np.arange(200) / 10
    y = np.exp(-0.05 * t) * np.cos(8 * t) + 0.05 * np.random.default_rng(0).normal(size=200)
    spring = Structure([[0, 1], [-k, -c]], C=[[1, 0]], bounds={"k": (0, 100), "c": (0, 5)}, dt=0.1)
    assert covers(fit(y, structure=spring), {"k": 64.0025, "c": 0.1})


def test_a_product_of_parameters_cannot_be_identified():
    found = fit(Y, U, structure=replace(ORDERED, C=[[0, c]], bounds=ORDERED.bounds | {"c": (0, 3)}))
    assert [name for name, x in found.standard_errors.items() if x == np.inf] == ["k", "c"]
    assert found.notes[0].startswith("not identifiable: k, c cannot be identified")
    products = [each["k"] * each["c"] for each in (found.parameters, *found.alternatives)]
    assert products == pytest.approx([0.05] * 3, rel=0.1)


def test_equal_rates_are_identified_although_the_fisher_matrix_is_singular():
    found = fit(*record(rates=(0.2, 0.2), seed=0), structure=TANKS)
    assert found.parameters["a"] == pytest.approx(found.parameters["b"], rel=1e-2)
    assert 0.003 < found.standard_errors["a"] < 0.05
    assert not any("identif" in note for note in found.notes)


def test_coloured_errors_widen_the_standard_errors():
    drift = lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], Y - levels(U)[:, 1])
    white, coloured = (fit(y, U, structure=ORDERED) for y in (Y, levels(U)[:, 1] + drift))
    assert coloured.standard_errors["a"] > 1.5 * white.standard_errors["a"]
    assert any(note.startswith("coloured errors") for note in coloured.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": np.arange(150) // 2}, r"times must increase, but times\[1\] is 0 after 0"),
        ({"times": -np.arange(150)}, "times must increase"),
        ({"times": np.arange(9)}, "times has 9 entries, but y has 150 rows"),
        ({"times": np.full(150, np.nan)}, "must be finite"),
        ({"times": np.arange(150), "structure": replace(TANKS, dt=None)}, "give it a dt"),
        ({"times": np.arange(150), "structure": None}, "times needs a structure"),
        ({"structure": "tanks.toml"}, "must be a gramian.lds.Structure"),
        ({"u": None}, "has 1 input.*u was not given"),
        ({"dim": 3}, "the structure has 2 state"),
        ({"method": "global"}, "no option 'structure'"),
        ({"structure": replace(TANKS, A=[[1e3 + a, 0], [1, b]])}, "overflows"),
    ],
)
def test_bad_requests_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fit(Y, **{"u": U, "structure": TANKS} | options)
