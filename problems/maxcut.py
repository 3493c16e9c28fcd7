"""Maximum cut."""

from biqkit.model.graph import Graph
from biqkit.model.model import Model, assemble
from biqkit.problems._formulas import cut_weight
from biqkit.problems.qubo import Qubo


def formulate(graph: Graph) -> Model:
    """Maximise the weight of the edges with one end chosen. Loops are never cut."""
    return assemble(graph.labels, cut_weight(graph.undirected()), maximize=True)


class MaxCut(Qubo):
    """In +-1 variables a cut is a QUBO, so the two share their heuristics."""

    name = "maxcut"
    marks_cut = True
