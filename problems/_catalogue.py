"""The graph and matrix families by name, for the front ends."""

from biqkit.model.errors import InputError
from biqkit.model.graph import Graph
from biqkit.problems import bisect, clique, kcluster, maxcut, mis, qubo
from biqkit.search.family import Family

NAMES = ("maxcut", "qubo", "kcluster", "bisect", "mis", "clique")


def family_of(
    name: str, graph: Graph, k: int | None = None, unweighted: bool = False, maximize: bool = False
) -> Family:
    match name:
        case "maxcut":
            return maxcut.MaxCut(maxcut.formulate(graph))
        case "qubo":
            return qubo.Qubo(qubo.formulate(graph, maximize))
        case "kcluster":
            return kcluster.KCluster(kcluster.formulate(graph, k, unweighted), int((graph.k or 0) if k is None else k))
        case "bisect":
            return bisect.Bisection(bisect.formulate(graph, k), int(graph.size // 2 if k is None else k))
        case "mis":
            return mis.IndependentSet(mis.formulate(graph, unweighted))
        case "clique":
            return clique.Clique(clique.formulate(graph, unweighted))
    raise InputError(f"unknown problem {name!r}; the problems are {', '.join(NAMES)}")
