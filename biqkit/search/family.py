"""What the search needs to know about a problem family."""

from collections.abc import Iterator
from typing import Protocol, runtime_checkable

from biqkit.exact.program import Program
from biqkit.exact.spin import Merge
from biqkit.heuristics.hint import Candidates, Hint
from biqkit.model.model import Model
from biqkit.model.numbers import Array

__all__ = ["Family", "Hint"]


@runtime_checkable
class Family(Protocol):
    """A model and its three heuristics. Each heuristic returns candidates: 0-1 vectors, or sets of the names at 1.

    Candidates are checked on the model before they count, so a heuristic can be wrong but a result cannot.
    """

    @property
    def model(self) -> Model: ...

    def before(self, hint: Hint) -> Candidates:
        """Before the search (`heur_1`)."""

    def during(self, hint: Hint) -> Candidates:
        """While a node's bound is being tightened (`heur_2`)."""

    def after(self, hint: Hint) -> Candidates:
        """After bounding a node that is about to be branched (`heur_3`)."""


class Rival(Protocol):
    """An exact combinatorial search that takes turns with the tree. A proof cannot record it."""

    share: float  # the work that it gets for each unit of the tree's
    finished: bool

    def advance(self, work: int, target: int) -> Iterator[Array]:
        """Search on for about `work` nanoseconds, counted in steps, yielding points of value `target` or more."""


class BuiltIn:
    """What the built-in families add to `Family`. The search trusts these parts, so they are not public."""

    name = "generic"  # of the parameter file
    reducible = False  # the heuristics work on any unconstrained program, so presolve may hand them its blocks
    marks_cut = False  # the solution is one side of a cut

    def reductions(self, program: Program) -> list[Merge]:
        """Merges that keep at least one optimal solution."""
        return []

    def redundant(self, program: Program) -> list[int]:
        """Rows that the bounds may leave out, because the others imply them."""
        return []

    def rival(self, program: Program) -> Rival | None:
        return None
