"""Random graphs, edge for edge those of Rinaldi's generator rudy."""

import math
from collections.abc import Iterator

import numpy as np

from biqkit.formats.source import MOST_ENTRIES, MOST_VARIABLES
from biqkit.model.errors import InputError
from biqkit.model.graph import Graph
from biqkit.model.numbers import Array

_MODULUS = 2**31
Span = tuple[int, int]


class Flip:
    """The subtractive generator of the Stanford GraphBase (Knuth, 1993)."""

    def __init__(self, seed: int) -> None:
        state, previous, following = [0] * 55, seed % _MODULUS, 1
        state[54] = seed = previous
        for step in range(1, 55):
            state[21 * step % 55 - 1] = following
            seed = seed >> 1 | (seed & 1) << 30
            previous, following = following, (previous - following - seed) % _MODULUS
        self._numbers = self._stream(state)
        for _ in range(4 * 55 + 1):
            next(self._numbers)

    @staticmethod
    def _stream(state: list[int]) -> Iterator[int]:
        while True:
            for i in range(55):
                state[i] = (state[i] - state[i - 24]) % _MODULUS
            yield from state[::-1]

    def below(self, count: int) -> int:
        while (number := next(self._numbers)) >= _MODULUS - _MODULUS % count:
            pass
        return number % count

    def integers(self, span: Span, count: int) -> Array:
        low, high = span
        if not (0 <= high - low < _MODULUS and max(-low, high) < 2**53):
            raise InputError(f"the range {low}:{high} must be in order, and hold fewer than 2^31 values")
        return np.array([low + self.below(high - low + 1) for _ in range(count)], float)


def check_size(vertices: int, edges: float) -> None:
    if not 1 <= vertices <= MOST_VARIABLES or edges > MOST_ENTRIES:
        raise InputError(f"an instance has from 1 to {MOST_VARIABLES} vertices and at most {MOST_ENTRIES} edges")


def random_graph(n: int, density: float, seed: int, weights: Span | None = None, signs: bool = False) -> Graph:
    """Weights are 1, or uniform in a span, or with `signs` 1 and -1."""
    if not 0 <= density <= 1:
        raise InputError(f"the density must be from 0 to 1, not {density}")
    check_size(n, density * n * (n - 1) / 2)
    count, flip = math.floor(density * n * (n - 1) / 2 + 0.5), Flip(seed)
    edges: dict[tuple[int, int], None] = {}
    while len(edges) < count:
        u, v = flip.below(n), flip.below(n)
        if u != v:
            edges[min(u, v), max(u, v)] = None
    ends = np.array(sorted(reversed(edges), key=lambda edge: edge[0]), np.int64).reshape(-1, 2)
    return Graph(range(1, n + 1), ends[:, 0], ends[:, 1], drawn_weights(count, seed, weights, signs))


def drawn_weights(count: int, seed: int, weights: Span | None, signs: bool) -> Array:
    if signs:
        return 2 * Flip(seed).integers((0, 1), count) - 1
    return Flip(seed).integers(weights, count) if weights else np.ones(count)
