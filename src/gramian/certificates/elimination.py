"""Sparse Gaussian elimination in exact arithmetic, which stops once it has a solution."""

import heapq
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

Rational: TypeAlias = Any  # an int or a Fraction
Vector: TypeAlias = dict[Any, Rational]
_Label = TypeVar("_Label")

# A column that has nearly cancelled would need a large coefficient, so it waits for a later pass.
_LEAST_SURVIVALS = (Fraction(1, 10), Fraction(1, 10**5), Fraction(0))


class _Pivot(NamedTuple):
    """``vector`` is the column called ``label``, less ``steps`` times earlier pivots' vectors."""

    label: Any
    row: Any
    vector: Vector
    steps: dict[int, Rational]


class Elimination(Generic[_Label]):
    """Writes ``target`` as a combination of columns, preferring those that are offered first."""

    def __init__(self, target: Vector) -> None:
        self.remainder = dict(target)
        self._pivots: list[_Pivot] = []
        self._positions: dict[Any, int] = {}
        self._weights: dict[int, Rational] = {}

    def absorb(self, columns: Iterable[tuple[_Label, Vector]]) -> None:
        """Take in columns whose coefficients may be of any size. Each clears its last row."""
        for label, column in columns:
            vector, steps = self._reduced(column)
            if vector:
                self._add(_Pivot(label, max(vector), vector, steps))

    def offer(self, columns: list[tuple[_Label, Vector]]) -> None:
        """Take in columns, as far as they are needed, so that their coefficients stay small."""
        for survival in _LEAST_SURVIVALS:
            waiting = []
            for label, column in columns:
                if not self.remainder:
                    return
                vector, steps = self._reduced(column)
                if not vector:
                    continue
                row = max(vector, key=lambda row: abs(vector[row]))
                if abs(vector[row]) >= survival * max(map(abs, column.values())):
                    self._add(_Pivot(label, row, vector, steps))
                else:
                    waiting.append((label, column))
            columns = waiting

    def solution(self) -> dict[_Label, Rational]:
        """The coefficient of each label, in a sum that equals ``target - remainder``."""
        weights, found = dict(self._weights), {}
        for position in reversed(range(len(self._pivots))):
            if weight := weights.get(position):
                found[self._pivots[position].label] = weight
                _subtract(weights, weight, self._pivots[position].steps)
        return found

    def _add(self, pivot: _Pivot) -> None:
        position = self._positions[pivot.row] = len(self._pivots)
        self._pivots.append(pivot)
        if pivot.row in self.remainder:
            weight = _quotient(self.remainder[pivot.row], pivot.vector[pivot.row])
            self._weights[position] = weight
            _subtract(self.remainder, weight, pivot.vector)

    def _reduced(self, column: Vector) -> tuple[Vector, dict[int, Rational]]:
        """A pivot's vector is zero on earlier pivots' rows, so one pass in order clears them."""
        positions, vector, steps = self._positions, dict(column), {}
        queue = sorted(positions[row] for row in vector if row in positions)
        while queue:
            pivot = self._pivots[position := heapq.heappop(queue)]
            if pivot.row in vector:
                for row in pivot.vector:
                    if row in positions and row not in vector:
                        heapq.heappush(queue, positions[row])
                steps[position] = _quotient(vector[pivot.row], pivot.vector[pivot.row])
                _subtract(vector, steps[position], pivot.vector)
        return vector, steps


def _quotient(a: Rational, b: Rational) -> Rational:
    """``a / b``, as an int where it can be, since those are many times faster."""
    if type(a) is int and type(b) is int and a % b == 0:
        return a // b
    return a if b == 1 else Fraction(a) / b


def _subtract(total: Vector, scale: Rational, vector: Vector) -> None:
    for row, value in vector.items():
        if difference := total.get(row, 0) - scale * value:
            total[row] = difference
        else:
            del total[row]
