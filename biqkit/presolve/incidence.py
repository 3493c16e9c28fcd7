"""The arrays that bound propagation works on, and how they are built from rows of terms."""

from typing import NamedTuple

import numpy as np

from biqkit.exact.program import Program
from biqkit.model.terms import ONE, Terms
from biqkit.runtime.arrays import Array

# These are the indices into `PropagationState.counts`: the length of the trail, how many rows have
# left and have entered the queue, and the work so far, counted in visits to slots.
TRAIL, DEQUEUED, ENQUEUED, VISITS = range(4)


class RowIncidence(NamedTuple):
    """Which variables occur in which rows. A slot is one variable in one row.

    Row r has the slots `row_starts[r]:row_starts[r + 1]`, and variable v has the slots
    `slots[starts[v]:starts[v + 1]]`. Setting a 0-1 variable v to b changes what its partners in
    products would cost their rows (`PropagationState.losses`): the loss of the slot `linked[k]`
    changes by `amounts[k]`, for each k from `link_starts[2 v + b]` to the next start. A row whose
    slack is at least `safe_slack` forces nothing.
    """

    row_starts: Array
    variable: Array
    row: Array
    starts: Array
    slots: Array
    link_starts: Array
    linked: Array
    amounts: Array
    safe_slack: Array


class PropagationState(NamedTuple):
    """The variables' ranges, with the rows' maximum activities and lower limits.

    Attributes
    ----------
    lower, widths
        Each variable's lower bound, and how far its upper bound lies above that.
    losses
        What a row's maximum activity loses for each unit by which the slot's variable is pushed
        down (`losses[0, slot]`) or up (`losses[1, slot]`).
    base, trail
        The box that undoing returns to, and the variables whose ranges are narrower than that.
    queue
        A ring buffer of the rows that may force more. Its length is a power of 2.
    """

    lower: Array
    widths: Array
    max_activities: Array
    lower_limits: Array
    losses: Array
    base: Array
    trail: Array
    queue: Array
    is_queued: Array
    counts: Array


def program_incidence(program: Program) -> tuple[RowIncidence, PropagationState]:
    """`row_incidence` for a program in int64.

    The objective becomes the last row. Its lower limit is 0 until the caller sets it to the cutoff.
    """
    rows, count = as_inequalities(program.rows, program.equal)
    rows = Terms.join([rows, program.objective.in_rows(count)])
    return row_incidence(rows, count + 1, np.ones(program.size, np.int64))


def as_inequalities(rows: Terms, equal: Array) -> tuple[Terms, int]:
    """The rows and then the negation of each equality, and how many rows that makes.

    The checker numbers them in the same way. It must, since a dual ascent depends on the order.
    """
    negated = rows[equal[rows.row]]
    numbers = len(equal) + np.cumsum(equal)[negated.row] - 1
    both = Terms.join([rows, negated.valued(-negated.value).in_rows(numbers)])
    return both, len(equal) + int(equal.sum())


def row_incidence(
    terms: Terms, count: int, upper_bounds: Array
) -> tuple[RowIncidence, PropagationState]:
    """The incidence of `count` rows `>= 0`, and a state with free variables and queued rows.

    A variable ranges from 0 to its upper bound, which must be 1 if it is in a product.
    """
    size = len(upper_bounds)
    at_best = np.where(terms.first == ONE, terms.value, np.maximum(terms.value, 0))
    max_activities = terms.sums(count, at_best * np.r_[upper_bounds, 1][terms.first])
    incidence, losses = _slots(terms[terms.first != ONE], count, upper_bounds)
    state = PropagationState(
        lower=np.zeros(size, np.int64),
        widths=upper_bounds.copy(),
        max_activities=max_activities,
        lower_limits=np.zeros(count, np.int64),
        losses=losses,
        base=np.stack([np.zeros_like(upper_bounds), upper_bounds]),
        trail=np.zeros(size, np.int64),
        queue=np.arange(1 << count.bit_length()),
        is_queued=np.ones(count, bool),
        counts=np.zeros(VISITS + 1, np.int64),
    )
    state.counts[ENQUEUED] = count
    return incidence, state


def _slots(terms: Terms, count: int, upper_bounds: Array) -> tuple[RowIncidence, Array]:
    """The incidence of `count` rows without constants, and its losses while all are free."""
    size = len(upper_bounds)
    pairs = terms[terms.first != terms.second]
    # Each term is listed for its first variable, and each product again for its second one.
    ends = Terms.join([terms, Terms(pairs.row, pairs.second, pairs.first, pairs.value)])
    # A slot is a distinct pair of a row and a variable, and `slots` has that of each listed term.
    keys, slots = np.unique(ends.row * size + ends.first, return_inverse=True)
    row, variable = np.divmod(keys, max(size, 1))
    is_pair, is_negative = ends.first != ends.second, ends.value < 0
    in_slots = ends.in_rows(slots)

    def by_slot(which: Array) -> Array:
        """For each slot, the sum of the absolute values of the chosen terms."""
        return in_slots.sums(len(keys), np.abs(ends.value) * which)

    # Pushing a variable down forfeits its positive terms. Pushing it up incurs its negative linear
    # term, and a negative product only once the partner is 1.
    losses = np.stack([by_slot(~is_negative), by_slot(is_negative & ~is_pair)])
    max_losses = np.maximum(losses[0], by_slot(is_negative)) * upper_bounds[variable]
    safe_slack = np.zeros(count, np.int64)
    np.maximum.at(safe_slack, row, max_losses)
    # A positive product leaves a slot's loss when the partner is set to 0, and a negative one joins
    # it when the partner is set to 1. The cause 2 v + b stands for setting the partner v to b.
    causes = (2 * ends.second + is_negative)[is_pair]
    by_cause, by_variable = np.argsort(causes, kind="stable"), np.argsort(variable, kind="stable")
    incidence = RowIncidence(
        row_starts=np.searchsorted(row, np.arange(count + 1)),
        variable=variable,
        row=row,
        starts=np.searchsorted(variable[by_variable], np.arange(size + 1)),
        slots=by_variable,
        link_starts=np.searchsorted(causes[by_cause], np.arange(2 * size + 1)),
        linked=slots[is_pair][by_cause],
        amounts=-ends.value[is_pair][by_cause],
        safe_slack=safe_slack,
    )
    return incidence, losses
