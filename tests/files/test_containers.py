import datetime
import gzip

import numpy as np
import pytest
from openpyxl import Workbook
from scipy.io import savemat

from gramian.errors import InputError, TooLargeError
from gramian.files import grid
from gramian.files.tables import read_matrix, read_table

U, Y = np.array([0.5, -1.0, 3.0, 2.0]), np.array([1 / 3, 7.0, 2.0, 1e-7])


def workbook(path, last=Y[-1]):
    book = Workbook()
    book.active.append(["Notes on the trial"])
    page = book.create_sheet("Data")
    for row in (["Trial"], [], [None, "day", "y"]):
        page.append(row)
    for day, value in enumerate([*Y[:-1], last], start=1):
        page.append([None, datetime.datetime(2024, 2, day), value])
    book.save(path)
    return path


def test_a_workbook_is_read_like_text(tmp_path, caplog):
    table = read_table(workbook(tmp_path / "misnamed.csv"))
    np.testing.assert_allclose(table["y"], Y, rtol=1e-15)
    assert table.index.day.tolist() == [1, 2, 3, 4]
    assert "read the sheet 'Data'" in caplog.text
    with pytest.raises(InputError, match="no sheet 'x'; it has 'Sheet', 'Data'"):
        read_table(tmp_path / "misnamed.csv", sheet="x")
    with pytest.raises(InputError, match="row 7, column 'y': '#REF!'"):
        read_table(workbook(tmp_path / "a.xlsx", "#REF!"), sheet="2")


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_BYTES", 1000)
    with pytest.raises(TooLargeError, match="unpacks"):
        read_table(workbook(tmp_path / "a.xlsx"))


def test_numpy_files(tmp_path):
    path, both = tmp_path / "a.npy", np.column_stack([U, Y])
    for saved, expected in [(Y, Y[:, None]), (Y[None], Y[:, None]), (both, both)]:
        np.save(path, saved)
        np.testing.assert_array_equal(read_table(path), expected)
    np.save(path, Y[None])
    assert read_matrix(path).shape == (1, 4)
    np.save(path, np.rec.fromarrays([U, Y], names="u,y"))
    assert list(read_table(path)) == ["u", "y"]
    np.savez(tmp_path / "a.npz", u=U, y=Y, dt=0.1)
    np.testing.assert_array_equal(read_table(tmp_path / "a.npz"), both)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{"a": 1}]), "not a readable npy"),  # pickles are never loaded
        (Y * 1j, "real numbers"),
        (np.ones((2, 2, 2)), "vector or a matrix"),
        (np.array([1, np.inf, 2]), "row 2, column 1: 'inf'"),
    ],
)
def test_unusable_arrays_are_refused(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "a.npy")


@pytest.mark.parametrize("version", [{"format": "4"}, {}, {"do_compression": True}])
def test_matlab_files(tmp_path, version):
    path = tmp_path / "a.mat"
    savemat(
        path, {"t": [0, 0.1, 0.2, 0.3], "u": U, "y": Y[:, None], "Ts": 0.1, "by": "rig"}, **version
    )
    table = read_table(path)
    assert (table.index.name, list(table)) == ("t", ["u", "y"])
    np.testing.assert_array_equal(table["y"], Y)
    savemat(path, {"y": Y, "other": np.array([[5, 2], [1, 9]], dtype="i2")}, **version)
    with pytest.raises(InputError, match=r"differ in length.*--sheet"):
        read_table(path)
    assert read_table(path, sheet="other").to_dict("list") == {"other1": [5, 1], "other2": [2, 9]}


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_variables_are_picked_from_structs_and_matrices(tmp_path, compressed):
    path, rig = tmp_path / "a.mat", {"u": np.c_[U, U**2], "y": Y, "Ts": 0.1, "notes": {"k": U}}
    savemat(path, {"rig": rig}, do_compression=compressed)
    assert list(read_table(path)) == ["rig.u1", "rig.u2", "rig.y"]
    np.testing.assert_array_equal(read_table(path, columns="rig.u"), rig["u"])
    np.testing.assert_array_equal(read_table(path, columns=3)["rig.y"], Y)
    savemat(path, {"u": U, "y": Y, "y_test": Y[:3]}, do_compression=compressed)
    assert list(read_table(path, sheet="y, u")) == ["y", "u"]


def test_other_binary_files_are_told_what_to_do(tmp_path):
    (tmp_path / "a.csv").write_bytes(gzip.compress(b"1\n2\n"))
    with pytest.raises(InputError, match="unpack it first"):
        read_table(tmp_path / "a.csv")
