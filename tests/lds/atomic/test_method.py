import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from gramian.errors import InputError
from gramian.lds import fit
from tests.lds.systems import OSCILLATOR, error

pytestmark = pytest.mark.filterwarnings("error")

LAGS = [0, 0, 0.12], np.poly([0.85, 0.6])  # gain 2
RINGING = [0, 0.5], [1, -1.3, 0.8]  # gain 1


def record(plant, rows, noise, seed=0):
    random = np.random.default_rng(seed)
    u = random.normal(size=rows // 3).repeat(3)
    return lfilter(*plant, u) + noise * random.normal(size=rows), u


Y, U = record(LAGS, 30, 0.1)


def atomic(y, u=None, **options):
    return fit(y, u, method="atomic", **options)


def step_response(model, steps=600):
    return model.impulse_response(steps).cumsum(axis=0)


def test_knowledge_gives_a_good_step_response_from_sixty_noisy_rows():
    errors = []
    for seed in range(4):
        y, u = record(LAGS, 60, 0.3, seed)
        found = atomic(y, u, rho=0.9, gain=(1.8, 2.2), monotone=True)
        step, proof = step_response(found.model)[:, 0, 0], found.certificate
        assert np.abs(found.model.poles).max() <= 0.9
        assert 1.8 <= step[-1] <= 2.2
        assert np.diff(step, prepend=0).min() >= 0
        simulated = found.model.simulate(u=u, noise=False)[:, 0]
        assert (
            0.4 * proof.loss
            < proof.bound
            < proof.loss
            == pytest.approx(((y - simulated) ** 2).sum())
        )
        errors.append(np.sqrt(np.mean((step[:60] - lfilter(*LAGS, np.ones(60))) ** 2)))
    assert np.mean(errors) < 0.15


def test_a_long_record_gives_the_plant_and_a_small_gap_that_larger_models_respect():
    y, u = record(RINGING, 900, 0.2)
    found = atomic(1e9 + 1e3 * y, u / 50 - 7)
    assert found.model.poles == pytest.approx(np.roots(RINGING[1]), abs=0.01)
    assert not found.model.D.any()
    assert found.certificate.gap < 0.1
    larger = atomic(1e9 + 1e3 * y, u / 50 - 7, dim=4)
    assert larger.model.dim == 4
    assert found.certificate.bound < larger.certificate.loss < found.certificate.loss


def test_a_record_without_noise_gives_the_plant_exactly():
    model = atomic(*record(LAGS, 90, 0.0), poles="real").model
    assert model.poles == pytest.approx([0.85, 0.6], abs=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_constraints_that_the_data_contradict_are_met_all_the_same(sign):
    y, u = record(RINGING, 150, 0.05)
    assert (
        np.diff(sign * step_response(atomic(sign * y, u, monotone=True).model), axis=0).min() >= 0
    )
    assert not atomic(sign * y, u, poles="real").model.poles.imag.any()
    found = atomic(sign * y, u, rho=0.5, gain=(3, 3))
    assert np.abs(found.model.poles).max(initial=0) <= 0.5
    assert step_response(found.model)[-1, 0, 0] == pytest.approx(3, rel=1e-8)
    assert any("largest radius" in note for note in found.notes) == (sign > 0)


def test_a_monotone_response_with_no_gain_is_zero():
    assert not step_response(atomic(Y, U, gain=(0, 0), monotone=True, dim=1).model).any()


def test_several_inputs_outputs_and_runs_with_gaps():
    random, gains = np.random.default_rng(0), np.array([[2.0, -1.0], [0.5, 3.0]])
    inputs = [pd.DataFrame(random.normal(size=(rows, 2)), columns=["p", "q"]) for rows in (90, 70)]
    outputs = []
    for u, start in zip(inputs, (4.0, -3.0), strict=True):
        y = np.c_[
            *(
                lfilter([0, 1 - w], [1, -w], u @ row, zi=[start])[0]
                for w, row in zip((0.8, 0.5), gains, strict=True)
            )
        ]
        outputs.append(
            np.where(random.random(y.shape) < 0.1, np.nan, y + 0.05 * random.normal(size=y.shape))
        )
    found = atomic(outputs, inputs, gain=([[0, -5], [0, 0]], [[5, 0], [5, 2.9]]), monotone=True)
    assert found.model.inputs == ("p", "q")
    assert step_response(found.model)[-1] == pytest.approx(np.minimum(gains, 2.9), abs=0.1)
    assert any("from 'q' is at an end of its range, 2.9" in note for note in found.notes)
    assert 0 < found.certificate.bound < found.certificate.loss


def test_without_inputs_it_learns_a_predictor_and_bounds_every_other():
    y = OSCILLATOR.simulate(1200, seed=0)
    found = atomic(y[:800])
    assert found.model.poles == pytest.approx(OSCILLATOR.poles, abs=0.03)
    assert error(found.model, y, 800) < 1.02 * error(OSCILLATOR, y, 800)
    assert 0 < found.certificate.gap < found.certificate.noise_gap
    held = atomic(y[:800], rho=0.6, poles="real")
    assert np.abs(held.model.poles).max() <= 0.6
    assert not held.model.poles.imag.any()
    assert held.certificate.improvable


@pytest.mark.parametrize(
    ("u", "options", "message"),
    [
        (U, {"gain": (2.2, 1.8)}, "no model meets the constraints: no gain is at least 2.2"),
        (U, {"gain": (np.inf, np.inf)}, "no model meets"),
        *[
            (U, {"gain": x}, "gain must be a pair")
            for x in (2, "12", (1, 2, 3), (0, np.nan), ([1, 2], 3))
        ],
        (U, {"rho": 0}, "rho must be a number above 0"),
        (U, {"rho": 1.5}, "stable plants"),
        (U, {"poles": "complex"}, "poles must be one of"),
        (U, {"monotone": "yes"}, "monotone must be True or False"),
        (U, {"dim": 13}, "goes up to 12"),
        (0 * U, {}, "column 0 of u is constant"),
        (None, {"gain": (1, 2)}, "gain speaks of the response to an input"),
        (None, {"monotone": True}, "monotone speaks of"),
    ],
)
def test_bad_input_is_named(u, options, message):
    with pytest.raises(InputError, match=message):
        atomic(Y, u, **options)
