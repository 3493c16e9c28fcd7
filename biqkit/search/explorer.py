"""The work at one node: propagate, bound, look for solutions, fix variables, branch."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from biqkit.bounds.certificate import fixing
from biqkit.bounds.certificate.certificate import Certificate
from biqkit.bounds.certificate.tightening import MOST_EXACT, tighten
from biqkit.bounds.choice import engine_for
from biqkit.bounds.engine import Relaxation
from biqkit.bounds.multipliers import WarmStart
from biqkit.bounds.rows import implications
from biqkit.bounds.subproblem import Subproblem
from biqkit.exact.spin import SpinForm
from biqkit.heuristics.hint import Hint
from biqkit.model.numbers import Array
from biqkit.search import branching
from biqkit.search.incumbent import Incumbent
from biqkit.search.job import Job
from biqkit.search.limits import Limits
from biqkit.search.node import Node, carried
from biqkit.search.record import Record

CERTIFIED_LEVELS = 3  # a node that stays open needs no bound of its own, so only every third level pays for one
AGAIN = 0.1  # when fixing removes this share of the variables, the node is bounded again


@dataclass
class Tally:
    """What explored nodes leave behind. `records` holds each node's steps by its path, if a proof is wanted."""

    nodes: int = 0
    work: int = 0
    records: dict[int, list[dict[str, Any]]] = field(default_factory=dict)


class Explorer:
    def __init__(self, job: Job, incumbent: Incumbent, limits: Limits) -> None:
        self.job, self.incumbent, self.limits, self.tally = job, incumbent, limits, Tally()
        self.on_round: Callable[[Node, float, Mapping[str, float]], None] = lambda *_: None
        program, settings = incumbent.program, job.settings
        needed = np.ones(len(program.equal), bool)
        needed[job.extras.redundant(program)] = False
        rows = program.rows[needed[program.rows.row]]
        self._root = Subproblem.of(SpinForm.of(replace(program, rows=rows)), settings.products)
        self._engine = engine_for(settings, program.size, abs(float(program.unit)))
        self._prepared: dict[Any, Any] = {}

    def run_heuristic(self, hook: str, rng: np.random.Generator, vectors: Array | None = None, depth: int = 0) -> None:
        if self.job.runs(hook):
            incumbent = self.incumbent
            best = None if incumbent.point is None else incumbent.point.copy()
            private = incumbent.program, self.job.settings, self._prepared
            for point in self.job.candidates(hook, Hint(rng, best, vectors, depth, self.limits.should_stop, *private)):
                incumbent.offer(point)

    def explore(self, node: Node) -> list[Node]:
        """The nodes that take its place: none, its two children, or itself if a limit cut the work short."""
        if node.bound < self.incumbent.target and not self.job.recording:
            return []
        visit = _Visit(self, node)
        remaining = self._settle(visit)
        if node not in remaining:
            self.tally.nodes += 1
            if self.job.recording:
                self.tally.records[node.path] = visit.record.steps
        return remaining

    def _settle(self, visit: "_Visit") -> list[Node]:
        node, settings = visit.node, self.job.settings
        certify, fertile = node.fertile or node.depth % CERTIFIED_LEVELS == 0 or settings.gap > 0, False
        while problem := self._propagated(visit):
            relaxation = self._engine.bound(problem, visit.warm_start(), visit, certify)
            visit.start, visit.origin = relaxation.start, visit.space
            self.tally.work += relaxation.work
            if self._closes(visit, relaxation):
                return []
            if self.limits.should_stop():
                return [node]
            fixed = self._fix(visit, relaxation)
            fertile |= fixed > 0
            if fixed < AGAIN * problem.size and visit.space.size > 1:
                return self._children(visit, relaxation.estimate, fertile)
        return []

    def _fix(self, visit: "_Visit", relaxation: Relaxation) -> int:
        """Apply the merges that the certificate proves, and count them."""
        certificate, factor = relaxation.certificate, relaxation.start.factor
        if not (self.job.settings.fixing and certificate and math.isfinite(visit.shift) and len(factor) <= MOST_EXACT):
            return 0
        if not fixing.is_promising(factor):
            return 0
        merges, shift = fixing.proved_merges(certificate, visit.shift, visit.target)
        if len(merges):
            visit.record.fix(certificate, shift, merges)
            visit.space = visit.space.merged(merges.tolist())
        return len(merges)

    def _children(self, visit: "_Visit", estimate: float, fertile: bool) -> list[Node]:
        node, start = visit.node, visit.warm_start()
        assert start is not None
        i, j, sign = branching.choose(self.job.settings.branchingStrategy, start)
        visit.record.branch(i, j, sign)
        state = node.bound, estimate if estimate < node.bound else node.bound, start, visit.space, fertile
        return [
            Node(2 * node.path + bit, visit.space.merged([(i, j, side)]), *state)
            for bit, side in enumerate((-sign, sign))
        ]

    def _propagated(self, visit: "_Visit") -> Subproblem | None:
        """The subproblem after all merges that single rows force. None if that settles the node."""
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
                if not problem.objective.second.any():  # all points are equally good, so one of them may settle it
                    self.incumbent.offer(visit.space.point())
                return problem
            visit.record.imply(forced)
            visit.space = visit.space.merged(forced[:, 1:].tolist())
            if self.limits.should_stop() and visit.space.size > MOST_EXACT:
                return self._root.on(visit.space)

    def _closes(self, visit: "_Visit", relaxation: Relaxation) -> bool:
        """Whether the certificate is below the target, at once or after the heuristics have raised that."""
        certificate, factor = relaxation.certificate, relaxation.start.factor
        if not (certificate and certificate.bound < visit.target):
            along = factor @ factor[0]
            if np.abs(along).min() > 0.9:  # the relaxation is itself a point
                self.incumbent.offer(visit.space.point(along >= 0))
            self.run_heuristic("after", visit.rng, visit.lifted(factor), visit.depth)
            if certificate:
                visit.certified(certificate)
        if certificate and certificate.bound < visit.target:
            visit.record.bound(certificate)
            return True
        return False


class _Visit:
    """One node being worked on. It is the engine's `Watch`."""

    def __init__(self, explorer: Explorer, node: Node) -> None:
        self._explorer, self.node, self.space, self.depth = explorer, node, node.space, node.depth
        self.rng = np.random.default_rng([explorer.job.settings.seed, node.path])
        self.start, self.origin, self.shift = node.start, node.origin, math.nan
        self.record = Record(explorer.job.recording)
        self.should_stop, self.seconds_left = explorer.limits.should_stop, explorer.limits.seconds_left

    @property
    def target(self) -> int:
        return self._explorer.incumbent.target

    def warm_start(self) -> WarmStart | None:
        return carried(self.start, self.origin, self.space)

    def lifted(self, factor: Array) -> Array:
        return factor[self.space.where] * self.space.sign[:, None]

    def observe(self, factor: Array) -> None:
        self._explorer.run_heuristic("during", self.rng, self.lifted(factor), self.depth)

    def certified(self, certificate: Certificate) -> None:
        """Points that fixing has removed are below the target, so the bound serves the whole node."""
        self.shift = tighten(certificate, self.should_stop)
        self.node.bound = min(self.node.bound, certificate.bound)

    def log(self, estimate: float, columns: Mapping[str, float]) -> None:
        self._explorer.on_round(self.node, estimate, columns)
