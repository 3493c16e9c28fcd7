"""Schedules diving and neighbourhood search. Each gets a small share of the subsolver's work."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from biqkit.runtime.arrays import Array
from biqkit.subsolvers.linear import tuning
from biqkit.subsolvers.linear.heuristics.diving import Diver
from biqkit.subsolvers.linear.heuristics.neighbourhoods import Neighbourhoods
from biqkit.subsolvers.linear.relaxation import LinearRelaxation, LpSolution
from biqkit.subsolvers.linear.state import LinearState


@dataclass
class _Account:
    """A heuristic's work so far, and a score that is 1 after a success and then decays."""

    spent: int = 0
    success: float = 1.0


class LinearHeuristics:
    def __init__(
        self, state: LinearState, relaxation: LinearRelaxation, should_stop: Callable[[], bool]
    ) -> None:
        self._incumbent = state.incumbent
        self._diver = Diver(state, relaxation)
        self._neighbourhoods = Neighbourhoods(state, should_stop)
        self._diving, self._searching = _Account(), _Account(tuning.SUB_MIP_START_WORK)
        self._search_delay = tuning.PRODUCT_SUB_MIP_DELAY if state.form.pairs.size else 0

    def dive(self, box: Array, solved: LpSolution) -> Iterator[int]:
        return self._counted(self._diving, self._diver.dive(box, solved))

    def run_if_due(self, box: Array, solved: LpSolution, total_work: int) -> Iterator[int]:
        if self._is_due(self._diving, total_work):
            yield from self.dive(box, solved)
        may_search = total_work >= self._search_delay or self._incumbent.point is None
        if may_search and self._is_due(self._searching, total_work):
            yield from self._counted(self._searching, self._neighbourhoods.search(solved.values))

    def _is_due(self, account: _Account, total_work: int) -> bool:
        success = 1.0 if self._incumbent.point is None else account.success
        return (
            account.spent
            < (tuning.MIN_HEURISTIC_SHARE + tuning.SUCCESS_SHARE * success) * total_work
        )

    def _counted(self, account: _Account, steps: Iterator[int]) -> Iterator[int]:
        """Run a heuristic, and record its work and success.

        Other subsolvers may raise the cutoff between two steps, so it is compared around each one.
        """
        account.spent += tuning.HEURISTIC_CALL_WORK
        account.success *= tuning.SUCCESS_DECAY
        while True:
            cutoff, work = self._incumbent.cutoff, next(steps, None)
            if self._incumbent.cutoff > cutoff:
                account.success = 1.0
            if work is None:
                return
            account.spent += work
            yield work
