"""The plain matrices of a level, a damped slope and a season.

The learner and the forecaster both build their structural models from these. They are those of
Harvey, "Forecasting, Structural Time Series Models and the Kalman Filter" (1989), chapter 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from gramian.arrays import Floats, Integers

# Frequencies, in cycles a step, that differ by less than this are the same but for rounding.
_SAME_FREQUENCY = 1e-9


@dataclass(frozen=True, eq=False)
class Block:
    """x_{t+1} = transition x_t + w_t, of which the output sees observation . x_t.

    The entries of w_t are independent. Their variances are ``noise @ q``, where q has a variance
    for each source of noise.
    """

    transition: Floats  # (states, states)
    observation: Floats  # (states,)
    noise: Floats  # (states, sources)


def level() -> Block:
    """A random walk."""
    return Block(np.ones((1, 1)), np.ones(1), np.ones((1, 1)))


def trend(damping: float = 1.0) -> Block:
    """A level, and a slope that is multiplied by ``damping`` at each step. Each has its noise."""
    return Block(np.array([[1.0, 1.0], [0.0, damping]]), np.array([1.0, 0.0]), np.eye(2))


def season(period: float, harmonics: Sequence[int] | Integers | None = None) -> Block:
    """A pattern of zero mean that repeats after ``period`` steps, which need not be whole.

    Harmonic k turns by 2 pi k / period at each step, and has two states, or one if that angle is
    pi. By default all harmonics are there. One source of noise drives them alike, and a unit of
    it adds a unit of variance to the output.

    >>> block = season(4)
    >>> np.linalg.matrix_power(block.transition, 4).round(12) + 0
    array([[1., 0., 0.],
           [0., 1., 0.],
           [0., 0., 1.]])
    """
    numbers = own_harmonics(period) if harmonics is None else np.asarray(harmonics)
    turns, rows, shares = [], [], []
    for frequency in numbers / period:
        cos, sin = np.cos(2 * np.pi * frequency), np.sin(2 * np.pi * frequency)
        alternates = abs(frequency - 0.5) < _SAME_FREQUENCY
        turns.append([[-1.0]] if alternates else [[cos, sin], [-sin, cos]])
        rows.append([1.0] if alternates else [1.0, 0.0])
        shares.append([0.5] if alternates else [1.0, 1.0])
    observation, noise = np.concatenate(rows), np.concatenate(shares)
    return Block(block_diag(*turns), observation, noise[:, None] / (observation @ noise))


def own_harmonics(period: float, shorter: Sequence[float] = ()) -> Integers:
    """The harmonics of ``period`` that steps can show, less those that ``shorter`` seasons have.

    A week of hours shares every seventh harmonic with the day, and must not repeat it.

    >>> own_harmonics(12, [4]).tolist()
    [1, 2, 4, 5]
    """
    numbers = np.arange(1, int(period / 2 + _SAME_FREQUENCY) + 1)
    for other in shorter:
        theirs = numbers * other / period
        numbers = numbers[np.abs(theirs - theirs.round()) > _SAME_FREQUENCY * other]
    return numbers


def joined(blocks: Sequence[Block]) -> Block:
    """The sum of independent blocks: their states and their sources of noise, in order."""
    return Block(
        block_diag(*(block.transition for block in blocks)),
        np.concatenate([block.observation for block in blocks]),
        block_diag(*(block.noise for block in blocks)),
    )
