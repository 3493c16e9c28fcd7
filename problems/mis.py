"""The heaviest independent set."""

import numpy as np

from biqkit.exact.program import Program
from biqkit.exact.spin import Merge
from biqkit.model.graph import Graph
from biqkit.model.model import Model, assemble
from biqkit.model.terms import Terms
from biqkit.problems._hooks import LocalSearch, Rounding
from biqkit.search.family import Rival


def formulate(graph: Graph, unweighted: bool = False) -> Model:
    """Maximise the chosen vertices' weight with `z_i z_j = 0` on each edge, whose relaxation is Lovasz's theta."""
    graph, vertices = graph.undirected().simple(), np.arange(graph.size)
    weights = np.ones(graph.size) if unweighted or graph.vertex_weights is None else graph.vertex_weights
    edges = Terms.of(graph.tails, graph.heads, 1, np.arange(len(graph.tails)))
    return assemble(graph.labels, Terms.of(vertices, vertices, weights), True, edges, ["="] * len(edges))


class IndependentSet(Rounding):
    """Greedy sets improved by swaps, graph reductions, and a colouring search beside the tree."""

    name = "mis"

    def local_search(self, program: Program) -> LocalSearch:
        from biqkit.heuristics.exclusions import ExclusionSearch

        return ExclusionSearch(program)

    def reductions(self, program: Program) -> list[Merge]:
        from biqkit.problems._domination import settled_vertices

        return [(0, vertex + 1, 1 if taken else -1) for vertex, taken in settled_vertices(program).items()]

    def rival(self, program: Program) -> Rival | None:
        from biqkit.problems._colouring import ColouringSearch

        return ColouringSearch(program) if ColouringSearch.suits(program) else None
