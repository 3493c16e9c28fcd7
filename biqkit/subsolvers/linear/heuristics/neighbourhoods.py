"""Large neighbourhood search: fix most columns, and give the rest to HiGHS's MIP solver.

Two rules alternate. RINS fixes the columns in which the incumbent agrees with the LP solution
(Danna, Rothberg and Le Pape, 2005). The other fixes those far from a random column in the
constraint graph. Without an incumbent, the columns that are integral in the LP solution are fixed.
HiGHS's point is checked exactly, like any other.
"""

from collections.abc import Callable, Iterator
from typing import Any

import highspy
import numpy as np

from biqkit.runtime.arrays import Array
from biqkit.runtime.highs import isolated
from biqkit.subsolvers.linear import tuning
from biqkit.subsolvers.linear.simplex import Simplex
from biqkit.subsolvers.linear.state import LinearState

_OPTIONS = {
    "presolve": "on",
    "mip_max_nodes": tuning.SUB_MIP_MAX_NODES,
    "mip_rel_gap": 0.0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Neighbourhoods:
    """The number of free columns grows while the sub-MIPs are easy, and otherwise shrinks."""

    def __init__(self, state: LinearState, should_stop: Callable[[], bool]) -> None:
        self._state = state
        self._should_stop = should_stop
        self._free = float(tuning.SUB_MIP_INITIAL_COLUMNS)
        self._searches = 0

    def search(self, values: Array) -> Iterator[int]:
        """Search one neighbourhood. `values` is an LP solution."""
        state, pool = self._state, self._state.pool
        self._searches += 1
        box = self._box(values)
        yield state.take_work()
        rows = np.arange(len(state.form.equal))
        lowest, highest = pool.extremes(rows, box)
        rows = rows[(lowest < 0) | (state.form.equal & (highest > 0))]
        entries = int((box[0] < box[1])[pool.entries_of(rows)[1]].sum())
        yield 20 * pool.entries
        if entries > tuning.SUB_MIP_MAX_ENTRIES:
            self._free /= tuning.SUB_MIP_GROWTH**2
        elif entries:
            yield (
                self._solve(box, rows)
                + tuning.SUB_MIP_CALL_WORK
                + tuning.SUB_MIP_ENTRY_WORK * entries
            )
        else:
            self._free *= tuning.SUB_MIP_GROWTH
            state.offer(np.where(state.costs > 0, box[1], box[0]))

    def _box(self, values: Array) -> Array:
        """The columns' bounds in the next neighbourhood.

        Columns are fixed at the incumbent, or else at the rounded LP solution, in the order that
        the rule gives and until few enough are free. One that propagation refutes is skipped.
        """
        state, size = self._state, self._state.form.size
        point = state.incumbent.point
        centre = np.rint(values) if point is None else state.form.values_at(point)
        centre = centre[:size].astype(np.int64)
        noise = state.rng.random(size)
        if point is None or self._searches % 2:
            deviations = np.abs(values[:size] - centre)
            order = np.argsort(
                np.minimum(deviations, 1) + (deviations > tuning.TOLERANCE) + 0.5 * noise
            )
        else:
            order = np.argsort(-self._distances()[:size] + noise)
        box = state.box.copy()
        is_wide = box[1, :size] - box[0, :size] > 1
        order = (
            order[~is_wide[order]] if 2 * is_wide.sum() < size or self._searches % 4 < 2 else order
        )
        batch_size = len(order)
        while (
            batch_size
            and (excess := np.count_nonzero(box[0, order] < box[1, order]) - int(self._free)) > 0
        ):
            order = order[box[0, order] < box[1, order]]
            batch, trial = order[: min(batch_size, (excess + 1) // 2)], box.copy()
            trial[:, batch] = centre[batch].clip(box[0, batch], box[1, batch])
            if state.propagator.narrow(trial, box):
                box, batch_size = trial, 2 * len(batch)
            elif len(batch) > 1:
                batch_size = len(batch) // 2
            else:
                order = order[1:]
            state.propagator.work += 30_000 + 10 * size
        return box

    def _distances(self) -> Array:
        """Grow a random connected set of columns. Returns the step at which each was reached."""
        state, incidence = self._state, self._state.propagator.incidence
        width = len(state.costs)
        distances = np.full(width, float(width))
        reached = [int(state.rng.integers(width))]
        distances[reached] = 0
        for step in range(1, 2 * int(self._free)):
            column = reached[state.rng.integers(len(reached))]
            slots = incidence.slots[incidence.starts[column] : incidence.starts[column + 1]]
            if len(slots) and len(reached) < 2 * self._free:
                row = incidence.row[slots[state.rng.integers(len(slots))]]
                start, end = incidence.row_starts[row : row + 2]
                places = incidence.variable[start:end]
                fresh = places[distances[places] == width]
                distances[fresh] = step
                reached += fresh.tolist()
                state.propagator.work += 15_000
        return distances

    def _solve(self, box: Array, rows: Array) -> int:
        """Solve the sub-MIP and offer its point. Returns the work of its simplex iterations."""
        state = self._state
        simplex = Simplex(state.pool, state.costs, box)
        simplex.add(rows)
        highs, count = simplex.highs, len(simplex.columns)
        integrality = np.full(count, highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), integrality)
        simplex.set(
            **_OPTIONS, objective_bound=simplex.highs_objective(state.incumbent.cutoff - 0.5)
        )
        highs.cbMipInterrupt.subscribe(self._interrupt)
        isolated(highs.run)
        info = highs.getInfo()
        is_hard = info.mip_node_count > tuning.SUB_MIP_MAX_NODES // 2
        self._free = min(
            self._free * (1 / tuning.SUB_MIP_GROWTH if is_hard else tuning.SUB_MIP_GROWTH),
            state.form.size / 2,
        )
        state.offer(simplex.solution()[0].clip(box[0], box[1]))
        return int(
            tuning.SUB_MIP_ITERATION_FACTOR
            * max(info.simplex_iteration_count, 0)
            * simplex.iteration_work
        )

    def _interrupt(self, event: Any) -> None:
        if self._should_stop():
            event.interrupt()
