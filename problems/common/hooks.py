"""The three heuristic hooks of the built-in families, which differ only in their local search."""

from dataclasses import dataclass
from typing import Protocol

from biqkit.exact.penalties import Split
from biqkit.exact.program import Program
from biqkit.heuristics.hint import Candidates, Hint, SearchHint
from biqkit.methods.base import CombinatorialSearch
from biqkit.model.model import Model
from biqkit.runtime.deferred import Deferred
from biqkit.search.family import BuiltIn, Family

squares = Deferred("biqkit.structure.squares")
catalogue = Deferred("biqkit.problems.common.catalogue")
elimination = Deferred("biqkit.methods.elimination")
packing = Deferred("biqkit.methods.cycles")
signed = Deferred("biqkit.structure.signed")
surface = Deferred("biqkit.methods.matching.search")
replicas = Deferred("biqkit.heuristics.replicas")

_LEAST_IMPROVED = 400  # variables, from which a proof is unlikely and the solution worth more
_SPARSE = 12  # terms for each variable
_LARGE = 300  # variables; with fewer, the root is quick


def is_large_and_sparse(variables: int, terms: int) -> bool:
    return variables >= _LARGE and terms <= _SPARSE * variables


class Heuristics(Protocol):
    """A family's heuristics for one program."""

    def start(self, hint: SearchHint) -> Candidates:
        """Points found without a relaxation."""

    def round(self, hint: SearchHint, per_variable: int) -> Candidates:
        """Points from the relaxation, by about so many hyperplanes for each variable."""


@dataclass(frozen=True, eq=False)
class Rounding(BuiltIn):
    """A family that starts with one heuristic, and then rounds each relaxation with another."""

    model: Model

    def heuristics(self, program: Program) -> Heuristics:
        """Called once in each process."""
        raise NotImplementedError

    def before(self, hint: Hint) -> Candidates:
        assert isinstance(hint, SearchHint)
        return hint.prepared(self.heuristics).start(hint)

    def during(self, hint: Hint) -> Candidates:
        assert isinstance(hint, SearchHint)
        return hint.prepared(self.heuristics).round(hint, hint.settings.NBGW1)

    def after(self, hint: Hint) -> Candidates:
        assert isinstance(hint, SearchHint)
        return hint.prepared(self.heuristics).round(hint, hint.settings.NBGW2)


class Unconstrained(Rounding):
    """A family without constraints. Presolve applies, and its objective may hold penalties."""

    reducible = True

    def split(self, program: Program) -> Split | None:
        return squares.split_of(program)

    def combinatorial_searches(self, program: Program) -> list[CombinatorialSearch]:
        if program.is_constrained or not is_large_and_sparse(program.size, len(program.objective)):
            return []
        graph = signed.SignedGraph(program)
        return [
            packing.CyclePacking(graph),
            surface.Surface(graph),
            elimination.Elimination(program),
        ]

    def improvement(self, program: Program, seed: int) -> CombinatorialSearch | None:
        is_large = program.size >= _LEAST_IMPROVED and not program.is_constrained
        return replicas.Replicas(program, seed) if is_large else None

    def constrained(self) -> Family:
        return catalogue.problem_named("bqp").formulate(self.model)
