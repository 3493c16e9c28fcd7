"""The base of the heuristics that go on for as long as the search does."""

import numpy as np

from biqkit.model.numbers import Array
from biqkit.subsolvers.protocol import Report, Subsolver, Task

# A heuristic is promising for this much work for each variable, even without any success.
_TRIAL = 500_000
# After a success, it is promising until its work is four times what that success took.
_PATIENCE = 4


class Improvement(Subsolver):
    """It only proposes solutions, so it never finishes and has no bound."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.rng = np.random.default_rng([task.job.settings.seed, self.program.size])
        self._last_success = 0

    def completed(self, report: Report) -> Report:
        patience = max(_TRIAL * self.program.size, _PATIENCE * self._last_success)
        return report._replace(is_promising=self.spent < patience)

    def propose(self, point: Array) -> None:
        if self.goal.offer(point):
            self._last_success = self.spent
