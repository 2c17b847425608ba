"""Made plants with known answers, for the benchmark of plants."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter


@dataclass(frozen=True)
class Made:
    """A record of one input and one output, and the transfer function that made it."""

    y: np.ndarray
    u: np.ndarray
    numerator: np.ndarray
    denominator: np.ndarray
    delay: int

    @property
    def gain(self):
        return self.numerator.sum() / self.denominator.sum()

    def step_error(self, model, steps=400):
        """The largest error of the model's step response, over the true one's peak."""
        true = lfilter(self.numerator, self.denominator, np.ones(steps))
        return np.abs(model.step_response(steps).ravel() - true).max() / np.abs(true).max()


def coloured(seed):
    """A plant of one to three poles, under random steps, with noise of one or two poles.

    A third have dead time. The noise is 5 to 30% of the response, and there are 200 to 1,000 rows.
    """
    random = np.random.default_rng([seed, 7])
    poles = list(np.exp(-1 / np.exp(random.uniform(0, 3, random.integers(1, 4)))))
    if len(poles) > 1 and random.random() < 0.4:
        pair = random.uniform(0.7, 0.95) * np.exp(1j * random.uniform(0.1, 0.8))
        poles[:2] = pair, pair.conjugate()
    denominator = np.poly(poles).real
    numerator = np.atleast_1d(np.poly(random.uniform(-0.8, 0.5, random.integers(len(poles)))))
    numerator *= (
        random.choice([-1, 1]) * random.uniform(0.5, 5) * denominator.sum() / numerator.sum()
    )
    delay = int(random.integers(1, 30)) if random.random() < 1 / 3 else 0
    numerator = np.append(np.zeros(delay + 1), numerator)
    rows = int(random.choice([200, 500, 1000]))
    switches = random.random(rows + 200) < 1 / random.choice([3, 10, 30])
    u = random.normal(size=rows + 201)[np.cumsum(switches)]
    clean = lfilter(numerator, denominator, u)[200:]
    colour = np.poly(random.uniform(0.3, 0.9, random.integers(1, 3)))
    noise = lfilter([1, random.uniform(-0.3, 0.6)], colour, random.normal(size=rows + 200))[200:]
    y = clean + random.uniform(0.05, 0.3) * clean.std() / noise.std() * noise
    return Made(y + 20, u[200:] + 5, numerator, denominator, delay)
