"""The heaviest independent set."""

from dataclasses import dataclass

import numpy as np

from biqkit.heuristics.hint import Candidates, Hint
from biqkit.model.graph import Graph
from biqkit.model.model import Model, assemble
from biqkit.model.program import Program
from biqkit.model.spin import Merge
from biqkit.model.terms import Terms
from biqkit.search.family import BuiltIn, Rival


def formulate(graph: Graph, unweighted: bool = False) -> Model:
    """Maximise the chosen vertices' weight with `z_i z_j = 0` on each edge, whose relaxation is Lovasz's theta."""
    graph, vertices = graph.undirected().simple(), np.arange(graph.size)
    weights = np.ones(graph.size) if unweighted or graph.vertex_weights is None else graph.vertex_weights
    edges = Terms.of(graph.tails, graph.heads, 1, np.arange(len(graph.tails)))
    return assemble(graph.labels, Terms.of(vertices, vertices, weights), True, edges, ["="] * len(edges))


@dataclass(frozen=True, eq=False)
class IndependentSet(BuiltIn):
    """Greedy sets improved by swaps, graph reductions, and a colouring search beside the tree."""

    model: Model
    name = "mis"

    def before(self, hint: Hint) -> Candidates:
        from biqkit.heuristics.exclusions import ExclusionSearch

        return hint._prepared(ExclusionSearch).start(hint)

    def during(self, hint: Hint) -> Candidates:
        from biqkit.heuristics.exclusions import ExclusionSearch

        return hint._prepared(ExclusionSearch).round(hint, hint._settings.NBGW1)

    def after(self, hint: Hint) -> Candidates:
        from biqkit.heuristics.exclusions import ExclusionSearch

        return hint._prepared(ExclusionSearch).round(hint, hint._settings.NBGW2)

    def reductions(self, program: Program) -> list[Merge]:
        from biqkit.problems._domination import settled_vertices

        return [(0, vertex + 1, 1 if taken else -1) for vertex, taken in settled_vertices(program).items()]

    def rival(self, program: Program) -> Rival | None:
        from biqkit.problems._colouring import ColouringSearch

        return ColouringSearch(program) if ColouringSearch.suits(program) else None
