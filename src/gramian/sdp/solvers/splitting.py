"""When to try SCS before the interior-point method, and when to give it up.

On a large dense relaxation with a well-conditioned optimum, SCS needs a few hundred iterations,
each far cheaper than a Schur complement. On others it does not converge, and the data do not say
which is which. All costs are counted in SCS iterations, so the choice never depends on timing.
"""

import logging

import numpy as np

from gramian.sdp.program import Program, Settings, Solution
from gramian.sdp.solvers.interior.cost import estimate

_log = logging.getLogger(__name__)

_INTERIOR_ITERATIONS = 15
# One SCS iteration, in operations at the speed of a matrix product.
_CUBE_FLOPS, _SQUARE_FLOPS, _TERM_FLOPS = 12, 1500, 300
_SMALLEST_SIDE = 40  # of the largest block; SCS is poor on chains of small ones
_STAGE = 200  # SCS first rebalances itself after 100 iterations, so fewer show nothing
_WORTHWHILE = 15 * _STAGE  # the interior-point method must cost at least this
_PATIENCE = 0.04  # the share of that cost which is spent whatever the progress
_BUDGET = 0.3  # the share which may be spent if the progress promises an answer within it


def iteration_flops(program: Program) -> float:
    """The cost of one iteration of SCS."""
    sides = program.sizes.astype(float)
    blocks = sides**2 @ (_CUBE_FLOPS * sides + _SQUARE_FLOPS)
    return float(blocks + _TERM_FLOPS * program.stacked.nnz)


def try_splitting(program: Program, settings: Settings) -> Solution | None:
    """SCS's answer, if it is worth a try and converges soon enough."""
    if program.sizes.max(initial=0) < _SMALLEST_SIDE:
        return None
    flops = iteration_flops(program)
    dense = (program.variables + program.equations.shape[0]) ** 3 / 3
    if _INTERIOR_ITERATIONS * dense < _WORTHWHILE * flops / 2:
        return None
    rival = _INTERIOR_ITERATIONS * estimate(program).flops / flops
    if rival < _WORTHWHILE:
        return None
    from gramian.sdp.solvers.adapters.scs import stages

    previous = 1.0
    for solution, error in stages(program, settings, _STAGE):
        if solution.status == "optimal":
            return solution
        rate = np.log(previous / error) / _STAGE
        promising = np.log(error / settings.tolerance) < rate * (
            _BUDGET * rival - solution.iterations
        )
        if solution.iterations + _STAGE > _PATIENCE * rival and not (rate > 0 and promising):
            break
        previous = error
    _log.info("SCS converges slowly; the interior-point method takes over")
    return None
