"""Depth-first search with propagation, for models whose rows or costs exclude most points early.

The objective is propagated as one more row, which must reach the cutoff. A cheap dual ascent
strengthens it: each unsatisfied covering row needs another variable at 1, and so costs at least as
much as its cheapest one. That amount is subtracted from the costs of all its variables, so that no
cost counts twice. The reduced costs that remain fix further variables.

A *covering* row is linear, has only positive coefficients, and is violated when all its variables
are 0. A variable's *cost* is how far the objective's maximum activity falls if it is set to 1.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from biqkit.kernels.jit import i64, jit
from biqkit.presolve.incidence import TRAIL, PropagationState, RowIncidence, program_incidence
from biqkit.presolve.propagation import assign, enqueue, propagate, slack_of, undo
from biqkit.proof.steps import SearchStep
from biqkit.runtime.arrays import Array
from biqkit.subsolvers.protocol import (
    Subsolver,
    Task,
    coarse_cutoff,
    offer_work,
    remaining_work_estimate,
)

# Tuning
# A row other than a covering one guides the branching only if it has at least 4 variables.
_LONG_ROW = 4
# The search restarts when the cutoff rises, unless it has already covered half of its tree.
_MAX_RESTART_PROGRESS = 0.5
# Restarts are at least a million work units apart.
_MIN_RESTART_WORK = 1_000_000
# The extrapolated work left is multiplied by 8, since late subtrees take longer than early ones.
_WORK_LEFT_FACTOR = 8
# With a proof, the search gives up once the checker would have to read 3e8 terms, which takes about
# a minute. Each node counts as all the program's terms plus 5000.
_MAX_CHECKED_TERMS = 3 * 10**8
_NODE_TERMS = 5000
# Reading a slot (a variable's place in a row) costs 3.5 work units. Setting and unsetting a
# variable costs 12 for each of its slots, and 2 for each link to another factor of a product.
_SLOT_WORK = 3.5
_VARIABLE_WORK = 12
_LINK_WORK = 2

# Correctness: 2**62 starts the searches for a minimum, so no cost or count may exceed it.
_INFINITY = 2**62
_NO_POINT = -1  # This fills the array for a solution until one is found.


class BranchingRows(NamedTuple):
    """The covering rows, and the other long rows. `costs` has the dual ascent's reduced costs.

    `failures` counts, for each row, the leaves that were reached by branching on it.
    """

    covering: Array
    long: Array
    costs: Array
    failures: Array


class Path(NamedTuple):
    """The decisions that lead to the present node.

    Each has its literal `2 v + b` (variable v is b), the row that suggested it, the trail's length
    before it, and whether it is the second branch. For a proof, `trace[0]` counts the nodes, and
    the later entries give each node's branching literal, or -1 for a leaf.
    """

    literal: Array
    row: Array
    mark: Array
    is_second: Array
    trace: Array


class PropagationSearch(Subsolver):
    """The subsolver. It searches `Program.coarse`, whose objective is rounded up to fit int64."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._program = program = self.program.coarse[0]
        terms = len(program.objective) + len(program.rows)
        trace = np.zeros(
            2 + _MAX_CHECKED_TERMS // (terms + _NODE_TERMS) if task.log else 1, np.int64
        )
        self._path = Path._make([*np.zeros((4, program.size + 1), np.int64), trace])
        self._depth = 0
        self._started_at = 0  # the work spent before the last restart
        self._first_cutoff = 0  # the cutoff at the last restart
        self._fresh_cutoff = 0  # the cutoff when the propagation state was built

    @cached_property
    def _state(self) -> tuple[RowIncidence, PropagationState, BranchingRows]:
        incidence, state = program_incidence(self._program)
        lengths = np.diff(incidence.row_starts)
        count = len(lengths)
        gains = np.zeros(count, np.int64)
        np.add.at(gains, incidence.row, state.losses[0])
        is_mixed = np.bincount(incidence.row, state.losses[1] > 0, count) > 0
        is_mixed[incidence.row[incidence.linked]] = is_mixed[-1] = True
        is_covering = ~is_mixed & (state.max_activities < gains)
        covering = np.flatnonzero(is_covering)
        covering = covering[np.argsort(lengths[covering], kind="stable")]
        long = np.flatnonzero(~is_covering & (lengths >= _LONG_ROW))
        costs = np.zeros(self._program.size, np.int64)
        return incidence, state, BranchingRows(covering, long, costs, np.ones(count))

    @property
    def _done(self) -> float:
        """The share of the tree that has been searched, if all subtrees of a depth were alike."""
        halves = 0.5 ** np.arange(1, self._depth + 1)
        return float(self._path.is_second[: self._depth] @ halves)

    def work_left(self) -> float:
        """An extrapolation, scaled up since the branches tried first are the quicker to refute."""
        return _WORK_LEFT_FACTOR * remaining_work_estimate(
            self.spent - self._started_at, self._done
        )

    def proof_step(self) -> SearchStep | None:
        trace = self._path.trace[1 : 1 + self._path.trace[0]]
        return {"step": "search", "branchings": trace.astype(np.int32)} if self.finished else None

    def run(self) -> Iterator[int]:
        incumbent, trace = self.incumbent, self._path.trace
        lowest, highest = self._program.lowest, self._program.highest
        self._fresh_cutoff = self._first_cutoff = incumbent.cutoff
        next_restart = 0
        while True:
            incidence, state, rows = self._state
            if (
                incumbent.cutoff > self._first_cutoff
                and self._done < _MAX_RESTART_PROGRESS
                and self.spent >= next_restart
            ):
                self._restart(incumbent.cutoff)
                next_restart = self.spent + max(self.spent // 4, _MIN_RESTART_WORK)
            state.lower_limits[-1] = min(max(coarse_cutoff(incumbent), lowest), highest + 1)
            found, work = np.full(self._program.size, _NO_POINT), self.work_in_slice()
            self._depth, left = _advance(
                incidence, state, rows, self._path, self._depth, float(work), found
            )
            if 1 < len(trace) <= trace[0]:  # A checker would take too long.
                return
            if found[0] != _NO_POINT:
                incumbent.offer(found > 0)
                left -= offer_work(self._program)
            if self._depth < 0 and self.task.log and incumbent.cutoff > self._fresh_cutoff:
                self._repeat(incumbent.cutoff)
            self.finished = self._depth < 0
            yield int(work - left)

    def _repeat(self, cutoff: int) -> None:
        """Search again from scratch, since the checker replays the tree under the final cutoff."""
        del self._state
        self._fresh_cutoff = self._first_cutoff = cutoff
        self._depth = self._path.trace[0] = 0

    def _restart(self, cutoff: int) -> None:
        """Return to the root. Decisions made under a low cutoff are poor for a high one."""
        self._first_cutoff = cutoff
        if self._depth:
            incidence, state, rows = self._state
            rows.failures[:] = 1
            _back_to_root(incidence, state, self._path)
            self._depth, self._started_at = 0, self.spent


@jit(strict=True)
def _back_to_root(incidence: RowIncidence, state: PropagationState, path: Path) -> None:
    """Undo all decisions. Fixings at the root stay valid, since the cutoff only rises."""
    undo(incidence, state, path.mark[0])
    path.trace[0] = 0


@jit(inner=True, strict=True)
def _dual_ascent(incidence: RowIncidence, state: PropagationState, rows: BranchingRows) -> int:
    """The dual bound less the cutoff. The reduced costs are left in `rows.costs`."""
    objective = len(state.max_activities) - 1
    costs = rows.costs
    for variable in range(len(costs)):
        costs[variable] = 0
    for slot in range(incidence.row_starts[objective], incidence.row_starts[objective + 1]):
        costs[incidence.variable[slot]] = state.losses[1, slot]
    gap = slack_of(state, objective)
    for row in rows.covering:
        activity_at_zero, min_cost = state.max_activities[row], i64(_INFINITY)
        for slot in range(incidence.row_starts[row], incidence.row_starts[row + 1]):
            if state.widths[incidence.variable[slot]]:
                activity_at_zero -= state.losses[0, slot]
                min_cost = min(min_cost, costs[incidence.variable[slot]])
        if activity_at_zero < 0 < min_cost:
            gap -= min_cost
            if gap < 0:
                break
            for slot in range(incidence.row_starts[row], incidence.row_starts[row + 1]):
                if state.widths[incidence.variable[slot]]:
                    costs[incidence.variable[slot]] -= min_cost
    return gap


@jit(inner=True, strict=True)
def _is_open(incidence: RowIncidence, state: PropagationState, rows: BranchingRows) -> bool:
    """Alternate propagation and reduced-cost fixing to a fixed point. False if that prunes."""
    enqueue(state, len(state.max_activities) - 1)
    while propagate(incidence, state):
        gap = _dual_ascent(incidence, state, rows)
        if gap < 0:
            return False
        length = state.counts[TRAIL]
        for variable in range(len(state.lower)):
            if rows.costs[variable] > gap and state.widths[variable]:
                assign(incidence, state, variable, i64(0))
        if state.counts[TRAIL] == length:
            return True
    return False


@jit(inner=True, strict=True)
def _covering_choice(
    incidence: RowIncidence, state: PropagationState, rows: BranchingRows
) -> tuple[int, int]:
    """Pick the unsatisfied covering row with the fewest free variables per failure.

    Returns the literal that sets its cheapest variable to 1, or -1 if there is none, and the row.
    """
    literal, chosen, best = i64(-1), i64(0), 1e300
    for row in rows.covering:
        activity_at_zero, count, cheapest = state.max_activities[row], 0, i64(-1)
        for slot in range(incidence.row_starts[row], incidence.row_starts[row + 1]):
            variable = incidence.variable[slot]
            if state.widths[variable]:
                activity_at_zero -= state.losses[0, slot]
                count += 1
                if cheapest < 0 or rows.costs[variable] < rows.costs[cheapest]:
                    cheapest = variable
        if activity_at_zero < 0 and count / rows.failures[row] < best:
            literal, chosen, best = 2 * cheapest + 1, row, count / rows.failures[row]
    return literal, chosen


@jit(inner=True, strict=True)
def _tight_choice(
    incidence: RowIncidence, state: PropagationState, rows: BranchingRows
) -> tuple[int, int]:
    """Pick the long row with the fewest free variables, and its variable of greatest effect.

    Returns the literal that lowers the row's maximum activity less, and the row. Without such a
    row, it sets the first free variable to 0.
    """
    literal, chosen, fewest = i64(-1), i64(0), i64(_INFINITY)
    for row in rows.long:
        count, heaviest, own = i64(0), i64(0), i64(-1)
        for slot in range(incidence.row_starts[row], incidence.row_starts[row + 1]):
            loss = max(state.losses[0, slot], state.losses[1, slot])
            if loss > 0 and state.widths[incidence.variable[slot]]:
                count += 1
                if loss > heaviest:
                    heaviest = loss
                    own = 2 * incidence.variable[slot] + i64(state.losses[1, slot] < loss)
        if 0 < count < fewest:
            literal, chosen, fewest = own, row, count
    for variable in range(len(state.lower) if literal < 0 else 0):
        if state.widths[variable]:
            return 2 * variable, chosen
    return literal, chosen


@jit(strict=True)
def _advance(
    incidence: RowIncidence,
    state: PropagationState,
    rows: BranchingRows,
    path: Path,
    depth: int,
    work: float,
    found: Array,
) -> tuple[int, float]:
    """Search until the work runs out or `found` holds a point that reaches the cutoff.

    Returns the depth, which is -1 once the tree is exhausted, and the work left.
    """
    size = len(state.lower)
    scanned = size
    for row in rows.covering:
        scanned += 3 * (incidence.row_starts[row + 1] - incidence.row_starts[row])
    for row in rows.long:
        scanned += incidence.row_starts[row + 1] - incidence.row_starts[row]
    per_variable = (
        _VARIABLE_WORK * len(incidence.slots) + _LINK_WORK * len(incidence.linked)
    ) / size
    while depth >= 0 and work > 0 and found[0] == _NO_POINT:
        before = state.counts[TRAIL]
        is_open = _is_open(incidence, state, rows)
        work -= _SLOT_WORK * scanned + per_variable * (1 + state.counts[TRAIL] - before)
        literal = i64(-1)
        if is_open and state.counts[TRAIL] < size:
            literal, row = _covering_choice(incidence, state, rows)
            if literal < 0:
                literal, row = _tight_choice(incidence, state, rows)
            path.literal[depth], path.row[depth] = literal, row
            path.mark[depth], path.is_second[depth] = state.counts[TRAIL], 0
        path.trace[0] += 1
        if path.trace[0] < len(path.trace):
            path.trace[path.trace[0]] = literal
        if literal < 0:
            for variable in range(size if is_open else 0):
                found[variable] = state.lower[variable]
            depth -= 1
            rows.failures[path.row[max(depth, 0)]] += 1
            while depth >= 0 and path.is_second[depth]:
                depth -= 1
            if depth < 0:
                break
            undo(incidence, state, path.mark[depth])
            path.literal[depth] ^= 1
            path.is_second[depth] = 1
        assign(incidence, state, path.literal[depth] >> 1, path.literal[depth] & 1)
        depth += 1
    return depth, work
