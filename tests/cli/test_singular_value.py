import numpy as np
import pytest

from tests.cli.running import document, gramian, refusal

MATRIX = np.array([[3.0, -4.0], [0.0, 1.0]])


def test_a_matrix_and_its_gram_matrix_give_the_same_bounds(tmp_path):
    np.savetxt(tmp_path / "M.csv", MATRIX, delimiter=",")
    np.savetxt(tmp_path / "Q.csv", MATRIX.T @ MATRIX, delimiter=",")
    for arguments in ([tmp_path / "M.csv"], [tmp_path / "Q.csv", "--gram", "--k", 1, "--s", 2]):
        answer = document("singular-value", *arguments)
        assert [answer["lower"], answer["upper"]] == pytest.approx([np.sqrt(17)] * 2)
        assert (answer["vector"], answer["tight"]) == ([0, 1], True)
    assert "4.1231056, attained" in gramian("singular-value", tmp_path / "M.csv").out
    assert "symmetric" in refusal("singular-value", tmp_path / "M.csv", "--gram")


def test_a_bad_cell_is_refused(tmp_path):
    (tmp_path / "M.csv").write_text("1,2\n3,inf\n")
    assert "M.csv" in refusal("singular-value", tmp_path / "M.csv")
