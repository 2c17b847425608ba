from dataclasses import replace

import pytest

from gramian.lds import fit
from gramian.lds.certified.dimension_free.restart import restarted
from gramian.lds.data import prepare
from tests.lds.systems import OSCILLATOR

Y = OSCILLATOR.simulate(400, seed=0)


def test_a_search_that_stops_short_goes_on_from_the_atoms(monkeypatch):
    short = fit(Y, dim=1, outliers=[200])
    short = replace(short, evidence={1: short.evidence[1]})
    monkeypatch.setattr("gramian.lds.fitting._method", lambda *_: lambda data, dim: short)
    found = fit(Y)
    assert found.model.poles[:2] == pytest.approx(OSCILLATOR.poles, abs=0.03)
    assert found.route.startswith("the atoms of the bound")
    assert not found.dimension_free.improvable
    assert found.outliers == ((200, 0),)
    assert found.notes[0].startswith("outliers")


def test_a_model_that_is_large_enough_is_left_alone():
    found = fit(Y, dim=2)
    assert restarted(found, prepare(Y)) is found
