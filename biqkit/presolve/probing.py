"""Probing (Savelsbergh, 1994): give each variable each value in turn, and propagate the rows.

A value that leads to a violated row is impossible. A second variable that is forced under both
values is either fixed, or equal to the first one or to its complement.
"""

from dataclasses import replace

import numpy as np

from biqkit.exact.program import Program
from biqkit.kernels.jit import i64, jit
from biqkit.presolve import tuning
from biqkit.presolve.incidence import TRAIL, PropagationState, RowIncidence, program_incidence
from biqkit.presolve.propagation import assign, propagate, undo
from biqkit.runtime.arrays import Array


def probed_contractions(program: Program) -> tuple[Array, Array]:
    """Contractions that hold at every feasible point, and for each the variable that was probed.

    The fixings come first, in the order in which they were found.
    """
    incidence, state = program_incidence(replace(program, objective=program.rows[:0]))
    leaders, signs, pivots, seen = np.zeros((4, program.size), np.int64)
    assignments_left = tuning.MAX_PROBING_VISITS * program.size // (len(incidence.slots) + 1)
    _probe(incidence, state, leaders, signs, pivots, seen, assignments_left)
    fixed = state.trail[: state.counts[TRAIL]]
    order = np.r_[fixed, np.flatnonzero((signs != 0) & (state.widths > 0))]
    leaders[fixed], signs[fixed], pivots[fixed] = -1, 2 * state.lower[fixed] - 1, fixed
    return np.stack([leaders[order] + 1, order + 1, signs[order]], 1), pivots[order]


@jit(inner=True, strict=True)
def _try_value(incidence: RowIncidence, state: PropagationState, variable: int, value: int) -> bool:
    """Set the variable and propagate. Returns False if a row is then violated."""
    assign(incidence, state, variable, value)
    return propagate(incidence, state)


@jit(strict=True)
def _probe(
    incidence: RowIncidence,
    state: PropagationState,
    leaders: Array,
    signs: Array,
    pivots: Array,
    seen: Array,
    assignments_left: int,
) -> None:
    """Probe each free variable, and leave those with only one possible value set in `state`.

    A variable that both values of a probed one force gets that as its pivot. Its leader is the
    pivot too, or -1 if both force the same value. Its sign is that of its value when the pivot is
    1. `seen` has `2 (v + 1) + b` for each variable that became b when v was last set to 0.
    """
    is_feasible = propagate(incidence, state)
    for variable in range(len(seen)):
        if not is_feasible or assignments_left < 0:
            return
        if not state.widths[variable]:
            continue
        mark = state.counts[TRAIL]
        may_be_zero = _try_value(incidence, state, variable, i64(0))
        assignments_left -= state.counts[TRAIL] - mark
        for k in range(mark, state.counts[TRAIL]):
            seen[state.trail[k]] = 2 * (variable + 1) + state.lower[state.trail[k]]
        undo(incidence, state, mark)
        is_feasible = _try_value(incidence, state, variable, i64(1))
        assignments_left -= state.counts[TRAIL] - mark
        if not may_be_zero:
            continue
        for k in range(mark, state.counts[TRAIL] if is_feasible else mark):
            other = state.trail[k]
            if other > variable and seen[other] >> 1 == variable + 1:
                is_fixed = seen[other] & 1 == state.lower[other]
                leaders[other] = -1 if is_fixed else variable
                pivots[other] = variable
                signs[other] = 2 * state.lower[other] - 1
        undo(incidence, state, mark)
        is_feasible = is_feasible or _try_value(incidence, state, variable, i64(0))
