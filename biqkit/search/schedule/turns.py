"""Sharing one core between a tree and the searches beside it, by counted work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from biqkit.exact.incumbent import Goal
from biqkit.methods import separators
from biqkit.methods.base import CombinatorialSearch
from biqkit.runtime.deferred import Deferred
from biqkit.search.explorer import Explorer
from biqkit.search.job import Job
from biqkit.search.limits import Limits
from biqkit.search.pieces import solves_in_blocks
from biqkit.search.schedule.background import Background
from biqkit.search.tree import Tree

pool = Deferred("biqkit.search.parallel.pool")

_SLICE = 20_000_000  # nominal nanoseconds between two looks at the limits


@dataclass
class _Account:
    """The work that a search is owed, and the tree's work that this covers."""

    search: CombinatorialSearch
    owed: float
    covered: float


class Turns:
    """The searches beside one tree. Earlier ones get their turns first."""

    def __init__(
        self, tree: Tree, searches: Sequence[CombinatorialSearch], goal: Goal, recording: bool
    ) -> None:
        self._recording = recording
        self._tree = tree
        self._goal = goal
        self._accounts = [
            _Account(search, max(search.head_start, 0), max(-search.head_start, 0))
            for search in searches
        ]

    def take(self, limits: Limits, tick: Callable[[], None]) -> bool:
        """Let each search catch up with its share. Returns whether the tree is settled."""
        work = self._tree.tally.work
        for account in self._accounts:
            search = account.search
            if work > account.covered:
                account.owed += search.share(work) * (work - account.covered)
                account.covered = work
            while account.owed > 0 and not (search.exhausted or limits.should_stop()):
                account.owed -= _SLICE
                search.advance(_SLICE, self._goal)
                self._tree.ceiling = min(self._tree.ceiling, self._goal.whole(search.ceiling))
                if search.finished and self._recording:
                    self._record(search.proof_step())
                if search.finished or self._tree.ceiling < self._tree.incumbent.target:
                    return True
                if not (work or search.wants_head_start):
                    account.owed = 0
                tick()
        self._accounts = [account for account in self._accounts if not account.search.exhausted]
        return self._tree.ceiling < self._tree.incumbent.target

    def _record(self, step: dict[str, Any]) -> None:
        """The search's one step takes the place of the whole tree."""
        records = self._tree.tally.records
        records.clear()
        if self._tree.split:
            records.update({1: [{"step": "split"}], 2: [{"step": "penalised"}], 3: [step]})
        else:
            records[1] = [step]

    def stop_threads(self) -> None:
        for account in self._accounts:
            if isinstance(account.search, Background):
                account.search.stop(self._goal)


def turns_for(tree: Tree, explorer: Explorer, job: Job, may_take_core: bool) -> Turns:
    """The searches that the settings allow, on the explorer's program."""
    settings, extras, goal = job.settings, explorer.job.extras, explorer.incumbent
    searches: list[CombinatorialSearch] = []
    if settings.combinatorial and job.recording and not settings.root:
        offered = extras.combinatorial_searches(goal.program)
        searches += [search for search in offered if search.start_recording()]
    elif settings.combinatorial and not settings.root:
        offered = extras.combinatorial_searches(goal.program)
        searches += [search for search in offered if search.loses_none or not job.listing]
        if (
            settings.presolve
            and extras.reducible
            and not (job.hooks or tree.split)
            and goal.program.step == 1
        ):
            explorer.solves_after_fixing = partial(solves_in_blocks, explorer)
            if separators.may_fall_apart(goal.program):
                searches.append(separators.Separators(job, goal.program, explorer.limits))
    is_improved = settings.heur_2 and settings.local_search
    if is_improved and (heuristic := extras.improvement(goal.program, settings.seed)):
        has_core = may_take_core and (settings.workers or pool.spare_cores()) > 1
        searches.insert(0, Background(heuristic) if has_core else heuristic)
    searches.sort(key=lambda search: not search.goes_first)
    return Turns(tree, searches, goal, job.recording)
