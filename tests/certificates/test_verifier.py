"""Certificates written out in full. Each false claim here has an identity that nearly works."""

import json
import subprocess
import sys
from fractions import Fraction

import pytest

import gramian
from gramian.certificates.verifier import CertificateError, gram_matrix
from tests.certificates.problems import (
    FIXTURES,
    X,
    Y,
    certificate,
    chsh,
    document,
    josz,
    leaves,
    product,
    replaced,
    squares,
)

REAL = {"real": ["x", "y"]}
HERMITIAN = {"hermitian": ["X", "Y", "Z"]}


def minimize(objective, variables, *constraints, **more):
    return {"minimize": objective, "constraints": list(constraints), "variables": variables, **more}


def rejected(content, reason="the identity is false"):
    with pytest.raises(CertificateError, match=reason):
        certificate(content).verify()


def test_a_square_proves_its_bound_and_no_other():
    problem, proof = minimize("x^2 - 2*x", REAL), [squares("x", "1", rows=[["1", "-1"]])]
    proved = certificate(document(problem, -1, proof)).verify()
    assert proved == "the objective is at least -1 at every feasible point"
    rejected(document(problem, -1 + Fraction(1, 10**300), proof))
    rejected(document(problem, None, proof))


def test_a_maximum_is_bounded_from_above():
    problem = {"maximize": "1/3 - x^2", "variables": REAL}
    assert "at most 1/3 " in certificate(document(problem, "1/3", [squares("x")])).verify()
    rejected(document(minimize("1/3 - x^2", REAL), "1/3", [squares("x")]))


def test_a_negative_weight_is_rejected():
    rejected(document(minimize("-x^2", REAL), 0, [squares("x", weight=-1)]), "negative weight")


def test_an_imaginary_coefficient_does_not_make_a_square_negative():
    rejected(document(minimize("-x^2", REAL), 0, [squares("1j*x")]))
    rejected(document(minimize("-x^2", REAL), 0, [squares("x", rows=[[["0", "1"]]])]))


def test_complex_rows_are_conjugated_on_the_left():
    problem = minimize("conj(z + 1j)*(z + 1j)", {"complex": ["z"]})
    certificate(document(problem, 0, [squares("z", "1", rows=[["1", ["0", "1"]]])])).verify()
    rejected(document(problem, 0, [squares("z", "1", rows=[["1", ["0", "-1"]]])]))


@pytest.mark.parametrize("kind", ["complex", "operator"])
def test_only_a_self_adjoint_variable_has_a_positive_square(kind):
    rejected(document(minimize("x^2", {kind: ["x"]}), 0, [squares("x")]))


def test_an_inequality_is_no_equality():
    use = product("1", "1", "-1", constraint=1)
    certificate(document(minimize("-x", REAL, "x == 0"), 0, multiples=[use])).verify()
    rejected(document(minimize("-x", REAL, "x >= 0"), 0, multiples=[use]), "is not one")


def test_an_inequality_keeps_its_direction():
    proof = [squares("1", constraint=1)]
    certificate(document(minimize("x", REAL, "0 <= x"), 0, proof)).verify()
    rejected(document(minimize("x", REAL, "x <= 0"), 0, proof))


def test_an_expectation_takes_numbers_only():
    proof = [squares("Y", constraint=1)]
    certificate(document(minimize("Y*X*Y", HERMITIAN, "X >= 0"), 0, proof)).verify()
    rejected(document(minimize("Y*X*Y", HERMITIAN, "expectation(X) >= 0"), 0, proof), "numbers")
    for sides in (("X", "1"), ("1", "X")):
        use = [product(*sides, "-1", constraint=1)]
        certificate(document(minimize("-X^2", HERMITIAN, "X == 0"), 0, multiples=use)).verify()
        problem = minimize("-X^2", HERMITIAN, "expectation(X) == 0")
        rejected(document(problem, 0, multiples=use), "numbers")


def test_commutators_vanish_only_under_a_trace():
    proof = {"squares": [squares("Y*X")], "commutators": [product("X*Y^2", "X", "-1")]}
    problem = minimize("X^2*Y^2", HERMITIAN)
    proved = certificate(document(problem | {"trace": True}, 0, **proof)).verify()
    assert proved.startswith("the real part of the normalised trace of the objective is at least 0")
    rejected(document(problem, 0, **proof), "only in a trace problem")
    rejected(document(problem | {"trace": True}, 0, proof["squares"]))


@pytest.mark.parametrize("groups", [[], [["X", "Y"]], [["X"]], [["X", "Y"], ["Z"]], [["X"], ["Z"]]])
def test_operators_commute_only_across_groups(groups):
    problem, proof = minimize("X^2*Y^2", HERMITIAN), [squares("X*Y")]
    certificate(document(problem | {"commute": [["X"], ["Y"]]}, 0, proof)).verify()
    rejected(document(problem | {"commute": groups}, 0, proof))


def test_operators_do_not_pass_one_that_is_in_no_group():
    problem = minimize("X*Z*Y*X - X*Y*Z*X + X*Z*Y - Z*X*Y", HERMITIAN, commute=[["X"], ["Y"]])
    rejected(document(problem, 0))


def test_a_matrix_inequality_is_used_whole():
    problem = minimize("2 - 2*x", REAL, "[[1, x], [x, 1]] >= 0")
    certificate(document(problem, 0, [squares(["1", "-1"], constraint=1)])).verify()
    rejected(document(problem, 0, [squares(["1", "1"], constraint=1)]))


def test_infeasibility():
    proof = [squares("x"), squares("1", constraint=1)]
    proved = certificate(document(minimize("x", REAL, "x^2 <= -1"), None, proof)).verify()
    assert proved == "the problem has no feasible point"
    rejected(document(minimize("x", REAL, "x^2 <= 1"), None, proof))
    rejected(document(minimize("x", REAL), None))


def test_gram_matrix_of_ragged_complex_rows():
    i = gramian.parse("1j", []).terms()[0][1]
    assert gram_matrix([[2], [1, i]], 3) == [[5, i, 0], [-i, 1, 0], [0, 0, 0]]


def traced():
    return gramian.Problem(minimize=X**2 * Y**2 + X, constraints=[X**2 <= 1, Y**2 == Y], trace=True)


@pytest.mark.parametrize("problem", [chsh, lambda: josz(2), traced])
def test_every_expression_and_number_of_a_found_certificate_matters(problem):
    content = json.loads(gramian.certify(problem().solve(sparsity="none")).text)
    del content["digest"]  # the identity alone must catch these
    changes = 0
    for path, value in leaves(content):
        if path[-1] in ("bound", "weight") or "rows" in path:
            new = str(Fraction(value) + (1 if "rows" in path else Fraction(1, 10**40)))
        elif path[-1] in ("minimize", "maximize") or "constraints" in path:
            new = f"1e-40 + {value}"
        else:
            continue
        rejected(replaced(content, path, new))
        changes += 1
    assert changes > 25


@pytest.mark.parametrize(
    ("path", "new"),
    [
        (("problem", "commute"), []),
        (("problem", "commute"), [["A1", "B1"], ["A2", "B2"]]),
        (("problem", "variables"), {"operator": ["A1", "A2", "B1", "B2"]}),
        (("problem", "constraints", 0), "A1^2 == 4"),
        (("problem", "constraints", 0), "A1^2 >= 1"),
        (("problem", "constraints", 0), "expectation(A1^2) == 2"),
        (("problem", "variables"), {"real": ["A1", "A2", "B1", "B2"]}),
        (("problem", "trace"), True),
        (("multiples", 0, "left"), "A1*B2"),
        (("multiples",), []),
        (("bound",), "2"),
        (("bound",), None),
    ],
)
def test_an_altered_claim_about_chsh_is_rejected(path, new):
    rejected(replaced(json.loads((FIXTURES / "chsh.json").read_text()), path, new), None)


def test_without_its_digest_an_edited_file_proves_just_what_it_says():
    content = replaced(json.loads((FIXTURES / "chsh.json").read_text()), ["problem", "commute"], [])
    rejected(content, "the problem was changed")
    del content["digest"]
    assert certificate(content).verify().startswith("the real part of the expectation")


def test_verifying_loads_no_solver():
    code = (
        "import sys\n"
        "from gramian.cli.verify import command\n"
        "command(sys.argv[1])\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    arguments = [sys.executable, "-c", code, FIXTURES / "chsh.json"]
    ran = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "proved" in ran.stdout
    engine = ("sdp", "relaxation", "problem", "algebra.rewriting", "algebra.completion")
    banned = ("numba", "scipy", "scs", *(f"gramian.{name}" for name in engine))
    assert [name for name in ran.stderr.split() if name.startswith(banned)] == []
