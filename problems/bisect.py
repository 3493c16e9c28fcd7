"""Bisection: the lightest cut with k vertices on one side (Malick and Roupin, 2013).

Its only constraint is a cardinality, so it shares the heuristics of k-cluster.
"""

from biqkit.exact.program import Program
from biqkit.model.graph import Graph
from biqkit.problems.common.declaration import K, Problem
from biqkit.problems.common.formulas import cut_weight, with_cardinality
from biqkit.problems.kcluster import KCluster


class Bisection(KCluster):
    name = "bisect"
    marks_cut = True

    def is_mirrored(self, program: Program) -> bool:
        return 2 * self.k == program.size


def formulate(graph: Graph, k: K = None) -> Bisection:
    """Minimise the weight of the edges that leave k chosen vertices, by default half of them."""
    k = graph.size // 2 if k is None else k
    model = with_cardinality(graph, cut_weight(graph.undirected()), k, maximize=False)
    return Bisection(model, int(k))


PROBLEM = Problem(
    name="bisect",
    help="Find the lightest cut with K vertices on one side. By default, K is half.",
    menu="the lightest cut with k vertices on one side",
    formulate=formulate,
    uses=("graph.txt",),
    position=5,
)
