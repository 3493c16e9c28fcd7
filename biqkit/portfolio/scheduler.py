"""The schedule: who runs next.

The tree and each method have an account of counted work. Each gets a share, which is larger the
nearer it seems to its end (see `outlook`), and never nothing. The next slice goes to the runner
that would have had least for its share after it. Slices start small and grow. Spare cores go to the
methods with the largest shares that can use a thread.
"""

import math
from collections.abc import Callable
from typing import Any

from biqkit.exact.incumbent import Goal
from biqkit.heuristics.improvement import Improvement
from biqkit.model.settings import TREE, allowed_methods
from biqkit.portfolio.forecast import UNKNOWN, Trend, doublings, shares
from biqkit.portfolio.ledger import Ledger
from biqkit.portfolio.members import Runner
from biqkit.portfolio.state import Tree
from biqkit.portfolio.threads import Background
from biqkit.runtime.limits import Limits
from biqkit.subsolvers.job import Job
from biqkit.subsolvers.protocol import Method
from biqkit.subsolvers.semidefinite.node import WHOLE

# A slice is a share of the runner's work so far, within these limits.
_LEAST_SLICE = 1_000_000
_MOST_SLICE = 20_000_000
_SLICE_SHARE = 1 / 4
# The tree cannot pause until it has set up its root, which takes this work for each term.
_TREE_SET_UP = 1500
# A unit of the engines' work was measured to take this share of the time of a method's unit.
_TREE_PACE = 0.65
# Until its root is through, the tree has not shown what it can do, and gets at least this share.
_ROOT_SHARE = 0.08
# A method that is made for the program gets at least this share, which fades after this work.
_FAVOURED_SHARE = 0.5
_FAVOURED_WORK = 500_000_000
# The least share of a method that wins late rises by 1 with each such work of the tree, up to 10.
_LATE_WORK = 2_000_000_000
_MOST_LATE_SHARE = 10
# Threads start after this much work, since most runs have ended by then.
_THREADS_AFTER = 100_000_000
# A heuristic counts as this far from its end: while it is promising, and afterwards.
_HEURISTIC_DISTANCES = {True: 14, False: 30}


class Schedule:
    """The turns of one tree and its runners. The tree runs whenever `take_turns` returns."""

    def __init__(
        self,
        tree: Tree,
        runners: list[Runner],
        job: Job,
        ledger: Ledger,
        spare_cores: Callable[[], int],
    ) -> None:
        program = tree.incumbent.program
        self.tree_leads = True
        self._tree = tree
        self._runners = runners
        # These have ended, but a solution may yet meet their bounds.
        self._resting: list[Runner] = []
        self._job = job
        self._ledger = ledger
        self._is_tree_barred = TREE not in allowed_methods(job.settings)
        self._allows_threads = not (self._is_tree_barred or job.listing)
        self._spare_cores = spare_cores
        self._tree_set_up = _LEAST_SLICE + _TREE_SET_UP * len(program.objective)
        self._tree_set_up += _TREE_SET_UP * len(program.rows)
        self._tree_trend = Trend()
        self._trends = [self._tree_trend, *(runner.trend for runner in runners)]

    def take_turns(self, limits: Limits, tick: Callable[[], None]) -> None:
        """Run methods until it is the tree's turn. A method that finishes closes its case."""
        for runner in list(self._resting):
            if runner.method and runner.method.ceiling < runner.goal.target:
                self._resting.remove(runner)
                if len(self._tree):
                    self._settle(runner)
        if not self._runners:
            return
        # An engine's estimate may lie below the target long before it converges.
        if self._tree.estimate >= self._tree.incumbent.target:
            self._tree_trend.note(self._tree_spent, self._tree.estimate)
        for runner in list(self._runners):
            self._hear_from_thread(runner)
            if self._tree.split and not self._tree.is_open(runner.case):
                self._retire(runner)
        while not limits.should_stop() and (due := self._next()):
            self._advance(due)
            tick()

    def take_one_turn(self) -> None:
        """Use the time in which workers have the tree."""
        if not self.tree_leads and (runner := self._next(without_tree=True)):
            self._advance(runner)

    def stop_threads(self) -> None:
        """Give the other cores back. From now on all methods take their turns here."""
        self._allows_threads = False
        self.pause_threads()

    def pause_threads(self) -> None:
        """Bring all methods to rest until the next turn, so that their states can be read."""
        for runner in list(self._runners):
            if runner.background:
                self._stop_thread(runner)
                self._settle(runner)

    @property
    def _tree_spent(self) -> int:
        return self._tree_set_up + int(_TREE_PACE * self._tree.tally.work)

    def _next(self, without_tree: bool = False) -> Runner | None:
        """The runner whose turn it is, or None for the tree."""
        if not self._runners:
            return None
        tree_share, *others = self._shares()
        self.tree_leads = tree_share == 1 and max(others) <= 1
        pairs = sorted(zip(others, self._runners, strict=True), key=lambda pair: -pair[0])
        turns = {}
        for share, runner in pairs:
            self._start_thread_if_free(runner)
            if not runner.background:
                turns[runner] = (runner.spent + _slice_of(runner)) / share
        first = min(turns, key=turns.__getitem__, default=None)
        has_exact = any(not isinstance(other.method, Improvement) for other in self._runners)
        if without_tree or (self._is_tree_barred and has_exact):
            return first
        return first if first and turns[first] <= self._tree_spent / tree_share else None

    def _shares(self) -> list[float]:
        """The tree's share, and then each runner's."""
        target, runners = self._tree.incumbent.target, self._runners
        total = self._tree_spent + sum(runner.spent for runner in runners)
        narrowest = min(trend.gap(target) for trend in self._trends)
        tree_left = self._tree_trend.work_left(self._tree_spent, target, narrowest)
        is_in_root = self._tree.root_bound is None
        if is_in_root and self._is_closing():
            tree_left = 0
        elif is_in_root:  # A root's bound levels off, so its early fall promises nothing.
            tree_left = max(
                tree_left, UNKNOWN * self._tree_spent * self._tree_trend.lag(target, narrowest)
            )
        distances = [doublings(tree_left, total)]
        nearest = math.inf if self._is_tree_barred else distances[0]
        for runner in runners:
            _, left, is_promising = runner.standing
            if is_promising is not None:
                distances.append(_HEURISTIC_DISTANCES[is_promising])
                continue
            if left is None:
                left = runner.trend.work_left(runner.spent + _LEAST_SLICE, target, narrowest)
            else:
                left = runner.promises.corrected(runner.spent, left)
            distances.append(doublings(left, total))
            nearest = min(nearest, distances[-1])
        tree_share, *others = shares(distances, nearest)
        if is_in_root:
            tree_share = max(tree_share, _ROOT_SHARE)
        return [tree_share, *map(max, others, map(self._least_share, runners))]

    def _least_share(self, runner: Runner) -> float:
        """What a method gets for suiting the program, whatever its forecast."""
        early = _FAVOURED_SHARE * _FAVOURED_WORK / max(runner.spent, _FAVOURED_WORK)
        late = min(self._tree_spent / _LATE_WORK, _MOST_LATE_SHARE)
        return max(early * runner.is_favoured, late * runner.wins_late)

    def _is_closing(self) -> bool:
        """Whether the estimate has fallen below the target within the last two doublings."""
        is_below = self._tree.estimate < self._tree.incumbent.target
        return is_below and self._tree_spent < 4 * self._tree_trend.last_work

    def _advance(self, runner: Runner) -> None:
        with self._ledger.charging(runner.name):
            if runner.method is None:
                runner.method = method = runner.make()
                is_unfit = (self._job.listing and not method.loses_none) or (
                    self._job.recording and not method.start_recording()
                )
                if is_unfit:
                    self._runners.remove(runner)
                    return
                self._tree.methods[runner.name, runner.case] = method
                if stored := self._tree.resumed_methods.get((runner.name, runner.case)):
                    method.resume(stored)
            runner.method.advance(_slice_of(runner), runner.goal)
        self._settle(runner)

    def _settle(self, runner: Runner) -> None:
        """Hand the tree what a method has proved, and retire the method if it has ended."""
        tree, method = self._tree, runner.method
        assert method is not None
        ceiling = runner.goal.whole(method.ceiling)
        runner.trend.note(runner.spent, ceiling)
        tree.lower_ceiling(runner.name, runner.case, -math.inf if method.finished else ceiling)
        is_closed, step = method.finished or ceiling < tree.incumbent.target, None
        if is_closed and self._job.recording:
            step = method.proof_step() if method.finished else _closing_step(method, runner.goal)
            is_closed = step is not None
        if is_closed:
            tree.close(runner.case, runner.name, step)
            for other in [other for other in self._runners if runner.case in (WHOLE, other.case)]:
                self._retire(other)
        elif method.exhausted:
            self._retire(runner)
            self._resting += [runner] if tree.incumbent.target <= ceiling < math.inf else []

    def _retire(self, runner: Runner) -> None:
        if runner.background:
            self._stop_thread(runner)
        if runner in self._runners:
            self._runners.remove(runner)

    def _start_thread_if_free(self, runner: Runner) -> None:
        """A method's first turn is taken here, which loads its kernels."""
        is_due = self._allows_threads and max(self._tree_spent, runner.spent) > _THREADS_AFTER
        if not (is_due and runner.in_kernels and runner.method) or runner.background:
            return
        if self._spare_cores() > sum(bool(other.background) for other in self._runners):
            runner.background = Background(runner.method, runner.goal)

    def _hear_from_thread(self, runner: Runner) -> None:
        if runner.background and runner.background.has_ended:
            self._stop_thread(runner)
            self._settle(runner)
        elif runner.background:
            with self._ledger.charging(runner.name):
                runner.background.exchange()

    def _stop_thread(self, runner: Runner) -> None:
        background, runner.background = runner.background, None
        assert background is not None
        with self._ledger.charging(runner.name):
            background.stop()
        self._ledger.seconds[runner.name] += background.seconds


def _slice_of(runner: Runner) -> int:
    return int(min(max(_SLICE_SHARE * runner.spent, _LEAST_SLICE), _MOST_SLICE))


def _closing_step(method: Method, goal: Goal) -> dict[str, Any] | None:
    """The step of an exact bound below the target. A rounded one must finish its search."""
    bound, step = method.bound_step() or (math.inf, None)
    return step if isinstance(bound, int) and bound < goal.target else None
