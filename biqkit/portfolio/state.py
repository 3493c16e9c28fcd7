"""The state of a search: one tree for each independent block, and what they add up to."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from biqkit.exact.listing import Listing, incumbent_for
from biqkit.exact.penalties import Split
from biqkit.exact.program import Program
from biqkit.exact.reduction.blocks import Reduction
from biqkit.exact.reduction.nested import Nested
from biqkit.exact.subspace import Subspace
from biqkit.model.numbers import Array
from biqkit.model.settings import TREE
from biqkit.subsolvers.protocol import Method
from biqkit.subsolvers.semidefinite.explorer import Tally
from biqkit.subsolvers.semidefinite.frontier import Frontier
from biqkit.subsolvers.semidefinite.node import BROKEN, HELD, WHOLE, Node

_ROOTS = {WHOLE: 1, BROKEN: 2, HELD: 3}  # These are the paths of the cases' first nodes.
TERMWISE = "termwise"
_WITHOUT_RELAXATION = "enumeration"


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
        self.estimate = math.inf  # This is the engine's own figure for the bound.
        self.closed_by: str | None = None  # It names a method that has closed a case.
        # These go by a method's name and its case.
        self.ceilings: dict[tuple[str, int], float] = {}
        self.methods: dict[tuple[str, int], Method] = {}
        self.resumed_methods: dict[tuple[str, int], dict[str, Any]] = {}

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
        if self.root_bound is not None:
            self.estimate = self.frontier.highest_estimate

    def case_of(self, node: Node) -> int:
        if self.split is None:
            return WHOLE
        return HELD if node.case == HELD else BROKEN

    def is_in(self, case: int, node: Node) -> bool:
        return case in (WHOLE, self.case_of(node))

    def is_open(self, case: int) -> bool:
        target = self.incumbent.target
        return any(self.is_in(case, node) and node.bound >= target for node in self)

    def lower_ceiling(self, method: str, case: int, ceiling: float) -> None:
        self.ceilings[method, case] = min(ceiling, self.ceilings.get((method, case), math.inf))

    def close(self, case: int, method: str, step: dict[str, Any] | None) -> None:
        """Drop a case's nodes, because a method has finished it. Its step replaces theirs."""
        self.frontier.drop(lambda node: self.is_in(case, node))
        kept = (node for node in self.in_progress.values() if not self.is_in(case, node))
        self.in_progress = {node.path: node for node in kept}
        for by_method in (self.methods, self.resumed_methods):
            for key in [key for key in by_method if case in (WHOLE, key[1])]:
                del by_method[key]
        if case != BROKEN or self.closed_by is None:
            self.closed_by = method
        if step is not None:
            root, records = _ROOTS[case], self.tally.records
            for path in [path for path in records if f"{abs(path):b}".startswith(f"{root:b}")]:
                del records[path]
            if case != BROKEN:
                records.pop(0, None)
            records[root] = [{"step": "elastic", "by": step} if case == BROKEN else step]

    def close_if_termwise(self, recording: bool) -> None:
        """A solution that meets the termwise bound needs no search."""
        if len(self) and self.incumbent.program.ceiling < self.incumbent.target:
            self.close(WHOLE, TERMWISE, {"step": "ceiling"} if recording else None)

    def abandon(self, method: str) -> None:
        """Drop all nodes and steps, because this method has shown another part to be infeasible."""
        self.close(WHOLE, method, None)
        self.tally.records.clear()

    @property
    def proved_by(self) -> str:
        if self.closed_by:
            return self.closed_by
        return TREE if self.tally.relaxations else _WITHOUT_RELAXATION

    @property
    def bound(self) -> int:
        """The best that the nodes and all methods have certified together."""
        return self._bound_with({name for name, _ in self.ceilings}, uses_nodes=True)

    def bound_by(self, method: str) -> int | None:
        """What one method has certified. For a case that it lacks, the nodes count."""
        if method == TREE:
            return None if self.closed_by else self._bound_with(set(), uses_nodes=True)
        own = [ceiling for (name, _), ceiling in self.ceilings.items() if name == method]
        return (
            self._bound_with({method}, uses_nodes=False)
            if min(own, default=math.inf) < math.inf
            else None
        )

    def _bound_with(self, methods: set[str], uses_nodes: bool) -> int:
        highest: dict[int, float] = defaultdict(lambda: -math.inf)
        for node in self:
            case = self.case_of(node)
            highest[case] = max(highest[case], node.bound)
        for (method, case), ceiling in self.ceilings.items():
            if method in methods and ceiling < math.inf:
                for each in [*highest, case] if case == WHOLE else [case]:
                    highest[each] = min(highest[each], ceiling) if uses_nodes else ceiling
        return math.floor(max([self.incumbent.target - 1, *highest.values()]))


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
        self.ceiling: int | None = None  # Presolve may give this bound.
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

    @property
    def is_settled(self) -> bool:
        """Whether no open node can hold a point that matters, also if a limit left some open."""
        if all(tree.bound < tree.incumbent.target for tree in self.trees):
            return True
        point = None if self.listing else self.solution()
        return point is not None and self.bound <= self.program.value(point)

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
        bound = math.floor(self.reduction.whole([tree.bound for tree in self.trees]))
        return min(bound, self.ceiling) if self.ceiling is not None and self.open_nodes else bound

    def bound_by(self, method: str) -> int | None:
        """What one method has certified, with the best bounds of the trees where it has none."""
        own = [tree.bound_by(method) for tree in self.trees]
        if all(bound is None for bound in own):
            return None
        pairs = zip(self.trees, own, strict=True)
        bounds = [tree.bound if bound is None else bound for tree, bound in pairs]
        return math.floor(self.reduction.whole(bounds))

    @property
    def proved_by(self) -> str:
        """The method that closed the largest block."""
        largest = max(self.trees, key=lambda tree: tree.incumbent.program.size, default=None)
        if largest is not None and largest.incumbent.program.size:
            return largest.proved_by
        return (
            "flow"
            if self.ceiling is not None and isinstance(self.reduction, Nested)
            else "presolve"
        )

    @property
    def root_bound(self) -> Fraction:
        bounds = [tree.bound if tree.root_bound is None else tree.root_bound for tree in self.trees]
        return self.reduction.whole([Fraction(bound) for bound in bounds])
