"""From the chosen candidate to the model that the user gets, and the notes on it."""

from dataclasses import replace

import numpy as np

from gramian.arrays import Floats
from gramian.lds.auto.arx import Runs
from gramian.lds.auto.noise import uncorrelated
from gramian.lds.components.innovations import WIDE, System
from gramian.lds.data import Data, channel_name
from gramian.lds.estimation.optimiser import Candidate
from gramian.lds.estimation.scaling import Units
from gramian.lds.kalman.filter import Stacked
from gramian.lds.kalman.kernels import covariance_root
from gramian.lds.model import Model

# Rows that are enough to estimate the first state, or to compare two filters.
_HEAD = 2000
# Nats over the whole series: half of what one needless parameter would cost.
_IMPERCEPTIBLE = 0.25


def assemble(found: Candidate, units: Units) -> Model:
    """The model in the user's units, with an unbiased noise level and a law for the first state."""
    system = found.system
    rows = sum(int((~np.isnan(y)).any(axis=1).sum()) for y, _ in units.runs)
    parameters = min(found.parameters / system.p, 0.75 * rows)
    system = replace(system, L=system.L * np.sqrt(rows / (rows - parameters)))
    heads = [(y[:_HEAD], u[:_HEAD]) for y, u in units.runs]
    form = _plainest(system, heads, rows) if system.n else system.stacked
    if system.n and (system.wide or system.held or system.B.size):
        form = _with_start(form, system, heads)
    rest = system.balancing_input
    if rest is not None:
        form = _about_input(form, rest)
    elif system.drifts:
        form = _with_drift_state(form, found.drift_variance)
    model = units.model(form, rows, parameters)
    if rest is None:
        return model
    return replace(model, input_offset=model.input_offset + units.inputs.mixing @ rest)


def notes_on(
    system: System, walking: float, model: Model, data: Data, units: Units
) -> tuple[str, ...]:
    """What a user should know about a model; ``walking`` is the weight of a unit root."""
    notes = []
    if not system.n:
        notes.append("white noise: the past does not clearly help to predict, so there is no state")
    if system.walks:
        notes.append(f"random walk: {system.walks} pole(s) at 1, so forecasts revert to no mean")
    elif walking > 0.5:
        notes.append("random walk: a pole at 1 is more likely than not; the model's is just inside")
    if system.trends:
        notes.append("trend: the last state holds a constant drift, which forecasts continue")
    if system.period:
        notes.append(f"seasonal: a pattern that repeats every {system.period} steps")
    poles = np.linalg.eigvals(system.G[system.held :, system.held :])
    span = max(model.observations, 200)
    lasting = poles[np.abs(poles) > 1 - 0.5 / span]
    crowded = np.count_nonzero(np.abs(poles - 1) < 2 * np.pi / span) > 1  # stand-ins for growth
    if np.abs(poles).max(initial=0.0) > 1 + 1e-6:
        notes.append("unstable: a pole lies outside the unit circle")
    elif lasting.size or crowded:
        # A cycle longer than the series only imitates growth.
        angles = np.sort([a for a in np.angle(lasting) if a * model.observations > 2 * np.pi])
        periods = ", ".join(f"{2 * np.pi / a:.4g}" for a in angles)
        notes.append(
            f"seasonal: lasting cycles of {periods} steps"
            if periods
            else "near a random walk: a pole barely decays; if the series grows, try stable=False"
        )
    if system.noise_free:
        notes.append("noise-free: the model reproduces the data to about six digits")
    if model.S.any():
        notes.append("correlated noises: V and W describe this model only together with S")
    for array, labels, channels in (
        ("y", data.outputs, units.outputs),
        ("u", data.inputs, units.inputs),
    ):
        for column in channels.dropped:
            cause = (
                "follows from the other columns" if channels.mixing[column].any() else "is constant"
            )
            notes.append(f"redundant: {channel_name(labels, column, array)} {cause}")
    return tuple(notes)


def _plainest(system: System, heads: Runs, rows: int) -> Stacked:
    """Uncorrelated noises, if the data cannot tell that model from the innovation form."""
    plain = uncorrelated(system)
    if plain is None:
        return system.stacked
    lost, count = 0.0, 0
    for y, u in heads:
        change = plain.run(y, u).whitened - system.stacked.run(y, u).whitened
        lost, count = lost + np.nansum(change**2) / 2, count + len(y)
    # Without S there are p (p - 1) / 2 parameters fewer, and chance alone gives each half a nat.
    allowed = _IMPERCEPTIBLE + system.p * (system.p - 1) / 2
    return plain if lost * max(rows / count, 1.0) <= allowed else system.stacked


def _with_start(form: Stacked, system: System, heads: Runs) -> Stacked:
    """Centre the first state on its estimate if it is no stationary draw, and spread it as widely
    as the states of the training data, so that a fresh stretch is picked up at once."""
    estimates = [form.estimate(y, u, smooth=True)[0] for y, u in heads]
    free = np.arange(system.n) < (system.n if system.wide else system.held)
    first = np.array([states[0] for states in estimates])
    centre = np.where(free, first.mean(axis=0), 0.0)
    covariance = form.root @ form.root.T
    r = system.held
    if system.wide:
        covariance[r:, r:] -= WIDE * np.eye(system.n - r)
        covariance[r:, r:] += (first.T @ first)[r:, r:] / len(first) + 1e-3 * np.eye(system.n - r)
    if system.wide or system.B.size:
        states = np.concatenate(estimates) - centre
        covariance += states.T @ states / len(states)
    return replace(form, state=centre, root=covariance_root(covariance))


def _about_input(form: Stacked, rest: Floats) -> Stacked:
    """Measure the inputs from ``rest``, and the state from a point that then stays put."""
    n = len(form.state)
    p = len(form.system) - n
    system = form.system.copy()
    constant = system[:, n:] @ np.append(rest, 1.0)
    origin = np.linalg.lstsq(np.eye(n) - system[p:, :n], constant[p:], rcond=1e-10)[0]
    system[:p, -1], system[p:, -1] = constant[:p] + system[:p, :n] @ origin, 0.0
    return replace(form, system=system, state=form.state - origin)


def _with_drift_state(form: Stacked, variance: float) -> Stacked:
    """Turn the constant in the state equation into one more state, which stays near 1."""
    n = len(form.state)
    p = len(form.system) - n
    system = np.insert(np.pad(form.system, ((0, 1), (0, 0))), n, 0.0, axis=1)
    system[p:-1, n], system[-1, n] = form.system[p:, -1], 1.0
    system[p:, -1] = 0.0
    root = np.pad(form.root, (0, 1))
    root[n, n] = np.sqrt(variance)
    noise = np.pad(form.noise, ((0, 1), (0, 0)))
    return Stacked(np.ascontiguousarray(system), noise, np.append(form.state, 1.0), root)
