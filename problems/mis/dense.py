"""Running the colouring search on a whole program.

A long search starts again, and takes the vertices one by one as the last member of the set. Two
orders race at that, and the one that gets further goes on alone.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from biqkit.exact.program import Program
from biqkit.model.numbers import Array
from biqkit.problems.mis.colouring import BitsetSearch
from biqkit.problems.mis.orders import by_degeneracy, greedy_clique
from biqkit.search.combinatorial.base import Stepwise, coarse_target, usual_head_start
from biqkit.search.incumbent import Goal

_SPARSE = 4  # edges for each vertex, up to which colourings bound too weakly to win
_SMALL = 300  # vertices; on a larger sparse graph the other searches go first
_SPARSE_SHARE = 0.2
_DENSE_SHARE = 2.0
_MOST_SHARE = 12
# Nominal nanoseconds.
_RAMP = 1e9  # the tree's work that adds one to the share
_MOST_HEAD_START = 1e9
_SHORT = 8e8  # a search that takes more starts again
_RACE = 1e9
_SLICE = 10_000_000
_VERTEX_WORK = 4000  # to set a search up


def searched(
    goal: Goal, adjacent: Array, vertices: Array, chosen: list[int], order: Array | None = None
) -> Generator[int, None, None]:
    """Offer each set that reaches the target and adds some of these vertices to the chosen ones."""
    gains = goal.program.coarse[0].gains
    weight = int(gains[chosen].sum())
    if weight >= coarse_target(goal):
        goal.offer(goal.program.point_with(chosen))
    if weight + int(gains[vertices].sum()) < coarse_target(goal):
        return
    search = BitsetSearch(
        adjacent, gains[vertices], by_degeneracy(adjacent) if order is None else order
    )
    yield _VERTEX_WORK * len(vertices)
    while not search.finished:
        left, found = search.advance(_SLICE, coarse_target(goal) - weight)
        if found is not None:
            goal.offer(goal.program.point_with([*chosen, *vertices[found]]))
        yield _SLICE - left


class ColouringSearch(Stepwise):
    def __init__(self, program: Program) -> None:
        self._program = program
        self._is_sparse = len(program.equal) <= _SPARSE * program.size
        self._vertices = np.flatnonzero(program.coarse[0].gains > 0)
        self._progress = [0, 0]  # the vertices that each order is through with
        self.head_start = min(usual_head_start(program.size), _MOST_HEAD_START)
        if self._is_sparse and program.size > _SMALL:
            self.head_start = -_MOST_HEAD_START

    def share(self, tree_work: float) -> float:
        """A tree that has not closed soon has a wide gap on a dense graph, so its share falls."""
        if self._is_sparse:
            return _SPARSE_SHARE
        return min(_DENSE_SHARE + tree_work / _RAMP, _MOST_SHARE)

    def run(self) -> Iterator[int]:
        program, vertices = self._program, self._vertices
        adjacent = np.zeros((program.size, program.size), bool)
        adjacent[program.exclusions] = True
        self._adjacent = (adjacent | adjacent.T)[np.ix_(vertices, vertices)]
        yield from self._for_a_while(searched(self.goal, self._adjacent, vertices, []), _SHORT)
        racers = [self._one_by_one(0), self._one_by_one(1)]
        for racer in racers:
            yield from self._for_a_while(racer, _RACE)
        yield from self._for_a_while(racers[int(np.argmax(self._progress))], math.inf)

    def _for_a_while(self, steps: Iterator[int], work: float) -> Iterator[int]:
        while work > 0 and not self.finished:
            step = next(steps, None)
            self.finished = step is None
            work -= step or 0
            yield step or 0

    def _one_by_one(self, number: int) -> Iterator[int]:
        """By degeneracy, which is worked out anew for each vertex, or else clique after clique."""
        order = (yield from self._by_cliques()) if number else by_degeneracy(self._adjacent)
        for place, last in enumerate(order):
            others = order[:place][~self._adjacent[last, order[:place]]]
            adjacent = self._adjacent[np.ix_(others, others)]
            kept = np.arange(len(others)) if number else None
            yield from searched(
                self.goal, adjacent, self._vertices[others], [self._vertices[last]], kept
            )
            self._progress[number] = place
            yield adjacent.size

    def _by_cliques(self) -> Generator[int, None, Array]:
        is_left, rng = np.ones(len(self._vertices), bool), np.random.default_rng(0)
        order: list[int] = []
        while is_left.any():
            order += greedy_clique(self._adjacent, is_left, rng)
            is_left[order] = False
            yield _VERTEX_WORK * len(is_left)
        return np.array(order, int)
