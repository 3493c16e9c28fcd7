"""What a search beside the tree must offer. Work is counted in nominal nanoseconds."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from biqkit.exact.incumbent import Goal
from biqkit.exact.program import Program
from biqkit.model.numbers import Array

_HEAD_START = 5000  # for each pair of variables: about the cost of a root
_OFFER_WORK = 30_000
_LEAST_SHARE = 0.08
_MOST_SHARE = 4.0
_TRIAL = 500_000  # for each variable: how long a heuristic has a full share without any success
_PATIENCE = 4  # times its work until its last success


class CombinatorialSearch:
    """It takes turns with the tree, and the first to finish ends the run.

    Attributes
    ----------
    head_start
        The work that it gets before the root. A negative one is the work that the tree gets first.
    wants_head_start
        It has seen no reason yet to give up the rest of that.
    goes_first
        It gives a first bound in a moment, so it runs even before the heuristic.
    loses_none
        It offers every point that reaches the target, as a list of solutions needs.
    finished
        It has shown that no point reaches the incumbent's target.
    exhausted
        It has nothing more to try.
    ceiling
        No point that still matters has a higher value.
    """

    head_start = 0.0
    wants_head_start = True
    goes_first = False
    loses_none = False
    finished = False
    exhausted = False
    ceiling = math.inf

    def share(self, tree_work: float) -> float:
        """The work that it gets for each further unit of the tree's, which has had so much."""
        return 1.0

    def start_recording(self) -> bool:
        """Keep what a proof needs, within what a checker gets through. False if that cannot be."""
        return False

    def proof_step(self) -> dict[str, Any]:
        """The step by which the checker follows a finished search."""
        raise NotImplementedError

    def advance(self, work: int, incumbent: Goal) -> None:
        """Search on for about this much work, and offer what reaches the target."""
        raise NotImplementedError


class Stepwise(CombinatorialSearch):
    """A search that is written as a generator. It can pause wherever that yields."""

    goal: Goal
    spent = 0

    def run(self) -> Iterator[int]:
        """Yields the work of each small step."""
        raise NotImplementedError

    @cached_property
    def _steps(self) -> Iterator[int]:
        return self.run()

    def advance(self, work: int, incumbent: Goal) -> None:
        self.goal = incumbent
        end = self.spent + work
        while self.spent < end and not self.exhausted:
            step = next(self._steps, None)
            self.exhausted = step is None
            self.spent += step or 0


class Improvement(Stepwise):
    """A heuristic, whose share falls when it has long found nothing."""

    def __init__(self, program: Program, seed: int) -> None:
        self.program = program
        self.rng = np.random.default_rng([seed, program.size])
        self._last_success = 0

    def share(self, tree_work: float) -> float:
        allowance = max(_TRIAL * self.program.size, _PATIENCE * self._last_success)
        return 1.0 if self.spent < allowance else _LEAST_SHARE

    def propose(self, point: Array) -> None:
        if self.program.value(point) >= self.goal.target:
            self._last_success = self.spent
            self.goal.offer(point)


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


def offer_work(program: Program) -> int:
    """What it takes to judge one point."""
    is_large = object in (program.objective.value.dtype, program.rows.value.dtype)
    return _OFFER_WORK + (20 if is_large else 5) * (len(program.objective) + len(program.rows))
