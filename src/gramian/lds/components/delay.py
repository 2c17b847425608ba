"""Dead time. While a model is fitted it shifts the inputs; in the result it is a row of states."""

from collections.abc import Sequence

import numpy as np

from gramian.arrays import Floats
from gramian.lds.kalman.filter import Stacked


def shifted(u: Floats, shifts: Sequence[int], before: Floats) -> Floats:
    """Each input so many steps late. It had the value ``before`` until the first row."""
    if not any(shifts):
        return u
    late = np.tile(before, (len(u), 1))
    for column, steps in enumerate(shifts):
        late[steps:, column] = u[: max(len(u) - steps, 0), column]
    return late


def with_shift_registers(form: Stacked, shifts: Sequence[int], before: Floats) -> Stacked:
    """The system that takes the inputs on time, with a last state for each step of dead time.

    Those states start from ``before``, with the variance of a standardized input.
    """
    n, extra = len(form.state), sum(shifts)
    if not extra:
        return form
    p = len(form.system) - n
    system = np.insert(np.pad(form.system, ((0, extra), (0, 0))), [n] * extra, 0.0, axis=1)
    end = n
    for column, steps in enumerate(shifts):
        if steps:
            start, end, source = end, end + steps, n + extra + column
            system[: p + n, end - 1], system[: p + n, source] = form.system[:, n + column], 0.0
            system[p + np.arange(start, end), [source, *range(start, end - 1)]] = 1.0
    root = np.eye(n + extra)
    root[:n, :n] = form.root
    state = np.append(form.state, np.repeat(before, shifts))
    return type(form)(system, np.pad(form.noise, ((0, extra), (0, 0))), state, root)
