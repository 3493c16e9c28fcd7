"""Presolve of the linear form: propagation, probing, redundant rows and coefficient tightening.

See Savelsbergh (1994). No step loses a feasible point, so all are valid for a solution pool too.
"""

from collections.abc import Generator

import numpy as np

from biqkit.exact.linear.steps import GLOBAL_NODE, Kind, LinearStep
from biqkit.kernels.jit import i64, jit, u64
from biqkit.presolve.incidence import TRAIL, VISITS, PropagationState, RowIncidence
from biqkit.presolve.propagation import assign, propagate, rebase, undo
from biqkit.runtime.arrays import Array, distinct
from biqkit.subsolvers.linear import steps, tuning
from biqkit.subsolvers.linear.pool import Row
from biqkit.subsolvers.linear.state import LinearState


def presolved(state: LinearState) -> Generator[int, None, Array | None]:
    """Presolve in place. Returns the conflict graph, or None if no point is feasible.

    The literal `2 j + b` says that the 0-1 column j is b. The graph is a bit matrix, whose row k
    marks the literals that cannot be true together with literal k.
    """
    before = state.box.copy()
    holds = state.propagator.narrow_by_all_rows(state.box)
    state.log.add(steps.propagated, GLOBAL_NODE, before, state.box, holds)
    if not holds or (conflicts := (yield from _probed(state))) is None:
        return None
    _drop_parallel_rows(state)
    yield state.take_work() + 100 * state.pool.entries + tighten_rows(state)
    return conflicts


def _probed(state: LinearState) -> Generator[int, None, Array | None]:
    """Propagate each literal. An infeasible one is fixed to false, and others give conflicts."""
    box, incidence = state.box, state.propagator.incidence
    size = state.form.size if state.form.size <= tuning.MAX_PROBED_COLUMNS else 0
    conflicts = np.zeros((2 * size, 2 * size // 64 + 1), np.uint64)
    literal, left = 0, tuning.PROBING_PASSES * len(incidence.slots) + tuning.PROBING_SLICE_VISITS
    while literal < 2 * size and left > 0:
        literal, is_false, visits = _probe(
            incidence, state.propagator.state, box, conflicts, literal
        )
        left -= visits
        yield tuning.PROBING_ENTRY_WORK * visits
        if is_false:
            column, value = divmod(literal, 2)
            before = box.copy()
            box[:, column] = 1 - value
            state.log.add(LinearStep, Kind.PROBE, GLOBAL_NODE, column, value)
            if not state.propagate(GLOBAL_NODE, box, before):
                return None
    return conflicts


def _drop_parallel_rows(state: LinearState) -> None:
    """Of inequalities with the same coefficients, keep only the tightest.

    Rows are compared by a hash. A collision would only weaken the relaxation.
    """
    pool = state.pool
    rows = np.flatnonzero(~pool.matrix.equal[: pool.count])
    owners, places, values = pool.entries_of(rows)
    hashes = np.bincount(owners, values * state.rng.random(len(state.costs))[places], len(rows))
    order = np.lexsort((pool.matrix.constants[rows], hashes))
    pool.is_wanted[rows[order[1:][np.diff(hashes[order]) == 0]]] = False


def tighten_rows(state: LinearState) -> int:
    """Drop the inequalities that the box implies, and tighten coefficients. Returns the work.

    A row's deficit is its violation at its minimum activity. Moving any column away from that
    corner only raises the activity, so no coefficient needs an absolute value above the deficit.
    """
    pool, box = state.pool, state.box
    rows = np.flatnonzero(pool.is_wanted[: pool.count] & ~pool.matrix.equal[: pool.count])
    deficits = -pool.extremes(rows, box)[0]
    pool.is_wanted[rows[deficits <= 0]] = False
    owners, places, values = pool.entries_of(rows)
    is_big = (
        (np.abs(values) > deficits[owners]) & (box[0] < box[1])[places] & (deficits[owners] > 0)
    )
    loose = distinct(owners[is_big])
    for number, deficit in zip(rows[loose].tolist(), deficits[loose].tolist(), strict=True):
        places, values, _ = pool.row(number)
        is_free = box[0, places] < box[1, places]
        places, values = places[is_free], values[is_free]
        divisor, tight = int(np.abs(values).max()) + 1, np.clip(values, -deficit, deficit)
        corner = np.where(values < 0, box[1, places], box[0, places])
        row = Row(places, tight, -deficit - int(tight @ corner))
        reasons = np.array([number]), np.ones(1), places[values < 0]
        state.log.add(
            LinearStep, Kind.ROUND, GLOBAL_NODE, row.constant, divisor, 1, *row[:2], *reasons
        )
        pool.is_wanted[number] = False
        pool.add(row)
    return tuning.TIGHTENING_ROW_WORK * (len(loose) + 5) + 40 * len(owners)


@jit(strict=True)
def _probe(
    incidence: RowIncidence, state: PropagationState, box: Array, conflicts: Array, first: int
) -> tuple[int, bool, int]:
    """Probe from the literal `first` on, until one is infeasible or it is time to pause.

    Returns the literal at which it stopped, whether that is infeasible, and the entries visited.
    """
    start = state.counts[VISITS]
    rebase(incidence, state, box)
    for literal in range(first, len(conflicts)):
        column, value = literal >> 1, literal & 1
        if state.counts[VISITS] - start > tuning.PROBING_SLICE_VISITS:
            return literal, False, state.counts[VISITS] - start
        if box[0, column] != 0 or box[1, column] != 1:
            continue
        assign(incidence, state, column, value)
        if not propagate(incidence, state):
            return literal, True, state.counts[VISITS] - start
        for k in range(1, state.counts[TRAIL]):
            j = state.trail[k]
            if 2 * j < len(conflicts) and box[0, j] == 0 and box[1, j] == 1:
                other = 2 * j + 1 - state.lower[j]
                conflicts[literal, other >> 6] |= u64(1) << u64(other & 63)
                conflicts[other, literal >> 6] |= u64(1) << u64(literal & 63)
        undo(incidence, state, i64(0))
    return len(conflicts), False, state.counts[VISITS] - start
