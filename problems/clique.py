"""The heaviest clique."""

from dataclasses import replace

import numpy as np

from biqkit.model.errors import InputError
from biqkit.model.graph import Graph
from biqkit.model.model import Model
from biqkit.problems import mis

MOST_VERTICES = 5000  # the complement of a larger graph has too many edges


def formulate(graph: Graph, unweighted: bool = False) -> Model:
    """An independent set of the complement."""
    if graph.size > MOST_VERTICES:
        raise InputError(f"the graph has {graph.size} vertices; the limit for cliques is {MOST_VERTICES}")
    graph = graph.undirected().simple()
    apart = ~np.tri(graph.size, dtype=bool)
    apart[graph.tails, graph.heads] = False
    tails, heads = np.nonzero(apart)
    return mis.formulate(replace(graph, tails=tails, heads=heads, weights=np.ones(len(tails))), unweighted)


class Clique(mis.IndependentSet):
    name = "clique"
