"""The state of a search: one tree for each independent block, and what they add up to."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from biqkit.exact.penalties import Split
from biqkit.exact.program import Program
from biqkit.exact.reduction import Reduction
from biqkit.exact.subspace import Subspace
from biqkit.model.numbers import Array
from biqkit.search.explorer import Tally
from biqkit.search.frontier import Frontier
from biqkit.search.node import Node
from biqkit.search.solutions.listing import Listing, incumbent_for


class Tree:
    """The open nodes of one program.

    Every feasible point with a value of `incumbent.target` or more lies in an open node. A node
    that is being explored, here or by a worker, counts as open until its outcome is in.
    """

    def __init__(
        self,
        program: Program,
        least: int | None,
        megabytes: float,
        split: Split | None,
        listing: Listing | None = None,
    ) -> None:
        self.split = split
        self.incumbent = incumbent_for(program, least, listing)
        self.frontier = Frontier(megabytes)
        self.in_progress: dict[int, Node] = {}  # by path
        self.tally = Tally()
        self.root_bound: float | None = None
        self.ceiling = math.inf  # from a search beside the tree

    def __len__(self) -> int:
        return len(self.frontier) + len(self.in_progress)

    def __iter__(self) -> Iterator[Node]:
        yield from self.frontier
        yield from self.in_progress.values()

    def plant(self, space: Subspace) -> None:
        """Add the root."""
        ceiling = self.incumbent.program.ceiling
        self.frontier.extend([Node(1, space, ceiling, ceiling)])

    def take(self) -> Node:
        """The next node to explore."""
        node = self.frontier.pop()
        self.in_progress[node.path] = node
        return node

    def replace(self, node: Node, remaining: Iterable[Node], *, may_dive: bool = True) -> None:
        """Put what is left of an explored node in its place."""
        self.frontier.extend(remaining, may_dive=may_dive)
        del self.in_progress[node.path]

    def close(self) -> None:
        """Drop all nodes, because another exact search has finished."""
        self.frontier.clear()
        self.in_progress.clear()

    @property
    def bound(self) -> int:
        highest = min(max((node.bound for node in self), default=-math.inf), self.ceiling)
        return math.floor(max(self.incumbent.target - 1, highest))


class Forest:
    """The trees of a program's blocks. Values are in the program's units.

    If `least` is given, only solutions of that value or more are wanted. A program that is `split`
    by penalties is a single block, and so is one with a `listing` of solutions.
    """

    def __init__(
        self,
        reduction: Reduction,
        least: int | None,
        megabytes: float,
        split: Split | None = None,
        listing: Listing | None = None,
    ) -> None:
        self.listing = listing
        self.split = split
        self.reduction = reduction
        self.program = reduction.program
        self.least = least
        blocks = reduction.programs
        own_least = None
        if least is not None and len(blocks) == 1:  # among several blocks it cannot be shared out
            base = reduction.whole([0])
            own_least = math.ceil((least - base) / (reduction.whole([1]) - base))
            own_least = min(max(own_least, blocks[0].lowest), blocks[0].highest + 1)
        self.trees = [
            Tree(block, own_least, megabytes / len(blocks), split, listing) for block in blocks
        ]

    @property
    def nodes(self) -> int:
        return sum(tree.tally.nodes for tree in self.trees)

    @property
    def open_nodes(self) -> int:
        return sum(map(len, self.trees))

    def offer(self, point: Array) -> None:
        """Hand each tree its part of a point of the whole program."""
        for tree, part in zip(self.trees, self.reduction.parts(point), strict=True):
            tree.incumbent.offer(part)

    def solution(self) -> Array | None:
        """The best solution, mapped back to the original variables and checked there."""
        incumbents = [tree.incumbent for tree in self.trees]
        points = [incumbent.point for incumbent in incumbents if incumbent.point is not None]
        if len(points) < len(self.trees):
            return None
        point = self.reduction.restore(points)
        value = self.program.value(point)
        promised = self.reduction.whole([incumbent.value or 0 for incumbent in incumbents])
        if value < promised or not self.program.is_feasible(point):
            raise AssertionError("a solution of the reduced problem does not carry over")
        return point if self.least is None or value >= self.least else None

    @property
    def bound(self) -> int:
        return math.floor(self.reduction.whole([tree.bound for tree in self.trees]))

    @property
    def root_bound(self) -> Fraction:
        bounds = [tree.bound if tree.root_bound is None else tree.root_bound for tree in self.trees]
        return self.reduction.whole([Fraction(bound) for bound in bounds])
