"""Unconstrained 0-1 quadratic optimisation."""

from biqkit.model.graph import Graph
from biqkit.model.model import Model, assemble
from biqkit.model.program import Program
from biqkit.problems._hooks import LocalSearch, Rounding
from biqkit.search.family import Rival


def formulate(matrix: Graph, maximize: bool = False) -> Model:
    """x'Qx."""
    return assemble(matrix.labels, matrix.quadratic_form(), maximize)


class Qubo(Rounding):
    """Tabu search from random points, then from the hyperplane roundings of Goemans and Williamson (1995)."""

    name = "qubo"
    reducible = True

    def local_search(self, program: Program) -> LocalSearch:
        from biqkit.heuristics.flips import FlipSearch

        return FlipSearch(program)

    def rival(self, program: Program) -> Rival | None:
        from biqkit.problems._penalties import PenaltySearch

        return PenaltySearch(program) if PenaltySearch.suits(program) else None
