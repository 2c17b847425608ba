import contextlib
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gramian import InputError, TooLargeError, parse, variable, variables
from gramian.algebra.parser import Parser

x, y = variables("x y")
A, B = variables("A B", kind="operator")
ALL = (x, y, A, B, variable("z", kind="complex"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("2*-x**2 - -y", y - 2 * x**2),
        ("x/2/4", x / 8),
        ("0.1*x + 1e-2 + .5", x / 10 + Fraction(51, 100)),
        ("0.5j*adj(1j*A*B)", B.adjoint() * A.adjoint() / 2),
        ("sqrt(4)*x^0", 2 + 0 * x),
        ("x \N{MINUS SIGN}\n y", x - y),
        ("x \N{EN DASH} 2\N{MULTIPLICATION SIGN}y", x - 2 * y),
    ],
)
def test_precedence_and_exact_numbers(text, expected):
    assert parse(text, ALL) == expected


def test_kinds_of_constraint():
    read = Parser(ALL).constraints
    assert repr(read("0 <= x <= 1")) == "[x >= 0, -x + 1 >= 0]"
    assert repr(read("1 == 2*expectation(A) - expectation(B)")) == "[expectation(2*A - B - 1) == 0]"
    assert repr(read("[[1, x], [x, y]] >= 0")) == "[[[1, x], [x, y]] >= 0]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + * y", "column 5: expected a number"),
        ("2x", "column 2: expected an operator"),
        ("(x + y", "column 7: expected an operator or \\)"),
        ("x +\n  $", "line 2, column 3"),
        ("x + w", "column 5: undeclared variable 'w'"),
        ("x^y", "column 3: expected a whole number"),
        ("x^2^2", "column 4"),
        ("1/(x - x)", "column 2: division by zero"),
        ("x/y", "numbers only"),
        ("sqrt(x)", "sqrt takes a number"),
        ("__import__('os')", "unknown function"),
        ("expectation(x)", "side of a constraint"),
        ("", "end of the text"),
    ],
)
def test_an_error_names_its_place(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, ALL)


@pytest.mark.parametrize(
    "text",
    [
        "(" * 5000 + "x" + ")" * 5000,
        "x^999999999999",
        "(x^100)^100",
        "1e999999999",
        "9" * 5000,
        "((9^200)^200)^200",
        "(A + B + adj(A) + adj(B))^40",
        "+".join(f"1/{10**500 + k}" for k in range(50)),
    ],
    ids=range(8),
)
def test_input_past_a_limit_is_refused(text):
    with pytest.raises(TooLargeError, match="limit"):
        parse(text, ALL)


PIECES = [
    *"xyzA()+-*/^[],. 019je²",
    "**",
    ">=",
    "==",
    "adj(",
    "sqrt(",
    "expectation(",
    "1e308",
    "^99",
]


@settings(derandomize=True, max_examples=500, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(InputError):
        assert Parser(ALL).constraints(text + " >= 0")
