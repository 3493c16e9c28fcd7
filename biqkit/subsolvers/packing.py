"""An exact search for a QUBO whose products are all heavy penalties.

Few variables can then be 1 together, and semidefinite bounds are weak. Gains only fall as variables
are chosen, so the sum of the positive gains is a bound, and a variable without gain is dropped.
"""

import numpy as np

from biqkit.exact.incumbent import Goal
from biqkit.exact.program import Program
from biqkit.kernels.jit import jit
from biqkit.model.numbers import Array
from biqkit.subsolvers.protocol import (
    Method,
    coarse_target,
    offer_work,
    work_for_rest,
)

_STEP = 3  # nominal nanoseconds for one candidate
_LEVEL_STEPS = 5  # for going down one level
# Each level has its number of candidates, its value, their gains' sum and the one it has chosen.
_COUNT, _VALUE, _REST, _CHOSEN = range(4)


class PenaltySearch(Method):
    def __init__(self, program: Program) -> None:
        program = program.coarse[0]
        size = program.size
        terms = program.objective
        self._penalties = np.zeros((size, size), np.int64)
        self._penalties[terms.first, terms.second] = self._penalties[terms.second, terms.first] = (
            terms.value
        )
        order = np.argsort(program.gains, kind="stable")
        order = order[program.gains[order] > 0]
        self._candidates, self._gains = np.zeros((2, size + 1, size), np.int64)
        self._candidates[0, : len(order)] = order
        self._gains[0, : len(order)] = program.gains[order]
        self._levels = np.zeros((size + 1, 4), np.int64)
        self._levels[0, _COUNT] = self._first_count = len(order)
        self._levels[0, _REST] = program.gains[order].sum()
        self._depth = 0

    def work_left(self) -> float:
        """The first level's candidates are taken to cost alike."""
        taken = self._first_count - self._levels[0, _COUNT]
        return work_for_rest(self.spent, max(taken - 1, 1 / 100) / max(self._first_count, 1))

    def advance(self, work: int, goal: Goal) -> None:
        self.spent += work
        steps = work // _STEP
        size = len(self._penalties)
        if goal.target <= 0:
            goal.offer(np.zeros(size, bool))
        while steps > 0 and not self.finished:
            state = self._penalties, self._candidates, self._gains, self._levels, self._depth
            self._depth, steps, found = _advance(*state, steps, coarse_target(goal))
            self.finished = self._depth < 0
            if found:
                steps -= offer_work(goal.program) // _STEP
                goal.offer(np.bincount(self._levels[: self._depth, _CHOSEN], minlength=size) > 0)


@jit()
def _advance(
    penalties: Array,
    candidates: Array,
    gains: Array,
    levels: Array,
    depth: int,
    steps: int,
    target: int,
) -> tuple[int, int, bool]:
    """Search until the steps run out, the search ends or the chosen set reaches the target."""
    while depth >= 0 and steps > 0:
        level = levels[depth]
        if level[_COUNT] == 0 or level[_VALUE] + level[_REST] < target:
            depth -= 1
            continue
        level[_COUNT] = last = level[_COUNT] - 1
        level[_CHOSEN], level[_REST] = candidates[depth, last], level[_REST] - gains[depth, last]
        count = rest = 0
        for place in range(last):
            gain = gains[depth, place] + penalties[level[_CHOSEN], candidates[depth, place]]
            candidates[depth + 1, count] = candidates[depth, place]
            gains[depth + 1, count] = gain
            count += 1 if gain > 0 else 0
            rest += max(gain, 0)
        value = level[_VALUE] + gains[depth, last]
        depth += 1
        steps -= last + _LEVEL_STEPS
        levels[depth, _COUNT] = count
        levels[depth, _VALUE] = value
        levels[depth, _REST] = rest
        if value >= target:
            return depth, steps, True
    return depth, steps, False
