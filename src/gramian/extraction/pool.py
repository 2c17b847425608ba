"""The feasible points found so far, and how they stand against a lower bound."""

from collections.abc import Iterable

from gramian.extraction.system import Point
from gramian.relaxation.statement import Statement

# A point is optimal if it is this close to the bound, relative to the larger of the bound and 1
# (or to how much the objective varies, if that is less). The solver's own gap is added.
_GAP = 1e-6
_TIE = 1e-7  # on the same scale: polished minimisers of equal value differ by less
_OFFSET = 100  # the most by which a constant in the objective may widen that scale


class Pool:
    """Feasible points of a statement whose lower bound is known to ``uncertainty``."""

    def __init__(
        self, statement: Statement, bound: float, uncertainty: float, points: Iterable[Point]
    ) -> None:
        objective = statement.objective
        largest = max((abs(c) for word, c in objective.items() if word), default=1)
        varying = float(max(abs(bound - objective.get((), 0).real), largest))
        self._scale = min(max(abs(bound), min(varying, 1.0)), _OFFSET * varying)
        self._slack = _GAP * self._scale + min(uncertainty, 10 * _GAP * self._scale)
        self._bound, self.points = bound, list(points)

    def add(self, point: Point | None) -> None:
        # A point below the bound owes that to its tiny violation of a degenerate constraint.
        if point and not (point.violation and point.objective < self._bound - 10 * self._slack):
            self.points.append(point)

    def attains(self, point: Point | None) -> bool:
        return point is not None and abs(point.objective - self._bound) <= self._slack

    @property
    def closed(self) -> bool:
        """Whether a point attains the bound."""
        return any(map(self.attains, self.points))

    @property
    def lowest(self) -> list[Point]:
        """The points that tie for the least objective, among those that attain the bound if any."""
        points = list(filter(self.attains, self.points)) or self.points
        least = min((point.objective for point in points), default=0.0)
        return [point for point in points if point.objective <= least + _TIE * self._scale]
