"""The Gelfand-Naimark-Segal construction, in the SVD form that tolerates inexact moments.

Factor the moment matrix into vectors, one for each word. A letter acts by sending the vector of w
to that of letter * w, which is solved by least squares. Three spaces are tried. Where the ranks
loop, the words below the loop give an exact representation. Otherwise, compressing to the words
below the top degree is the flat extension of Cafuta, Klep and Povh; and on the span of all words,
the action that the moments leave open is set to zero.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gramian.algebra.rewriting import Rewriter, inexact_terms
from gramian.algebra.words import Word
from gramian.arrays import Numbers
from gramian.extraction.rank import rank_by_largest_gap, ranks_at_clear_gaps

# A direction that the operators add to a subspace counts if it is this large, relative to them.
_NEW_DIRECTION = 1e-2


class Representation(NamedTuple):
    """A matrix for each letter, and the vector of the word 1."""

    values: Numbers
    state: Numbers


def ranks_by_degree(words: Sequence[Word], matrix: Numbers) -> list[int]:
    """The numerical rank of the moment matrix on the words up to each degree."""
    lengths = np.array([len(word) for word in words])
    scaled = _balanced(matrix)[0]
    blocks = (scaled[np.ix_(lengths <= d, lengths <= d)] for d in range(lengths.max() + 1))
    return [rank_by_largest_gap(np.linalg.eigvalsh(block)) for block in blocks]


def representations(
    rewriter: Rewriter, words: Sequence[Word], matrix: Numbers
) -> list[Representation]:
    """The candidates for graded ``words``, smallest first."""
    lengths = np.array([len(word) for word in words])
    scaled, scales = _balanced(matrix)
    spectrum, eigenvectors = np.linalg.eigh(scaled)
    vectors = (eigenvectors * np.sqrt(np.maximum(spectrum, 0))).conj().T * scales
    actions = [_action(rewriter, words, letter) for letter in range(len(rewriter.alphabet.symbols))]
    found: dict[int, Representation] = {}
    for top in range(lengths.max(), 0, -1):
        directions, singular, _ = np.linalg.svd(
            (vectors / scales)[:, lengths <= top], full_matrices=False
        )
        ranks = ranks_at_clear_gaps(singular**2) or [rank_by_largest_gap(singular**2)]
        for rank in {*ranks[:1], *ranks[-2:]} - found.keys():
            noise = np.sqrt(singular[rank - 1] * max([*singular[rank : rank + 1], 1e-5]))
            compressed = directions[:, :rank].conj().T @ vectors
            found[rank] = _representation(rewriter, compressed, actions, min(noise, 1e-2))
    return [found[rank] for rank in sorted(found)]


def _balanced(matrix: Numbers) -> tuple[Numbers, Numbers]:
    scales = np.sqrt(np.maximum(matrix.diagonal().real, 1.0))
    return matrix / np.outer(scales, scales), scales


def _action(rewriter: Rewriter, words: Sequence[Word], letter: int) -> tuple[list[int], Numbers]:
    """The words whose product with ``letter`` lies in their span, and those products."""
    position = {word: index for index, word in enumerate(words)}
    images = [
        inexact_terms(rewriter.normal(rewriter.alphabet.arrange((letter, *w)))) for w in words
    ]
    sources = [index for index, image in enumerate(images) if image.keys() <= position.keys()]
    targets = np.zeros((len(words), len(sources)), complex)
    for column, index in enumerate(sources):
        targets[[position[word] for word in images[index]], column] = list(images[index].values())
    return sources, targets if targets.imag.any() else targets.real


def _representation(
    rewriter: Rewriter, vectors: Numbers, actions: Sequence[tuple[list[int], Numbers]], noise: float
) -> Representation:
    alphabet, side = rewriter.alphabet, len(vectors)
    shifts, projectors = [], []
    for sources, targets in actions:
        scales = np.maximum(np.linalg.norm(vectors[:, sources], axis=0), 1.0)
        left, singular, right = np.linalg.svd(vectors[:, sources] / scales, full_matrices=False)
        kept = singular > noise
        inverse = (right[kept].conj().T / singular[kept]) @ left[:, kept].conj().T
        shifts.append((vectors @ targets / scales) @ inverse)
        projectors.append(left[:, kept] @ left[:, kept].conj().T)
    # Off its own sources, a letter's action is known as far as its adjoint's is.
    values = np.array(
        [
            shift + shifts[star].conj().T @ (np.eye(side) - projector)
            for shift, projector, star in zip(shifts, projectors, alphabet.star, strict=True)
        ]
    )
    values = (values + values[alphabet.star].conj().swapaxes(1, 2)) / 2
    state = vectors[:, 0] / np.linalg.norm(vectors[:, 0])
    for scalar in values[: alphabet.scalars]:
        scalar[:] = (state.conj() @ scalar @ state) * np.eye(side)
    return Representation(values, state)


def irreducible_parts(values: Numbers) -> Iterator[Numbers]:
    """Split matrices into blocks that no unitary splits further.

    A tracial state is a mixture of the normalised traces of these blocks. An eigenvector of a
    generic Hermitian element of the algebra generates one of them.
    """
    generator = np.random.default_rng(0)
    while len(values[0]):
        first, second = (np.tensordot(generator.normal(size=len(values)), values, 1) for _ in "12")
        element = first + first @ second
        space = np.linalg.eigh(element + element.conj().T)[1][:, :1]
        size = max(float(abs(values).max()), np.finfo(float).tiny)
        while True:
            images = np.hstack([space, *(values @ space / size)])
            directions, singular, _ = np.linalg.svd(images)
            rank = np.count_nonzero(singular > _NEW_DIRECTION)
            if rank == space.shape[1]:
                break
            space = directions[:, :rank]
        yield space.conj().T @ values @ space
        rest = directions[:, rank:]
        values = rest.conj().T @ values @ rest
