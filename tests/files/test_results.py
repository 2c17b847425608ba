import csv

import pytest

from gramian.errors import InputError
from gramian.files.results import Journal, write_results


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "\t=x", 'a,"b"\nc', "Plzeň"]
    write_results(tmp_path / "r.csv", [{"name": name, "value": -0.1} for name in names])
    with open(tmp_path / "r.csv", encoding="utf-8-sig", newline="") as file:
        _, *rows = csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)
    assert rows == [["'" * (i < 5) + name, -0.1] for i, name in enumerate(names)]


def test_a_journal_survives_a_line_that_was_cut_short(tmp_path):
    path = tmp_path / "j"
    journal = Journal(path)
    journal.add("a", [0.1])
    journal.add("b", [0.25])
    path.write_bytes(path.read_bytes()[:-4])
    Journal(path).add("c", None)
    assert Journal(path).entries == {"a": [0.1], "c": None}


def test_another_file_is_not_taken_for_a_journal(tmp_path):
    (tmp_path / "j").write_text("my notes")
    with pytest.raises(InputError, match="not a journal"):
        Journal(tmp_path / "j")
    assert (tmp_path / "j").read_text() == "my notes"
