"""The linear method's main loop: presolve, the root with its cuts, and then the tree."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import Any

from biqkit.exact.linear.form import LinearForm
from biqkit.exact.linear.steps import ROOT, Kind, Step, Steps
from biqkit.exact.program import Program
from biqkit.methods.base import Stepwise
from biqkit.methods.linear.branching import Brancher, Branching
from biqkit.methods.linear.diving import Diver
from biqkit.methods.linear.journal import Journal
from biqkit.methods.linear.neighbourhoods import Neighbourhoods
from biqkit.methods.linear.nodes import Node, OpenNodes
from biqkit.methods.linear.presolve import presolved
from biqkit.methods.linear.relaxation import Relaxation, Solved
from biqkit.methods.linear.root import Root, is_inside
from biqkit.methods.linear.state import State
from biqkit.model.numbers import Array

# A plunge goes on while its bound lies in this upper share of the gap.
_PLUNGE = 0.5
# Trials of branchings may number this many, and one more for each node.
_FIRST_TRIALS = 200
# Each heuristic gets this share of the work, and more for its successes or without a solution.
_HEURISTIC_SHARE = 0.05
_NODE_WORK = 70_000


class _Budget:
    """What one heuristic has spent, and how well it has lately done."""

    def __init__(self, spent: int = 0) -> None:
        self.spent = spent
        self.success = 1.0


class LinearSearch(Stepwise):
    """With `unique`, it tells all points of the program apart, as a list of solutions needs."""

    loses_none = True

    def __init__(self, program: Program, unique: bool, should_stop: Callable[[], bool]) -> None:
        self.nodes = 0
        self._program = program
        self._unique = unique
        self._should_stop = should_stop
        self._journal = Journal()
        self._open = OpenNodes()
        self._next_number = ROOT + 1
        self._diving, self._searching = _Budget(), _Budget(30_000_000)

    def start_recording(self) -> bool:
        self._journal.steps = Steps()
        return True

    def proof_step(self) -> dict[str, Any]:
        assert self._journal.steps is not None
        return {"step": "linear", **self._journal.steps.stored()}

    def run(self) -> Iterator[int]:
        self._state = State(LinearForm.of(self._program, self._unique), self.goal, self._journal)
        if (yield from self._start()):
            yield from self._search_tree()
        self.finished = True

    def _start(self) -> Generator[int, None, bool]:
        """Returns whether a tree is needed."""
        state = self._state
        if (conflicts := (yield from presolved(state))) is None:
            return False
        self._relaxation = relaxation = Relaxation(state.pool, state.costs, state.box)
        self._root = root = Root(state, relaxation)
        self._brancher = Brancher(state, relaxation)
        self._diver = Diver(state, relaxation)
        self._neighbourhoods = Neighbourhoods(state, self._should_stop)
        for stage in (root.solve(), root.cut(conflicts)):
            if not (yield from self._watched(stage)):
                return False
            assert root.solved is not None
            yield from self._improve(self._diving, self._diver.dive(state.box, root.solved))
        self._open.push(Node.of(ROOT, state.box, state.box, root.bound))
        return True

    def _watched(self, stage: Generator[int, None, bool]) -> Generator[int, None, bool]:
        """Run a stage of the root, and report its bound as it falls."""
        try:
            while True:
                work = next(stage)
                self._lower_ceiling(self._root.bound)
                yield work + self._state.take_work()
        except StopIteration as end:
            self._lower_ceiling(self._root.bound)
            return bool(end.value)

    def _search_tree(self) -> Iterator[int]:
        state, nodes, target = self._state, self._open, None
        while nodes.current or (node := nodes.pop()):
            node = nodes.current = nodes.current or node
            assert node is not None
            if target != (target := state.goal.target) and not (
                yield from self._watched(self._root.solve())
            ):
                return
            children = (yield from self._explore(node)) if node.bound >= target else []
            nodes.current = None
            for child in children:
                if nodes.current is None and self._may_plunge(child):
                    nodes.current = child
                else:
                    nodes.push(child)
            self._lower_ceiling(nodes.bound)
            yield _NODE_WORK + state.take_work()

    def _may_plunge(self, child: Node) -> bool:
        best, target = self._open.waiting_bound, self.goal.target
        return not child.bound < best - _PLUNGE * (best - target)

    def _explore(self, node: Node) -> Generator[int, None, list[Node]]:
        """The children that take a node's place, the more promising one first."""
        state = self._state
        self.nodes += 1
        box = node.box_within(state.box)
        if (box[0] > box[1]).any():
            state.journal.note(Step(Kind.REFUTE, node.number))
            return []
        if self.nodes % 16 == 0:
            self._relaxation.remove_idle_rows()
        if (solved := (yield from self._bounded(node, box))) is None:
            return []
        yield from self._look_for_solutions(box, solved)
        if node.bound < state.goal.target:
            return []
        may_try = self._brancher.trials < _FIRST_TRIALS + self.nodes
        return self._children(node, (yield from self._brancher.choose(box, solved, may_try)))

    def _bounded(self, node: Node, box: Array) -> Generator[int, None, Solved | None]:
        """Solve and narrow until the point stays in the box. None if that closes the node."""
        state, size = self._state, self._state.form.size
        while (box[0, :size] < box[1, :size]).any():
            solved = yield from self._relaxation.solve(box, state.goal.target)
            if node.lesson and solved.bound > -math.inf:
                self._brancher.learn(*node.lesson, max(node.bound - solved.bound, 0))
            node.lesson = None
            if solved.bound >= state.goal.target and not len(state.fractional(solved.values)):
                state.offer(solved.values)
            is_open = state.use(solved.certificate, node.number, box)
            node.bound = min(node.bound, solved.bound)
            if not is_open:
                return None
            if is_inside(solved.values, box) and (box[0, :size] < box[1, :size]).any():
                return solved
        state.offer(box[0])
        state.journal.note(Step(Kind.POINT, node.number))
        return None

    def _children(self, node: Node, branching: Branching) -> list[Node]:
        state, first = self._state, self._next_number
        self._next_number += 2
        state.journal.note(branching.step._replace(node=node.number, a=first))
        children = []
        for bit, side in enumerate(branching.sides):
            state.journal.propagated(first + bit, side.branched, side.box, side.holds)
            child = Node.of(first + bit, side.box, state.box, node.bound)
            if side.solved:
                state.journal.bounded(
                    child.number, side.solved.certificate.duals, side.box, side.box
                )
                child.bound = min(child.bound, side.solved.bound)
            else:
                child.lesson = branching.choice, bit, branching.moves[bit]
            if side.holds and child.bound >= state.goal.target:
                children.append(child)
        return children[::-1] if branching.moves[0] > 0.3 else children

    def _look_for_solutions(self, box: Array, solved: Solved) -> Iterator[int]:
        if self._is_due(self._diving):
            yield from self._improve(self._diving, self._diver.dive(box, solved))
        elif self._is_due(self._searching):
            yield from self._improve(self._searching, self._neighbourhoods.search(solved.values))

    def _is_due(self, budget: _Budget) -> bool:
        success = 1.0 if self.goal.point is None else budget.success
        return budget.spent < _HEURISTIC_SHARE * (0.5 + 5 * success) * self.spent

    def _improve(self, budget: _Budget, steps: Iterator[int]) -> Iterator[int]:
        start, has_improved = self.spent, False
        while True:
            target = self.goal.target
            work = next(steps, None)
            has_improved |= self.goal.target > target
            if work is None:
                break
            yield work
        budget.spent += self.spent - start + _NODE_WORK
        budget.success = 1.0 if has_improved else 0.7 * budget.success

    def _lower_ceiling(self, bound: float) -> None:
        self.ceiling = min(self.ceiling, max(bound, self.goal.target - 1))
