"""Multiplying squares back with the algebra alone."""

import numpy as np

import gramian

ZERO = 0 * gramian.variable("x")


def size(polynomials):
    """The largest coefficient of a polynomial, or of a matrix of them."""
    entries = np.array(polynomials, object).ravel()
    return max((abs(c) for entry in entries for _, c in (entry + ZERO).terms()), default=0)


def square(q):
    if isinstance(q, list):
        return np.array([[a.adjoint() * b for b in q] for a in q])
    return q.adjoint() * q


def total(squares):
    return sum(map(square, squares))


def assert_proved(answer, tolerance=1e-13):
    assert answer.status == "proved", answer.reason
    difference = np.array(answer.polynomial, object) - total(answer.squares)
    assert size(difference) <= tolerance * size(answer.polynomial)


def assert_refuted(answer):
    """The functional is negative on the polynomial, and its moment matrix is semidefinite."""
    assert answer.status == "refuted", answer.reason
    assert not answer
    functional = answer.functional
    assert functional(answer.polynomial) < 0

    def product(p, q):
        return [[a.adjoint() * b for b in q] for a in p] if isinstance(p, list) else p.adjoint() * q

    moments = np.array([[functional(product(p, q)) for q in answer.basis] for p in answer.basis])
    if moments.any():
        np.linalg.cholesky(moments)
