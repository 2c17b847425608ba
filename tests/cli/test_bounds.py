"""What ``gramian fit`` says of bounds, constraints and structures."""

import re

import pytest

from gramian import lds, read_table
from tests.cli.running import SUNSPOTS, document, gramian, refusal

TANKS = ["fit", SUNSPOTS.with_name("tanks.csv"), "--inputs", "inflow"]
STRUCTURE = SUNSPOTS.with_name("tanks.toml")


def words(*arguments):
    return " ".join(gramian(*arguments).out.split())


def test_the_report_says_whether_a_larger_model_could_do_better():
    assert "Certificate No predictor of any size" in words("fit", SUNSPOTS, "--holdout", 0)
    assert "Certificate A better model exists" in words("fit", SUNSPOTS, "--dim", 1)
    given = document("fit", SUNSPOTS, "--dim", 1)["dimension_free"]
    proof = lds.fit(read_table(SUNSPOTS), dim=1).dimension_free
    assert [given["gap"], given["noise_gap"]] == pytest.approx([proof.gap, proof.noise_gap])


def test_constraints_reach_the_atomic_method():
    known = ["--method", "atomic", "--rho", 0.7, "--poles", "real", "--monotone", "--holdout", 0]
    found = document(*TANKS, *known, "--gain", "1.2,inf", "--dim", 1)
    assert found["plant"]["dc_gain"]["value"] == [[pytest.approx(1.2)]]
    assert found["poles"] == [{"real": pytest.approx(0.7), "imag": 0}]
    assert "no model meets the constraints" in refusal(*TANKS, *known, "--gain", "2,1")
    assert "--gain takes numbers" in refusal(*TANKS, *known, "--gain", "low")


def test_a_structure_file_gives_both_answers():
    found = document(*TANKS, "--structure", STRUCTURE)
    own, (other,) = found["structure"]["parameters"], found["structure"]["alternatives"]
    assert own == pytest.approx({"a": 0.1, "b": 0.3, "k": 0.05}, rel=0.02)
    assert [other["b"], other["a"]] == pytest.approx([own["a"], own["b"]], rel=1e-4)
    assert found["held_out"]["rmse"] == pytest.approx([0.03], rel=0.3)
    report = words(*TANKS, "--structure", STRUCTURE, "--holdout", 0)
    assert re.search(r"standard error or a 0\.100\d 0\.00\d+ 0\.30", report)
    assert "has 1 output(s), but y has 2" in refusal(*TANKS[:2], "--structure", STRUCTURE)
