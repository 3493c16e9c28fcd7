"""The lightest cut with k vertices on one side (Malick and Roupin, 2013)."""

from biqkit.exact.program import Program
from biqkit.exact.spin import Merge
from biqkit.model.graph import Graph
from biqkit.model.model import Model
from biqkit.problems._formulas import cut_weight, with_cardinality
from biqkit.problems.kcluster import KCluster


def formulate(graph: Graph, k: int | None = None) -> Model:
    """Minimise the weight of the edges that leave k chosen vertices; by default half of them."""
    return with_cardinality(graph, cut_weight(graph.undirected()), graph.size // 2 if k is None else k, maximize=False)


class Bisection(KCluster):
    """The swap search serves any objective under a cardinality."""

    name = "bisect"
    marks_cut = True

    def reductions(self, program: Program) -> list[Merge]:
        """With equal sides, a cut and its mirror image weigh the same, so the first vertex may be chosen."""
        return [(0, 1, 1)] if 2 * self.k == program.size > 0 else []
