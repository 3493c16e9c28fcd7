"""A depth-first search over the paths of a network, with a bound like Gilmore and Lawler's.

An arc's slope is its own value plus its products with the arcs taken so far. Its hope is the most
that its products with the rest of any path can add. So the longest path by slopes plus hopes bounds
what is still to come.
"""

from typing import NamedTuple

import numpy as np

from biqkit.exact.program import Program
from biqkit.kernels.jit import i64, jit
from biqkit.model.numbers import Array
from biqkit.subsolvers.paths.network import Arcs

_BATCH_WORK = 5_000_000  # nominal nanoseconds
_STEP_WORK = 20
_ARC_WORK = 2
_TRIED = -(2**63)


class _Stack(NamedTuple):
    """The first index is the number of arcs taken.

    `promises` bounds the paths that go on with each arc, or is `_TRIED`. `longest` is workspace.
    """

    vertices: Array
    taken: Array
    values: Array
    slopes: Array
    promises: Array
    longest: Array


class Walk:
    """The objective must be int64."""

    def __init__(self, program: Program, arcs: Arcs) -> None:
        self._arcs = arcs
        terms = program.objective
        matrix = np.zeros((program.size,) * 2, np.int64)
        matrix[terms.first, terms.second] = matrix[terms.second, terms.first] = terms.value
        self._products = np.ascontiguousarray(matrix[np.ix_(arcs.variables, arcs.variables)])
        self._hopes = _hopes(arcs, self._products)
        count = len(arcs.starts) - 1
        vertices, taken, values, longest = np.zeros((4, count), np.int64)
        slopes, promises = np.zeros((2, count, len(arcs.heads)), np.int64)
        slopes[0] = self._products.diagonal()
        self._stack = _Stack(vertices, taken, values, slopes, promises, longest)
        self._depth = 0
        _promise(arcs, self._hopes, self._stack, 0)
        self._paths = _counts_of_paths(arcs)

    @property
    def is_over(self) -> bool:
        return self._depth < 0

    @property
    def done(self) -> float:
        """The share of all paths that is behind it."""
        arcs, stack, left = self._arcs, self._stack, 0.0
        for depth, vertex in enumerate(stack.vertices[: self._depth + 1]):
            own = slice(arcs.starts[vertex], arcs.starts[vertex + 1])
            left += self._paths[arcs.heads[own]] @ (stack.promises[depth, own] != _TRIED)
        return 1 - left / self._paths[0]

    def advance(self, floor: int) -> tuple[Array | None, int]:
        """Search for a while. Returns the variables of a path that reaches the floor, and work."""
        state = self._arcs, self._products, self._hopes, self._stack
        self._depth, is_found, work = _advance(*state, self._depth, floor)
        path = self._arcs.variables[self._stack.taken[: self._depth + 1]]
        return path if is_found else None, work


def _hopes(arcs: Arcs, products: Array) -> Array:
    """`longest[v, a]` is the longest path from vertex v, by the products with arc a."""
    longest = np.zeros((len(arcs.starts) - 1, len(arcs.heads)), np.int64)
    for vertex in reversed(range(len(longest) - 1)):
        own = slice(arcs.starts[vertex], arcs.starts[vertex + 1])
        longest[vertex] = (products[own] + longest[arcs.heads[own]]).max(0)
    return longest[arcs.heads, np.arange(len(arcs.heads))]


def _counts_of_paths(arcs: Arcs) -> Array:
    """From each vertex to the sink."""
    counts = np.ones(len(arcs.starts) - 1)
    for vertex in reversed(range(len(counts) - 1)):
        counts[vertex] = counts[arcs.heads[arcs.starts[vertex] : arcs.starts[vertex + 1]]].sum()
    return counts


@jit(strict=True)
def _promise(arcs: Arcs, hopes: Array, stack: _Stack, depth: int) -> None:
    """Bound the paths through each arc that leaves the present vertex."""
    for vertex in range(len(stack.longest) - 2, stack.vertices[depth] - 1, -1):
        longest = i64(_TRIED)
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            length = stack.slopes[depth, arc] + hopes[arc] + stack.longest[arcs.heads[arc]]
            stack.promises[depth, arc] = stack.values[depth] + length
            longest = max(longest, length)
        stack.longest[vertex] = longest


@jit(strict=True)
def _advance(
    arcs: Arcs, products: Array, hopes: Array, stack: _Stack, depth: int, floor: int
) -> tuple[int, bool, int]:
    """Returns the depth, whether `taken` holds a path that reaches the floor, and the work."""
    work = i64(0)
    while depth >= 0 and work < _BATCH_WORK:
        work += _STEP_WORK
        vertex = stack.vertices[depth]
        best = arcs.starts[vertex]
        for arc in range(best + 1, arcs.starts[vertex + 1]):
            if stack.promises[depth, arc] > stack.promises[depth, best]:
                best = arc
        if stack.promises[depth, best] < floor:
            depth -= 1
            continue
        stack.promises[depth, best] = _TRIED
        stack.taken[depth] = best
        head = arcs.heads[best]
        if head == len(stack.longest) - 1:
            return depth, True, work
        stack.vertices[depth + 1] = head
        stack.values[depth + 1] = stack.values[depth] + stack.slopes[depth, best]
        for arc in range(arcs.starts[head], len(hopes)):
            stack.slopes[depth + 1, arc] = stack.slopes[depth, arc] + products[best, arc]
        depth += 1
        _promise(arcs, hopes, stack, depth)
        work += _ARC_WORK * (len(hopes) - arcs.starts[head])
    return depth, False, work
