import json
from pathlib import Path

import pytest

from gramian.cli.main import main

CHSH = Path(__file__).parents[2] / "examples" / "chsh.toml"
CAMEL = CHSH.with_name("camel.toml")


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code, *capsys.readouterr()


def test_json_holds_the_bound_and_the_optimizers(capsys):
    code, out, _ = run(capsys, "solve", CAMEL, "--sparsity", "none", "--json")
    answer = json.loads(out)
    assert (code, answer["status"], answer["blocks"]) == (0, "optimal", [10])
    assert answer["bound"] == pytest.approx(answer["attained"], abs=1e-6)
    assert answer["optimizers"][1] == pytest.approx({"x": 0.089842, "y": -0.712656}, abs=1e-5)


def test_the_report_shows_matrices(capsys):
    _, out, _ = run(capsys, "solve", CHSH, "--order", "1+AB")
    assert all(text in out for text in ("upper bound  2.828427", "globally optimal", "B2", "state"))


def test_a_relaxation_is_written_and_solved_as_sdpa(capsys, tmp_path):
    run(capsys, "solve", CHSH, "--sdpa", tmp_path / "chsh.dat-s")
    answer = json.loads(run(capsys, "solve", tmp_path / "chsh.dat-s", "--json")[1])
    assert answer["status"] == "optimal"
    assert answer["bound"] == pytest.approx(-(8**0.5), abs=1e-6)


def test_a_certificate_is_written_and_verified(capsys, tmp_path):
    out = run(capsys, "solve", CHSH, "--certificate", tmp_path / "proof.json", "--json")[1]
    assert json.loads(out)["status"] == "optimal"
    assert run(capsys, "verify", tmp_path / "proof.json")[0] == 0


def test_an_infeasible_problem_is_an_answer(capsys, tmp_path):
    (tmp_path / "p.toml").write_text(
        'minimize = "x"\nconstraints = ["x^2 <= -1"]\nvariables.real = ["x"]'
    )
    code, out, _ = run(capsys, "solve", tmp_path / "p.toml", "--json")
    answer = json.loads(out)
    assert (code, answer["status"], answer["bound"], answer["optimizers"]) == (
        0,
        "infeasible",
        None,
        [],
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.toml"], "no such file"),
        ([CAMEL, "--order", "1"], "use order 3"),
        ([CAMEL, "--sparsity", "some"], "one of"),
        ([CAMEL, "--solver", "magic"], "magic"),
        ([CAMEL, "--certificate", CAMEL], "other than the problem's"),
    ],
)
def test_bad_input_exits_2_with_one_message(capsys, arguments, message):
    code, out, err = run(capsys, "solve", *arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_a_finite_radius_is_printed_and_an_infinite_one_is_null(capsys, tmp_path):
    assert json.loads(run(capsys, "solve", CHSH, "--json")[1])["radius"] is None
    path = tmp_path / "edge.dat-s"  # minimise a + b with a + b >= 1: no entry holds either alone
    path.write_text("2\n1\n1\n1 1\n0 1 1 1 1\n1 1 1 1 1\n2 1 1 1 1\n")
    assert 1e3 < json.loads(run(capsys, "solve", path, "--json")[1])["radius"] < 1e20
    assert "checked only for points up to this size" in run(capsys, "solve", path)[1]
