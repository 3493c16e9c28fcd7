"""An exact search for a QUBO whose products are all heavy penalties, so that few variables can be 1 together.

Semidefinite bounds are weak there. Gains only fall as variables are chosen, so a variable without gain is dropped.
"""

from collections.abc import Iterator

import numpy as np

from biqkit.exact.program import Program
from biqkit.kernels.jit import jit
from biqkit.model.numbers import Array

_STEP = 3  # nominal nanoseconds for one candidate
_COUNT, _VALUE, _REST, _CHOSEN = range(4)


class PenaltySearch:
    share = 1.0

    def __init__(self, program: Program) -> None:
        size, terms = program.size, program.objective
        self._penalties = np.zeros((size, size), np.int64)
        self._penalties[terms.first, terms.second] = self._penalties[terms.second, terms.first] = terms.value
        order = np.argsort(program.gains, kind="stable")
        order = order[program.gains[order] > 0]
        self._candidates, self._gains = np.zeros((2, size + 1, size), np.int64)
        self._candidates[0, : len(order)], self._gains[0, : len(order)] = order, program.gains[order]
        self._levels = np.zeros((size + 1, 4), np.int64)
        self._levels[0, _COUNT], self._levels[0, _REST] = len(order), program.gains[order].sum()
        self._depth, self.finished = 0, False

    def advance(self, work: int, target: int) -> Iterator[Array]:
        steps, state = work // _STEP, (self._penalties, self._candidates, self._gains, self._levels)
        while steps > 0 and not self.finished:
            if target <= 0:
                target = 1
                yield np.zeros(len(self._penalties), bool)
            self._depth, steps, found = _advance(*state, self._depth, steps, target)
            self.finished = self._depth < 0
            if found:
                target = int(self._levels[self._depth, _VALUE]) + 1
                yield np.bincount(self._levels[: self._depth, _CHOSEN], minlength=len(self._penalties)) > 0


@jit()
def _advance(penalties: Array, candidates: Array, gains: Array, levels: Array, depth: int, steps: int,
             target: int) -> tuple[int, int, bool]:  # fmt: skip
    """Depth-first, until the steps run out, the search ends or the chosen set reaches the target."""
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
            candidates[depth + 1, count], gains[depth + 1, count] = candidates[depth, place], gain
            count, rest = count + (gain > 0), rest + max(gain, 0)
        value, depth, steps = level[_VALUE] + gains[depth, last], depth + 1, steps - last - 5
        levels[depth, _COUNT], levels[depth, _VALUE], levels[depth, _REST] = count, value, rest
        if value >= target:
            return depth, steps, True
    return depth, steps, False
