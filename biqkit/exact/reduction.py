"""Exact reductions of an unconstrained program. Each step checks that it applies, so a proof can replay it."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from operator import mul

import numpy as np

from biqkit.exact.program import Program
from biqkit.model.numbers import Array, integers
from biqkit.model.terms import Terms

MOST_NEIGHBOURS = 3  # up to here, what a vertex contributes is again a sum over pairs


class Couplings:
    """The graph of `4 value = constant + sum of weight[i][j] x_i x_j`, with integer weights."""

    def __init__(self, program: Program) -> None:
        self.size, self.constant = program.size + 1, 0
        self.weight: dict[int, dict[int, int]] = {vertex: {} for vertex in range(self.size)}
        self.steps: list[tuple[int, int]] = []
        self._followers: list[tuple[int, dict[int, int]]] = []
        spins = program.objective.spins
        for i, j, value in zip(spins.first.tolist(), spins.second.tolist(), spins.value.tolist(), strict=True):
            if i == j:
                self.constant += value
            else:
                self.weight[i][j] = self.weight[j][i] = value

    def remove(self, vertex: int, leader: int) -> None:
        """Take out a vertex of low degree (`leader == vertex`), or one whose edge to `leader` outweighs its others."""
        edges = self.weight[vertex]
        if leader == vertex:
            if len(edges) > MOST_NEIGHBOURS:
                raise ValueError(f"vertex {vertex} has more than {MOST_NEIGHBOURS} neighbours")
            self._eliminate(edges)
        else:
            if 2 * abs(edges[leader]) < sum(map(abs, edges.values())):
                raise ValueError(f"the edge from {vertex} to {leader} does not dominate")
            for other, value in edges.items():
                self._add(leader, other, value if edges[leader] > 0 else -value)
        for other in self.weight.pop(vertex):
            del self.weight[other][vertex]
        self.steps.append((vertex, leader))
        self._followers.append((vertex, edges))

    def _eliminate(self, edges: dict[int, int]) -> None:
        """At its best the vertex adds |a x + b y + c z|, which is a constant and three pair terms."""
        ends, (a, b, c) = list(edges), [*edges.values(), 0, 0, 0][:3]
        self.constant += abs(a + b + c)
        for s, t, p, q, r in ((0, 1, a, b, c), (0, 2, a, c, b), (1, 2, b, c, a)):
            value, odd = divmod(max(abs(p + q), abs(r)) - max(abs(p - q), abs(r)), 2)
            assert not odd, "every value of the program is an integer"
            if value:
                self._add(ends[s], ends[t], value)
                self.constant -= value

    def _add(self, i: int, j: int, value: int) -> None:
        if i == j:
            self.constant += value
        elif total := self.weight[i].get(j, 0) + value:
            self.weight[i][j] = self.weight[j][i] = total
        else:
            del self.weight[i][j], self.weight[j][i]

    def split(self, blocks: Sequence[Sequence[int]], step: int) -> list[Program]:
        """One program for each block, with its first vertex as x_0. Each edge must lie in exactly one block.

        The whole program's value is `constant / 4` plus `offset + unit * value` of each.
        """
        programs, covered = [], set[tuple[int, int]]()
        for block in blocks:
            index = {vertex: position for position, vertex in enumerate(block)}
            edges = [(i, j, w) for i in index for j, w in self._within(i, index) if index[i] < index[j]]
            keys = {(min(i, j), max(i, j)) for i, j, _ in edges}
            if len(index) != len(block) or not keys or keys & covered:
                raise ValueError("a block is empty, or repeats a vertex or an edge")
            covered |= keys
            first, second = (np.array([index[edge[end]] for edge in edges]) - 1 for end in (0, 1))
            weights = np.array([edge[2] for edge in edges], object)
            programs.append(_anchored(len(block) - 1, first, second, integers(weights), step // len(blocks)))
        if 2 * len(covered) != sum(map(len, self.weight.values())):
            raise ValueError("the blocks leave out an edge")
        return programs

    def _within(self, vertex: int, block: dict[int, int]) -> list[tuple[int, int]]:
        edges = self.weight[vertex]
        return [(j, edges[j]) for j in min(edges, block, key=len) if j in edges and j in block]

    def restore(self, blocks: Sequence[Sequence[int]], points: Sequence[Array]) -> Array:
        """The whole point from those of the blocks. A block may share only its first vertex with earlier ones."""
        x = [1] * self.size
        for block, point in zip(blocks, points, strict=True):
            for vertex, agrees in zip(block[1:], point.tolist(), strict=True):
                x[vertex] = x[block[0]] if agrees else -x[block[0]]
        for vertex, edges in reversed(self._followers):
            x[vertex] = 1 if sum(map(mul, edges.values(), map(x.__getitem__, edges))) >= 0 else -1
        return np.array(x[1:]) == x[0]


def _anchored(size: int, first: Array, second: Array, weights: Array, step: int) -> Program:
    """`sum of weights x x / 4` in 0-1 variables, with x = 2 z - 1 and index -1 standing for z = 1."""
    parts = [Terms.of(first, second, 2 * weights), Terms.of(first, first, -weights), Terms.of(second, second, -weights)]
    terms = Terms.join(parts)
    offset = Fraction(int(weights.sum()) + 2 * int(terms.value[terms.first < 0].sum()), 4)
    no_rows = Terms.of().valued(np.zeros(0, np.int64))
    return Program.reduced(size, terms[terms.first >= 0], no_rows, np.zeros(0, bool), Fraction(1, 2), offset, 2 * step)


class Reduction:
    """A program as a constant plus independent `programs`. Without couplings, it is its own single block."""

    def __init__(
        self, program: Program, couplings: Couplings | None = None, blocks: Sequence[Sequence[int]] = ()
    ) -> None:
        self.program, self._couplings, self._blocks = program, couplings, blocks
        self.programs = couplings.split(blocks, program.step) if couplings else [program]

    @classmethod
    def replayed(cls, program: Program, stored: Mapping[str, Array] | None) -> "Reduction":
        """The reduction that `stored` describes. Raises ValueError or KeyError if a step does not apply."""
        if stored is None:
            return cls(program)
        if program.is_constrained:
            raise ValueError("a model with constraints has no reductions")
        couplings = Couplings(program)
        for vertex, leader in stored["removals"].tolist():
            couplings.remove(vertex, leader)
        ends = np.cumsum(stored["block_sizes"]).tolist()
        return cls(program, couplings, [stored["blocks"][a:b].tolist() for a, b in pairwise([0, *ends])])

    def stored(self) -> dict[str, Array] | None:
        if not self._couplings:
            return None
        return {
            "removals": np.array(self._couplings.steps, np.int32).reshape(-1, 2),
            "block_sizes": np.array([len(block) for block in self._blocks], np.int32),
            "blocks": np.array([vertex for block in self._blocks for vertex in block], np.int32),
        }

    def whole(self, values: Sequence[int | Fraction]) -> Fraction:
        """The program's value, or a bound on it, from those of the blocks."""
        if not self._couplings:
            return Fraction(values[0])
        parts = (block.offset + block.unit * value for block, value in zip(self.programs, values, strict=True))
        return sum(parts, Fraction(self._couplings.constant, 4))

    def restore(self, points: Sequence[Array]) -> Array:
        return self._couplings.restore(self._blocks, points) if self._couplings else points[0]

    def parts(self, point: Array) -> list[Array]:
        """The blocks' points, which restore to one at least as good."""
        x = np.r_[True, point]
        return [x[list(block[1:])] == x[block[0]] for block in self._blocks] if self._couplings else [point]
