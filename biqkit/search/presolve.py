"""Choosing the reductions of an unconstrained program. `Couplings` checks and applies each one."""

from collections import OrderedDict
from collections.abc import Callable

from biqkit.exact.program import Program
from biqkit.exact.reduction import MOST_NEIGHBOURS, Couplings, Reduction

_SECONDS_PER_TERM = 1e-5


def presolve(program: Program, seconds_left: float, should_stop: Callable[[], bool]) -> Reduction:
    """Take out what can be settled locally, and split the rest into its biconnected blocks."""
    terms = len(program.objective)
    if program.is_constrained or terms * _SECONDS_PER_TERM > seconds_left or terms > max(200_000, 10 * program.size):
        return Reduction(program)
    couplings = Couplings(program)
    anchored = bool(couplings.weight[0])
    _remove_vertices(couplings, should_stop)
    blocks = _blocks(couplings.weight)
    if should_stop() or (len(blocks) == 1 and len(blocks[0]) == program.size + anchored):
        return Reduction(program)
    return Reduction(program, couplings, blocks)


def _remove_vertices(couplings: Couplings, should_stop: Callable[[], bool]) -> None:
    """A dominating edge covers the usual persistencies too: there the other end is x_0."""
    pending = OrderedDict.fromkeys(reversed(couplings.weight))  # a queue looks at each vertex less often than a stack
    while pending and not (len(pending) % 256 == 0 and should_stop()):
        vertex = pending.popitem(last=False)[0]
        edges = couplings.weight[vertex]
        leader = vertex
        if len(edges) > MOST_NEIGHBOURS:
            sizes = list(map(abs, edges.values()))
            if 2 * max(sizes) < sum(sizes):
                continue
            leader = list(edges)[sizes.index(max(sizes))]
        for other in edges:
            pending[other] = None
        couplings.remove(vertex, leader)


def _blocks(weight: dict[int, dict[int, int]]) -> list[list[int]]:
    """By the depth-first search of Hopcroft and Tarjan. A block shares only its first vertex with earlier ones."""
    number: dict[int, int] = {}
    blocks = []
    for root in weight:
        if root in number:
            continue
        number[root] = len(number)
        path, lows, visited = [(root, iter(weight[root]), 0)], [number[root]], [root]
        while path:
            for other in path[-1][1]:
                if other not in number:
                    number[other] = len(number)
                    path.append((other, iter(weight[other]), len(visited)))
                    lows.append(number[other])
                    visited.append(other)
                    break
                if number[other] < lows[-1]:
                    lows[-1] = number[other]
            else:
                place, low = path.pop()[2], lows.pop()
                if path and low >= number[path[-1][0]]:
                    blocks.append([path[-1][0], *sorted(visited[place:])])
                    del visited[place:]
                elif path:
                    lows[-1] = min(lows[-1], low)
    return blocks[::-1]
