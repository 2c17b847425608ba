import pickle
from dataclasses import replace

import numpy as np
import pytest

from gramian.lds import Model, fit
from gramian.lds.certified.dimension_free.certificate import corrections, dimension_free
from gramian.lds.certified.dimension_free.predictors import Predictors
from gramian.lds.certified.dimension_free.realization import realizations
from gramian.lds.data import prepare
from tests.lds.systems import OSCILLATOR, PLANT, error, plant_data

pytestmark = pytest.mark.filterwarnings("error")

Y = OSCILLATOR.simulate(1000, seed=0)
SMALL = Model(0.8, 1.0, 0.01, 1.0, offset=5.0)


def bound_of(model, y, u=None):
    return dimension_free(model, prepare(y, u))


def test_the_loss_is_the_models_own_and_the_true_system_is_within_noise_of_the_bound():
    proof = bound_of(OSCILLATOR, Y)
    (skipped,) = Predictors.of(OSCILLATOR, prepare(Y)).skipped
    assert f"after the first {skipped} row(s)" in proof.covers
    assert proof.loss == pytest.approx(((Y - OSCILLATOR.predict(Y))[skipped:] ** 2).sum())
    assert proof.bound <= proof.attained <= proof.loss
    assert 0 < proof.gap < proof.noise_gap < 0.04
    assert "noise explains that much" in proof.verdict


def test_a_model_that_is_too_small_is_told_so_and_larger_ones_respect_its_bound():
    proof = bound_of(SMALL, Y)
    (skipped,) = Predictors.of(SMALL, prepare(Y)).skipped
    assert proof.improvable
    assert proof.verdict.startswith("A better model exists")
    for larger in (OSCILLATOR, fit(Y, dim=4, certify=False).model):
        loss = ((Y - larger.predict(Y))[skipped:] ** 2).sum()
        assert proof.bound <= loss < 1.05 * proof.bound


def test_a_fit_computes_its_bound_on_first_use_and_without_its_outliers():
    y = Y[:400].copy()
    y[200] = 1e3
    found = fit(y, dim=2, outliers=[200])
    assert "dimension_free" not in vars(found)
    assert found.dimension_free is found.dimension_free
    y[200] = np.nan
    assert pickle.loads(pickle.dumps(found)).dimension_free == bound_of(found.model, y)
    assert found.dimension_free.verdict in repr(found)
    assert fit(Y[:40], dim=1, method="global").dimension_free.gap > 0


def test_false_alarms_are_rare():
    series = (OSCILLATOR.simulate(300, seed=seed) for seed in range(60))
    proofs = [bound_of(OSCILLATOR, y) for y in series]
    assert sum(proof.improvable for proof in proofs) <= 9  # 6 are expected at most
    assert np.median([proof.gap / proof.noise_gap for proof in proofs]) > 0.4


@pytest.mark.parametrize(("level", "unit"), [(1e12, 1.0), (0.0, 1e100), (3e-100, 1e-100)])
def test_level_and_unit_do_not_matter(level, unit):
    own = OSCILLATOR
    moved = replace(own, F=unit * own.F, V=unit**2 * own.V, offset=level + unit * own.offset)
    plain, proof = bound_of(own, Y), bound_of(moved, level + unit * Y)
    assert proof.bound / unit**2 == pytest.approx(plain.bound, rel=1e-3)
    assert proof.gap == pytest.approx(plain.gap, rel=0.02)


@pytest.mark.parametrize("gaps", [0.0, 0.2])
def test_inputs_outputs_gaps_and_runs(gaps):
    y, u = zip(*(plant_data(steps, gaps=gaps, seed=steps) for steps in (900, 600, 3)), strict=True)
    right, deaf = bound_of(PLANT, y, u), bound_of(replace(PLANT, B=0.5 * PLANT.B), y, u)
    assert 0 < right.gap < right.noise_gap < 0.1
    assert deaf.improvable
    assert "of each run" in right.covers


def test_the_class_of_a_model_without_a_state_is_not_empty():
    white = Model(np.zeros((0, 0)), np.zeros((0, 1)), 1.0, np.zeros((0, 0)), offset=5.0)
    assert bound_of(white, Y).gap > 0.7
    assert not bound_of(white, white.simulate(500, seed=0)).improvable


def test_a_lag_behind_a_long_dead_time_is_seen():
    def delayed(pole):
        G = np.eye(81, k=1)
        G[0, 0] = pole
        first = np.eye(81, 1)
        return Model(G, first, 0.1, np.zeros((81, 81)), B=first[::-1])

    u = np.random.default_rng(0).normal(size=1200)
    y = delayed(0.3).simulate(u=u, seed=1)
    right, wrong = bound_of(delayed(0.3), y, u), bound_of(delayed(0.0), y, u)
    assert not right.improvable
    assert wrong.bound < right.loss < 1.1 * wrong.bound < 0.7 * wrong.loss


def test_many_outputs_are_read_through_their_principal_components():
    F = np.random.default_rng(0).normal(size=(2, 12))
    truth = Model(np.diag([0.9, -0.7]), F, np.eye(12), np.eye(2))
    y = truth.simulate(600, seed=1)
    right = bound_of(truth, y)
    assert "principal components" in right.covers
    assert not right.improvable
    assert bound_of(Model(0.9, F[:1], np.eye(12), 1.0), y).improvable


def test_a_few_rows_prove_nothing_and_say_so():
    proof = bound_of(OSCILLATOR, Y[:7])
    assert 0 <= proof.bound <= proof.loss
    assert "too few" in proof.verdict


def test_errors_of_rounding_are_no_reason_for_a_larger_model():
    nearly = Model(1 - 1e-9, 1.0, 0.0, 1.0)
    proof = bound_of(nearly, np.r_[0.0, np.ones(40)])
    assert proof.attained < proof.loss / 2
    assert "fits to rounding" in proof.verdict


def test_an_exact_model_has_no_gap():
    proof = bound_of(Model(1.0, 1.0, 0.0, 1.0), np.r_[0.0, np.ones(40)])
    assert (proof.loss, proof.bound, proof.gap, proof.improvable) == (0, 0, 0, False)


def test_the_atoms_of_a_poor_model_give_a_good_one():
    y, u = plant_data(1500)
    poor, data = Model(0.3, [1.0, 0.0], np.eye(2), 1.0, B=0.5), prepare(y[:1000], u[:1000])
    predictors = Predictors.of(poor, data)
    (found,) = realizations(poor, data, predictors, corrections(predictors), [2])
    assert found.poles == pytest.approx(PLANT.poles, abs=0.05)
    assert (error(found, y, 1000, u) < 1.05 * error(PLANT, y, 1000, u)).all()
