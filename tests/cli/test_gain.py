import numpy as np
import pytest

from gramian import write_model
from gramian.lds import Model
from tests.cli.running import document, gramian, refusal


def test_a_model_and_its_matrices_give_the_same_gain(tmp_path):
    model = Model(G=-0.5, F=1.0, V=1.0, W=1.0, B=[[1.0]], inputs=("valve",))
    write_model(model, tmp_path / "model.json")
    tables = [tmp_path / f"{name}.csv" for name in "ABCD"]
    for path, value in zip(tables, (-0.5, 1, 1, 0), strict=True):
        path.write_text(f"{value}\n")
    for files in ([tmp_path / "model.json"], tables, tables[:3]):
        answer = document("gain", *files, "--steps", 3)
        assert answer["upper"] == pytest.approx(np.sqrt(1.25))
        assert answer["vector"] == [[1], [0], [0]]
    assert "valve" in gramian("gain", tmp_path / "model.json", "--steps", 3).out
    assert "2 files" in refusal("gain", *tables[:2], "--steps", 3)


def test_a_model_without_inputs_is_refused(tmp_path):
    write_model(Model(G=0.5, F=1.0, V=1.0, W=1.0), tmp_path / "model.json")
    assert "no inputs" in refusal("gain", tmp_path / "model.json", "--steps", 3)
