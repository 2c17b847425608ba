"""What users stored with an earlier release opens, whole, and behaves as it did.

Each folder was written by the commit that it is named after. Never regenerate one.
"""

import copy
import json
import pickle
import pickletools
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gramian

STORED = Path(__file__).parent / "ba69f2a"
EXPECTED = json.loads((STORED / "expected.json").read_text())
PLANT = pd.read_csv(STORED / "plant.csv")
Y, U = PLANT[["level", "flow"]], PLANT[["valve"]]


def load(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize(
    "opened",
    [
        lambda: gramian.read_model(STORED / "model.json"),
        lambda: load("model"),
        lambda: load("fit-plant").model,
    ],
)
def test_a_model_predicts_as_before(opened):
    model = opened()
    assert (model.outputs, model.inputs) == (("level", "flow"), ("valve",))
    assert_allclose(model.predict(Y, U), EXPECTED["model"], atol=1e-9)


def test_an_estimator_predicts_as_before():
    estimator = load("estimator")
    assert estimator.get_params() == {"dim": 2, "method": "auto", "options": {"stable": True}}
    assert_allclose(estimator.predict(Y, u=U), EXPECTED["estimator"], atol=1e-9)


@pytest.mark.parametrize("name", ["fit-series", "fit-operator", "fit-ncpop"])
def test_a_fit_keeps_its_model_and_its_bounds(name):
    fit, expected = load(name), EXPECTED[name]
    y = pd.read_csv(STORED / "series.csv")["y"]
    assert_allclose(fit.model.predict(y), expected["predictions"], atol=1e-9)
    assert (fit.certificate and fit.certificate.loss) == expected["loss"]
    assert (fit.relaxation and fit.relaxation.bound) == expected["bound"]
    assert fit.route in repr(fit)


@pytest.mark.parametrize("kind", ["real", "operator"])
def test_a_problem_is_solved_and_its_result_is_read_as_before(kind):
    expected, result = EXPECTED[f"result-{kind}"], load(f"result-{kind}")
    assert load(f"problem-{kind}").solve().bound == pytest.approx(expected["bound"], abs=1e-6)
    assert (result.status, result.bound, result.tight) == ("optimal", expected["bound"], True)
    assert len(result.optimizers) == expected["optimizers"]
    assert "optimal" in repr(result)
    assert "globally optimal" in str(result)
    assert float(gramian.certify(result).bound) == pytest.approx(result.bound, abs=1e-5)


@pytest.mark.parametrize(
    "name",
    [
        "model",
        "estimator",
        "fit-series",
        "fit-operator",
        "problem-real",
        "problem-operator",
        "result-real",
        "result-operator",
    ],
)
def test_new_pickles_name_no_private_module(name):
    stored = load(name)
    pickled = pickle.dumps(stored)
    words = [word for _, word, _ in pickletools.genops(pickled) if isinstance(word, str)]
    assert not [word for word in words if word.startswith("gramian.")]
    assert repr(pickle.loads(pickled)) == repr(copy.copy(stored)) == repr(stored)
