"""An exact search for the heaviest independent set, on bitsets, bounded by covering the candidates with cliques.

On the complement this is the colouring bound of clique solvers, with weights split between colours.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from biqkit.exact.program import Program
from biqkit.kernels.jit import i64, jit, u64
from biqkit.model.numbers import Array

_MOST_VERTICES = 3000
_STEP = 12  # nominal nanoseconds to cover one vertex


class Stack(NamedTuple):
    """For each depth: the candidates, those left to branch on with their bounds, the weight so far and the choice."""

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


class ColouringSearch:
    share = 2.0

    @staticmethod
    def suits(program: Program) -> bool:
        return 0 < program.size <= _MOST_VERTICES and program.gains.dtype == np.int64

    def __init__(self, program: Program) -> None:
        adjacent = np.zeros((program.size, program.size), bool)
        adjacent[program.exclusions] = True
        adjacent |= adjacent.T
        self._order = _by_degeneracy(adjacent, np.flatnonzero(program.gains > 0))
        size, words = len(self._order), len(self._order) // 64 + 1
        self._adjacent = _bitsets(adjacent[np.ix_(self._order, self._order)], words)
        self._weights, self._size = program.gains[self._order], program.size
        levels, sets = (size + 2, size), np.zeros((size + 4, words), np.uint64)
        sets[0] = _bitsets(np.ones((1, size), bool), words)
        left, value, chosen, members, residual = np.zeros((5, size + 2), np.int64)
        left[0] = -1
        order, bounds = np.zeros(levels, np.uint16), np.zeros(levels, np.int64)
        self._stack = Stack(sets, order, bounds, left, value, chosen, sets[-1], sets[-2], members, residual)
        self._depth, self.finished = 0, False

    def advance(self, work: int, target: int) -> Iterator[Array]:
        steps = work // _STEP
        while steps > 0 and not self.finished:
            if target <= 0:
                target = 1
                yield np.zeros(self._size, bool)
            self._depth, steps, found = _advance(self._adjacent, self._weights, self._stack, self._depth, steps, target)
            self.finished = self._depth < 0
            if found:
                point = np.zeros(self._size, bool)
                point[self._order[self._stack.chosen[: self._depth]]] = True
                target = int(self._stack.value[self._depth]) + 1
                yield point


def _by_degeneracy(adjacent: Array, vertices: Array) -> Array:
    """The vertex with most neighbours goes last, and so on among the others."""
    adjacent = adjacent[np.ix_(vertices, vertices)].astype(np.int8)
    degrees, order = adjacent.sum(1, dtype=np.int64), []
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
    return types.uint64(types.uint64), lambda context, builder, _, args: builder.cttz(
        args[0], context.get_constant(types.boolean, True)
    )


_ONE, _SIX, _LOW = u64(1), u64(6), u64(63)


@jit(inner=True)
def _cover(adjacent: Array, weights: Array, stack: Stack, depth: int, needed: int) -> int:
    """List the candidates at which the cover's weight reaches `needed`. Returns the steps taken."""
    uncovered, clique, members, residual = stack.uncovered, stack.clique, stack.members, stack.residual
    words, bound, listed, steps, first = u64(len(uncovered)), 0, 0, 4, u64(0)
    for word in range(words):
        uncovered[word] = bits = stack.candidates[depth, word]
        while bits:
            vertex = (word << _SIX) + _lowest(bits)
            residual[vertex], bits = weights[vertex], bits & (bits - _ONE)
    while True:
        while first < words and not uncovered[first]:
            first += _ONE
        if first == words:
            stack.left[depth] = listed
            return steps
        for word in range(first, words):
            clique[word] = uncovered[word]
        count, least = u64(0), 2**62
        for word in range(first, words):
            bits = clique[word]
            while bits:
                vertex = (word << _SIX) + _lowest(bits)
                members[count], count, least = vertex, count + _ONE, min(least, residual[vertex])
                bits &= adjacent[vertex, word]
                for later in range(word + _ONE, words):
                    clique[later] &= adjacent[vertex, later]
        bound, steps = bound + least, steps + i64(count)
        for place in range(count):
            vertex = u64(members[place])
            residual[vertex] -= least
            if residual[vertex] == 0:
                uncovered[vertex >> _SIX] ^= _ONE << (vertex & _LOW)
                if bound >= needed:
                    stack.order[depth, listed], stack.bounds[depth, listed] = vertex, bound
                    listed += 1


@jit()
def _advance(
    adjacent: Array, weights: Array, stack: Stack, depth: int, steps: int, target: int
) -> tuple[int, int, bool]:
    """Depth-first, until the steps run out, the search ends or the chosen set reaches the target."""
    while depth >= 0 and steps > 0:
        if stack.left[depth] < 0:
            steps -= _cover(adjacent, weights, stack, depth, target - stack.value[depth])
        stack.left[depth] = place = stack.left[depth] - 1
        if place < 0 or stack.value[depth] + stack.bounds[depth, place] < target:
            depth -= 1
            continue
        stack.chosen[depth] = vertex = u64(stack.order[depth, place])
        stack.candidates[depth, vertex >> _SIX] ^= _ONE << (vertex & _LOW)
        for word in range(adjacent.shape[1]):
            stack.candidates[depth + 1, word] = stack.candidates[depth, word] & ~adjacent[vertex, word]
        depth += 1
        stack.value[depth], stack.left[depth] = stack.value[depth - 1] + weights[vertex], -1
        if stack.value[depth] >= target:
            return depth, steps, True
    return depth, steps, False
