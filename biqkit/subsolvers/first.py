"""The heuristic that needs no relaxation: the family's `before`, and the user's."""

from collections.abc import Iterator

import numpy as np

from biqkit.exact.incumbent import Goal
from biqkit.exact.listing import neighbours
from biqkit.subsolvers.hint import SearchHint
from biqkit.subsolvers.protocol import Report, Subsolver, Task, offer_work

# It is promising for this much work, and until its work is 4 times what its last success took.
_TRIAL = 50_000_000
_PATIENCE = 4


class FirstHeuristic(Subsolver):
    _last_success = 0

    def completed(self, report: Report) -> Report:
        self._last_success = self.spent if report.solutions else self._last_success
        is_fresh = self.spent < max(_TRIAL, _PATIENCE * self._last_success)
        return report._replace(is_promising=is_fresh or self.goal.point is None)

    def run(self) -> Iterator[int]:
        task, goal = self.task, self.goal
        rng = np.random.default_rng([task.job.settings.seed, 0, task.number])
        yield from first_solutions(task, goal, rng)
        listing = task.job.listing
        if listing and not listing.only_optima and goal.point is not None:
            for neighbour in neighbours(goal.point, rng):
                goal.offer(neighbour)
                yield offer_work(self.program) // 10


def first_solutions(task: Task, goal: Goal, rng: np.random.Generator) -> Iterator[int]:
    """Run it once on the goal's program, if the settings allow that."""
    if task.job.runs("before"):
        best = None if goal.point is None else goal.point.copy()
        public = rng, best, None, 0, task.limits.should_stop
        hint = SearchHint(*public, goal.program, task.job.settings)
        yield from task.job.run_heuristic("before", hint, goal)
