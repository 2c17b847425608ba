"""The Kalman filter of many structural models at once, one to each of the processor's lanes.

The state is some pairs, each with a 2 x 2 transition, followed by regression coefficients that
follow random walks. A season is such a regression on its harmonics, so it needs no rotation, and a
step costs one pass over the upper triangle of the covariance. The first pair is the level and its
slope, and the first coefficient is the drift.

The last axis of each array runs over the models, whose number is a multiple of `LANES`.
"""

import numpy as np

from gramian.arrays import Floats
from gramian.runtime.compilation import kernel
from gramian.runtime.lanes import LANES, get, put, root, spread


@kernel
def filter_models(
    y: Floats,  # (versions, steps): transforms of one series, with NaN at the same steps
    design: Floats,  # (steps, states): the observation row z of each step
    transitions: Floats,  # (pairs, 2, 2, models)
    noise: Floats,  # (models,): the variance of the observation
    process: Floats,  # (states, models): the variance that a step adds to each state
    initial: Floats,  # (states, models): the variance of each state at the first step
    within: Floats,  # (pairs, models): the covariance within each pair at the first step
    turbulence: Floats,  # (steps + 1, 2): multiply the first pair's shocks; the others', and noise
    pace: Floats,  # (steps, models): the slope and the drift change in step with it; or no rows
    keep_gains: bool,
    memory: Floats,  # aligned lanes: states * (states + versions + 2) of them
) -> tuple[Floats, Floats, Floats]:
    """The one-step predictions, their variances F, and if asked the gains P z / F of each step."""
    (versions, steps), (states, models) = y.shape, initial.shape
    pairs, drift, groups = len(within), 2 * len(within), models // LANES
    predictions, variances = np.empty((versions, steps, models)), np.empty((steps, models))
    gains = np.empty((steps if keep_gains else 0, states, models))
    # The means of the versions are the first rows of `vectors`, and k is the last. The latest
    # observation has yet to take k k' from P, which shares a pass with the next product P z.
    Pz, vectors = memory, memory[states * LANES :]
    k, P = vectors[versions * states * LANES :], vectors[(versions + 1) * states * LANES :]
    for group in range(groups):
        memory.fill(0.0)
        for i in range(states):
            put(P, i * states + i, get(initial, i * groups + group))
        for pair in range(pairs):
            put(P, 2 * pair * (states + 1) + 1, get(within, pair * groups + group))
        lead = spread(0.0)  # of the drift's regressor, over what it would be at a pace of 1
        for t in range(steps):
            F = get(noise, group) * turbulence[t, 1]
            for i in range(states):
                put(Pz, i, 0.0)
            for i in range(states):
                zi, ki, row = design[t, i], get(k, i), i * states
                entry = get(P, row + i) - ki * ki
                put(P, row + i, entry)
                own = get(Pz, i) + entry * zi
                for j in range(i + 1, states):
                    entry = get(P, row + j) - ki * get(k, j)
                    put(P, row + j, entry)
                    own += entry * design[t, j]
                    put(Pz, j, get(Pz, j) + entry * zi)
                put(Pz, i, own)
                F += own * zi
            if len(pace):  # each lane's own z has `lead` more at the drift
                F += lead * (2.0 * get(Pz, drift) + lead * get(P, drift * states + drift))
                for i in range(states):
                    put(Pz, i, get(Pz, i) + lead * get(P, min(i, drift) * states + max(i, drift)))
            put(variances, t * groups + group, F)

            seen = not np.isnan(y[0, t])
            weight = (1.0 if seen else 0.0) / root(F)
            for i in range(states):
                put(k, i, get(Pz, i) * weight)
            for i in range(states if keep_gains else 0):
                put(gains, (t * states + i) * groups + group, get(k, i) * weight)
            for version in range(versions):
                row = version * states
                predicted = lead * get(vectors, row + drift)
                for i in range(states):
                    predicted += get(vectors, row + i) * design[t, i]
                put(predictions, (version * steps + t) * groups + group, predicted)
                error = (y[version, t] - predicted) * weight
                for i in range(states if seen else 0):
                    put(vectors, row + i, get(vectors, row + i) + get(k, i) * error)

            change = spread(1.0)
            if t + 1 < len(pace):
                lead += get(pace, t * groups + group) - 1.0
                change = get(pace, (t + 1) * groups + group) / get(pace, t * groups + group)
            for pair in range(pairs):
                i, at = 2 * pair, 4 * pair * groups + group
                a, b = get(transitions, at), get(transitions, at + groups)
                c, d = get(transitions, at + 2 * groups), get(transitions, at + 3 * groups)
                d = d if pair else d * change
                put(P, (i + 1) * states + i, get(P, i * states + i + 1))
                for j in range(i * states + i, (i + 1) * states):  # T P
                    one, other = get(P, j), get(P, j + states)
                    put(P, j, a * one + b * other)
                    put(P, j + states, c * one + d * other)
                # The rows of P follow those of `vectors`, so one loop turns both: x T' and P T'.
                for j in range(i, (versions + i + 3) * states, states):
                    one, other = get(vectors, j), get(vectors, j + 1)
                    put(vectors, j, a * one + b * other)
                    put(vectors, j + 1, c * one + d * other)
            for i in range(states):
                factor = turbulence[t + 1, min(i // 2, 1)] if i < drift else 1.0
                added = get(process, i * groups + group) * factor
                put(P, i * states + i, get(P, i * states + i) + added)
    return predictions, variances, gains
