"""Best-first branch-and-bound, from a job to a result."""

import math
from collections import deque
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from biqkit.exact.program import Program
from biqkit.exact.reduction import Reduction
from biqkit.exact.spin import Subspace
from biqkit.formats.source import FilePath
from biqkit.kernels.threads import one_thread
from biqkit.model.errors import InputError
from biqkit.model.numbers import Array, decimal_of
from biqkit.model.result import Result, Status
from biqkit.search.checkpoint import Checkpoints, resumed
from biqkit.search.explorer import Explorer
from biqkit.search.family import Rival
from biqkit.search.job import Job
from biqkit.search.limits import Limits
from biqkit.search.monitor import Callback, Log, Monitor
from biqkit.search.parallel.workers import Crew
from biqkit.search.presolve import presolve
from biqkit.search.tree import Forest, Tree

_SLICE = 20_000_000  # nominal nanoseconds that a rival search runs between two looks at the limits
_HEAD_START = 5000  # nominal nanoseconds for each pair of variables, which a rival gets before the root


@dataclass(frozen=True)
class Options:
    """What a run needs besides its job."""

    initial: Array | None = None
    callback: Callback | None = None
    log: Log | None = None
    executor: Executor | None = None
    checkpoint: FilePath | None = None
    checkpoint_every: float = 60
    resume: FilePath | None = None


def search(job: Job, options: Options) -> tuple[Result, Forest]:
    with one_thread(), (limits := Limits(job.settings.time_limit)).catching_signals():
        program = Program.of(job.family.model)
        least = _least(program, job)
        forest = (
            resumed(options.resume, program, least, job) if options.resume else _planted(program, least, job, limits)
        )
        return _Search(job, options, forest, limits).run(), forest


def _least(program: Program, job: Job) -> int | None:
    """The lowest value that beats `soln_value`."""
    if not job.settings.soln_value_provided:
        return None
    given = job.settings.soln_value
    value = (Fraction(given if isinstance(given, int) else decimal_of(given)) - program.offset) / program.unit
    least = math.floor(value + Fraction(1, 10**9)) + program.step
    return None if least <= program.lowest else min(least, program.highest + 1)


def _planted(program: Program, least: int | None, job: Job, limits: Limits) -> Forest:
    settings, extras = job.settings, job.extras
    reducible = settings.presolve and extras.reducible and not job.hooks
    reduction = presolve(program, limits.seconds_left(), limits.should_stop) if reducible else Reduction(program)
    forest = Forest(reduction, least, settings.memory)
    for tree, block in zip(forest.trees, reduction.programs, strict=True):
        merges = extras.reductions(block) if settings.presolve and not job.recording else []
        tree.plant(Subspace.whole(block.size + 1).merged(merges))
    return forest


@dataclass
class _Contest:
    """A rival search and the work that it has had, which follows the tree's."""

    rival: Rival
    spent: float


class _Search:
    def __init__(self, job: Job, options: Options, forest: Forest, limits: Limits) -> None:
        self._job, self._options, self._forest, self._limits = job, options, forest, limits
        self._monitor = Monitor(job.family.model, forest, limits, options.callback, options.log)
        self._checkpoints = Checkpoints(options.checkpoint, options.checkpoint_every, forest, job, limits)
        self._explorers: dict[Tree, Explorer] = {}
        self._contests: dict[Tree, _Contest] = {}
        self._turns = deque(tree for tree in forest.trees if len(tree))
        self._nodes = self._next_gap_check = 0

    def run(self) -> Result:
        self._find_first_solutions()
        with Crew(self._job, self._forest, self._limits, self._options.executor) as crew:
            while self._turns and not (limit := self._limit()):
                tree = self._turns[0]
                self._advance_rival(tree)
                if crew.takes(tree):
                    self._nodes += crew.work(tree, self._nodes_left)
                elif tree.frontier:
                    self._explore(tree)
                self._end_turn(tree)
                self._monitor.tick()
                self._checkpoints.write_if_due()
            result = self._monitor.result(limit if self._turns else None)
        self._checkpoints.write()  # but not after an exception, which may have come while a node was changing hands
        return result

    def _find_first_solutions(self) -> None:
        forest, initial = self._forest, self._options.initial
        if initial is not None and not forest.program.is_feasible(initial):
            raise InputError("the initial solution breaks a constraint")
        for tree, point in (
            zip(forest.trees, forest.reduction.parts(initial), strict=True) if initial is not None else ()
        ):
            tree.incumbent.offer(point)
        for number, tree in enumerate(forest.trees):
            tree.incumbent.on_change = self._monitor.improved
            if self._limits.should_stop() and len(forest.trees) > 1:
                tree.incumbent.offer(np.zeros(tree.incumbent.program.size, bool))
            elif len(tree) and not tree.tally.nodes:
                self._explorer(tree).run_heuristic(
                    "before", np.random.default_rng([self._job.settings.seed, 0, number])
                )
        self._monitor.tick(force=True)

    def _explorer(self, tree: Tree) -> Explorer:
        if tree not in self._explorers:
            self._explorers[tree] = explorer = Explorer(self._job, tree.incumbent, self._limits)
            explorer.tally, explorer.on_round = tree.tally, partial(self._monitor.on_round, tree)
            settings, program = self._job.settings, tree.incumbent.program
            allowed = settings.combinatorial and not (self._job.recording or settings.root)
            if allowed and (rival := self._job.extras.rival(program)):
                self._contests[tree] = _Contest(rival, -_HEAD_START * program.size**2)
        return self._explorers[tree]

    def _explore(self, tree: Tree) -> None:
        node, before = tree.frontier.pop(), tree.tally.nodes
        tree.lent[node.path] = node
        remaining = self._explorer(tree).explore(node)
        tree.frontier.extend(remaining)
        del tree.lent[node.path]
        self._nodes += tree.tally.nodes - before
        if node.path == 1 and node not in remaining:
            tree.root_bound = max(node.bound if remaining else -math.inf, tree.incumbent.target - 1)

    def _advance_rival(self, tree: Tree) -> None:
        self._explorer(tree)
        contest = self._contests.get(tree)
        while contest and contest.spent < contest.rival.share * tree.tally.work and not self._limits.should_stop():
            contest.spent += _SLICE
            for point in contest.rival.advance(_SLICE, tree.incumbent.target):
                tree.incumbent.offer(point)
            if contest.rival.finished:
                tree.frontier.clear()
                tree.lent.clear()
                return
            self._monitor.tick()

    def _end_turn(self, tree: Tree) -> None:
        """Blocks take turns, so that each has a bound when a limit comes."""
        if len(tree):
            self._turns.rotate(-1)
        else:
            self._turns.popleft()
            self._explorers.pop(tree, None)
            self._contests.pop(tree, None)

    @property
    def _nodes_left(self) -> float:
        return (self._job.settings.node_limit or math.inf) - self._nodes

    def _limit(self) -> Status | None:
        settings = self._job.settings
        if self._limits.should_stop():
            return "interrupted" if self._limits.interrupted else "time_limit"
        if settings.root and all(tree.root_bound is not None for tree in self._turns):
            return "root_only"
        if self._nodes_left <= 0:
            return "node_limit"
        if settings.gap and self._nodes >= self._next_gap_check:
            progress = self._monitor.progress()
            self._next_gap_check = self._nodes + (progress.open_nodes + len(self._forest.trees)) // 200
            if progress.gap is not None and 0 < progress.gap <= settings.gap:
                return "gap_limit"
        return None
