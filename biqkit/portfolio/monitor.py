"""Progress reports and the final result, translated to the model's variables and units."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from biqkit.exact.program import objective_function
from biqkit.exact.solution_pool import MAX_LISTED, SolutionPool
from biqkit.model.progress import Progress, relative_gap
from biqkit.model.result import Result, Status, SubsolverReport
from biqkit.model.solutions import Naming
from biqkit.portfolio import tuning
from biqkit.portfolio.state import Block, SharedState
from biqkit.portfolio.time_left import Pace, seconds_left
from biqkit.runtime.arrays import Array
from biqkit.runtime.limits import Limits
from biqkit.subsolvers.protocol import Report

Callback = Callable[[Progress], object]
Log = Callable[[int, Mapping[str, float]], None]


class Monitor:
    """Reports on a search.

    A `callback` that returns a true value interrupts the run. A `log` gets a node's number and each
    bounding round's figures. `paces` gives those of the searches that must still end.
    """

    def __init__(
        self,
        naming: Naming,
        state: SharedState,
        limits: Limits,
        callback: Callback | None,
        log: Log | None,
        paces: Callable[[], Iterable[Pace | None]],
    ) -> None:
        self._objective_at = objective_function(naming.model, state.program)
        self._naming = naming
        self._state = state
        self._limits = limits
        self._callback = callback
        self._log = log
        self._paces = paces
        self._seconds: dict[str, float] = defaultdict(float)
        self._solutions: Counter[str] = Counter()
        self._history: list[Progress] = []
        self._due = 0.0
        self._stale = True  # An incumbent has changed since `_point` was worked out.
        self._point: Array | None = None
        self._objective: float | None = None

    def note_slice(
        self, block: Block, name: str, report: Report, seconds: float, kept: int
    ) -> None:
        """Record a slice of the subsolver `name`, which gave `kept` accepted solutions."""
        self._seconds[name] += seconds
        self._solutions[name] += kept
        if kept:
            self.note_new_solution()
        if self._log and report.tree and report.tree.rounds:
            program, earlier = self._state.program, self._state.nodes - report.tree.nodes
            unit = 1 if block.program is program else abs(float(program.unit))
            for nodes, columns in report.tree.rounds:
                line = {"Time": self._limits.elapsed, **columns, "gap": unit * columns["gap"]}
                self._log(earlier + nodes, line)

    def note_new_solution(self) -> None:
        """Mark the solution as changed. With a single block, the next tick reports it."""
        self._stale = True
        if len(self._state.blocks) == 1:
            self._due = 0

    def tick(self, force: bool = False) -> None:
        """Report progress if that is due. The longer a report takes, the later the next is due."""
        start = self._limits.elapsed
        if force or start >= self._due:
            progress = self.progress()
            interval = min(tuning.MAX_REPORT_INTERVAL, tuning.FIRST_REPORT_INTERVAL + start / 10)
            self._due = start + max(interval, tuning.REPORT_COST_RATIO * (progress.seconds - start))
            if self._callback and self._callback(progress):
                self._limits.interrupted = True

    def progress(self) -> Progress:
        state = self._state
        if self._stale:
            point, self._stale = state.solution(), False
            if point is None or self._point is None or (point != self._point).any():
                self._point = None if point is None else point.copy()
                self._objective = None if point is None else self._objective_at(point)
        is_final = self._point is not None and (not state.is_open or state.meets_interval_bound)
        bound = self._objective if is_final else self._reported(state.bound)
        left = seconds_left(self._paces()) if state.is_open and not is_final else 0.0
        progress = Progress(
            self._objective, bound, state.nodes, state.open_nodes, self._limits.elapsed, left
        )
        if not self._history or (self._history[-1].objective, self._history[-1].bound) != (
            self._objective,
            bound,
        ):
            if len(self._history) >= tuning.MAX_HISTORY:
                del self._history[1::2]
            self._history.append(progress)
        return progress

    def result(self, limit: Status | None) -> Result:
        """The result at the end. `limit` is what ended the search, if nodes are still open."""
        self._stale = True
        self.tick(force=True)
        last = self.progress()
        state = self._state
        is_open = not state.is_settled
        assert limit or not is_open, "only a limit leaves nodes open"
        status = self._status(limit if is_open else None)
        bound = root_bound = last.bound
        closed_at_root = status == "optimal" and math.floor(state.root_bound) <= state.bound
        if status == "infeasible":
            bound = root_bound = None
        elif not closed_at_root and any(block.root_bound is not None for block in state.blocks):
            root_bound = self._reported(state.root_bound)
        best = None
        if self._point is not None and last.objective is not None:
            best = self._naming.solution(last.objective, self._point)
        gap = relative_gap(last.objective, bound)
        figures = last.objective, bound, root_bound, gap, last.nodes, last.seconds
        chosen = best.solution if best else None
        result = Result(status, *figures, chosen, (*self._history, last), _best=best)
        proved_by = None if is_open else state.proved_by
        left = last.seconds_left if is_open else 0.0
        result = replace(result, proved_by=proved_by, _methods=self._methods(), seconds_left=left)
        if state.pool_request is None:
            return result
        (incumbent,) = (block.incumbent for block in state.blocks)
        assert isinstance(incumbent, SolutionPool)
        points, values = incumbent.kept(), incumbent.values()
        objectives: dict[int, Any] = {}
        solutions = []
        for point, value in zip(points[: state.pool_request.most], values, strict=False):
            if value not in objectives:
                objectives[value] = (
                    last.objective if value == values[0] else state.program.reported(value)
                )
            solutions.append(self._naming.solution(objectives[value], point))
        if best and best not in solutions[:1]:  # Among ties, `solution` comes first.
            others = (other for other in solutions if other != best)
            solutions = [best, *others][: len(solutions)]
        is_complete = not is_open and len(points) == len(solutions)
        is_complete &= not (state.pool_request.is_capped and len(points) == MAX_LISTED)
        return replace(result, solutions=tuple(solutions), solutions_complete=is_complete)

    def _methods(self) -> tuple[SubsolverReport, ...]:
        reports = []
        for name, seconds in self._seconds.items():
            bound = self._state.bound_by(name)
            reported = None if bound is None else self._reported(bound)
            reports.append(SubsolverReport(name, seconds, self._solutions[name], reported))
        return tuple(reports)

    def _status(self, limit: Status | None) -> Status:
        if limit:
            return limit
        if self._point is not None:
            return "optimal"
        return "infeasible" if self._state.initial_cutoff is None else "cutoff"

    def _reported(self, bound: int | Fraction) -> float | None:
        """A bound in the model's terms, never past the objective. None if nothing is feasible."""
        program = self._state.program
        if bound < program.lowest and self._state.initial_cutoff is None:
            return None
        value = program.reported_bound(bound)
        tighter = self._objective is not None and (value - self._objective) * program.unit < 0
        return self._objective if tighter else value
