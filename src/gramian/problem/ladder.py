"""Choosing among ever tighter relaxations, which is what ``sparsity="auto"`` does."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter

from gramian.errors import TooLargeError
from gramian.pickling import Stored
from gramian.relaxation.assembly import Assembly, assemble
from gramian.relaxation.bases import letters_of, normal_words
from gramian.relaxation.layout import Layout
from gramian.relaxation.limits import require_room
from gramian.relaxation.planning import Plan, lay_out
from gramian.relaxation.statement import Statement
from gramian.sdp.presolve.sides import unknowns
from gramian.sdp.solvers.interior.cost import estimate

# Below these, the dense relaxation takes about a second, and sparsity is not worth its risk.
_SMALL_BASIS = 200
_SMALL_UNKNOWNS = 2000
_FIRST_ORDER_BASIS = 1000  # at order 1, one block is cheaper than large ones that overlap
_TINY_BLOCK = 30  # blocks below this side need not be built to know that
_QUICK_SIDE, _QUICK_PRODUCTS, _QUICK_FLOPS = 100, 200_000, 5e9  # a few seconds
# Above these, a tighter relaxation takes more than about a minute, and is left to the user.
_MODEST_PRODUCTS = 1_000_000
_MODEST_FLOPS = 6e10  # in one iteration


@dataclass(frozen=True, eq=False)
class Rung(Stored):
    """One plan, laid out, and built when first needed."""

    statement: Statement
    plan: Plan
    layout: Layout

    @classmethod
    def of(cls, statement: Statement, plan: Plan) -> "Rung":
        layout = lay_out(statement, plan)
        require_room(layout)
        return cls(statement, plan, layout)

    @cached_property
    def assembly(self) -> Assembly:
        return assemble(self.statement, self.layout)

    @property
    def sizes(self) -> list[int]:
        return [block.size for block in self.layout.blocks]

    @property
    def sparsity(self) -> str:
        """The kinds of sparsity that had an effect."""
        several = len(self.layout.cliques) > 1
        owners = Counter(block.constraint for block in self.layout.blocks)
        split = (
            owners.pop(None, 0) > len(self.layout.cliques) or max(owners.values(), default=1) > 1
        )
        return [["none", "term"], ["correlative", "both"]][several][bool(self.plan.term) and split]

    @property
    def has_few_unknowns(self) -> bool:
        """On either side: MaxCut has a moment per pair of nodes, but a multiplier per node."""
        program = self.assembly.program
        return min(program.variables, *unknowns(program)) <= _SMALL_UNKNOWNS

    def costs_at_most(self, flops: float) -> bool:
        """In one iteration."""
        return self.has_few_unknowns or estimate(self.assembly.program).flops <= flops

    @property
    def signature(self) -> tuple[object, ...]:
        blocks = {(block.constraint, *block.basis) for block in self.layout.blocks}
        return blocks, len(self.layout.equations)

    def describe(self) -> str:
        order = "a given basis" if self.plan.order is None else f"order {self.plan.order}"
        extra = f" and {len(self.plan.extra)} extra words" * bool(self.plan.extra)
        return f"{order}{extra}, sparsity {self.sparsity}, blocks {describe_sizes(self.sizes)}"

    def raised(self, steps: int, products: int, variables: int) -> "Rung | None":
        """The same plan at a higher order, if it stays within these sizes."""
        if self.plan.order is None or self.layout.products > products:
            return None
        try:
            rung = Rung.of(
                self.statement, replace(self.plan, order=self.plan.order + steps, lossless=False)
            )
        except TooLargeError:
            return None
        small = rung.layout.products <= products and rung.assembly.program.variables <= variables
        return rung if small else None


def describe_sizes(sizes: Sequence[int]) -> str:
    """Sides with their counts, largest first: "21 (x50), 3"."""
    counts = sorted(Counter(sizes).items(), reverse=True)
    listed = [f"{side} (x{count})" if count > 1 else f"{side}" for side, count in counts]
    return ", ".join(listed[:8] + ["..."] * (len(listed) > 8)) or "none"


class Ladder:
    """Plans for one statement, from the cheapest to the tightest."""

    def __init__(self, statement: Statement, plans: Sequence[Plan]) -> None:
        self._statement, self._plans = statement, list(plans)
        self._next: dict[Rung, Rung | None] = {}

    def first(self) -> Rung:
        """The dense relaxation where it is cheap, and otherwise the sparsest."""
        return self._dense(_SMALL_BASIS) or self._rung(self._plans[0])

    def like(self, other: Rung) -> Rung:
        """The plan with the sparsity of a rung of another ladder."""
        kind = attrgetter("correlative", "term", "closure")
        return Rung.of(self._statement, next(p for p in self._plans if kind(p) == kind(other.plan)))

    def _rung(self, plan: Plan) -> Rung:
        sparse = Rung.of(self._statement, plan)
        if plan.order == 1 and max(sparse.sizes, default=0) >= _TINY_BLOCK:
            return self._dense(_FIRST_ORDER_BASIS) or sparse
        return sparse

    def _dense(self, limit: int) -> Rung | None:
        """The last of several plans, if it has at most ``limit`` words and few unknowns."""
        if len(self._plans) == 1:
            return None
        statement, plan = self._statement, self._plans[-1]
        letters = letters_of(statement.alphabet, set(statement.alphabet.variable), conjugates=False)
        try:
            normal_words(statement.rewriter, letters, plan.order or 0, limit)
        except TooLargeError:
            return None
        rung = Rung.of(statement, plan)
        return rung if max(rung.sizes, default=0) < _TINY_BLOCK or rung.has_few_unknowns else None

    def continues(self, rung: Rung) -> bool:
        """Whether a tighter relaxation exists. One full moment matrix is as tight as any."""
        return rung.plan is not self._plans[-1] and rung.sparsity != "none"

    def has_more(self, rung: Rung) -> bool:
        """Whether a tighter relaxation exists, at a modest cost."""
        try:
            return self.continues(rung) and self.after(rung) is not None
        except TooLargeError:
            return False

    def after(self, rung: Rung) -> Rung | None:
        """The next relaxation that differs from ``rung``, if there is one.

        Term sparsity is left as soon as doing without it is quick.
        Raises `TooLargeError` if the cost is more than modest.
        """
        if rung not in self._next:
            self._next[rung] = self._after(rung)
        return self._next[rung]

    def _after(self, rung: Rung) -> Rung | None:
        plans = self._plans[next(k for k, p in enumerate(self._plans) if p is rung.plan) + 1 :]
        if plans and plans[0].term and not plans[-1].term:
            with suppress(TooLargeError):
                whole = Rung.of(self._statement, next(plan for plan in plans if not plan.term))
                small = max(whole.sizes, default=0) <= _QUICK_SIDE
                small = small and whole.layout.products <= _QUICK_PRODUCTS
                if small and whole.costs_at_most(_QUICK_FLOPS):
                    return None if whole.signature == rung.signature else whole
        for plan in plans:
            tighter = self._rung(plan)
            if tighter.signature == rung.signature:
                continue
            if tighter.layout.products > _MODEST_PRODUCTS or not tighter.costs_at_most(
                _MODEST_FLOPS
            ):
                raise TooLargeError(tighter.describe())
            return tighter
        return None
