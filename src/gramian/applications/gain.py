"""The gain of a linear system over finitely many steps, under nonnegative inputs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gramian.applications.orthant.quadratic import require_side
from gramian.applications.singular_values import PositiveSingularValue, positive_singular_value
from gramian.arrays import Floats, finite_array
from gramian.errors import InputError, TooLargeError
from gramian.lds.checks import whole_number
from gramian.lds.model import Model

MAX_ENTRIES = 20_000_000  # of the matrix from all inputs to all outputs


def positive_gain(
    system: Model | Sequence[ArrayLike], steps: int, *, k: int | None = None, s: int | None = None
) -> PositiveSingularValue:
    """Bound the largest ``|z| / |w|`` over ``steps`` steps of nonnegative inputs w, where

        x(t + 1) = A x(t) + B w(t),    z(t) = C x(t) + D w(t),    x(0) = 0.

    This is `positive_singular_value` of the block Toeplitz matrix of D, CB, CAB, ...
    The result's ``vector`` is the worst input, with a row for each step.

    Parameters
    ----------
    system
        The matrices (A, B, C, D), or a `gramian.lds.Model` with inputs. A model's inputs and
        outputs are measured from its operating point, and its noise is left out.
    k, s
        As in `positive_singular_value`.

    Examples
    --------
    >>> gain = positive_gain((-0.5, 1, 1, 0), steps=3)
    >>> round(gain.upper, 4), round(gain.norm, 4), gain.vector.round(4).tolist()
    (1.118, 1.2808, [[1.0], [0.0], [0.0]])
    """
    steps = whole_number(steps, "steps", least=1)
    result = positive_singular_value(_response(*_matrices(system), steps), k=k, s=s)
    return replace(result, vector=result.vector.reshape(steps, -1))


def _matrices(system: Model | Sequence[ArrayLike]) -> tuple[Floats, Floats, Floats, Floats]:
    if isinstance(system, Model):
        if not system.D.size:
            raise InputError("the model has no inputs, so it has no gain; fit it with inputs")
        return system.G, system.B, system.F.T, system.D
    if not isinstance(system, Sequence) or len(system) != 4:
        raise InputError("the system must be four matrices (A, B, C, D), or a Model like fit.model")
    A, B, C, D = (finite_array(x, name, real=True) for x, name in zip(system, "ABCD", strict=True))
    A, B, C = np.atleast_2d(A), B.reshape(-1, 1) if B.ndim < 2 else B, np.atleast_2d(C)
    states, inputs, outputs = len(A), B.shape[1], len(C)
    D = np.atleast_2d(D) if D.ndim or D else np.zeros((outputs, inputs))
    shapes = [(states, states), (states, inputs), (outputs, states), (outputs, inputs)]
    for name, matrix, shape in zip("ABCD", (A, B, C, D), shapes, strict=True):
        if matrix.shape != shape:
            raise InputError(
                f"{name} has the shape {matrix.shape}, but {states} state(s), {inputs} input(s) "
                f"and {outputs} output(s) need {shape}"
            )
    return A, B, C, D


def _response(A: Floats, B: Floats, C: Floats, D: Floats, steps: int) -> Floats:
    outputs, inputs = D.shape
    require_side(steps * inputs)
    if steps**2 * D.size > MAX_ENTRIES:
        raise TooLargeError(f"the response has more than {MAX_ENTRIES:,} entries; use fewer steps")
    markov, reached = [D], B
    with np.errstate(all="ignore"):
        for _ in range(steps - 1):
            markov.append(C @ reached)
            reached = A @ reached
    if not np.isfinite(markov).all():
        raise InputError(f"the response overflows within {steps} steps; use fewer")
    matrix = np.zeros((steps, outputs, steps, inputs))
    for step in range(steps):
        matrix[step:, :, step] = markov[: steps - step]
    return matrix.reshape(steps * outputs, steps * inputs)
