"""Malformed and oversized certificates get a clear error."""

import contextlib
import json
import random

import pytest

from gramian import InputError, TooLargeError
from gramian.certificates.certificate import Certificate
from gramian.certificates.verifier import CertificateError
from tests.certificates.problems import (
    FIXTURES,
    certificate,
    document,
    leaves,
    product,
    replaced,
    squares,
)

PROBLEM = {"minimize": "x^2", "constraints": ["y == 0"], "variables": {"real": ["x", "y"]}}
VALID = document(PROBLEM, 0, [squares("x")], [product("x", "1", "0", constraint=1)])
ODD_VALUES = [
    *(None, True, -1, 0, 2, 10**30, 0.5, float("nan"), [], [[]], ["1", "1"], [None, 1], {}),
    *("", "0", "-1", "1/0", "1e9", "x", "(", "\ud800", "\N{ARABIC-INDIC DIGIT ONE}", "1 >= 0"),
]


@pytest.mark.parametrize(
    ("path", "new", "message"),
    [
        (("format",), "other", "is not a certificate"),
        (("version",), 2, "format version is 2; this gramian reads 1"),
        (("version",), True, "format version is True"),
        (("bound",), 0.0, "bound: expected a fraction"),
        (("bound",), "1/0", "bound: expected a fraction"),
        (("note",), "the bound is 7", "unknown key 'note'"),
        (("problem", "maximize"), "x", "exactly one of minimize and maximize"),
        (("problem", "trace"), "false", "trace must be true or false"),
        (("problem", "minimize"), "x^2 + (1 - sqrt(1)*1e-30 - 1)*x^3", "sqrt is not exact"),
        (("problem", "minimize"), "__import__('os')", "minimize: column 1: unknown function"),
        (("problem", "constraints"), ["0 <= y <= 1"], "constraint 1: holds several"),
        (("problem", "variables", "complex"), ["x"], "x is declared twice"),
        (("problem", "commute"), [["x"], ["x"]], "x stands in two groups"),
        (("problem", "commute"), [["t"]], "'t' is not a declared variable"),
        (("squares", 0, "basis"), ["t"], "squares, item 1: basis: column 1: undeclared"),
        (("squares", 0, "basis"), [["x", "y"]], "must hold 1 polynomial"),
        (("squares", 0, "rows"), [["1", "1"]], "a row is longer than the basis"),
        (("squares", 0, "rows"), [["1/2"]], "whole numbers"),
        (("squares", 0, "weight"), ["0", "1"], "weight: expected a fraction"),
        (("multiples", 0, "constraint"), 0, "no constraint 0"),
        (("multiples", 0, "constraint"), -1, "no constraint -1"),
        (("multiples", 0, "constraint"), True, "no constraint True"),
    ],
)
def test_a_fault_is_named(path, new, message):
    certificate(VALID).verify()
    with pytest.raises(InputError, match=message) as caught:
        certificate(replaced(VALID, path, new))
    assert not isinstance(caught.value, CertificateError)


def test_a_repeated_key_cannot_show_one_bound_and_prove_another():
    with pytest.raises(InputError, match="'bound' occurs twice"):
        Certificate('{"bound": "7", ' + json.dumps(VALID)[1:])


def oversized():
    yield "nested", "[" * 100_000
    yield "lists and tables", "[" + "[]," * 3_000_000 + "[]]"
    wide = "(1 + x + y)^40"
    changes = {
        "digits": [(("bound",), "1" * 5000)],
        "common denominator": [
            (("squares",), [squares("x", weight=f"1/{10**900 + k}") for k in range(50)])
        ],
        "steps": [
            (("squares",), [squares(*["x"] * 3000, rows=[])]),
            (("squares",), [squares(*["x"] * 500, rows=[[]] * 20_000)]),
            (("squares",), [squares(wide)] * 100),
            (("commutators",), [product(wide, wide)] * 100),
        ],
        "degree": [(("problem", "minimize"), "(x^200)^200")],
    }
    for limit, cases in changes.items():
        yield from ((limit, json.dumps(replaced(VALID, *case))) for case in cases)


def test_what_is_too_large_is_refused_before_it_is_checked():
    for limit, text in oversized():
        with pytest.raises(TooLargeError, match=limit):
            Certificate(text)


def test_the_memory_of_a_sum_is_bounded(monkeypatch):
    monkeypatch.setattr("gramian.certificates.identity.MAX_LETTERS", 1000)
    with pytest.raises(TooLargeError, match="1,000 letters"):
        certificate(replaced(VALID, ["squares"], [squares("(1 + x + y)^6")])).verify()


def test_any_value_in_any_place_gives_a_verdict_or_a_clear_error():
    content = json.loads((FIXTURES / "mixed.json").read_text())
    del content["digest"]
    places = sorted({path[:k] for path, _ in leaves(content) for k in range(1, 6)}, key=str)
    kinds = {(len(path), *(k for k in path if isinstance(k, str))): path for path in places}
    for path in kinds.values():
        for value in ODD_VALUES:
            with contextlib.suppress(InputError):
                altered = certificate(replaced(content, path, value))
                altered.verify()
                assert altered.bound == certificate(content).bound


def test_damaged_text_gives_a_verdict_or_a_clear_error():
    text, generator = (FIXTURES / "chsh.json").read_text(), random.Random(0)
    bound = Certificate(text).bound
    for _ in range(500):
        start = generator.randrange(len(text))
        filler = generator.choice(["", *'[]{}",:-/*^019ex'])
        with contextlib.suppress(InputError):
            damaged = Certificate(text[:start] + filler + text[start + generator.randrange(3) :])
            damaged.verify()
            assert damaged.bound == bound
