"""Progress and results in the model's own terms."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction

from biqkit.exact.program import objective_at
from biqkit.model.model import Model
from biqkit.model.numbers import Array
from biqkit.model.result import Progress, Result, Status, relative_gap
from biqkit.search.limits import Limits
from biqkit.search.node import Node
from biqkit.search.tree import Forest, Tree

Callback = Callable[[Progress], object]
Log = Callable[[int, Mapping[str, float]], None]
_INTERVAL = 0.1
_MOST_HISTORY = 4000


class Monitor:
    """A callback that returns a true value interrupts the run. A log gets a node's number and each round's figures."""

    def __init__(
        self, model: Model, forest: Forest, limits: Limits, callback: Callback | None, log: Log | None
    ) -> None:
        self._model, self._forest, self._limits, self._callback, self._log = model, forest, limits, callback, log
        self._history: list[Progress] = []
        self._due, self._stale = 0.0, True
        self._point: Array | None = None
        self._objective: float | None = None

    def improved(self) -> None:
        self._stale = True
        self.tick(force=len(self._forest.trees) == 1)

    def on_round(self, tree: Tree, node: Node, estimate: float, columns: Mapping[str, float]) -> None:
        if self._log:
            gap = (estimate - tree.incumbent.target + 1) * abs(float(tree.incumbent.program.unit))
            if tree.incumbent.program is not self._forest.program:
                gap *= abs(float(self._forest.program.unit))
            self._log(self._forest.nodes, {"Time": self._limits.elapsed, "gap": gap, **columns})
        self.tick()

    def tick(self, force: bool = False) -> None:
        """Report, unless it is too soon. A huge frontier takes long to scan, so it is scanned less often."""
        start = self._limits.elapsed
        if force or start >= self._due:
            progress = self.progress()
            self._due = start + max(min(_INTERVAL, 0.02 + start / 10), 30 * (progress.seconds - start))
            if self._callback and self._callback(progress):
                self._limits.interrupted = True

    def progress(self) -> Progress:
        forest = self._forest
        if self._stale:
            self._point, self._stale = forest.solution(), False
            self._objective = None if self._point is None else objective_at(self._model, self._point)
        open_nodes = forest.open_nodes
        bound = self._reported(forest.bound) if open_nodes or self._point is None else self._objective
        progress = Progress(self._objective, bound, forest.nodes, open_nodes, self._limits.elapsed)
        if not self._history or (self._history[-1].objective, self._history[-1].bound) != (self._objective, bound):
            if len(self._history) >= _MOST_HISTORY:
                del self._history[1::2]
            self._history.append(progress)
        return progress

    def result(self, limit: Status | None) -> Result:
        self.tick(force=True)
        last, forest, point = self.progress(), self._forest, self._point
        status: Status = "optimal" if point is not None else "infeasible" if forest.least is None else "cutoff"
        root = self._reported(forest.root_bound) if any(t.root_bound is not None for t in forest.trees) else last.bound
        if last.open_nodes:
            assert limit, "only a limit leaves nodes open"
            status = limit
        elif status == "optimal" and math.floor(forest.root_bound) <= forest.bound:
            root = last.bound
        bound, root = (None, None) if status == "infeasible" else (last.bound, root)
        names = self._model.variables
        solution = None if point is None else tuple(names[i] for i in point.nonzero()[0])
        gap, history = relative_gap(last.objective, bound), (*self._history, last)
        return Result(status, last.objective, bound, root, gap, last.nodes, last.seconds, solution, history)

    def _reported(self, bound: int | Fraction) -> float | None:
        program = self._forest.program
        if bound < program.lowest and self._forest.least is None:
            return None
        value = program.reported_bound(bound)
        tighter = self._objective is not None and (value - self._objective) * program.unit < 0
        return self._objective if tighter else value
