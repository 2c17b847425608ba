"""What a controller's designer takes from a model, against python-control and SciPy."""

from dataclasses import replace

import control
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal

from gramian import InputError
from gramian.lds import Model
from tests.lds.systems import PLANT, plant_data, rotation

RANDOM = np.random.default_rng(0)
LARGE = Model(
    linalg.block_diag(rotation(0.95, 0.2), rotation(0.5, 1.0), 0.8, 0.1),
    RANDOM.normal(size=(6, 2)),
    0.1 * np.eye(2),
    0.01 * np.eye(6),
    B=RANDOM.normal(size=(6, 2)),
)


def late(steps, drifting=False):
    """0.5 / (z - 0.75) after so many steps of dead time, beside a random walk if asked."""
    G = linalg.block_diag(
        np.eye(steps + 1, k=1) + np.diag([0.75] + [0] * steps), [[1.0]] * drifting
    )
    G = G[:, : len(G)]
    seen, own = np.isin(np.arange(len(G)), [0, steps + 1]), np.eye(len(G))
    return Model(G, 1.0 * seen, 0.1, 0.01 * np.diag(1.0 * seen), B=0.5 * own[steps])


def test_step_response_and_gain():
    system = LARGE.to_control()
    wanted = control.step_response(system, np.arange(30)).outputs
    assert_allclose(LARGE.step_response(30), wanted.transpose(2, 0, 1), atol=1e-10)
    assert_allclose(LARGE.dc_gain, control.dcgain(system))
    assert LARGE.to_control(dt=np.int64(2)).dt == 2


def test_only_a_pole_at_one_that_the_inputs_drive_makes_the_gain_infinite():
    drifting = late(3, drifting=True)
    turn = linalg.qr(RANDOM.normal(size=(5, 5)))[0]
    turned = Model(
        turn @ drifting.G @ turn.T, turn @ drifting.F, 0.1, np.eye(5), B=turn @ drifting.B
    )
    assert drifting.dc_gain == pytest.approx(2) and turned.dc_gain == pytest.approx(2)
    assert drifting.delays.tolist() == turned.delays.tolist() == [3]
    assert Model(1.0, 1.0, 0.1, 0.1, B=[[-2.0, 0.0]]).dc_gain.tolist() == [[-np.inf, 0.0]]
    assert PLANT.delays.tolist() == [0]


def test_the_kalman_gain_solves_the_riccati_equation():
    P = linalg.solve_discrete_are(PLANT.G.T, PLANT.F, PLANT.W, PLANT.V, s=PLANT.S)
    wanted = (PLANT.G @ P @ PLANT.F + PLANT.S) @ np.linalg.inv(PLANT.F.T @ P @ PLANT.F + PLANT.V)
    assert_allclose(PLANT.kalman_gain, wanted, atol=1e-8)
    assert_allclose(
        LARGE.kalman_gain,
        control.dlqe(LARGE.G, np.eye(6), LARGE.F.T, LARGE.W, LARGE.V)[0],
        atol=1e-7,
    )


@pytest.mark.parametrize("G", [LARGE.G, np.diag([1, 0.9, -0.5, -0.2, 0.3, 1.1])])
def test_holding_the_inputs_of_the_continuous_system_gives_the_model(G):
    model = replace(LARGE, G=G)
    system = model.to_continuous(0.25)
    held = signal.cont2discrete((system.A, system.B, system.C, system.D), 0.25)
    assert system.dt is None
    assert_allclose(
        np.transpose(signal.dstep(held, n=20)[1], (1, 2, 0)), model.step_response(20), atol=1e-9
    )


def test_dead_time_in_continuous_time_is_given_apart():
    with pytest.warns(UserWarning, match="input_delay"):
        system = late(4, drifting=True).to_continuous(0.5)
    assert system.input_delay.tolist() == [2.0]
    assert_allclose(system.A, [[2 * np.log(0.75)]])
    with pytest.raises(InputError, match="a pole at 0"):
        Model(np.diag([0.5, 0]), [1, 1], 0.1, np.eye(2), B=[1, 1]).to_continuous(1)


@pytest.mark.parametrize("dim", [0, 2, 4])
def test_reduction_keeps_the_gain_and_meets_its_error_bound(dim):
    reached = linalg.solve_discrete_lyapunov(LARGE.G, LARGE.B @ LARGE.B.T)
    seen = linalg.solve_discrete_lyapunov(LARGE.G.T, LARGE.F @ LARGE.F.T)
    hankel = np.sort(np.sqrt(np.linalg.eigvals(reached @ seen).real))[::-1]
    small, w = LARGE.reduce(dim), np.linspace(0, np.pi, 200)
    misses = np.linalg.norm(small.frequency_response(w) - LARGE.frequency_response(w), 2, (1, 2))
    assert small.dim == dim
    assert 0.9 * hankel[dim] < misses.max() < 2 * hankel[dim:].sum()
    assert_allclose(small.dc_gain, LARGE.dc_gain)


def test_reduction_keeps_dead_time_and_poles_that_do_not_decay():
    model = late(5, drifting=True)
    spare = Model(
        linalg.block_diag(model.G, 0.3),
        [*model.F.ravel(), 0],
        0.1,
        np.pad(model.W, (0, 1)),
        B=[*model.B.ravel(), 0],
    )
    small = spare.reduce(7)
    assert_allclose(small.step_response(30), model.step_response(30), atol=1e-9)
    assert small.poles[0] == pytest.approx(1)
    assert small.reduce(3).dc_gain == pytest.approx(2)
    with pytest.raises(InputError, match="do not decay"):
        model.reduce(0)
    with pytest.raises(InputError, match="has only 7 states"):
        model.reduce(8)


def test_the_free_run_starts_from_the_best_first_state():
    u = RANDOM.normal(size=(50, 2))
    y = signal.dlsim(LARGE.to_scipy(), u, x0=5 * RANDOM.normal(size=6))[1]
    gappy = pd.DataFrame(np.where(RANDOM.random(y.shape) < 0.2, np.nan, y), columns=["a", "b"])
    assert_allclose(LARGE.compare(gappy, u)[["a", "b"]], y, atol=1e-3)


def test_comparing_some_steps_ahead_is_forecasting():
    y, u = plant_data(80)
    assert_allclose(PLANT.compare(y, u, 1)[40:], PLANT.predict(y, u)[40:], atol=1e-6)
    assert_allclose(PLANT.compare(y, u, 4)[-1], PLANT.forecast(y[:-4], 4, u).mean[-1], atol=1e-6)


def test_one_row_at_a_time_gives_the_same_predictions():
    (y, u), model = plant_data(60, gaps=0.2), replace(PLANT, outputs=("a", "b"))
    running = model.online()
    found = [
        running.update({"b": row[1], "a": row[0]}, v) for row, v in zip(y[:-1], u, strict=False)
    ]
    assert_allclose([*found, running.predict(u[-1])], model.predict(y, u), atol=1e-10)
    with pytest.raises(InputError, match="u must have 1 value"):
        running.update(y[0])
