from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gramian.lds.auto.arx import regress
from gramian.lds.auto.subspace import extended, with_drift, with_walk
from gramian.lds.components.seasons import seasonal
from gramian.lds.data import prepare
from gramian.lds.estimation import derivatives
from gramian.lds.estimation.optimiser import Objective
from gramian.lds.estimation.scaling import Units
from tests.lds.systems import PLANT, plant_data


def setting(gaps, steps=50):
    units = Units(prepare(*plant_data(steps, gaps=gaps)))
    objective = Objective(units.runs, regress(units.runs, 0), stable=True)
    return objective, units.system(PLANT).normalized(stable=True)


@pytest.mark.parametrize(("gaps", "costly"), [(0.0, np.inf), (0.2, np.inf), (0.0, 0.0)])
@pytest.mark.parametrize("kind", ["stationary", "wide", "drifting", "seasonal"])
def test_the_gradient_is_exact(gaps, costly, kind, monkeypatch):
    monkeypatch.setattr(derivatives, "_COSTLY", costly)
    objective, system = setting(gaps)
    if kind == "drifting":
        system = replace(system, matrix=system.matrix.copy())
        system.G[:] = [[0.9, 0.1], [0.0, 0.3]]
        system = with_drift(with_walk(system, 0.5), objective.runs).normalized(stable=True)
    if kind == "seasonal":
        runs = [(y[:, :1].copy(), u) for y, u in objective.runs]
        objective = Objective(runs, regress(runs, 0), stable=True)
        system = extended(seasonal(runs, 5, walk=True), runs, 1).normalized(stable=True)
    system = replace(system, wide=kind == "wide")
    gradient = objective.slopes(system)[0]
    steps = 1e-6 * np.eye(len(gradient))
    losses = [[objective.loss(system.moved(s, stable=True)) for s in (h, -h)] for h in steps]
    assert_allclose(gradient, -np.diff(losses)[:, 0] / 2e-6, rtol=1e-5, atol=1e-4)


def test_the_information_is_the_curvature_at_the_true_system():
    objective, system = setting(0.1, steps=5000)
    information = derivatives.likelihood_derivatives(system, objective.runs)[1]
    for step in 1e-3 * np.random.default_rng(0).normal(size=(3, len(information))):
        moved = (system.moved(sign * step, stable=True) for sign in (1, 0, -1))
        losses = [each.stacked.run(*objective.runs[0]).loss for each in moved]
        assert np.diff(losses, 2)[0] == pytest.approx(step @ information @ step, rel=0.1)


def test_reflecting_the_zeros_keeps_the_likelihood():
    objective, system = setting(0.0)
    unstable = replace(system, K=-3 * system.K)
    reflected = unstable.invertible()
    radii = [np.abs(np.linalg.eigvals(each.loop[:, :2])).max() for each in (unstable, reflected)]
    assert radii[0] > 1 > radii[1]
    losses = [each.stacked.run(*objective.runs[0]).loss for each in (unstable, reflected)]
    assert losses[0] == pytest.approx(losses[1], rel=1e-4)
