"""Theorem 2 of Zhou and Mareček: a system from the operators that attain the relaxation's bound."""

import numpy as np

from gramian.algebra.polynomial import Polynomial
from gramian.arrays import Floats, Numbers
from gramian.extraction.rank import rank_by_largest_gap
from gramian.lds.model import Model
from gramian.lds.relaxations.poles import PoleRule, moved
from gramian.lds.relaxations.published import Operators
from gramian.lds.relaxations.residuals import with_noises
from gramian.lds.relaxations.window import Window
from gramian.problem.relaxation import Relaxation
from gramian.problem.result import Result


def ranks(relaxation: Relaxation, result: Result) -> tuple[int, ...]:
    """The rank of the largest moment matrix, on its words up to each degree from 0.

    A word whose moments the relaxation leaves open counts as independent of the others.
    """
    basis = max(relaxation.bases, key=len)
    matrix, degrees = result.moment_matrix(basis), np.array([word.degree for word in basis])
    known = np.isfinite(matrix.diagonal())
    known[known] = np.isfinite(matrix[np.ix_(known, known)]).all(axis=1)
    scales = np.sqrt(np.where(known, matrix.diagonal().real, 1.0).clip(1.0))
    found = []
    for degree in range(degrees.max() + 1):
        kept = known & (degrees <= degree)
        spectrum = np.linalg.eigvalsh((matrix / scales / scales[:, None])[np.ix_(kept, kept)])
        found.append(rank_by_largest_gap(spectrum) + int((~known & (degrees <= degree)).sum()))
    return tuple(found)


def extracted(
    operators: Operators, result: Result, window: Window, rule: PoleRule
) -> tuple[Model, Floats]:
    """The model whose G, F, B and D are those of a tight result, and its state at each row.

    The operators act on the unit vector psi: the state is m_t psi, and the output <F psi, m_t psi>.
    A trace is the expectation in the identity matrix, seen as a vector.
    """
    values, psi = result.optimizers[0], result.states[0]
    side = len(values["G"])
    psi = np.eye(side) / np.sqrt(side) if psi is None else psi[:, None]
    real = not any(np.iscomplexobj(each) for each in values.values()) and not psi.imag.any()

    def vector(image: Numbers) -> Floats:
        return image.real.ravel() if real else np.append(image.real, image.imag)

    def vectors(row: tuple[Polynomial, ...]) -> Floats:
        images = [vector(np.dot(x({name: values[name] for name in x.variables}), psi)) for x in row]
        return np.reshape(images, (len(row), len(vector(psi))))

    G = np.kron(values["G"], np.eye(psi.shape[1]))
    G = G.real if real else np.block([[G.real, -G.imag], [G.imag, G.real]])
    G, basis = moved(G, rule)  # which only removes the solver's infeasibility
    m, B = vectors(operators.m) @ basis, (vectors(operators.B) @ basis).T
    C = (vectors(operators.F) if operators.F else vector(psi)[None]) @ basis
    D = np.array([vectors(row) @ vector(psi) for row in operators.D])
    states = m[1:]
    if operators.F2:  # the state holds m_t, and then m_{t-1}
        slope = vectors(operators.F2) @ basis
        G = np.block([[G, 0 * G], [np.eye(len(G)), 0 * G]])
        B, C, states = np.vstack([B, 0 * B]), np.hstack([C + slope, -slope]), np.c_[m[1:], m[:-1]]
    y, u = window.y, window.u
    zeros = {"offset": np.zeros(y.shape[1]), "rest": np.zeros(u.shape[1])}
    return with_noises((G, B, C, D), states, y, u, window.linked, **zeros), states
