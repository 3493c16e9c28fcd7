"""The heaviest clique, as an independent set of the complement."""

import numpy as np

from biqkit.model.errors import InputError
from biqkit.model.graph import Graph
from biqkit.model.terms import Terms
from biqkit.problems import mis
from biqkit.problems.common.declaration import Problem, Unweighted

MOST_VERTICES = 5000  # the complement of a larger graph has too many edges


class Clique(mis.IndependentSet):
    name = "clique"


def formulate(graph: Graph, unweighted: Unweighted = False) -> Clique:
    if graph.size > MOST_VERTICES:
        raise InputError(
            f"the graph has {graph.size} vertices; the limit for cliques is {MOST_VERTICES}"
        )
    graph = graph.undirected().simple()
    apart = ~np.tri(graph.size, dtype=bool)
    apart[graph.tails, graph.heads] = False
    tails, heads = np.nonzero(apart)
    return Clique(mis.formulate(graph.with_edges(Terms.of(tails, heads, 1.0)), unweighted).model)


PROBLEM = Problem(
    name="clique",
    help="Find the heaviest clique.",
    menu="the heaviest clique",
    formulate=formulate,
    takes="vertices",
    uses=("graph.clq --plot clique.png",),
    position=6,
)
