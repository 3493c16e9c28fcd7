"""The heaviest independent set: vertices with no edge among them.

`local_search` and `improvement` find sets, and `domination` settles vertices before the search.
Beside the semidefinite tree run the quick bound of `covering`, the exact search of `dense`, and
on a large sparse graph that of `sparse` and dynamic programming.
"""

from dataclasses import replace
from typing import Annotated

import numpy as np

from biqkit.exact.grids import integers
from biqkit.exact.program import Program
from biqkit.exact.subspace import Merge
from biqkit.methods.base import CombinatorialSearch
from biqkit.model.graph import Graph
from biqkit.model.model import Constraints, assemble
from biqkit.model.options import Flag
from biqkit.model.terms import Terms
from biqkit.problems.common.declaration import (
    Density,
    Example,
    Generator,
    Problem,
    Seed,
    Size,
    Unweighted,
)
from biqkit.problems.common.hooks import Heuristics, Rounding, elimination, is_large_and_sparse
from biqkit.problems.common.lattices import kings
from biqkit.problems.common.rudy import Flip, random_graph, span_of
from biqkit.runtime.deferred import Deferred
from biqkit.structure.domination import settled_vertices

heuristic = Deferred("biqkit.problems.mis.local_search")
exact_search = Deferred("biqkit.methods.colouring.search")
covering = Deferred("biqkit.methods.cover")
sparse_search = Deferred("biqkit.methods.reduction.search")
improving = Deferred("biqkit.problems.mis.improvement")

_LEAST_IMPROVED = 240  # vertices; a smaller graph is soon searched whole
_MOST_COLOURED = 3000  # vertices, for which the colouring search keeps dense tables


class IndependentSet(Rounding):
    name = "mis"

    def heuristics(self, program: Program) -> Heuristics:
        return heuristic.ExclusionSearch(program)

    def reductions(self, program: Program) -> list[Merge]:
        settled = settled_vertices(program)
        return [(0, vertex + 1, 1 if taken else -1) for vertex, taken in settled.items()]

    def combinatorial_searches(self, program: Program) -> list[CombinatorialSearch]:
        searches: list[CombinatorialSearch] = []
        if program.size >= _LEAST_IMPROVED:
            searches.append(covering.CliqueCover(program))
        if is_large_and_sparse(program.size, len(program.equal)):
            searches.append(sparse_search.BranchAndReduce(program))
            searches.append(elimination.Elimination(program, penalised))
        if 0 < program.size <= _MOST_COLOURED:
            searches.append(
                exact_search.ColouringSearch(
                    program, lambda *given: sparse_search.heaviest_set(*given)
                )
            )
        return searches

    def improvement(self, program: Program, seed: int) -> CombinatorialSearch | None:
        is_large = program.size >= _LEAST_IMPROVED
        return improving.SetImprovement(program, seed) if is_large else None


def penalised(program: Program) -> Program:
    """An unconstrained program whose optima are heaviest independent sets.

    An edge costs more than its lighter end gains. Settled vertices lose their edges, and keep only
    a gain that says their value.
    """
    settled = settled_vertices(program)
    gains = program.gains.astype(object)
    gains[list(settled)] = [1 if taken else -1 for taken in settled.values()]
    first, second = program.exclusions
    is_open = ~(np.isin(first, list(settled)) | np.isin(second, list(settled)))
    first, second = first[is_open], second[is_open]
    costs = 1 + np.maximum(np.minimum(gains[first], gains[second]), 0)
    each = np.arange(program.size)
    terms = Terms.join([Terms.of(each, each, gains), Terms.of(first, second, -costs)]).merged()
    return Program(program.size, terms.valued(integers(terms.value)), terms[:0], np.zeros(0, bool))


def formulate(graph: Graph, unweighted: Unweighted = False) -> IndependentSet:
    """Each edge says `z_i z_j = 0`. The relaxation of that is Lovasz's theta."""
    graph = graph.undirected().simple()
    vertices = np.arange(graph.size)
    weights = 1.0 if unweighted or graph.vertex_weights is None else graph.vertex_weights
    edges = graph.edges.in_rows(np.arange(len(graph.tails)))
    exclusions = Constraints.of(edges, ["="] * len(edges))
    objective = Terms.of(vertices, vertices, weights)
    return IndependentSet(assemble(graph.labels, objective, True, exclusions))


def random_vertices(
    n: Size,
    d: Density = 0.5,
    seed: Seed = 1,
    weights: Annotated[str | None, Flag("LO:HI", "Weights of the vertices.")] = None,
) -> Graph:
    """A graph for mis and clique, in the DIMACS format."""
    graph = random_graph(n, d, seed)
    if not weights:
        return graph
    return replace(graph, vertex_weights=Flip(seed + 1).integers(span_of(weights), n))


PROBLEM = Problem(
    name="mis",
    help="Find the heaviest independent set.",
    menu="the heaviest independent set",
    formulate=formulate,
    takes="vertices",
    generators=(Generator("mis", random_vertices, "dimacs"), Generator("kings", kings, "dimacs")),
    examples=(Example("Independent set, 50 vertices", lambda: random_vertices(50, 0.1), "dimacs"),),
    uses=("graph.col --unweighted",),
    position=6,
)
