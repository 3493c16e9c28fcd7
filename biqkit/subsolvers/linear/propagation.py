"""Bound propagation on the boxes of the linear form.

A box has each column's lower bound in `box[0]` and its upper bound in `box[1]`.
"""

import numpy as np

from biqkit.exact.linear.form import LinearForm
from biqkit.kernels.jit import i64, jit
from biqkit.model.terms import ONE, Terms
from biqkit.presolve.incidence import (
    TRAIL,
    VISITS,
    PropagationState,
    RowIncidence,
    as_inequalities,
    row_incidence,
)
from biqkit.presolve.propagation import propagate, rebase, wake
from biqkit.runtime.arrays import Array
from biqkit.subsolvers.linear import tuning


class Propagator:
    """Propagates the linear form's rows, but no cuts. Its work accumulates in `work`."""

    def __init__(self, form: LinearForm) -> None:
        self.work = 0
        numbers = np.arange(len(form.equal))
        owners = np.repeat(numbers, np.diff(form.starts))
        entries = Terms(owners, form.places, form.places, form.coefficients)
        rows = Terms.join([entries, Terms.of(ONE, ONE, form.constants, numbers)])
        self.incidence, self.state = row_incidence(
            *as_inequalities(rows, form.equal), form.upper_bounds
        )

    def narrow(self, box: Array, before: Array) -> bool:
        """Propagate in place the bounds that differ from `before`. False if that is infeasible."""
        holds, visits = _narrow(self.incidence, self.state, box, before)
        self.work += tuning.PROPAGATION_CALL_WORK + tuning.PROPAGATION_ENTRY_WORK * visits
        return holds

    def narrow_by_all_rows(self, box: Array) -> bool:
        """Like `narrow`, as if all bounds were new. Rows without a column are checked too."""
        return self.narrow(box, box - 1) and bool((self.state.max_activities >= 0).all())


@jit(strict=True)
def _narrow(
    incidence: RowIncidence, state: PropagationState, box: Array, before: Array
) -> tuple[bool, int]:
    """The kernel of `Propagator.narrow`. It also returns the number of entries visited."""
    width, visits = box.shape[1], state.counts[VISITS]
    for column in range(width):
        if box[0, column] > box[1, column]:
            return False, column
    rebase(incidence, state, box)
    for column in range(width):
        for side in range(2):
            if box[side, column] != before[side, column]:
                wake(incidence, state, column, i64(1 - side))
    holds = propagate(incidence, state)
    for k in range(state.counts[TRAIL]):
        column = state.trail[k]
        box[0, column] = state.lower[column]
        box[1, column] = state.lower[column] + state.widths[column]
    return holds, state.counts[VISITS] - visits + width
