"""Heuristics for a linear objective under constraints `z_i z_j = 0`."""

from collections.abc import Iterator

import numpy as np

from biqkit.exact.program import Program
from biqkit.heuristics.hint import Hint
from biqkit.heuristics.hyperplanes import projections
from biqkit.heuristics.spins import Neighbours, neighbours_of
from biqkit.kernels.jit import i64, jit
from biqkit.kernels.random import draw, seed_from
from biqkit.model.numbers import Array

_SLICE = 30_000_000


class ExclusionSearch:
    def __init__(self, program: Program) -> None:
        first, second = program.exclusions
        self._graph = neighbours_of(program.size, first, second, np.ones(len(first)))
        self._weights = program.gains.astype(float)

    def start(self, hint: Hint) -> Iterator[Array]:
        """Greedy by weight for each neighbour."""
        yield self._improved(hint, self._weights / (1 + np.diff(self._graph.starts)), 30)

    def round(self, hint: Hint, per_variable: int) -> Iterator[Array]:
        """Greedy by fractional value, and along one hyperplane's normal."""
        for scores in projections(hint, min(per_variable, 1), _SLICE).T[:2]:
            yield self._improved(hint, scores[1:], 1 if hint.depth else 10)

    def _improved(self, hint: Hint, scores: Array, effort: int) -> Array:
        size = len(scores)
        moves = min(effort * size, _SLICE // (size + 1)) * (hint._settings.local_search and not hint.should_stop())
        best, order = np.zeros(size, bool), np.argsort(-scores, kind="stable")
        _search(self._graph, self._weights, order, best, moves, seed_from(hint.rng), np.zeros((3, size)))
        return best


@jit(inner=True)
def _toggle(graph: Neighbours, weights: Array, chosen: Array, blocked: Array, vertex: int) -> float:
    change = -weights[vertex] if chosen[vertex] else weights[vertex]
    chosen[vertex] = 1 - chosen[vertex]
    for t in range(graph.starts[vertex], graph.starts[vertex + 1]):
        blocked[graph.others[t]] += change
    return change


@jit()
def _search(graph: Neighbours, weights: Array, order: Array, best: Array, moves: int, state: int, work: Array) -> None:
    """Take vertices greedily in `order`. Then each move pushes a vertex in, and its neighbours out for a while."""
    chosen, blocked, freed, n, value = work[0], work[1], work[2], len(order), 0.0
    for vertex in order:
        if weights[vertex] > 0 and blocked[vertex] == 0:
            value += _toggle(graph, weights, chosen, blocked, vertex)
            best[vertex] = True
    record = value
    for move in range(moves):
        state, offset = draw(state, n)
        entering, top = -1, -np.inf
        for step in range(n):
            vertex = step + offset - n * (step + offset >= n)
            gain = weights[vertex] - blocked[vertex]
            if gain > top and chosen[vertex] == 0 and weights[vertex] > 0 and freed[vertex] <= move:
                entering, top = vertex, gain if move % 200 < 199 else np.inf  # now and then a random one
        if entering < 0:
            continue
        for t in range(graph.starts[entering], graph.starts[entering + 1]):
            other = i64(graph.others[t])
            if chosen[other]:
                value += _toggle(graph, weights, chosen, blocked, other)
                freed[other] = move + 3 + offset % 10
        value += _toggle(graph, weights, chosen, blocked, entering)
        if value > record:
            record = value
            for vertex in range(n):
                best[vertex] = chosen[vertex] > 0
