"""An exact search for the heaviest independent set, depth first on bitsets.

An independent set has at most one vertex in each clique, so covering the candidates with cliques
bounds what they can add. On the complement this is the colouring bound of clique solvers, with a
vertex's weight split between colours.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from biqkit.exact.program import Program
from biqkit.kernels.jit import i64, jit, u64
from biqkit.model.numbers import Array
from biqkit.search.combinatorial.base import CombinatorialSearch, coarse_target, usual_head_start
from biqkit.search.incumbent import Goal

_STEP = 12  # nominal nanoseconds to cover one vertex
_SPARSE = 4  # edges for each vertex, up to which colourings bound too weakly to win
_SPARSE_SHARE = 0.2
_DENSE_SHARE = 2.0


class Stack(NamedTuple):
    """The state of the search.

    The first six have an entry for each depth: the candidates as a bitset, those to branch on in
    order with their bounds, how many of those are left (-1 before the cover), the weight so far,
    and the vertex chosen. The other four are the workspace of a cover.
    """

    candidates: Array
    order: Array
    bounds: Array
    left: Array
    value: Array
    chosen: Array
    uncovered: Array
    clique: Array
    members: Array
    residual: Array


class ColouringSearch(CombinatorialSearch):
    def __init__(self, program: Program) -> None:
        is_sparse = len(program.equal) <= _SPARSE * program.size
        self._share = _SPARSE_SHARE if is_sparse else _DENSE_SHARE
        self.head_start = usual_head_start(program.size)
        gains = program.coarse[0].gains
        adjacent = np.zeros((program.size, program.size), bool)
        adjacent[program.exclusions] = True
        adjacent |= adjacent.T
        self._order = _by_degeneracy(adjacent, np.flatnonzero(gains > 0))
        size = len(self._order)
        words = len(self._order) // 64 + 1
        self._adjacent = _bitsets(adjacent[np.ix_(self._order, self._order)], words)
        self._weights = gains[self._order]
        self._size = program.size
        levels = (size + 2, size)
        sets = np.zeros((size + 4, words), np.uint64)
        sets[0] = _bitsets(np.ones((1, size), bool), words)
        left, value, chosen, members, residual = np.zeros((5, size + 2), np.int64)
        left[0] = -1
        order, bounds = np.zeros(levels, np.uint16), np.zeros(levels, np.int64)
        self._stack = Stack(
            sets, order, bounds, left, value, chosen, sets[-1], sets[-2], members, residual
        )
        self._depth = 0

    def share(self, tree_work: float) -> float:
        return self._share

    def advance(self, work: int, incumbent: Goal) -> None:
        steps = work // _STEP
        if incumbent.target <= 0:
            incumbent.offer(np.zeros(self._size, bool))
        while steps > 0 and not self.finished:
            state = self._adjacent, self._weights, self._stack, self._depth
            self._depth, steps, found = _advance(*state, steps, coarse_target(incumbent))
            self.finished = self._depth < 0
            if found:
                point = np.zeros(self._size, bool)
                point[self._order[self._stack.chosen[: self._depth]]] = True
                incumbent.offer(point)


def _by_degeneracy(adjacent: Array, vertices: Array) -> Array:
    """The vertex with most neighbours goes last, and so on among the others."""
    adjacent = adjacent[np.ix_(vertices, vertices)].astype(np.int8)
    degrees = adjacent.sum(1, dtype=np.int64)
    order = []
    ties = degrees / (len(vertices) + 1)
    for _ in vertices:
        order.append(int((degrees + ties).argmax()))
        degrees -= adjacent[order[-1]]
        degrees[order[-1]] = -2 * len(vertices)
    return vertices[order[::-1]]


def _bitsets(rows: Array, words: int) -> Array:
    bits = np.zeros((len(rows), 64 * words), bool)
    bits[:, : rows.shape[1]] = rows
    return np.packbits(bits, axis=1, bitorder="little").view("<u8").astype(np.uint64)


@intrinsic
def _lowest(_: Any, word: Any) -> Any:
    """The place of the lowest bit that is set."""
    return types.uint64(types.uint64), lambda context, builder, _, args: builder.cttz(
        args[0], context.get_constant(types.boolean, True)
    )


# A vertex's word is its number shifted by `_WORD_BITS`, and its bit the rest. All is unsigned.
_ONE = u64(1)
_WORD_BITS = u64(6)
_BIT_MASK = u64(63)


@jit(inner=True)
def _cover(adjacent: Array, weights: Array, stack: Stack, depth: int, needed: int) -> int:
    """Cover the candidates with cliques, and return the steps taken.

    Only the vertices that are covered after the bound has reached `needed` are listed for
    branching.
    """
    uncovered = stack.uncovered
    clique = stack.clique
    members = stack.members
    residual = stack.residual
    words = u64(len(uncovered))
    bound = 0
    listed = 0
    steps = 4
    first = u64(0)
    for word in range(words):
        uncovered[word] = bits = stack.candidates[depth, word]
        while bits:
            vertex = (word << _WORD_BITS) + _lowest(bits)
            residual[vertex] = weights[vertex]
            bits = bits & (bits - _ONE)
    while True:
        while first < words and not uncovered[first]:
            first += _ONE
        if first == words:
            stack.left[depth] = listed
            return steps
        for word in range(first, words):
            clique[word] = uncovered[word]
        count = u64(0)
        least = 2**62
        for word in range(first, words):
            bits = clique[word]
            while bits:
                vertex = (word << _WORD_BITS) + _lowest(bits)
                members[count] = vertex
                count += _ONE
                least = min(least, residual[vertex])
                bits &= adjacent[vertex, word]
                for later in range(word + _ONE, words):
                    clique[later] &= adjacent[vertex, later]
        bound += least
        steps += i64(count)
        for place in range(count):
            vertex = u64(members[place])
            residual[vertex] -= least
            if residual[vertex] == 0:
                uncovered[vertex >> _WORD_BITS] ^= _ONE << (vertex & _BIT_MASK)
                if bound >= needed:
                    stack.order[depth, listed] = vertex
                    stack.bounds[depth, listed] = bound
                    listed += 1


@jit()
def _advance(
    adjacent: Array, weights: Array, stack: Stack, depth: int, steps: int, target: int
) -> tuple[int, int, bool]:
    """Search until the steps run out, the search ends or the chosen set reaches the target."""
    while depth >= 0 and steps > 0:
        if stack.left[depth] < 0:
            steps -= _cover(adjacent, weights, stack, depth, target - stack.value[depth])
        stack.left[depth] = place = stack.left[depth] - 1
        if place < 0 or stack.value[depth] + stack.bounds[depth, place] < target:
            depth -= 1
            continue
        stack.chosen[depth] = vertex = u64(stack.order[depth, place])
        stack.candidates[depth, vertex >> _WORD_BITS] ^= _ONE << (vertex & _BIT_MASK)
        for word in range(adjacent.shape[1]):
            stack.candidates[depth + 1, word] = (
                stack.candidates[depth, word] & ~adjacent[vertex, word]
            )
        depth += 1
        stack.value[depth] = stack.value[depth - 1] + weights[vertex]
        stack.left[depth] = -1
        if stack.value[depth] >= target:
            return depth, steps, True
    return depth, steps, False
