"""QUBO: the least or the largest x'Qx over 0-1 vectors.

In +-1 variables this is a maximum cut, so it shares that problem's heuristics.
"""

from typing import Annotated

import numpy as np

from biqkit.exact.program import Program
from biqkit.methods.base import CombinatorialSearch
from biqkit.model.errors import note
from biqkit.model.graph import Graph
from biqkit.model.model import assemble
from biqkit.model.options import Flag
from biqkit.problems.common.declaration import Density, Generator, Maximize, Problem, Seed, Size
from biqkit.problems.common.hooks import Heuristics, Unconstrained
from biqkit.problems.common.rudy import Flip, random_graph, span_of
from biqkit.problems.maxcut import GoemansWilliamson
from biqkit.runtime.deferred import Deferred

exact_search = Deferred("biqkit.methods.packing")

_MOST_PENALISED = 1000  # variables, for which the depth-first search keeps dense tables
_HEAVY_SHARE = 1 / 5  # of all pairs


class Qubo(Unconstrained):
    name = "qubo"

    def heuristics(self, program: Program) -> Heuristics:
        return GoemansWilliamson(program)

    def combinatorial_searches(self, program: Program) -> list[CombinatorialSearch]:
        if _is_penalised(program):
            return [exact_search.PenaltySearch(program)]
        return super().combinatorial_searches(program)


def _is_penalised(program: Program) -> bool:
    """Whether all products are penalties, and many pairs cost more than the smaller gain."""
    if program.is_constrained or program.size > _MOST_PENALISED:
        return False
    pairs = program.objective[program.objective.first != program.objective.second]
    if not (pairs.value < 0).all():
        return False
    heavy = -pairs.value >= np.minimum(program.gains[pairs.first], program.gains[pairs.second])
    return bool(heavy.sum() > _HEAVY_SHARE * program.size**2 / 2)


def formulate(matrix: Graph, maximize: Maximize = False) -> Qubo:
    if matrix.is_maximised and not maximize:
        note("OR-Library's problems are meant to be maximised; for that, give --maximize")
    return Qubo(assemble(matrix.labels, matrix.quadratic_form(), maximize))


def random_matrix(
    n: Size,
    d: Density = 0.5,
    seed: Seed = 1,
    weights: Annotated[str, Flag("LO:HI", "The range of the entries off the diagonal.")] = "-50:50",
    diagonal: Annotated[str, Flag("LO:HI", "The range of those on it.")] = "-100:100",
) -> Graph:
    """A symmetric Q, in Biq Mac's .sparse format."""
    graph = random_graph(n, d, seed, weights)
    each = np.arange(n)
    values = np.r_[Flip(seed + 1).integers(span_of(diagonal), n), graph.weights]
    return Graph(graph.labels, np.r_[each, graph.tails], np.r_[each, graph.heads], values)


PROBLEM = Problem(
    name="qubo",
    help="Minimise x'Qx over 0-1 vectors.",
    menu="the least x'Qx (QUBO)",
    formulate=formulate,
    takes="matrix",
    generators=(Generator("qubo", random_matrix, "sparse"),),
    uses=("q.sparse", "q.mtx --maximize --json"),
    position=2,
)
