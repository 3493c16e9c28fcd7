"""The heaviest subgraph on k vertices (Krislock, Malick and Roupin, 2016)."""

from dataclasses import dataclass

from biqkit.exact.program import Program
from biqkit.model.errors import InputError
from biqkit.model.graph import Graph
from biqkit.model.model import Model
from biqkit.model.terms import Terms
from biqkit.problems._formulas import with_cardinality
from biqkit.problems._hooks import LocalSearch, Rounding


def formulate(graph: Graph, k: int | None = None, unweighted: bool = False) -> Model:
    """Maximise the weight of the edges with both ends among k chosen vertices. A loop counts with its vertex."""
    if (k := graph.k if k is None else k) is None:
        raise InputError("the cluster size is missing; give it with -k")
    graph = graph.undirected().simple() if unweighted else graph.undirected()
    return with_cardinality(graph, Terms.of(graph.tails, graph.heads, graph.weights), k, maximize=True)


@dataclass(frozen=True, eq=False)
class KCluster(Rounding):
    """The paper's two-step greedy, then the k largest fractional values; each is improved by swaps."""

    k: int
    name = "kcluster"

    def local_search(self, program: Program) -> LocalSearch:
        from biqkit.heuristics.swaps import SwapSearch

        return SwapSearch(program, self.k)
