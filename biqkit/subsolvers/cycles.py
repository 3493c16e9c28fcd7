"""A cheap dual bound for max-cut, from a greedy packing of frustrated cycles.

Each edge of the signed graph wants its ends equal or unequal, and has a cost if it is unsatisfied.
A cycle is frustrated if every point leaves one of its edges unsatisfied. So every point loses at
least the cost of its cheapest edge. That amount is subtracted from all the cycle's edges, so that
no cost counts twice. Short cycles are packed first: each pass runs breadth-first searches from all
vertices, with a larger radius than the pass before.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from biqkit.exact.graphs.signed import Incidence, signed_graph
from biqkit.kernels.jit import i64, jit
from biqkit.proof.steps import CyclesStep
from biqkit.runtime.arrays import Array
from biqkit.subsolvers.protocol import Subsolver, Task

# Tuning
# The radius grows by a factor of 1.3 from one pass to the next.
_RADIUS_GROWTH = 1.3
# After a search fails, the pass skips the vertices within 1/6 of the radius of its source.
_SKIP_DIVISOR = 6
# A pass that is heading for more than 20 million steps is abandoned for a larger radius if it needs
# more than 3000 steps per cycle. That allowance then grows like the radius.
_LONG_PASS_STEPS = 20_000_000
_STEPS_PER_CYCLE = 3000
# The kernel pauses after 300,000 steps. A step visits one edge, and costs 7 work units.
_SLICE_STEPS = 300_000
_STEP_WORK = 7


class _Ball(NamedTuple):
    """Workspace of a breadth-first search, with an entry for each vertex.

    A vertex has been reached if `seen` equals `stamp[0]`, the number of the search. It was then
    `entered` by a half-edge, and `side` is its value if all edges of the search tree are satisfied.
    It is a source only in passes whose radius exceeds its `skip_radius`.
    """

    seen: Array
    depth: Array
    side: Array
    entered: Array
    queue: Array
    skip_radius: Array
    stamp: Array


class CyclePacking(Subsolver):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._graph = signed_graph(self.program)
        self._packed = task.log.new()

    def proof_step(self) -> CyclesStep | None:
        if not self._packed.steps:
            return None
        edges, amounts = np.concatenate(self._packed.steps).T
        edges, starts = edges.astype(np.int32), np.flatnonzero(amounts)
        return {"step": "cycles", "edges": edges, "starts": starts, "amounts": amounts[starts]}

    def run(self) -> Iterator[int]:
        graph = self._graph
        costs, constant = graph.rounded()
        ball = _Ball(*np.zeros((7, graph.size), np.int64))
        log = np.empty((_SLICE_STEPS + 2 * len(costs) + 1, 2), np.int64)
        arrays = graph.incidence, graph.wants_unequal, costs, ball, log
        radius, packed, max_steps = 1, 0, _STEPS_PER_CYCLE
        while ball.skip_radius.min() < graph.size:
            done = spent = 0
            while done < graph.size:
                done, steps, cycles, gain, logged = _pack(*arrays, done, radius)
                self._packed.add(log[:logged].copy)
                packed += gain
                self.bound = (constant - 2 * graph.divisor * packed) // 4
                yield _STEP_WORK * steps
                spent += steps
                is_long = (
                    spent * graph.size > _LONG_PASS_STEPS * done and done < graph.size > radius
                )
                if is_long and steps > max_steps * cycles:
                    max_steps = int(_RADIUS_GROWTH * max_steps)
                    break
            if radius >= graph.size:
                return
            radius = max(radius + 1, int(_RADIUS_GROWTH * radius))


@jit(inner=True, strict=True)
def _closing_half(
    graph: Incidence, differs: Array, costs: Array, ball: _Ball, source: int, radius: int
) -> tuple[int, int]:
    """The half-edge that closes a frustrated cycle within the radius, or -1, and the steps."""
    ball.stamp[0] += 1
    ball.seen[source], ball.depth[source], ball.queue[0] = ball.stamp[0], 0, source
    head, tail, steps, is_whole = 0, 1, 0, True
    while head < tail:
        vertex = ball.queue[head]
        head += 1
        if vertex == 0 and source:  # A cycle through x_0 closes on reaching it a second time.
            is_whole = False
            continue
        for half in graph.halves[graph.starts[vertex] : graph.starts[vertex + 1]]:
            other, side = graph.ends[half ^ 1], ball.side[vertex] ^ differs[half >> 1]
            steps += 1
            if costs[half >> 1] == 0:
                continue
            if ball.seen[other] == ball.stamp[0]:
                if ball.side[other] != side:
                    return half, steps
            elif ball.depth[vertex] < radius:
                ball.seen[other], ball.depth[other] = ball.stamp[0], ball.depth[vertex] + 1
                ball.side[other], ball.entered[other], ball.queue[tail] = side, half, other
                tail += 1
            else:
                is_whole = False
    for vertex in ball.queue[:tail]:
        if is_whole:
            ball.skip_radius[vertex] = len(ball.skip_radius)
        elif ball.depth[vertex] <= radius // _SKIP_DIVISOR:
            ball.skip_radius[vertex] = max(ball.skip_radius[vertex], radius)
    return i64(-1), steps


@jit(inner=True, strict=True)
def _take_cycle(graph: Incidence, costs: Array, ball: _Ball, closing: int, log: Array) -> int:
    """Subtract the minimum cost from the cycle's edges, and return their number.

    The log gets an entry for each edge. The first of them also records the amount.
    """
    one, other = graph.ends[closing], graph.ends[closing ^ 1]
    ball.queue[0], length = closing >> 1, 1
    min_cost = costs[closing >> 1]
    while one != other:
        if ball.depth[one] < ball.depth[other]:
            one, other = other, one
        ball.queue[length] = edge = ball.entered[one] >> 1
        min_cost = min(min_cost, costs[edge])
        one, length = graph.ends[ball.entered[one]], length + 1
    for k in range(length):
        costs[ball.queue[k]] -= min_cost
        log[k, 0], log[k, 1] = ball.queue[k], 0 if k else min_cost
    return length


@jit(strict=True)
def _pack(
    graph: Incidence, differs: Array, costs: Array, ball: _Ball, log: Array, done: int, radius: int
) -> tuple[int, int, int, int, int]:
    """Pack cycles from the sources after the first `done`, for one slice of steps.

    Returns the new `done`, the steps, the number of cycles, the packed cost and the log's length.
    The reference vertex x_0 comes last, since it may be adjacent to all others.
    """
    steps = cycles = packed = logged = 0
    while done < len(ball.skip_radius) and steps < _SLICE_STEPS:
        source = len(ball.skip_radius) - 1 - done
        closing, searched = i64(-1), 1
        if ball.skip_radius[source] < radius:
            closing, searched = _closing_half(graph, differs, costs, ball, source, radius)
        steps += searched
        if closing < 0:
            done += 1
        else:
            cycles += 1
            length = _take_cycle(graph, costs, ball, closing, log[logged:])
            packed, logged = packed + log[logged, 1], logged + length
    return done, steps, cycles, packed, logged
