"""Exploring a tree whose root is split by penalties (see `exact.penalties`).

Each node belongs to a case, and is explored on that case's program. All cases share the incumbent,
which judges every point by the whole program.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from biqkit.exact.elastic import Elastic
from biqkit.exact.incumbent import Incumbent
from biqkit.exact.penalties import MOST_HALVINGS, Case, Split
from biqkit.exact.subspace import Subspace
from biqkit.model.numbers import Array
from biqkit.model.terms import Terms
from biqkit.subsolvers.job import Job
from biqkit.subsolvers.semidefinite.explorer import Explorer, RoundLog, Watch, no_log
from biqkit.subsolvers.semidefinite.node import BROKEN, HELD, WHOLE, Node
from biqkit.subsolvers.semidefinite.pieces import may_solve_pieces, solves_in_blocks

# The shares of the penalties that are tried, as halvings more than would make them as large as the
# rest of the objective.
_LADDER = (-6, -4, -2, 0, 2, 4)


class _CaseGoal:
    """The incumbent, in the units of one case."""

    def __init__(
        self, case: Case, incumbent: Incumbent, complete: Callable[[Array], Array]
    ) -> None:
        self.case = case
        self.program = case.program
        self.highest = self.program.lowest  # the best value offered, whatever it is really worth
        self._incumbent = incumbent
        self._complete = complete
        self._targets = 0, case.target(0)

    @property
    def target(self) -> int:
        if self._targets[0] != self._incumbent.target:
            self._targets = self._incumbent.target, self.case.target(self._incumbent.target)
        return self._targets[1]

    @property
    def point(self) -> Array | None:
        is_alike = self.program.size == self._incumbent.program.size
        return self._incumbent.point if is_alike else None

    def whole(self, bound: float) -> float:
        if not -math.inf < bound < math.inf:
            return bound
        return math.floor(self.case.offset + self.case.unit * math.floor(bound))

    def offer(self, point: Array) -> None:
        self.highest = max(self.highest, self.program.value(point))
        self._incumbent.offer(self._complete(point))


class CaseExplorer:
    """Hands each node to the explorer of its case."""

    def __init__(self, job: Job, split: Split, incumbent: Incumbent, watch: Watch) -> None:
        self.incumbent = incumbent
        self.watch = watch
        self._job = job
        self._split = split
        self._cases: dict[int, tuple[Explorer, _CaseGoal]] = {}

    def find_first_solutions(self, rng: np.random.Generator) -> None:
        self._case(HELD)[0].find_first_solutions(rng)
        if self.incumbent.point is None and self._job.runs("before"):
            self.incumbent.offer(np.zeros(self.incumbent.program.size, bool))

    def by_case(self) -> dict[int, Explorer]:
        """Methods take the broken case in its elastic form, if that holds all that matters."""
        split = self._split
        explorers = {
            HELD: self._case(HELD)[0],
            WHOLE: Explorer(self._job, self.incumbent, self.watch),
        }
        if split.penalties and split.broken_ceiling >= self.incumbent.target:
            elastic, size = Elastic(split), split.program.size
            if elastic.floor < self.incumbent.target:
                goal = _CaseGoal(
                    elastic.case, self.incumbent, lambda point: split.completed(point[:size])
                )
                explorers[BROKEN] = Explorer(self._job, goal, self.watch)
        return explorers

    def explore(self, node: Node, log: RoundLog = no_log) -> list[Node]:
        if node.path == 1:
            return self._split_root(node)
        if node.case != HELD:
            node.bound = min(node.bound, self._split.broken_ceiling)
            if self._split.broken_ceiling < self.incumbent.target:
                return self._close(node, [{"step": "penalised"}])
        if node.case == BROKEN:
            node.case = self._best_halvings(node)
        remaining = self._explore_in_case(node, log)
        records = self.watch.tally.records
        for path in (node.path, -node.path) if node.depth == 1 and node.case != HELD else ():
            if path in records and records[path][0]["step"] != "weaken":
                records[path] = [{"step": "weaken", "halvings": node.case}, *records[path]]
        return remaining

    def _split_root(self, node: Node) -> list[Node]:
        held = replace(node, path=3, space=self._split.held.space, case=HELD)
        held.space = self._case(HELD)[0].reduced(held.space)
        broken = replace(node, path=2, space=Subspace.whole(len(node.space.where)), case=BROKEN)
        if self._split.penalties:
            broken.bound = broken.estimate = min(node.bound, self._split.broken_ceiling)
        self._record(node, [{"step": "split"}])
        return [broken, held] if self._split.penalties else [held]

    def _close(self, node: Node, steps: list[dict[str, object]]) -> list[Node]:
        self.watch.tally.nodes += 1
        self._record(node, steps)
        return []

    def _record(self, node: Node, steps: list[dict[str, object]]) -> None:
        if self._job.recording:
            self.watch.tally.records[node.path] = steps

    def _explore_in_case(self, node: Node, log: RoundLog) -> list[Node]:
        """Bounds are kept in the whole program's units, and the explorer works in the case's."""
        explorer, goal = self._case(node.case)
        case = goal.case
        if node.bound < self.incumbent.target and not self._job.recording:
            return []
        own = replace(node, bound=case.program.ceiling, estimate=case.program.ceiling)

        def whole_bound(bound: float) -> float:
            return min(node.bound, goal.whole(bound))

        def on_round(estimate: float, columns: Mapping[str, float]) -> None:
            node.bound = whole_bound(own.bound)
            log(float(case.offset) + float(case.unit) * estimate, columns)

        remaining = explorer.explore(own, on_round)
        node.bound = whole_bound(own.bound)
        if own in remaining:
            return [node]
        for child in remaining:
            child.bound = node.bound
            child.estimate = min(node.bound, float(case.offset) + float(case.unit) * child.estimate)
        return remaining

    def _case(self, number: int) -> tuple[Explorer, _CaseGoal]:
        if number not in self._cases:
            split = self._split
            if number == HELD:
                goal = _CaseGoal(split.held, self.incumbent, split.completed)
                job = self._job.for_program(goal.program)
            else:
                goal = _CaseGoal(split.broken(number), self.incumbent, lambda point: point)
                job = self._job
            self._cases[number] = Explorer(job, goal, self.watch), goal
        return self._cases[number]

    def _best_halvings(self, node: Node) -> int:
        """The share at which the heuristics leave most room below the target, for the case's size.

        Where they leave none, a broken penalty may well be best, and the penalties stay whole.
        """
        rest, total = _size(self._split.rest), _size(self._split.total)
        middle = round(math.log2(total) - math.log2(rest))
        if not self._job.runs("before"):
            return min(max(middle + _LADDER[0], 0), MOST_HALVINGS)
        rooms = {0: 0.0}
        rng = np.random.default_rng([self._job.settings.seed, node.path])
        for halvings in sorted({min(max(middle + step, 1), MOST_HALVINGS) for step in _LADDER}):
            if self.watch.limits.should_stop():
                break
            explorer, goal = self._case(halvings)
            explorer.find_first_solutions(rng)
            room = (goal.target - 1 - goal.highest) / _size(goal.program.objective)
            if room < max(rooms.values()):
                break
            rooms[halvings] = room
        return max(rooms, key=rooms.__getitem__)


def _size(objective: Terms) -> float:
    """The sum of the sizes of the +-1 form's products."""
    spins = objective.spins
    return float(abs(spins.value[spins.second != 0]).sum()) or 1.0


def explorer_for(
    job: Job, split: Split | None, incumbent: Incumbent, watch: Watch
) -> Explorer | CaseExplorer:
    if split:
        return CaseExplorer(job, split, incumbent, watch)
    if may_solve_pieces(job, incumbent.program) and not job.recording:
        return Explorer(job, incumbent, watch, solves_in_blocks)
    return Explorer(job, incumbent, watch)
