"""The open nodes, best first, within a budget of memory."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator

from biqkit.subsolvers.semidefinite.node import Node

_DIVING_SHARE = 0.5
_SHARE_AFTER_SHEDDING = 0.75


class Frontier:
    """The nodes that wait, with the highest estimate first.

    Once their warm starts fill half the budget, the search goes depth first, which adds few nodes.
    When they fill all of it, some starts are dropped.
    """

    def __init__(self, megabytes: float = math.inf, *, diving: bool = False) -> None:
        self._heap: list[tuple[float, int, Node]] = []
        self._dive: list[Node] = []
        self._budget = megabytes * 2**20
        self._always_diving = diving
        self.bytes = 0

    def __len__(self) -> int:
        return len(self._heap) + len(self._dive)

    def __iter__(self) -> Iterator[Node]:
        yield from (entry[2] for entry in self._heap)
        yield from self._dive

    def extend(self, nodes: Iterable[Node], *, may_dive: bool = True) -> None:
        """Add nodes. Of those with equal estimates, the one with the highest path comes first."""
        for node in nodes:
            self.bytes += _bytes(node)
            if may_dive and (self._always_diving or self.bytes > _DIVING_SHARE * self._budget):
                self._dive.append(node)
            else:
                heapq.heappush(self._heap, (-node.estimate, -node.path, node))
        if self.bytes > self._budget:
            self._shed()

    def pop(self) -> Node:
        node = self._dive.pop() if self._dive else heapq.heappop(self._heap)[2]
        self.bytes -= _bytes(node)
        return node

    def drop(self, is_dropped: Callable[[Node], bool]) -> None:
        self._heap = [entry for entry in self._heap if not is_dropped(entry[2])]
        heapq.heapify(self._heap)
        self._dive = [node for node in self._dive if not is_dropped(node)]
        self.bytes = sum(map(_bytes, self))

    @property
    def highest_estimate(self) -> float:
        """A dive's first node is about its best."""
        firsts = [*(entry[2] for entry in self._heap[:1]), *self._dive[:1]]
        return max((node.estimate for node in firsts), default=-math.inf)

    def _shed(self) -> None:
        """The nodes that come out last lose their starts first."""
        for node in [*(entry[2] for entry in sorted(self._heap, reverse=True)), *self._dive]:
            if self.bytes <= _SHARE_AFTER_SHEDDING * self._budget:
                break
            self.bytes -= _bytes(node)
            node.start = node.origin = None


def _bytes(node: Node) -> int:
    return node.start.bytes if node.start else 0
