"""Removal of constant and repeated blocks, constant equations and unused variables."""

from dataclasses import replace

import numpy as np

from gramian.arrays import Numbers
from gramian.sdp.presolve.reduction import Reduction, select
from gramian.sdp.program import Program, Solution, blank_solution, sum_by
from gramian.sdp.verify.spectra import negative_part

_VIOLATED = 1e-9  # in an equilibrated program, a constant constraint fails by more than rounding


def prune(program: Program) -> Reduction:
    """Drop what constrains nothing. If that alone gives a ray, nothing is left to solve."""
    rows, columns, _ = program.terms
    height, width = program.stacked.shape
    split = program.entries.shape[0]
    varies = np.zeros(height, bool)
    varies[rows[columns > 0]] = True
    blocks = np.repeat(np.arange(len(program.sizes)), np.diff(program.starts))
    constant = np.bincount(blocks[varies[:split]], minlength=len(program.sizes)) == 0
    used = np.bincount(columns, minlength=width)[1:] > 0

    if constant.any() or not varies[split:].all():
        fixed = np.append(constant[blocks], ~varies[split:]) * (
            program.stacked @ np.eye(1, width)[0]
        )
        grams = negative_part(program, fixed[:split], np.ones(program.offsets[-1]))
        if max(np.abs(grams).max(initial=0), np.abs(fixed[split:]).max(initial=0)) > _VIOLATED:
            ray = blank_solution(program, "infeasible")
            return _settled(program, replace(ray, grams=grams, multipliers=-fixed[split:]))
    if (descent := -program.objective[1:] * ~used).any():
        return _settled(program, replace(blank_solution(program, "unbounded"), y=descent))

    kept = ~constant & _first_of_its_kind(program, blocks)
    if kept.all() and used.all() and varies[split:].all():
        return Reduction(program)
    equations = split + np.flatnonzero(varies[split:])
    return select(program, np.repeat(kept, program.sizes), equations, used)


def _settled(program: Program, answer: Solution) -> Reduction:
    """A reduction to the empty program, whose answer is already known."""
    no_lines, no_variables = np.zeros(program.offsets[-1], bool), np.zeros(program.variables, bool)
    empty = select(program, no_lines, np.zeros(0, np.int64), no_variables).program
    return Reduction(empty, lambda solution: replace(answer, solver=solution.solver))


def _first_of_its_kind(program: Program, blocks: Numbers) -> Numbers:
    """Marks one of each set of equal blocks, which a random linear fingerprint tells apart."""
    count = len(program.sizes)
    if count < 2:
        return np.ones(count, bool)
    generator = np.random.default_rng(0)
    weights = generator.random(np.diff(program.starts).max())
    entries = program.entries @ generator.random(len(program.objective))
    prints = sum_by(
        blocks, entries * weights[np.arange(len(blocks)) - program.starts[blocks]], count
    )
    first = np.zeros(count, bool)
    first[np.unique(prints, return_index=True)[1]] = True
    return first
