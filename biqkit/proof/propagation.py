"""Checking the steps that rest on bound propagation: `probe` and `search`.

Each row says that its activity is at least 0. Its maximum activity takes each term at the best
value that is still possible. A value of a variable is impossible if it would make a maximum
activity negative. All arithmetic is in integers, and no code is shared with the solver's
propagation.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from biqkit.exact.program import Program
from biqkit.model.terms import ONE, Terms
from biqkit.proof.duality import demand, indices
from biqkit.runtime.arrays import Array

_FREE = 2
_LEAF = -1
# Correctness: where its bound is weaker than the solver's, the checker branches on by itself. It
# rejects a proof that needs more than 100,000 such nodes.
_MAX_EXTRA_NODES = 100_000


class _Rows:
    """A program's rows as inequalities `>= 0` in int64. A slot is a variable in one row.

    With a cutoff, the last row says that the objective reaches it. The order of the rows is the
    solver's, since the bound in `_is_open` depends on it.
    """

    def __init__(self, program: Program, cutoff: int | None = None) -> None:
        rows, count = program.rows, len(program.equal)
        demand(rows.value.dtype == np.int64, "the rows are too large for propagation")
        negated = rows.valued(-rows.value)[program.equal[rows.row]]
        parts = [rows, negated.in_rows(count + np.cumsum(program.equal)[negated.row] - 1)]
        self.count = count + int(program.equal.sum()) + 1
        if cutoff is not None:
            coarse, divisor = program.coarse
            min_value = min(max(-(-cutoff // divisor), coarse.lowest), coarse.highest + 1)
            parts += [
                coarse.objective.in_rows(self.count - 1),
                Terms.of(ONE, ONE, -min_value, self.count - 1),
            ]
        self.terms = Terms.join(parts)
        self._size = program.size
        ends = np.r_[self.terms.first, self.terms.second] + 1
        keys, slots = np.unique(
            np.tile(self.terms.row, 2) * (self._size + 1) + ends, return_inverse=True
        )
        self._slots = slots.reshape(2, -1)
        self._row, self._variable = np.divmod(keys, self._size + 1)
        self._variable -= 1

    def losses(self, values: Array) -> tuple[Array, Array]:
        """Each row's maximum activity, and its loss if a slot's free variable becomes 0, or 1."""
        terms = self.terms
        alive = np.flatnonzero((values[terms.first] != 0) & (values[terms.second] != 0))
        terms, slots = terms[alive], self._slots[:, alive]
        a, b, is_pair = values[terms.first], values[terms.second], terms.first != terms.second
        max_activities = terms[(terms.value > 0) | ((a == 1) & (b == 1))].sums(self.count)
        losses = np.zeros((2, len(self._row)), np.int64)
        for own, is_free, other in (
            (slots[0], a == _FREE, b),
            (slots[1], (b == _FREE) & is_pair, a),
        ):
            for side, hit in enumerate(
                (terms.value > 0, (terms.value < 0) & ((other == 1) | ~is_pair))
            ):
                np.add.at(losses[side], own[is_free & hit], np.abs(terms.value[is_free & hit]))
        return max_activities, losses

    def propagate(self, values: Array) -> tuple[Array, Array] | None:
        """Fix all forced values in place. Returns the final `losses`, or None if infeasible."""
        while True:
            max_activities, losses = self.losses(values)
            is_impossible = losses > max_activities[self._row]
            if (max_activities < 0).any() or not is_impossible.any():
                return None if (max_activities < 0).any() else (max_activities, losses)
            values[self._variable[is_impossible[0]]] = 1
            values[self._variable[is_impossible[1]]] = 0  # With no value left, a row fails next.

    def costs(self, losses: Array) -> Array:
        """For each free variable, what the objective's maximum activity loses if it becomes 1."""
        costs = np.zeros(self._size + 1, np.int64)
        is_own = self._row == self.count - 1
        costs[self._variable[is_own]] = losses[1, is_own]
        return costs

    def covering(self) -> list[tuple[int, Terms]]:
        """The covering rows, shortest first, each as its number and its variables' terms.

        A covering row is linear with positive coefficients, and needs some of its variables at 1.
        """
        terms = self.terms
        is_constant = terms.first == ONE
        is_other = terms.counts(
            self.count, ~is_constant & ((terms.first != terms.second) | (terms.value < 0))
        )
        is_covering = (is_other == 0) & (terms[is_constant].sums(self.count) < 0)
        rows = terms[~is_constant].split(self.count)
        numbers = np.flatnonzero(is_covering[:-1]).tolist()
        return sorted(((row, rows[row]) for row in numbers), key=lambda entry: len(entry[1]))


def _all_free(program: Program) -> Array:
    """The values at the root: all variables are free, and the last entry is the constant 1."""
    return np.r_[np.full(program.size, _FREE, np.int8), np.int8(1)]


def _assuming(values: Array, variable: int, value: int) -> Array | None:
    """A copy of the values with the variable fixed, or None if it has the other value."""
    if values[variable] == 1 - value:
        return None
    values = values.copy()
    values[variable] = value
    return values


def check_probed(program: Program, contractions: Array, pivots: Any) -> None:
    """Check that each contraction follows from both values of its pivot and earlier fixings."""
    rows, values = _Rows(program), _all_free(program)
    if rows.propagate(values) is None:
        return
    for (i, j, sign), pivot in zip(
        contractions.tolist(), indices(pivots, program.size).tolist(), strict=True
    ):
        for value in (0, 1):
            case = _assuming(values, pivot, value)
            if case is not None and (i or values[j - 1] != (sign > 0)) and rows.propagate(case):
                is_set = _FREE not in (case[i - 1], case[j - 1])
                demand(
                    is_set and (case[i - 1] == case[j - 1]) == (sign > 0),
                    "probing does not force a merge",
                )
        if i == 0 and values[j - 1] == _FREE:
            values[j - 1] = sign > 0
            if rows.propagate(values) is None:
                return


def _is_open(rows: _Rows, covering: list[tuple[int, Terms]], values: Array) -> bool:
    """Propagate, and tell whether the node may still have a point that reaches the cutoff.

    Each covering row that needs another 1 lowers the bound by the cost of its cheapest variable.
    That amount is taken off all its variables' costs, so that no cost counts twice.
    """
    while state := rows.propagate(values):
        slack, costs = int(state[0][-1]), rows.costs(state[1])
        for row, terms in covering:
            is_free = values[terms.first] == _FREE
            if state[0][row] < terms.value[is_free].sum():
                free = terms.first[is_free]
                min_value = costs[free].min()
                costs[free] -= min_value
                slack -= int(min_value)
        if slack < 0 or not (costs > slack).any():
            return slack >= 0
        values[costs > slack] = 0
    return False


def check_search(program: Program, step: Mapping[str, Any], cutoff: int) -> None:
    """Check that no point reaches the cutoff. The recorded branchings only guide this search."""
    guide = (indices(np.asarray(step["branchings"]) + 1, 2 * program.size + 1) - 1).tolist()
    ends = _subtree_ends(guide)
    rows = _Rows(program, cutoff)
    covering = rows.covering()
    pending: list[tuple[Array | None, int | None]] = [(_all_free(program), 0)]
    extra_nodes = 0
    while pending:
        values, position = pending.pop()
        if values is None or not _is_open(rows, covering, values):
            continue
        if _FREE not in values:
            demand(program.value(values[:-1] == 1) < cutoff, "a point reaches the target")
        elif position is None or guide[position] == _LEAF:
            extra_nodes += 1
            demand(extra_nodes <= _MAX_EXTRA_NODES, "the search does not close")
            pending += [(_assuming(values, int(values.argmax()), value), None) for value in (0, 1)]
        else:
            variable, value = divmod(guide[position], 2)
            pending.append((_assuming(values, variable, 1 - value), ends[position + 1]))
            pending.append((_assuming(values, variable, value), position + 1))


def _subtree_ends(guide: list[int]) -> list[int]:
    """For a binary tree in preorder, the position after each node's subtree."""
    ends = [0] * len(guide)
    for position in reversed(range(len(guide))):
        ends[position] = position + 1 if guide[position] == _LEAF else ends[ends[position + 1]]
    return ends
