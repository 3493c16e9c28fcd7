"""Unconstrained 0-1 quadratic optimisation."""

from dataclasses import dataclass

from biqkit.heuristics.hint import Candidates, Hint
from biqkit.model.graph import Graph
from biqkit.model.model import Model, assemble
from biqkit.model.program import Program
from biqkit.search.family import BuiltIn, Rival


def formulate(matrix: Graph, maximize: bool = False) -> Model:
    """x'Qx."""
    return assemble(matrix.labels, matrix.quadratic_form(), maximize)


@dataclass(frozen=True, eq=False)
class Qubo(BuiltIn):
    """Tabu search from random points, then from the hyperplane roundings of Goemans and Williamson (1995)."""

    model: Model
    name = "qubo"
    reducible = True

    def before(self, hint: Hint) -> Candidates:
        from biqkit.heuristics.flips import FlipSearch

        return hint._prepared(FlipSearch).start(hint)

    def during(self, hint: Hint) -> Candidates:
        from biqkit.heuristics.flips import FlipSearch

        return hint._prepared(FlipSearch).round(hint, hint._settings.NBGW1)

    def after(self, hint: Hint) -> Candidates:
        from biqkit.heuristics.flips import FlipSearch

        return hint._prepared(FlipSearch).round(hint, hint._settings.NBGW2)

    def rival(self, program: Program) -> Rival | None:
        from biqkit.problems._penalties import PenaltySearch

        return PenaltySearch(program) if PenaltySearch.suits(program) else None
