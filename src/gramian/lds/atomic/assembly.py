"""One `Model`, in the data's units, from the small models of the outputs."""

import numpy as np
from scipy.linalg import block_diag

from gramian.arrays import Floats
from gramian.lds.atomic.atoms import Simulation
from gramian.lds.atomic.convex import EXACT
from gramian.lds.atomic.reduction import Reduced
from gramian.lds.model import Model


def assemble(
    outputs: list[Simulation],
    chosen: list[Reduced],
    y: tuple[Floats, Floats],
    u: tuple[Floats, Floats],
) -> Model:
    """A block of G for each pole. ``y`` and ``u`` hold the levels and the scales of the data."""
    first = outputs[0]
    blocks, seen, into, initial, paths, D, errors = [], [], [], [], [], [], []
    for output, (problem, small) in enumerate(zip(outputs, chosen, strict=True)):
        atoms, shares = small.mixture.atoms, small.mixture.shares
        direct = atoms.sources == first.direct + np.arange(first.inputs)[:, None]
        D.append(direct @ (shares * atoms.phases.real))
        errors.append(problem.y - problem.outputs(atoms) @ shares)
        table = np.array([small.coefficients(source) for source in range(first.direct)])
        for w, c in zip(small.poles, table.T, strict=True):
            size = 2 if w.imag else 1
            parts = (1 - abs(w)) * np.array([c.real, c.imag])[:size]
            path = c @ np.array([first.states(source, w) for source in range(first.direct)])
            blocks.append(np.array([[w.real, -w.imag], [w.imag, w.real]])[:size, :size])
            seen += [np.eye(len(outputs))[output] * y[1], 0 * y[1]][:size]
            into += list(parts[:, : first.inputs] / u[1])
            initial += [part[first.inputs :].mean() * first.pulse for part in parts]
            paths += [path.real, path.imag][:size]
    n, shift = len(seen), np.nanmean(errors, axis=1)
    noise = np.nan_to_num(np.transpose(errors) - shift) / np.sqrt((~np.isnan(errors)).sum(axis=1))
    # Another record may start anywhere that this one has been.
    visited = np.reshape(paths, (n, len(first.y))) - np.reshape(initial, (n, 1))
    return Model(
        block_diag(*blocks) if n else np.zeros((0, 0)),
        np.reshape(seen, (n, len(outputs))),
        (noise.T @ noise + EXACT * np.eye(len(outputs))) * y[1] * y[1][:, None],
        np.zeros((n, n)),
        B=np.reshape(into, (n, first.inputs)),
        D=np.array(D) * y[1][:, None] / u[1],
        offset=y[0] + shift * y[1],
        input_offset=u[0],
        initial_state=np.array(initial),
        initial_covariance=visited @ visited.T / len(first.y),
        observations=len(first.y),
        parameters=n * (1 + first.inputs) / len(outputs) + 1,
    )
