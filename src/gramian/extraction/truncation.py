"""The part of a clique's moment matrix that a relaxation determines."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from gramian.algebra.words import Word, graded
from gramian.arrays import Numbers
from gramian.relaxation.functional import Functional


def known_moments(functional: Functional, words: Sequence[Word]) -> tuple[list[Word], Numbers]:
    """Most of ``words``, with 1 first, such that their moment matrix is known; and that matrix."""
    words = sorted({(), *words}, key=graded)
    matrix = functional.matrix(words)
    unknown = np.isnan(matrix)
    kept = ~unknown.diagonal()
    lengths = np.array([len(word) for word in words])
    while (counts := unknown[:, kept].sum(axis=1) * kept * (lengths > 0)).any():
        # Of the longest words that meet an unknown moment, drop the one that meets the most.
        kept[np.lexsort((counts, lengths * (counts > 0)))[-1]] = False
    return list(compress(words, kept)), matrix[np.ix_(kept, kept)]
