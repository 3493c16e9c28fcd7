"""Progress and results in the model's own terms."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from biqkit.exact.listing import MOST_LISTED, SolutionList
from biqkit.exact.program import objective_function
from biqkit.model.numbers import Array
from biqkit.model.result import MethodReport, Progress, Result, Status, relative_gap
from biqkit.model.solutions import Naming, Solution
from biqkit.portfolio.ledger import Ledger
from biqkit.portfolio.state import Forest, Tree
from biqkit.runtime.limits import Limits

Callback = Callable[[Progress], object]
Log = Callable[[int, Mapping[str, float]], None]
# The seconds between two reports grow with the run's age, from the first value to the second.
_FIRST_INTERVAL = 0.02
_INTERVAL = 0.1
# Reports take at most one part in so many of the time.
_COST_RATIO = 30
# When the history is this long, every second entry is dropped.
_MOST_HISTORY = 4000


class Monitor:
    """Reports on a search.

    A `callback` that returns a true value interrupts the run. A `log` gets a node's number and each
    round's figures. `on_tick` is called whenever the search is in a state that could be saved.
    """

    def __init__(
        self,
        naming: Naming,
        forest: Forest,
        limits: Limits,
        ledger: Ledger,
        callback: Callback | None,
        log: Log | None,
        on_tick: Callable[[], None],
    ) -> None:
        self._objective_at = objective_function(naming.model, forest.program)
        self._naming = naming
        self._forest = forest
        self._limits = limits
        self._ledger = ledger
        self._callback = callback
        self._log = log
        self._on_tick = on_tick
        self._history: list[Progress] = []
        self._due = 0.0
        self._stale = True  # an incumbent has changed since `_point` was worked out
        self._point: Array | None = None
        self._objective: float | None = None

    def improved(self) -> None:
        self._ledger.count_solution()
        self._stale = True
        self.tick(force=len(self._forest.trees) == 1)

    def on_round(self, tree: Tree, estimate: float, columns: Mapping[str, float]) -> None:
        if self._log:
            gap = (estimate - tree.incumbent.target + 1) * abs(float(tree.incumbent.program.unit))
            if tree.incumbent.program is not self._forest.program:
                gap *= abs(float(self._forest.program.unit))
            self._log(self._forest.nodes, {"Time": self._limits.elapsed, "gap": gap, **columns})
        self.tick()

    def tick(self, force: bool = False) -> None:
        """Report, unless it is too soon. A huge frontier is slow to scan, so that waits longer."""
        self._on_tick()
        start = self._limits.elapsed
        if force or start >= self._due:
            progress = self.progress()
            interval = min(_INTERVAL, _FIRST_INTERVAL + start / 10)
            self._due = start + max(interval, _COST_RATIO * (progress.seconds - start))
            if self._callback and self._callback(progress):
                self._limits.interrupted = True

    def progress(self) -> Progress:
        forest = self._forest
        if self._stale:
            self._point = forest.solution()
            self._stale = False
            self._objective = None if self._point is None else self._objective_at(self._point)
        open_nodes = forest.open_nodes
        bound = (
            self._reported(forest.bound) if open_nodes or self._point is None else self._objective
        )
        progress = Progress(self._objective, bound, forest.nodes, open_nodes, self._limits.elapsed)
        if not self._history or (self._history[-1].objective, self._history[-1].bound) != (
            self._objective,
            bound,
        ):
            if len(self._history) >= _MOST_HISTORY:
                del self._history[1::2]
            self._history.append(progress)
        return progress

    def result(self, limit: Status | None) -> Result:
        """The result at the end. `limit` is what ended the search, if nodes are still open."""
        self.tick(force=True)
        last = self.progress()
        forest = self._forest
        is_open = not forest.is_settled
        assert limit or not is_open, "only a limit leaves nodes open"
        status = self._status(limit if is_open else None)
        bound = root_bound = last.bound
        closed_at_root = status == "optimal" and math.floor(forest.root_bound) <= forest.bound
        if status == "infeasible":
            bound = root_bound = None
        elif not closed_at_root and any(tree.root_bound is not None for tree in forest.trees):
            root_bound = self._reported(forest.root_bound)
        best = None if self._point is None else self._named(self._point)
        gap = relative_gap(last.objective, bound)
        figures = last.objective, bound, root_bound, gap, last.nodes, last.seconds
        chosen = best.solution if best else None
        result = Result(status, *figures, chosen, (*self._history, last), _best=best)
        proved_by = None if is_open else forest.proved_by
        result = replace(result, proved_by=proved_by, _methods=self._methods())
        if forest.listing is None:
            return result
        (incumbent,) = (tree.incumbent for tree in forest.trees)
        assert isinstance(incumbent, SolutionList)
        points, values = incumbent.kept(), incumbent.values()
        objectives: dict[int, Any] = {}
        solutions = []
        for point, value in zip(points[: forest.listing.most], values, strict=False):
            if value not in objectives:
                objectives[value] = (
                    last.objective if value == values[0] else forest.program.reported(value)
                )
            solutions.append(self._naming.solution(objectives[value], point))
        if best and best not in solutions[:1]:  # among ties, `solution` leads the list
            others = (other for other in solutions if other != best)
            solutions = [best, *others][: len(solutions)]
        is_complete = not is_open and len(points) == len(solutions)
        is_complete &= not (forest.listing.is_capped and len(points) == MOST_LISTED)
        return replace(result, solutions=tuple(solutions), solutions_complete=is_complete)

    def _methods(self) -> tuple[MethodReport, ...]:
        reports = []
        for name, seconds in self._ledger.seconds.items():
            bound = self._forest.bound_by(name)
            reported = None if bound is None else self._reported(bound)
            reports.append(MethodReport(name, seconds, self._ledger.solutions[name], reported))
        return tuple(reports)

    def _named(self, point: Array) -> Solution:
        return self._naming.solution(self._objective_at(point), point)

    def _status(self, limit: Status | None) -> Status:
        if limit:
            return limit
        if self._point is not None:
            return "optimal"
        return "infeasible" if self._forest.least is None else "cutoff"

    def _reported(self, bound: int | Fraction) -> float | None:
        """A bound in the model's terms, never past the objective. None if nothing is feasible."""
        program = self._forest.program
        if bound < program.lowest and self._forest.least is None:
            return None
        value = program.reported_bound(bound)
        tighter = self._objective is not None and (value - self._objective) * program.unit < 0
        return self._objective if tighter else value
