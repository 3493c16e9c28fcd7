"""An exact search for a graph that is glued from small pieces at up to three vertices each.

The cost is the sum of the pieces' trees, where one tree on the whole graph takes their product.
"""

from collections.abc import Generator, Iterator
from typing import Any

from biqkit.exact.graphs.pieces import Pieces
from biqkit.exact.program import Program
from biqkit.exact.reduction.couplings import MOST_NEIGHBOURS
from biqkit.subsolvers.protocol import PieceSolver, Stepwise, work_for_rest

_SIZES = range(60, 10_000)  # of the programs that it is tried on
_MOST_PIECE = 160  # vertices,
_MOST_SHARE = 0.7  # and their share of the whole
_MOST_DENSITY = 0.3  # of all pairs
_NEIGHBOUR_WORK = 60

Neighbours = dict[int, set[int]]


def may_fall_apart(program: Program) -> bool:
    pairs = program.size * min(program.size, 2 * _MOST_PIECE) / 2
    return program.size in _SIZES and len(program.objective) <= _MOST_DENSITY * pairs


class Separators(Stepwise):
    def __init__(self, program: Program, solver: PieceSolver) -> None:
        self._proofs: list[dict[str, Any]] = []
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

    def start_recording(self) -> bool:
        return True

    def proof_step(self) -> dict[str, Any]:
        return {"step": "pieces", "pieces": self._proofs}

    def run(self) -> Iterator[int]:
        graph = Pieces(self._program)
        pieces = yield from self._pieces({v: set(edges) for v, edges in graph.weight.items()})
        if pieces is None:
            return
        self._planned = len(pieces)
        for inside in pieces:
            points, trees = [], []
            for program in graph.programs(inside):
                point, nodes = yield from self._solver(program)
                points.append(point)
                trees.append(nodes)
            graph.take_off(inside, points)
            self._proofs.append({"inside": inside, "points": points, "trees": trees})
            self._replaced += 1
        self.goal.offer(graph.optimum())
        self.finished = True

    def _pieces(self, neighbours: Neighbours) -> Generator[int, None, list[list[int]] | None]:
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
            pieces.append(inside)
            for vertex in border:
                neighbours[vertex] = (neighbours[vertex] | border) - {vertex, *inside}
            for vertex in inside:
                del neighbours[vertex]
            for vertex in sorted(border):
                seeds |= dict.fromkeys([vertex, *sorted(neighbours[vertex])])
        return None if neighbours else pieces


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
