"""Points to polish, read from the moments of all cliques. Each has a number for each letter."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from gramian.algebra.words import Word
from gramian.arrays import Floats, Numbers
from gramian.extraction.atoms import NoAtoms, extract_atoms
from gramian.extraction.truncation import known_moments
from gramian.relaxation.functional import Functional

# A solver's error of 1e-8 leaves a variance of up to about this, relative to the second moment.
_NO_VARIANCE = 1e-5
# Atoms of neighbouring cliques are the same point if they agree to this, relative to their size.
_AGREEMENT = 2e-2
_DEVIATIONS = 4  # from the mean, at most, in a sample
_MAX_POINTS = 64
_MAX_MONOMIALS = 600


def mean_point(functional: Functional) -> tuple[Numbers, bool]:
    """The first moments, and whether the second ones show that they are the only atom."""
    alphabet = functional.statement.alphabet
    means = np.array([functional.of_word((x,)) for x in range(len(alphabet.symbols))])
    used = np.array(sorted({x for clique in functional.layout.cliques for x in clique}), int)
    squares = np.real(
        [functional.of_word(alphabet.arrange((alphabet.star[x], x))) for x in used.tolist()]
    )
    alone = (squares - abs(means[used]) ** 2 <= _NO_VARIANCE * np.maximum(squares, 1e-2)).all()
    return np.nan_to_num(means), bool(alone)


def glued_atoms(functional: Functional, order: int) -> tuple[list[Numbers], Floats | None]:
    """The points whose part in each clique is an atom of it; with one clique, their weights too.

    Raises `NoAtoms` if a clique has none.
    """
    alphabet = functional.statement.alphabet
    cliques = functional.layout.cliques
    points = np.zeros((1, len(alphabet.symbols)), complex if alphabet.complex else float)
    assigned = np.zeros(len(alphabet.symbols), bool)
    for clique in filter(None, cliques):
        words, matrix = known_moments(functional, _monomials(clique, order))
        atoms = extract_atoms(matrix, np.array([[word.count(x) for x in clique] for word in words]))
        found = atoms.points if alphabet.complex else atoms.points.real
        members = np.array(clique)
        shared = assigned[members]
        misses = abs(points[:, None, members[shared]] - found[None, :, shared]).max(
            axis=2, initial=0
        )
        slack = np.maximum(misses.min(axis=1, keepdims=True), _AGREEMENT * (1 + abs(found).max()))
        old, new = (pairs[: max(_MAX_POINTS, len(found))] for pairs in np.nonzero(misses <= slack))
        points = points[old]
        points[:, members] = found[new]
        assigned[members] = True
    weights = atoms.weights if len(cliques) == 1 and cliques[0] else None
    return list(_with_adjoints(functional, points)), weights


def _monomials(clique: Sequence[int], order: int) -> list[Word]:
    """All monomials, in normal form or not, up to the highest degree that keeps them few."""
    words: list[Word] = [()]
    for degree in range(1, order + 1):
        level = list(combinations_with_replacement(clique, degree))
        if len(words) + len(level) > _MAX_MONOMIALS:
            break
        words += level
    if len(words) == 1:
        raise NoAtoms("the moment matrix is too large to search for atoms")
    return words


def sampled_points(functional: Functional, count: int, *, seed: int = 0) -> list[Numbers]:
    """Random points with the moments' mean and covariance, drawn clique by clique.

    Half of them come from random signs, which hit the atoms of a two-point measure exactly.
    The first two move every coordinate the same way.
    """
    alphabet = functional.statement.alphabet
    generator = np.random.default_rng(seed)
    means, _ = mean_point(functional)
    noise: Numbers = generator.normal(size=(count, len(means)))
    if alphabet.star != list(range(len(means))):
        noise = (noise + 1j * generator.normal(size=noise.shape)) / np.sqrt(2)
    noise[: (count + 1) // 2] /= abs(noise[: (count + 1) // 2])
    noise[0] = -1
    noise[1::2] = -noise[:-1:2]
    offsets = np.zeros(noise.shape, np.result_type(noise, means))
    assigned = np.zeros(len(means), bool)
    for clique in functional.layout.cliques:
        members = np.array(clique, int)
        shared = assigned[members]
        if shared.all():
            continue
        covariance = functional.matrix([(x,) for x in clique]).T - np.outer(
            means[members], means[members].conj()
        )
        covariance = np.where(np.isnan(covariance), np.eye(len(clique)), covariance)
        covariance = covariance if np.iscomplexobj(noise) else covariance.real
        across = covariance[np.ix_(~shared, shared)]
        ridge = _NO_VARIANCE * abs(covariance).max(initial=1e-2) * np.eye(shared.sum())
        gain = (
            np.linalg.lstsq(covariance[np.ix_(shared, shared)] + ridge, across.conj().T)[0].conj().T
        )
        spectrum, vectors = np.linalg.eigh(
            covariance[np.ix_(~shared, ~shared)] - gain @ across.conj().T
        )
        vectors *= np.where(vectors.sum(axis=0).real < 0, -1, 1)
        spread = vectors * np.sqrt(np.maximum(spectrum, 0))
        new = members[~shared]
        offsets[:, new] = offsets[:, members[shared]] @ gain.T + noise[:, new] @ spread.T
        # A sparse relaxation's covariance need not be semidefinite, and the gain can then run away.
        reach = _DEVIATIONS * np.sqrt(np.maximum(covariance.diagonal().real[~shared], _NO_VARIANCE))
        offsets[:, new] /= np.maximum(abs(offsets[:, new]) / reach, 1)
        assigned[new] = True
    return list(_with_adjoints(functional, means + offsets))


def _with_adjoints(functional: Functional, points: Numbers) -> Numbers:
    """Fill in the starred letters, and make the self-adjoint ones real."""
    star = np.array(functional.statement.alphabet.star, int)
    letters = np.arange(len(star))
    points = np.where(star > letters, points[:, star].conj(), points)
    return np.where(star == letters, points.real, points)
