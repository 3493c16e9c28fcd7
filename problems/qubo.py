"""Unconstrained 0-1 quadratic optimisation."""

import numpy as np

from biqkit.exact.program import Program
from biqkit.model.graph import Graph
from biqkit.model.model import Model, assemble
from biqkit.problems._hooks import LocalSearch, Rounding
from biqkit.search.family import Rival

_MOST_PENALISED = 1000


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
        if not _is_penalised(program):
            return None
        from biqkit.problems._penalties import PenaltySearch

        return PenaltySearch(program)


def _is_penalised(program: Program) -> bool:
    """Whether all products are penalties, and a fifth of all pairs cost more than the smaller gain."""
    pairs = program.objective[program.objective.first != program.objective.second]
    if program.is_constrained or program.size > _MOST_PENALISED or pairs.value.dtype != np.int64:
        return False
    heavy = -pairs.value >= np.minimum(program.gains[pairs.first], program.gains[pairs.second])
    return bool((pairs.value < 0).all() and heavy.sum() > program.size**2 / 10)
