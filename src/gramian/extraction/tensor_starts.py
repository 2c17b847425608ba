"""Matrices for commuting groups, each group acting on its own factor of a tensor product.

Such matrices commute exactly, and need the moments of one group at a time only. So they serve
where the moment matrix is not flat, or is split among cliques.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gramian.algebra.coefficients import inexact
from gramian.arrays import Numbers
from gramian.extraction.matrix_polish import restore
from gramian.extraction.system import System
from gramian.relaxation.functional import Functional

_PAULI = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])
_NO_VARIANCE = 1e-5  # relative to the largest; a solver's error leaves about this
_RANDOM_TRIES = 2


def tensor_start(functional: Functional, side: int, seed: int) -> Numbers | None:
    """A matrix for each letter, with factors of this side that meet their group's constraints.

    With side 2 and seed 0, the factors follow the second moments of their group, as in
    Tsirelson's construction. Returns None if a group has no such factor. No operator may be loose.
    """
    statement, alphabet = functional.statement, functional.statement.alphabet
    generator, count = np.random.default_rng(seed), len(alphabet.symbols)
    means = np.nan_to_num([functional.of_word((x,)) for x in range(count)])
    # On a qubit, a solution of x^2 = a x + b is a/2 plus a traceless part.
    squares = (statement.rewriter.normal((x, x)) for x in range(count))
    centres = np.array(
        [
            inexact(square.get((x,), 0)) / 2 if square.keys() <= {(), (x,)} else means[x]
            for x, square in enumerate(squares)
        ]
    )
    values: Numbers = means[:, None, None] * np.eye(side**alphabet.loose, dtype=complex)
    for group in range(alphabet.loose):
        letters = [x for x in range(count) if alphabet.group[x] == group]
        own = tuple(
            c
            for c in statement.written
            if not c.in_mean and {alphabet.group[x] for word in c.words for x in word} == {group}
        )
        system = System(replace(statement, written=own, written_objective={}), commutators=False)
        traceless = [{(x,): 1, (): -centres[x]} for x in letters]
        covariance = np.nan_to_num(functional.gram(traceless).real)
        shaped = side == 2 and not seed
        for spread in _spreads(covariance, side, shaped, statement.real, generator):
            start = np.zeros((count, side, side), np.result_type(spread, centres))
            start[letters] = centres[letters, None, None] * np.eye(side) + spread
            start = (start + start[alphabet.star].conj().swapaxes(1, 2)) / 2
            if (point := restore(system, start, None)) is not None:
                break
        else:
            return None
        before, after = (np.eye(side**k) for k in (group, alphabet.loose - group - 1))
        values[letters] = [np.kron(np.kron(before, m), after) for m in point.values[letters]]
    return values if values.imag.any() else values.real


def _spreads(
    covariance: Numbers, side: int, shaped: bool, real: bool, generator: np.random.Generator
) -> Iterator[Numbers]:
    """Traceless matrices with about these variances; ``shaped`` ones have the covariances too."""
    if shaped:
        spectrum, vectors = np.linalg.eigh(covariance)
        leading = np.flatnonzero(spectrum > _NO_VARIANCE * spectrum[-1])[:-4:-1]
        weights = vectors[:, leading] * np.sqrt(abs(spectrum[leading]))
        spread = np.tensordot(weights, _PAULI[: len(leading)], 1)
        # The covariance leaves the handedness of three directions open.
        yield from (spread, spread.conj()) if spread.imag.any() else (spread.real,)
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0.1))
    for _ in range(_RANDOM_TRIES):
        noise = generator.normal(size=(2, len(covariance), side, side))
        spread = noise[0] if real else noise[0] + 1j * noise[1]
        spread = spread + spread.conj().swapaxes(1, 2)
        spread -= np.trace(spread, axis1=1, axis2=2)[:, None, None] * np.eye(side) / side
        yield spread * (deviations * side**0.5 / np.linalg.norm(spread, axis=(1, 2)))[:, None, None]
