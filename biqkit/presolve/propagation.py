"""Incremental bound propagation on single rows, in integers (Achterberg, 2007).

It serves probing, the depth-first search and the linear branch-and-cut. A row is linear in bounded
integers, and may also have products of 0-1 variables. Its maximum activity takes each term at its
best: a positive product counts until one of its variables is 0, and a negative one counts once both
are 1. That must stay at or above the row's lower limit, so a value that would lose more than the
slack between them is impossible.

A variable is *pushed* down (direction 0) when its upper bound falls, and up (direction 1) when its
lower bound rises. So pushing a 0-1 variable in the direction b gives it the value b.
"""

from biqkit.kernels.jit import i64, jit
from biqkit.presolve import tuning
from biqkit.presolve.incidence import (
    DEQUEUED,
    ENQUEUED,
    TRAIL,
    VISITS,
    PropagationState,
    RowIncidence,
)
from biqkit.runtime.arrays import Array


@jit(inlined=True, strict=True)
def slack_of(state: PropagationState, row: int) -> int:
    return state.max_activities[row] - state.lower_limits[row]


@jit(inlined=True, strict=True)
def enqueue(state: PropagationState, row: int) -> None:
    if not state.is_queued[row]:
        state.is_queued[row] = True
        state.queue[state.counts[ENQUEUED] & (len(state.queue) - 1)] = row
        state.counts[ENQUEUED] += 1


@jit(inlined=True, strict=True)
def _dequeue(state: PropagationState) -> int:
    row = state.queue[state.counts[DEQUEUED] & (len(state.queue) - 1)]
    state.counts[DEQUEUED] += 1
    state.is_queued[row] = False
    return row


@jit(inlined=True, strict=True)
def _shift(
    incidence: RowIncidence, state: PropagationState, variable: int, direction: int, steps: int
) -> None:
    """Move one bound by `steps`, and update the rows. Negative steps take a push back."""
    state.lower[variable] += direction * steps
    state.widths[variable] -= steps
    cause = 2 * variable + direction
    for link in range(incidence.link_starts[cause], incidence.link_starts[cause + 1]):
        state.losses[direction, incidence.linked[link]] += steps * incidence.amounts[link]
    for k in range(incidence.starts[variable], incidence.starts[variable + 1]):
        slot = incidence.slots[k]
        state.max_activities[incidence.row[slot]] -= steps * state.losses[direction, slot]
    state.counts[VISITS] += 1 + incidence.starts[variable + 1] - incidence.starts[variable]


@jit(inlined=True, strict=True)
def wake(incidence: RowIncidence, state: PropagationState, variable: int, direction: int) -> None:
    """Queue the rows that may force more, now that the variable has been pushed this way."""
    cause = 2 * variable + direction
    has_links = incidence.link_starts[cause] < incidence.link_starts[cause + 1]
    for k in range(incidence.starts[variable], incidence.starts[variable + 1]):
        slot = incidence.slots[k]
        row = incidence.row[slot]
        is_affected = has_links or state.losses[direction, slot] > 0
        if is_affected and slack_of(state, row) < incidence.safe_slack[row]:
            enqueue(state, row)


@jit(inlined=True, strict=True)
def push(
    incidence: RowIncidence, state: PropagationState, variable: int, direction: int, steps: int
) -> None:
    """Narrow a range by at least 1 and at most its width, and queue the rows that this affects."""
    if state.widths[variable] == state.base[1, variable] - state.base[0, variable]:
        state.trail[state.counts[TRAIL]] = variable
        state.counts[TRAIL] += 1
    _shift(incidence, state, variable, direction, steps)
    wake(incidence, state, variable, direction)


@jit(inner=True, strict=True)
def assign(incidence: RowIncidence, state: PropagationState, variable: int, value: int) -> None:
    """Set a free 0-1 variable."""
    push(incidence, state, variable, value, i64(1))


@jit(inlined=True, strict=True)
def restore(incidence: RowIncidence, state: PropagationState, variable: int) -> None:
    """Give the variable its range in `state.base`. With products, restore the last one first."""
    fall = state.lower[variable] + state.widths[variable] - state.base[1, variable]
    rise = state.base[0, variable] - state.lower[variable]
    if fall:
        _shift(incidence, state, variable, i64(0), fall)
    if rise:
        _shift(incidence, state, variable, i64(1), rise)


@jit(inner=True, strict=True)
def undo(incidence: RowIncidence, state: PropagationState, length: int) -> None:
    """Empty the queue, and restore the variables that came after this length of the trail.

    An integer is on the trail only once, however often it is narrowed. So with integers, only the
    length 0 takes everything back.
    """
    while state.counts[DEQUEUED] < state.counts[ENQUEUED]:
        _dequeue(state)
    while state.counts[TRAIL] > length:
        state.counts[TRAIL] -= 1
        restore(incidence, state, state.trail[state.counts[TRAIL]])


@jit(inner=True, strict=True)
def propagate(incidence: RowIncidence, state: PropagationState) -> bool:
    """Narrow the ranges as the queued rows force. Returns False if a row cannot hold.

    With 0-1 variables this ends at a fixed point. Wide integers can narrow each other in tiny
    steps, so after a limit on the work, none is narrowed further unless that fixes it.
    """
    limit = state.counts[VISITS] + tuning.MAX_PROPAGATION_PASSES * len(incidence.slots)
    while state.counts[DEQUEUED] < state.counts[ENQUEUED]:
        row = _dequeue(state)
        slack = slack_of(state, row)
        if slack < 0:
            return False
        state.counts[VISITS] += 2 + incidence.row_starts[row + 1] - incidence.row_starts[row]
        for slot in range(incidence.row_starts[row], incidence.row_starts[row + 1]):
            variable = incidence.variable[slot]
            loss = max(state.losses[0, slot], state.losses[1, slot])
            if loss * state.widths[variable] <= slack:
                continue
            if loss > slack or state.counts[VISITS] < limit:
                # Push away from the side on which the row loses.
                direction = i64(state.losses[0, slot] == loss)
                kept_width = 0 if loss > slack else slack // loss
                push(incidence, state, variable, direction, state.widths[variable] - kept_width)
    return True


@jit(inner=True, strict=True)
def rebase(incidence: RowIncidence, state: PropagationState, box: Array) -> None:
    """Make this box the state's base and its present ranges. The rows must be linear."""
    state.counts[TRAIL] = 0
    for variable in range(box.shape[1]):
        state.base[0, variable], state.base[1, variable] = box[0, variable], box[1, variable]
        restore(incidence, state, variable)
    undo(incidence, state, i64(0))
