"""The words in the entries of a block, which is where building spends its time."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import chain
from operator import add

from gramian.algebra.rewriting import Rewriter
from gramian.algebra.words import Word
from gramian.relaxation.layout import Block

_WORTH_FACTORING = 30  # the side of a block


def entry_words(rewriter: Rewriter, block: Block) -> Iterator[Word]:
    """Words equal to u* t v, over v in the basis, then u up to v, then the localizer's t."""
    alphabet, localizer = rewriter.alphabet, block.localizer[0][0]
    lefts = [u + t for u in map(alphabet.adjoint, block.basis) for t in localizer]
    ends = [len(localizer) * count for count in range(1, len(block.basis) + 1)]
    if alphabet.loose < 2 or alphabet.group[-1] == alphabet.loose or block.size < _WORTH_FACTORING:
        columns = (
            [left + v for left in lefts[:end]] for end, v in zip(ends, block.basis, strict=True)
        )
        return map(alphabet.arrange, chain.from_iterable(columns))
    # The first half of the groups commutes with the second, and each half has few distinct parts.
    cut = bisect_left(alphabet.group, alphabet.loose // 2)
    halves = (range(cut), range(cut, len(alphabet.group)))
    heads, tails = (_part_products(rewriter, lefts, block.basis, ends, half) for half in halves)
    return map(add, heads, tails)


def _part_products(
    rewriter: Rewriter,
    lefts: Sequence[Word],
    rights: Sequence[Word],
    ends: Sequence[int],
    letters: range,
) -> Iterator[Word]:
    """The entries' parts in ``letters``. Each distinct product is simplified once."""

    def part(word: Word) -> Word:
        return tuple(filter(letters.__contains__, word))

    def simplified(word: Word) -> Word:
        normal = rewriter.normal(word := rewriter.alphabet.arrange(word))
        return next(iter(normal)) if list(normal.values()) == [1] else word

    distinct: dict[Word, int] = {}
    numbers = [distinct.setdefault(part(left), len(distinct)) for left in lefts]
    table = {v: [simplified(u + v) for u in distinct] for v in set(map(part, rights))}
    return chain.from_iterable(
        map(table[part(v)].__getitem__, numbers[:end]) for end, v in zip(ends, rights, strict=True)
    )
