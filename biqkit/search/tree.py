"""The state of a search: one tree for each independent block, and what they add up to."""

import math
from collections.abc import Iterator
from fractions import Fraction

from biqkit.exact.program import Program
from biqkit.exact.reduction import Reduction
from biqkit.exact.spin import Subspace
from biqkit.model.numbers import Array
from biqkit.search.explorer import Tally
from biqkit.search.frontier import Frontier
from biqkit.search.incumbent import Incumbent
from biqkit.search.node import Node


class Tree:
    """Every point of value `incumbent.target` or more lies in a node of the frontier, or in one that is `lent` out."""

    def __init__(self, program: Program, least: int | None, megabytes: float) -> None:
        self.incumbent, self.frontier, self.tally = Incumbent(program, least), Frontier(megabytes), Tally()
        self.lent: dict[int, Node] = {}
        self.root_bound: float | None = None

    def plant(self, space: Subspace) -> None:
        ceiling = self.incumbent.program.ceiling
        self.frontier.extend([Node(1, space, ceiling, ceiling)])

    def __len__(self) -> int:
        return len(self.frontier) + len(self.lent)

    def __iter__(self) -> Iterator[Node]:
        yield from self.frontier
        yield from self.lent.values()

    @property
    def bound(self) -> int:
        return max(self.incumbent.target - 1, math.floor(max((node.bound for node in self), default=-1e308)))


class Forest:
    """Only solutions of value `least` or more are wanted, if that is given. Values are in the program's units."""

    def __init__(self, reduction: Reduction, least: int | None, megabytes: float) -> None:
        self.reduction, self.program, self.least = reduction, reduction.program, least
        blocks, own = reduction.programs, None
        if least is not None and len(blocks) == 1:
            base = reduction.whole([0])
            own = math.ceil((least - base) / (reduction.whole([1]) - base))
            own = min(max(own, blocks[0].lowest), blocks[0].highest + 1)
        self.trees = [Tree(block, own, megabytes / len(blocks)) for block in blocks]

    @property
    def nodes(self) -> int:
        return sum(tree.tally.nodes for tree in self.trees)

    @property
    def open_nodes(self) -> int:
        return sum(map(len, self.trees))

    def solution(self) -> Array | None:
        """Mapped back to the original variables, and checked there."""
        points = [tree.incumbent.point for tree in self.trees if tree.incumbent.point is not None]
        if len(points) < len(self.trees):
            return None
        point = self.reduction.restore(points)
        value, promised = self.program.value(point), self.reduction.whole([t.incumbent.value or 0 for t in self.trees])
        if value < promised or not self.program.is_feasible(point):
            raise AssertionError("a solution of the reduced problem does not carry over to the original")
        return point if self.least is None or value >= self.least else None

    @property
    def bound(self) -> int:
        return math.floor(self.reduction.whole([tree.bound for tree in self.trees]))

    @property
    def root_bound(self) -> Fraction:
        return self.reduction.whole([Fraction(t.bound if t.root_bound is None else t.root_bound) for t in self.trees])
