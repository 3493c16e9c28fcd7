"""The work at one node: propagate, bound, look for solutions, fix variables, branch."""

import math
from collections.abc import Callable, Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from biqkit.bounds.certificate import fixing
from biqkit.bounds.certificate.certificate import Certificate
from biqkit.bounds.certificate.tightening import MOST_EXACT, tighten
from biqkit.bounds.engine import Engine, Relaxation
from biqkit.bounds.multipliers import WarmStart
from biqkit.bounds.rows import implications
from biqkit.bounds.subproblem import Subproblem
from biqkit.exact.incumbent import Goal
from biqkit.exact.program import Program
from biqkit.exact.spin import SpinForm
from biqkit.exact.subspace import Subspace
from biqkit.model.numbers import Array
from biqkit.presolve import root as reductions
from biqkit.runtime.deferred import Deferred
from biqkit.runtime.limits import Limits
from biqkit.subsolvers.hint import SearchHint
from biqkit.subsolvers.job import Job
from biqkit.subsolvers.protocol import Findings
from biqkit.subsolvers.semidefinite import branching, exchange
from biqkit.subsolvers.semidefinite.enumeration.walk import enumerate_node
from biqkit.subsolvers.semidefinite.node import WHOLE, Node, carried
from biqkit.subsolvers.semidefinite.steps import Record

choice = Deferred("biqkit.bounds.choice")
definitions = Deferred("biqkit.structure.definitions")

# An open node needs no bound of its own, so only every third level of the tree gets one.
_CERTIFIED_LEVELS = 3
# A subtree will close soon if its gap is under so many times the fall since its last bound.
_SOON = 2
# At these sizes a bound is cheap beside the rest of a node's work.
_ALWAYS_CERTIFIED = range(351, MOST_EXACT + 1)
# When fixing removes this share of the variables, the node is bounded again.
_BOUND_AGAIN = 0.1
# A relaxation is taken as a solution if all its cosines with x_0 are this large.
_NEARLY_A_POINT = 0.9
# A node with so many variables fewer than `enumeration` is enumerated without a bound.
_UNBOUNDED = 4
# Rows make enumeration as dear as so many more variables would.
_ROWS_COST = 5
_POINTS_A_NANOSECOND = 4


RoundLog = Callable[[float, Mapping[str, float]], None]  # It takes an estimate and some figures.


@dataclass
class Tally:
    """What explored nodes leave behind. For a proof, `records` has the nodes' steps by path."""

    nodes: int = 0
    work: int = 0
    relaxations: int = 0
    # A negative path has the steps that bound its node, in case a limit ends the run.
    records: MutableMapping[int, list[dict[str, Any]]] = field(default_factory=dict)


@dataclass
class Watch:
    """What the explorers of one tree share. `on_work` is called now and then within a node."""

    limits: Limits
    tally: Tally = field(default_factory=Tally)
    on_work: Callable[[], None] = lambda: None


def reduced_root(job: Job, program: Program, space: Subspace, tally: Tally) -> Subspace:
    """In a proof, the step that reduces the root goes under the path 0."""
    if not job.settings.presolve or space.size < len(space.where):
        return space
    step = reductions.reducing_step(program, job.form(program))
    if step is None or not len(step["merges"]):
        return space
    if job.recording:
        tally.records[0] = [step]
    return space.merged(step["merges"].tolist())


def no_log(estimate: float, columns: Mapping[str, float]) -> None:
    """The log of a node that nobody watches."""


class Explorer:
    """Explores the nodes of one program, in one process.

    `solves_whole` may solve a node outright after fixing has made it small, and says if it did.
    """

    def __init__(
        self,
        job: Job,
        incumbent: Goal,
        watch: Watch,
        solves_whole: Callable[["Explorer", Subspace], bool] = lambda *_: False,
    ) -> None:
        self.job = job
        self.incumbent = incumbent
        self.watch = watch
        self.findings = Findings()
        self._solves_whole = solves_whole
        self._prepared: dict[Any, Any] = {}
        if job.settings.engine != "auto":
            _ = self._engine  # One that cannot take the program says so before any work is done.

    @property
    def limits(self) -> Limits:
        return self.watch.limits

    @property
    def tally(self) -> Tally:
        return self.watch.tally

    @cached_property
    def _engine(self) -> Engine:
        program = self.incumbent.program
        engine: Engine = choice.engine_for(
            self.job.settings, program.size, abs(float(program.unit))
        )
        return engine

    @cached_property
    def _root(self) -> Subproblem:
        return Subproblem.of(self._form(), self.job.settings.products)

    def _form(self) -> SpinForm:
        program = self.incumbent.program
        needed = np.ones(len(program.equal), bool)
        needed[reductions.redundant_rows(program, self.job.form(program))] = False
        if not self.job.recording:  # a proof numbers the rows that are derived from all of them
            program = replace(program, rows=program.rows[needed[program.rows.row]])
        form = SpinForm.of(program)
        needed = np.r_[needed, np.ones(len(form.equal) - len(needed), bool)]
        return replace(form, rows=form.rows[needed[form.rows.row]])

    def find_first_solutions(self, rng: np.random.Generator) -> None:
        self.run_heuristic("before", rng)

    def reduced(self, space: Subspace) -> Subspace:
        """The space with the program's reductions, if it is the whole space."""
        return reduced_root(self.job, self.incumbent.program, space, self.tally)

    def by_case(self) -> dict[int, "Explorer"]:
        """The explorers on whose programs other methods can close a case of the tree."""
        return {WHOLE: self}

    def run_heuristic(
        self, hook: str, rng: np.random.Generator, vectors: Array | None = None, depth: int = 0
    ) -> None:
        """Offer the incumbent what the heuristics "before", "during" or "after" find."""
        if not self.job.runs(hook):
            return
        incumbent = self.incumbent
        best = None if incumbent.point is None else incumbent.point.copy()
        public = rng, best, vectors, depth, self.limits.should_stop
        hint = SearchHint(*public, incumbent.program, self.job.settings, self._prepared)
        for point in self.job.candidates(hook, hint):
            incumbent.offer(point)

    def explore(self, node: Node, log: RoundLog = no_log) -> list[Node]:
        """The nodes that take this one's place: none, its children, or itself after a limit."""
        if node.bound < self.incumbent.target and not self.job.recording:
            return []
        visit = _Visit(self, node, log)
        with np.errstate(all="ignore"):  # an engine may overflow; the certificate then refuses
            remaining = self._settle(visit)
        if node not in remaining:
            self.tally.nodes += 1
            if self.job.recording:
                self.tally.records[node.path] = visit.record.steps
                if not remaining:
                    self.tally.records.pop(-node.path, None)
        return remaining

    def _settle(self, visit: "_Visit") -> list[Node]:
        node = visit.node
        certify = self._needs_certificate(node)
        while self._takes_fixings(visit) and (problem := self._propagated(visit)):
            if self._closes_termwise(visit, problem):
                return []
            if self._is_small(visit, -_UNBOUNDED):
                return self._enumerate(visit)
            if problem.size > MOST_EXACT and self.limits.should_stop():
                return [node]
            relaxation = self._relax(visit, problem, certify)
            if self._closes(visit, relaxation):
                return []
            if self.limits.should_stop():
                return [node]
            if self._takes_cuts(visit, relaxation):
                continue
            fixed = self._fix(visit, relaxation)
            if node.path == 1:
                exchange.give_fixings(visit.space, self.findings)
            if fixed >= _BOUND_AGAIN * problem.size and self._solves_whole(self, visit.space):
                return []
            if fixed < _BOUND_AGAIN * problem.size and visit.space.size > 1:
                if self._is_small(visit):
                    return self._enumerate(visit)
                return self._children(visit, relaxation.estimate)
        return []

    def _takes_fixings(self, visit: "_Visit") -> bool:
        """Apply what the linear root has fixed. False if that leaves the node no point."""
        if self.job.recording:
            return True
        space = exchange.with_fixings(visit.space, self.findings)
        visit.space = space or visit.space
        return space is not None

    def _takes_cuts(self, visit: "_Visit", relaxation: Relaxation) -> bool:
        """The root takes the linear root's cuts if they gave the better bound there."""
        cuts, is_better = self.findings.cuts, self.findings.bound < relaxation.estimate
        if cuts is None or not is_better or visit.node.path != 1 or relaxation.start.splitting:
            return False
        self.findings.cuts = None
        form = exchange.with_cuts(self._form(), cuts)
        self._root = Subproblem.of(form, self.job.settings.products)
        return True

    def _needs_certificate(self, node: Node) -> bool:
        """Whether a node should get a bound even if it stays open, for the gap or for fixing."""
        if node.fixing_paid or self.job.settings.gap or self.job.settings.absolute_gap:
            return True
        if node.space.size in _ALWAYS_CERTIFIED:
            return True
        if node.start is None:
            return True
        if node.depth % _CERTIFIED_LEVELS:
            return False
        if len(node.start.factor) > MOST_EXACT:
            return True
        recent_fall = node.bound - node.estimate
        closes_soon = node.estimate - self.incumbent.target < _SOON * recent_fall < math.inf
        return not closes_soon or fixing.is_promising(node.start.factor)

    def _propagated(self, visit: "_Visit") -> Subproblem | None:
        """The subproblem after all merges that single rows force. None if that closes the node."""
        while True:
            if visit.space.size == 1:
                self.incumbent.offer(visit.space.point())
                visit.record.point()
                return None
            problem = self._root.on(visit.space)
            broken, forced = implications(problem.rows, problem.equal, problem.size)
            if broken is not None:
                visit.record.refute(broken)
                return None
            if not len(forced):
                if not problem.objective.second.any():  # all points are equally good
                    self.incumbent.offer(visit.space.point())
                return problem
            visit.record.imply(forced)
            visit.space = visit.space.merged(forced[:, 1:].tolist())
            if self.limits.should_stop() and visit.space.size > MOST_EXACT:
                return self._root.on(visit.space)

    def _closes_termwise(self, visit: "_Visit", problem: Subproblem) -> bool:
        """Integers decide where float64 cannot tell the node's values from the target."""
        if not problem.slack:
            return False
        swing = np.abs(problem.objective.value[problem.objective.second != 0]).sum()
        if problem.constant + float(swing) - 2 * problem.slack >= visit.target:
            return False
        if self.incumbent.program.ceiling_on(visit.space) >= visit.target:
            return False
        visit.record.ceiling()
        return True

    def _is_small(self, visit: "_Visit", change: int = 0) -> bool:
        """Rows make enumeration dear, so there it waits until branching is seen to gain little."""
        settings = self.job.settings
        if self.incumbent.program.is_constrained:
            effort = visit.start.effort if visit.start else 1
            change += min(0, int(math.log2(effort)) - _ROWS_COST)
        is_wanted = settings.combinatorial and not settings.root
        return is_wanted and visit.space.size - 1 <= settings.enumeration + change

    def _enumerate(self, visit: "_Visit") -> list[Node]:
        self.tally.work += 2**visit.space.size // _POINTS_A_NANOSECOND
        if not enumerate_node(self.incumbent, visit.space, self.limits.should_stop):
            return [visit.node]
        visit.record.enumerate()
        return []

    def _relax(self, visit: "_Visit", problem: Subproblem, certify: bool) -> Relaxation:
        start = exchange.without_unknown_rows(visit.warm_start(), len(problem.equal))
        relaxation = self._engine.bound(problem, start, visit, certify)
        visit.start = relaxation.start
        visit.origin = visit.space
        self.tally.work += max(relaxation.work - visit.reported, 0)
        self.tally.relaxations += 1
        visit.reported = 0
        return relaxation

    def _closes(self, visit: "_Visit", relaxation: Relaxation) -> bool:
        """Whether the certificate is below the target, at once or after the heuristics raise it."""
        certificate, factor = relaxation.certificate, relaxation.start.factor
        if not (certificate and certificate.bound < visit.target):
            along = factor @ factor[0]
            if np.abs(along).min() > _NEARLY_A_POINT:
                self.incumbent.offer(visit.space.point(along >= 0))
            self.run_heuristic("after", visit.rng, visit.lifted(factor), visit.depth)
            if certificate:
                visit.certified(certificate)
        if certificate and certificate.bound < visit.target:
            visit.record.bound(certificate)
            return True
        return False

    def _fix(self, visit: "_Visit", relaxation: Relaxation) -> int:
        """Apply the merges that the certificate proves, and count them."""
        certificate, factor = relaxation.certificate, relaxation.start.factor
        if not (self.job.settings.fixing and certificate and math.isfinite(visit.shift)):
            return 0
        if len(factor) > MOST_EXACT or not fixing.is_promising(factor):
            return 0
        merges, shift = fixing.proved_merges(certificate, visit.shift, visit.target)
        if len(merges):
            visit.record.fix(certificate, shift, merges)
            visit.space = visit.space.merged(merges.tolist())
            visit.fixing_paid = True
        return len(merges)

    def _children(self, visit: "_Visit", estimate: float) -> list[Node]:
        node, start = visit.node, visit.warm_start()
        assert start is not None
        estimate = estimate if estimate < node.bound else node.bound  # also if it is NaN
        inherited = node.bound, estimate, start, visit.space, visit.fixing_paid, node.case
        rule = self.job.settings.branchingStrategy
        if start.splitting and rule == "weighted-pair":
            literals = branching.choices(self._root.on(visit.space), start)
            children = self._one_by_one(visit, literals)
            return [Node(path, space, *inherited) for path, space in children]
        i, j, sign = branching.choose(rule, start, self._free_classes(visit.space))
        visit.record.branch(i, j, sign)
        return [
            Node(2 * node.path + bit, visit.space.merged([(i, j, side)]), *inherited)
            for bit, side in enumerate((-sign, sign))
        ]

    def _free_classes(self, space: Subspace) -> Array:
        """Which of a node's variables stand for x_0 or for a variable that no others define."""
        is_free = np.ones(space.size, bool)
        if self.job.settings.structure and self.incumbent.program.is_constrained:
            is_auxiliary = definitions.auxiliary_variables(self.incumbent.program)
            is_free = np.bincount(space.where, np.r_[True, ~is_auxiliary]) > 0
        return is_free

    def _one_by_one(self, visit: "_Visit", literals: list[int]) -> list[tuple[int, Subspace]]:
        """A path and a space for each literal that may be chosen, and for none of them.

        To a proof this is a chain of branchings, whose inner nodes are not bounded.
        """
        path, space, record = visit.node.path, visit.space, visit.record
        leaders = space.leaders
        children = []
        for literal in literals:
            j, sign = int(space.where[leaders[literal >> 1]]), -1 if literal & 1 else 1
            record.branch(0, j, sign)
            if self.job.recording:
                self.tally.records[path] = record.steps
            children.append((2 * path + 1, space.merged([(0, j, sign)])))
            path, space, record = 2 * path, space.merged([(0, j, -sign)]), Record(False)
        return [*children, (path, space)]


class _Visit:
    """One node while it is worked on. To the engine, this is the `NodeContext`."""

    def __init__(self, explorer: Explorer, node: Node, log: RoundLog) -> None:
        self._explorer = explorer
        self._log = log
        self.node = node
        self.depth = node.depth
        self.space = node.space
        self.start = node.start
        self.origin = node.origin
        self.shift = math.nan  # that the last certificate accepted
        self._tightened: Certificate | None = None
        self.fixing_paid = False
        self.reported = 0  # the work that the running engine has told of
        self.rng = np.random.default_rng([explorer.job.settings.seed, node.path])
        self.record = Record(explorer.job.recording)
        self.should_stop = explorer.limits.should_stop
        self.seconds_left = explorer.limits.seconds_left

    @property
    def target(self) -> int:
        return self._explorer.incumbent.target

    def warm_start(self) -> WarmStart | None:
        return carried(self.start, self.origin, self.space)

    def lifted(self, factor: Array) -> Array:
        """The factor with one row for each of the program's variables."""
        return factor[self.space.where] * self.space.sign[:, None]

    def observe(self, factor: Array) -> None:
        self._explorer.run_heuristic("during", self.rng, self.lifted(factor), self.depth)

    def certified(self, certificate: Certificate) -> None:
        """Points that fixing has removed are below the target, so the bound serves the node."""
        if certificate is not self._tightened:
            self.shift, self._tightened = tighten(certificate, self.should_stop), certificate
        if self._explorer.job.recording and certificate.bound < self.node.bound:
            self._explorer.tally.records[-self.node.path] = self.record.capped(certificate)
        self.node.bound = min(self.node.bound, certificate.bound)

    def worked(self, work: int) -> None:
        self._explorer.tally.work += work
        self.reported += work
        self._explorer.watch.on_work()

    def log(self, estimate: float, columns: Mapping[str, float]) -> None:
        self._log(estimate, columns)
