"""A heuristic that goes on for as long as the search does, and takes turns like a method."""

import numpy as np

from biqkit.exact.program import Program
from biqkit.model.numbers import Array
from biqkit.subsolvers.protocol import Stepwise

# A heuristic is promising for this much work for each variable, even without any success.
_TRIAL = 500_000
# After a success, it is promising until it has had so many times the work that this took.
_PATIENCE = 4


class Improvement(Stepwise):
    """It only proposes solutions, so it never finishes and has no ceiling."""

    loses_none = True

    def __init__(self, program: Program, seed: int) -> None:
        self.program = program
        self.rng = np.random.default_rng([seed, program.size])
        self._last_success = 0

    @property
    def is_promising(self) -> bool:
        return self.spent < max(_TRIAL * self.program.size, _PATIENCE * self._last_success)

    def start_recording(self) -> bool:
        return True

    def propose(self, point: Array) -> None:
        if self.program.value(point) >= self.goal.target:
            self._last_success = self.spent
            self.goal.offer(point)
