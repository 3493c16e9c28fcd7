"""The linear method's main loop: presolve, the root with its cuts, and then the tree."""

from collections.abc import Generator, Iterator
from typing import Any

from biqkit.exact.incumbent import Goal
from biqkit.exact.linear.form import LinearForm
from biqkit.exact.linear.steps import ROOT
from biqkit.runtime.highs import shared_thread
from biqkit.subsolvers.linear import sharing, storing
from biqkit.subsolvers.linear.heuristics.turns import Heuristics
from biqkit.subsolvers.linear.journal import Journal, Steps
from biqkit.subsolvers.linear.nodes import Node
from biqkit.subsolvers.linear.presolve import presolved
from biqkit.subsolvers.linear.relaxation import Relaxation
from biqkit.subsolvers.linear.root import Root
from biqkit.subsolvers.linear.state import State
from biqkit.subsolvers.linear.tree import Tree
from biqkit.subsolvers.protocol import Stepwise, Task

Stage = Generator[int, None, bool]  # It yields work, and returns whether any point is left.


class LinearSearch(Stepwise):
    loses_none = True

    def __init__(self, task: Task) -> None:
        self._task = task
        self._journal = Journal()
        self._resumed: dict[str, Any] | None = None
        self._tree: Tree | None = None

    def start_recording(self) -> bool:
        self._journal.steps = Steps()
        return True

    def proof_step(self) -> dict[str, Any]:
        assert self._journal.steps is not None
        return {"step": "linear", **self._journal.steps.stored()}

    def bound_step(self) -> tuple[float, dict[str, Any]] | None:
        """The checker closes each node whose duals are below its target, open or not."""
        return (float(self._tree.open.bound), self.proof_step()) if self._tree else None

    def stored(self) -> dict[str, Any] | None:
        return storing.stored(self._state, self._tree) if self._tree else None

    def resume(self, stored: dict[str, Any]) -> None:
        self._resumed = stored

    def advance(self, work: int, goal: Goal) -> None:
        """HiGHS can take far longer than its counted work, so each step looks at the limits."""
        end = self.spent + work
        with shared_thread():
            while self.spent < end and not self.exhausted:
                super().advance(1, goal)
                if self._task.should_stop():
                    break

    def run(self) -> Iterator[int]:
        form = LinearForm.of(self._task.program, self._task.lists)
        self._state = state = State(form, self.goal, self._journal)
        if self._resumed:
            storing.restore_state(state, self._resumed)
            self._set_up()
            self._tree = Tree(state, self._relaxation, self._task.megabytes)
            storing.restore_tree(state, self._tree, self._resumed)
        elif (yield from self._search_root()):
            self._tree = Tree(state, self._relaxation, self._task.megabytes)
            self._tree.open.push(Node.of(ROOT, state.box, state.box, self._root.bound))
        if self._tree:
            yield from self._search(self._tree)
        self.finished = True

    def _set_up(self) -> None:
        state = self._state
        self._relaxation = Relaxation(state.pool, state.costs, state.box)
        self._root = Root(state, self._relaxation)
        self._heuristics = Heuristics(state, self._relaxation, self._task.should_stop)

    def _search_root(self) -> Stage:
        state = self._state
        if (conflicts := (yield from presolved(state))) is None:
            return False
        self._set_up()
        for stage in (self._root.solve(), self._root.cut(conflicts)):
            if not (yield from self._at_root(stage)):
                return False
            assert self._root.solved is not None
            if self._task.has_heuristics:
                yield from self._heuristics.dive(state.box, self._root.solved)
        if self._task.findings and self._root.solved:
            sharing.give_cuts(state, self._task.findings, self._root.solved)
        return True

    def _search(self, tree: Tree) -> Iterator[int]:
        """A higher target, or news from the other root, lets the root fix more columns."""
        findings, known = self._task.findings, None
        while tree.open:
            if known != (self.goal.target, findings and len(findings.values)):
                target = self.goal.target
                if not (yield from self._at_root(self._root.solve())):
                    return
                known = target, findings and len(findings.values)
            yield from tree.explore_next()
            self._lower_ceiling(tree.open.bound)
            if tree.latest and tree.open and self._task.has_heuristics:
                yield from self._heuristics.run_if_due(*tree.latest, self.spent)

    def _at_root(self, stage: Stage) -> Stage:
        """Run a stage of the root, report its bound as it falls, and share its fixings."""
        state, findings = self._state, self._task.findings
        if findings and not sharing.take_fixings(state, findings):
            return False
        self._relaxation.latest_bound = self._root.bound
        try:
            while True:
                work = next(stage)
                self._lower_ceiling(self._relaxation.latest_bound)
                yield work + state.take_work()
        except StopIteration as end:
            self._lower_ceiling(self._root.bound)
            if findings and end.value:
                sharing.give_fixings(state, findings)
            return bool(end.value)

    def _lower_ceiling(self, bound: float) -> None:
        self.ceiling = min(self.ceiling, max(bound, self.goal.target - 1))
