"""Best-first branch-and-bound, from a job to a result."""

import math
from collections import deque
from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np

from biqkit.exact.listing import neighbours
from biqkit.exact.reduction.parts import Parts
from biqkit.kernels.compiling import while_compiling
from biqkit.model.errors import InputError
from biqkit.model.model import encoding_of
from biqkit.model.numbers import Array
from biqkit.model.options import Options
from biqkit.model.result import Result, Status
from biqkit.model.settings import IMPROVEMENT, TREE
from biqkit.model.solutions import Naming
from biqkit.portfolio.cases import CaseExplorer, explorer_for
from biqkit.portfolio.checkpoints.writer import Checkpoints
from biqkit.portfolio.ledger import Ledger
from biqkit.portfolio.members import runners_for
from biqkit.portfolio.monitor import Log, Monitor
from biqkit.portfolio.scheduler import Schedule
from biqkit.portfolio.state import Forest, Tree
from biqkit.runtime.deferred import Deferred
from biqkit.runtime.limits import Limits
from biqkit.runtime.signals import Signals
from biqkit.structure.components import SMALL_PART
from biqkit.subsolvers.job import Job
from biqkit.subsolvers.semidefinite.explorer import Explorer, Watch
from biqkit.subsolvers.semidefinite.node import Node
from biqkit.subsolvers.semidefinite.workers.dispatcher import Dispatcher

helper = Deferred("biqkit.kernels.helper")
pool = Deferred("biqkit.subsolvers.semidefinite.workers.pool")
samples = Deferred("biqkit.formats.samples")

# The gap needs a pass over the open nodes, so a check waits one node for each so many of them.
_OPEN_NODES_A_CHECK = 200


class _SettledError(BaseException):
    """Leaves a node, because another method has closed its case."""


class _CompilationInterruptedError(BaseException):
    """Leaves the node that waits for a kernel. The node stays open."""


class Search:
    """One run on a forest. Its trees take turns, so that each has a bound when a limit comes."""

    def __init__(
        self,
        job: Job,
        forest: Forest,
        options: Options,
        limits: Limits,
        signals: Signals,
        log: Log | None,
    ) -> None:
        self._job = job
        self._forest = forest
        self._options = options
        self._limits = limits
        self._checkpoints = Checkpoints(options, forest, job.recording, limits, self._pause_threads)
        self._deliver_signals = partial(signals.deliver, self._checkpoints.write)
        naming = Naming(job.family.model, encoding_of(job.family.model), job.in_spins)
        self._ledger = Ledger(TREE)
        self._monitor = Monitor(
            naming, forest, limits, self._ledger, options.callback, log, self._deliver_signals
        )
        self._explorers: dict[Tree, Explorer | CaseExplorer] = {}
        self._schedules: dict[Tree, Schedule] = {}
        self._node: Node | None = None  # This one is being explored here.
        self._turns = deque(tree for tree in forest.trees if len(tree))
        self._largest = max(self._turns, key=lambda tree: tree.incumbent.program.size, default=None)
        self._nodes = 0
        self._next_gap_check = 0

    def run(self) -> Result:
        dispatcher = Dispatcher(self._job, self._limits, self._options.executor)
        with while_compiling(self._wait_for_kernel), dispatcher:
            try:
                with self._ledger.charging(IMPROVEMENT):
                    self._find_first_solutions()
                with self._ledger.charging(TREE):
                    limit = self._take_turns(dispatcher)
            except _CompilationInterruptedError:
                limit = "interrupted"
            finally:
                self._stop_threads()
            result = self._monitor.result(limit)
            # Not after other exceptions, which may have come while a node was changing hands.
            self._checkpoints.write()
        return result

    def _take_turns(self, dispatcher: Dispatcher) -> Status | None:
        """Search until all trees are closed or a limit is reached, and return that limit."""
        while self._turns:
            if limit := self._limit():
                for tree in self._turns:
                    tree.close_if_termwise(self._job.recording)
                return limit
            tree = self._turns[0]
            schedule = self._schedule(tree)
            tree.close_if_termwise(self._job.recording)
            if len(tree):
                schedule.take_turns(self._limits, self._after_slice)
            if dispatcher.takes(tree, schedule.tree_leads):
                self._stop_threads()
                self._nodes += dispatcher.work(tree, self._nodes_left, schedule.tree_leads)
                schedule.take_one_turn()
            elif tree.frontier:
                self._explore(tree)
            self._end_turn(tree)
            self._monitor.tick()
            self._checkpoints.write_if_due()
        return None

    @cached_property
    def _cores(self) -> int:
        return int(self._job.settings.workers or pool.spare_cores())

    def _spare_cores(self, tree: Tree) -> int:
        """Only the largest tree gets any."""
        return self._cores - 1 if tree is self._largest else 0

    def _wait_for_kernel(self) -> None:
        if self._node is not None and self._cores > 1:
            helper.start_helper("biqkit.subsolvers.semidefinite.workers.rehearsal")
        self._deliver_signals()
        if self._limits.interrupted:
            raise _CompilationInterruptedError

    def _find_first_solutions(self) -> None:
        forest = self._forest
        if (initial := self._initial_point()) is not None:
            forest.offer(initial)
        for number, tree in enumerate(forest.trees):
            tree.incumbent.on_change = self._monitor.improved
            if self._limits.should_stop() and len(forest.trees) > 1:
                tree.incumbent.offer(np.zeros(tree.incumbent.program.size, bool))
            elif len(tree) and not tree.tally.nodes and not self._is_small_part(tree):
                rng = np.random.default_rng([self._job.settings.seed, 0, number])
                self._explorer(tree).find_first_solutions(rng)
                self._fill_list(tree, rng)
        self._monitor.tick(force=True)

    def _is_small_part(self, tree: Tree) -> bool:
        """Enumeration solves it sooner than a heuristic starts."""
        is_part = isinstance(self._forest.reduction.last, Parts)
        return is_part and tree.incumbent.program.size <= SMALL_PART

    def _fill_list(self, tree: Tree, rng: np.random.Generator) -> None:
        listing, point = self._job.listing, tree.incumbent.point
        if listing and not listing.only_optima and point is not None and self._job.runs("before"):
            for neighbour in neighbours(point, rng):
                if self._limits.should_stop():
                    break
                tree.incumbent.offer(neighbour)

    def _initial_point(self) -> Array | None:
        if self._options.initial is None:
            return None
        point = samples.start_of(self._options.initial, self._job.family.model)
        if not self._forest.program.is_feasible(point):
            raise InputError("the initial solution breaks a constraint")
        return point

    def _explorer(self, tree: Tree) -> Explorer | CaseExplorer:
        """Made on first use."""
        if tree not in self._explorers:
            watch = Watch(self._limits, tree.tally, partial(self._within_node, tree))
            self._explorers[tree] = explorer_for(self._job, tree.split, tree.incumbent, watch)
        return self._explorers[tree]

    def _schedule(self, tree: Tree) -> Schedule:
        """Made on first use."""
        if tree not in self._schedules:
            if tree.split and any(node.path == 1 for node in tree):
                self._explore(tree)  # This only splits the root into its cases.
            runners = []
            for case, explorer in self._explorer(tree).by_case().items():
                runners += (
                    runners_for(explorer, case, bool(tree.split)) if tree.is_open(case) else []
                )
            self._schedules[tree] = Schedule(
                tree, runners, self._job, self._ledger, partial(self._spare_cores, tree)
            )
        return self._schedules[tree]

    def _explore(self, tree: Tree) -> None:
        self._node = node = tree.take()
        before = tree.tally.nodes
        try:
            remaining = self._explorer(tree).explore(node, partial(self._on_round, tree))
        except _SettledError:
            return
        tree.replace(node, remaining)
        self._nodes += tree.tally.nodes - before
        if tree.split:  # the roots of its cases count as the root
            if tree.root_bound is None and all(other.depth > 1 for other in tree):
                tree.root_bound = tree.bound
        elif node.path == 1 and node not in remaining:
            tree.root_bound = max(node.bound if remaining else -math.inf, tree.incumbent.target - 1)

    def _on_round(self, tree: Tree, estimate: float, columns: Mapping[str, float]) -> None:
        if tree.root_bound is None:
            tree.estimate = min(estimate, self._node.bound) if self._node else estimate
        self._monitor.on_round(tree, estimate, columns)

    def _within_node(self, tree: Tree) -> None:
        if tree in self._schedules:
            self._schedules[tree].take_turns(self._limits, self._after_slice)
        tree.close_if_termwise(self._job.recording)
        if self._node and self._node.path not in tree.in_progress:
            raise _SettledError

    def _pause_threads(self) -> None:
        for schedule in self._schedules.values():
            schedule.pause_threads()

    def _stop_threads(self) -> None:
        for schedule in self._schedules.values():
            schedule.stop_threads()

    def _end_turn(self, tree: Tree) -> None:
        if len(tree):
            self._turns.rotate(-1)
        else:
            self._turns.popleft()
            self._explorers.pop(tree, None)
            self._schedules.pop(tree).stop_threads()
            if tree.incumbent.point is None:  # One part without a solution settles the whole.
                self._stop_threads()
                while self._turns:
                    self._turns.pop().abandon(tree.proved_by)

    @property
    def _nodes_left(self) -> float:
        return (self._job.settings.node_limit or math.inf) - self._nodes

    def _limit(self) -> Status | None:
        settings = self._job.settings
        if self._nodes >= self._next_gap_check:
            self._check_gap()
        if self._limits.interrupted:
            return "interrupted"
        if self._limits.has_reached_gap:
            return "gap_limit"
        if self._limits.should_stop():
            return "time_limit"
        if settings.root and all(tree.root_bound is not None for tree in self._turns):
            return "root_only"
        return "node_limit" if self._nodes_left <= 0 else None

    def _after_slice(self) -> None:
        self._monitor.tick()
        self._checkpoints.write_if_due()
        self._check_gap()

    def _check_gap(self) -> None:
        settings = self._job.settings
        if not (settings.gap or settings.absolute_gap):
            return
        progress = self._monitor.progress()
        cost = progress.open_nodes + len(self._forest.trees)
        self._next_gap_check = self._nodes + cost // _OPEN_NODES_A_CHECK
        if progress.gap and progress.objective is not None and progress.bound is not None:
            is_near = abs(progress.bound - progress.objective) <= settings.absolute_gap
            self._limits.has_reached_gap |= is_near or progress.gap <= settings.gap
