"""What the search needs to know about a problem family."""

import math
from typing import Protocol, runtime_checkable

from biqkit.exact.penalties import Split
from biqkit.exact.program import Program
from biqkit.exact.subspace import Merge
from biqkit.heuristics.hint import Candidates, Hint
from biqkit.model.model import Model
from biqkit.search.incumbent import Goal

_HEAD_START = 5000  # nominal nanoseconds for each pair of variables: about the cost of a root
_LEAST_SHARE = 0.08
_MOST_SHARE = 4.0


@runtime_checkable
class Family(Protocol):
    """A model and its three heuristics.

    Each heuristic returns candidates: 0-1 vectors, or sets of the names at 1. Candidates are
    checked on the model before they count, so a heuristic can be wrong but a result cannot.
    """

    @property
    def model(self) -> Model: ...

    def before(self, hint: Hint) -> Candidates:
        """Before the search (`heur_1`)."""

    def during(self, hint: Hint) -> Candidates:
        """While a node's bound is being tightened (`heur_2`)."""

    def after(self, hint: Hint) -> Candidates:
        """After bounding a node that is about to be branched (`heur_3`)."""


class CombinatorialSearch(Protocol):
    """An exact search that takes turns with the tree. The first to finish ends the run.

    A proof cannot record it. `head_start` is the work that it gets before the root. A negative one
    is the work that the tree gets first.
    """

    head_start: float
    finished: bool

    def share(self, tree_work: float) -> float:
        """The work that it gets for each further unit of the tree's, which has had so much."""

    def advance(self, work: int, incumbent: Goal) -> None:
        """Search on for about `work` nominal nanoseconds, and offer what reaches the target."""


class BuiltIn:
    """What the built-in families add to `Family`. The search trusts it, so it is not public.

    Attributes
    ----------
    name
        That of the parameter file.
    reducible
        The heuristics work on any unconstrained program, so presolve may hand them its blocks.
    marks_cut
        The solution is one side of a cut, which a picture shows differently.
    """

    name = "generic"
    reducible = False
    marks_cut = False

    def specialised(self, program: Program) -> "Family | None":
        """A more special family that the model turns out to belong to."""
        return None

    def split(self, program: Program) -> Split | None:
        """Cases by the penalties in the objective, if it seems to have any."""
        return None

    def constrained(self) -> "Family":
        """The family for the case in which those penalties are constraints."""
        raise NotImplementedError

    def reductions(self, program: Program) -> list[Merge]:
        """Merges that keep at least one optimal solution."""
        return []

    def redundant(self, program: Program) -> list[int]:
        """Rows that the bounds may leave out, because the others imply them."""
        return []

    def combinatorial_search(self, program: Program) -> CombinatorialSearch | None:
        return None


def usual_head_start(size: int) -> float:
    return _HEAD_START * size**2


def share_for(spent: float, done: float, rival: float) -> float:
    """The share of a depth-first search that has done this part of its tree with so much work.

    It is large if the rest seems to take less than `rival`, the work that the other tree may need.
    """
    rest = spent * (1 - done) / done if done else math.inf
    return min(max(rival / (rest + 1), _LEAST_SHARE), _MOST_SHARE)


def coarse_target(incumbent: Goal) -> int:
    """A point can reach the incumbent's target only if its coarse value is at least this."""
    return -(-incumbent.target // incumbent.program.coarse[1])
