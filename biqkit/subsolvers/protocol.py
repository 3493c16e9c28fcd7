"""What an exact method must offer. It says nothing about when it should run.

Work is counted from steps, in nominal nanoseconds, so that a run repeats exactly.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from biqkit.exact.forms import Form
from biqkit.exact.incumbent import Goal
from biqkit.exact.program import Program
from biqkit.model.numbers import Array
from biqkit.model.terms import Terms

_OFFER_WORK = 30_000

# It yields work, and returns a small program's best point and any nodes of its proof.
PieceSolver = Callable[[Program], Generator[int, None, tuple[Array, dict[str, Any]]]]


@dataclass
class Findings:
    """What the roots of the semidefinite tree and of the linear one tell each other.

    Attributes
    ----------
    values
        Variables that have this value at every point that still matters.
    cuts, bound
        Rows `>= 0` that hold at all those points, and the linear bound that they give.
    """

    values: dict[int, bool] = field(default_factory=dict)
    cuts: Terms | None = None
    bound: float = math.inf


@dataclass(frozen=True)
class Task:
    """A program to close, and what a method may use for that.

    Attributes
    ----------
    solver
        It finds the best point of a small piece, if that is allowed.
    lists
        A list of solutions is wanted, so points that tie must be told apart.
    findings
        They are None in a run with a proof, where each method stands alone.
    megabytes
        The setting `memory`, for a method's open nodes.
    """

    program: Program
    form: Form
    solver: PieceSolver | None = None
    lists: bool = False
    has_heuristics: bool = True
    findings: Findings | None = None
    should_stop: Callable[[], bool] = lambda: False
    megabytes: float = 1000


class Method:
    """A search on one program, which can pause. The first method to finish ends the run.

    Attributes
    ----------
    spent
        Its work so far.
    ceiling
        No point that still matters has a higher value.
    finished
        It has shown that no point reaches the goal's target.
    exhausted
        It has nothing more to try.
    loses_none
        It offers every point that reaches the target, as a list of solutions needs.
    """

    spent = 0
    ceiling = math.inf
    finished = False
    exhausted = False
    loses_none = False

    def advance(self, work: int, goal: Goal) -> None:
        """Search on for about this much work, and offer what reaches the target."""
        raise NotImplementedError

    def work_left(self) -> float | None:
        """A guess at the work until it finishes. Without one, it is judged by its ceiling."""
        return None

    def start_recording(self) -> bool:
        """Keep what a proof needs, within what a checker gets through. False if that cannot be."""
        return False

    def proof_step(self) -> dict[str, Any]:
        """The step by which the checker follows a finished search."""
        raise NotImplementedError

    def bound_step(self) -> tuple[float, dict[str, Any]] | None:
        """A bound that an unfinished search has reached, and the step that proves it.

        The bound is a float if the checker may round it in another way.
        """
        return None

    def stored(self) -> dict[str, Any] | None:
        """Its state for a checkpoint. Without one it starts again after a resume."""
        return None

    def resume(self, stored: dict[str, Any]) -> None:
        """Go on from a stored state. This comes before the first slice."""


class Stepwise(Method):
    """A method that is written as a generator. It can pause wherever that yields."""

    goal: Goal

    def run(self) -> Iterator[int]:
        """Yields the work of each small step."""
        raise NotImplementedError

    @cached_property
    def _steps(self) -> Iterator[int]:
        return self.run()

    def advance(self, work: int, goal: Goal) -> None:
        self.goal = goal
        end = self.spent + work
        while self.spent < end and not self.exhausted:
            step = next(self._steps, None)
            self.exhausted = step is None
            self.spent += step or 0


def work_for_rest(spent: float, done: float) -> float:
    """What a depth-first search still needs, if this share of its tree took so much work."""
    return spent * (1 - done) / done if done else math.inf


def coarse_target(goal: Goal) -> int:
    """A point can reach the target only if its coarse value is at least this."""
    return -(-goal.target // goal.program.coarse[1])


def offer_work(program: Program) -> int:
    """What it takes to judge one point."""
    is_large = np.dtype(object) in (program.objective.value.dtype, program.rows.value.dtype)
    return _OFFER_WORK + (20 if is_large else 5) * (len(program.objective) + len(program.rows))
