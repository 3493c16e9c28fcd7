"""An exact search for a graph that is glued from small pieces at up to three vertices each.

A piece is solved for each setting of those vertices. Up to mirroring there are at most four, so a
triangle of edges among them can stand in for the piece. The cost is the sum of the pieces' trees,
where one tree on the whole graph would take their product.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from biqkit.exact.grids import integers
from biqkit.exact.program import Program
from biqkit.exact.reduction.couplings import MOST_NEIGHBOURS, Couplings, anchored
from biqkit.methods.base import Stepwise, work_for_rest
from biqkit.model.numbers import Array

_SIZES = range(60, 10_000)  # of the programs that it is tried on
_MOST_PIECE = 160  # vertices,
_MOST_SHARE = 0.7  # and their share of the whole
_MOST_DENSITY = 0.3  # of all pairs
_NEIGHBOUR_WORK = 60

Spins = dict[int, int]
Neighbours = dict[int, set[int]]


class _Piece(NamedTuple):
    inside: list[int]
    separator: list[int]


def may_fall_apart(program: Program) -> bool:
    pairs = program.size * min(program.size, 2 * _MOST_PIECE) / 2
    return program.size in _SIZES and len(program.objective) <= _MOST_DENSITY * pairs


class Separators(Stepwise):
    def __init__(
        self, program: Program, solver: Callable[[Program], Generator[int, None, Array]]
    ) -> None:
        self._solver = solver
        self._program = program
        self._most = min(_MOST_PIECE, int(_MOST_SHARE * program.size))
        self._planned = self._replaced = 0  # These count the pieces.
        self._failures = 0  # So many seeds in a row have grown into no piece.

    def work_left(self) -> float | None:
        """Each seed that grows into no piece makes it less likely that the graph falls apart."""
        if not self._planned:
            return self.spent * 4.0 ** min(self._failures, 100) if self._failures > 3 else None
        return work_for_rest(self.spent, (self._replaced + 1) / (self._planned + 1))

    def run(self) -> Iterator[int]:
        self._weight = Couplings(self._program).weight
        pieces = yield from self._pieces({v: set(edges) for v, edges in self._weight.items()})
        if pieces is None:
            return
        self._planned = len(pieces)
        answers = []
        for piece in pieces:
            answers.append((yield from self._replace(piece)))
            self._replaced += 1
        x: Spins = {}
        for piece, answer in zip(reversed(pieces), reversed(answers), strict=True):
            mirror = x[piece.separator[0]] if piece.separator else 1
            inside = answer[tuple(mirror * x[vertex] for vertex in piece.separator)]
            x |= {vertex: mirror * spin for vertex, spin in inside.items()}
        self.goal.offer(np.array([x[vertex] == x[0] for vertex in range(1, len(x))]))
        self.finished = True

    def _pieces(self, neighbours: Neighbours) -> Generator[int, None, list[_Piece] | None]:
        """Pieces that make up the whole graph, in the order in which they can be taken off."""
        pieces = []
        seeds = dict.fromkeys(sorted(neighbours, key=lambda vertex: -len(neighbours[vertex])))
        while neighbours and seeds:
            inside, border, steps = _grown(neighbours, seeds.popitem()[0], self._most)
            yield _NEIGHBOUR_WORK * steps
            is_piece = len(border) <= MOST_NEIGHBOURS
            for vertex in inside if is_piece else inside[: len(inside) // 2]:
                seeds.pop(vertex, None)
            self._failures = 0 if is_piece else self._failures + 1
            if not is_piece:
                continue
            pieces.append(_Piece(inside, sorted(border)))
            for vertex in border:
                neighbours[vertex] = (neighbours[vertex] | border) - {vertex, *inside}
            for vertex in inside:
                del neighbours[vertex]
            for vertex in sorted(border):
                seeds |= dict.fromkeys([vertex, *sorted(neighbours[vertex])])
        return None if neighbours else pieces

    def _replace(self, piece: _Piece) -> Generator[int, None, dict[tuple[int, ...], Spins]]:
        """Put edges in the place of a piece. Returns its best spins for each setting."""
        weight, separator = self._weight, piece.separator
        edges = []
        for vertex in piece.inside:
            for other, value in weight.pop(vertex).items():
                edges.append((vertex, other, value))
                del weight[other][vertex]
        settings = [s for s in product((1, -1), repeat=len(separator)) if not s or s[0] == 1]
        answers, values = {}, {}
        for setting in settings:
            x = dict(zip(separator, setting, strict=True))
            answers[setting] = yield from self._best_spins(piece.inside, edges, x)
            x |= answers[setting]
            values[setting] = sum(value * x[i] * x[j] for i, j, value in edges)
        for (s, i), (t, j) in combinations(enumerate(separator), 2):
            value, rest = divmod(sum(x[s] * x[t] * values[x] for x in settings), len(settings))
            assert not rest, "every value of the program is an integer"
            weight[i][j] = weight[j][i] = weight[i].get(j, 0) + value
        return answers

    def _best_spins(
        self, inside: list[int], edges: list[tuple[int, int, int]], fixed: Spins
    ) -> Generator[int, None, Spins]:
        place = dict.fromkeys(fixed, -1) | {vertex: number for number, vertex in enumerate(inside)}
        ends = np.array([(place[i], place[j]) for i, j, _ in edges], int).reshape(-1, 2)
        weights = integers(np.array([value * fixed.get(j, 1) for _, j, value in edges], object))
        program = anchored(len(inside), ends[:, 0], ends[:, 1], weights, 0)
        point = yield from self._solver(program)
        return dict(zip(inside, np.where(point, 1, -1).tolist(), strict=True))


def _grown(neighbours: Neighbours, seed: int, most: int) -> tuple[list[int], set[int], int]:
    """Vertices around a seed, their border, and the steps. It stops if the border gets small."""
    inside, border, steps = [seed], set(neighbours[seed]), 1
    seen = border | {seed}
    while MOST_NEIGHBOURS < len(border) <= most - len(inside):
        vertex = min(border, key=lambda own: (len(neighbours[own] - seen), own))
        steps += sum(len(neighbours[own]) for own in border)
        inside.append(vertex)
        border = (border | (neighbours[vertex] - seen)) - {vertex}
        seen |= neighbours[vertex]
    return inside, border, steps
