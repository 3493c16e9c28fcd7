"""The cheapest set of edges to leave unsatisfied, so that no face stays frustrated.

Every point leaves such a set, so its cost is a bound. On a planar graph the converse holds too
(Hadlock, 1975). The set is a T-join among the faces, which is found as a perfect matching:

- An edge becomes a path of four vertices, whose ends are ports in its two faces. The middle link is
  matched if the edge is satisfied, and else the two outer ones are.
- Within a face, any two ports may be matched at no cost. A spare vertex sets their parity.
"""

from collections.abc import Generator

import numpy as np

from biqkit.methods.matching.perfect import augmenting
from biqkit.methods.matching.perfect.blossoms import dissolve_idle
from biqkit.methods.matching.perfect.state import (
    FAILED,
    LOGGED,
    STEPS,
    TOTAL,
    matching_for,
    read_mates,
    undo,
)
from biqkit.model.numbers import Array
from biqkit.structure.signed import incidence_of

_CELL = 4  # ports; a larger face is cut into cells, which free edges join
_MOST_PINNED = 10_000  # edges
_SLICE = 100_000  # steps
# Nominal nanoseconds.
_SETUP_WORK = 1500  # for each edge
_STEP_WORK = 500
_CALL_WORK = 20_000


class OutOfRoomError(Exception):
    """The matching has outgrown its arrays or its integers, so its state is lost."""


class Joins:
    """`sides` has the two faces of each edge, and `differs` whether it wants its ends to differ."""

    def __init__(self, sides: Array, differs: Array, costs: Array, may_pin: bool) -> None:
        is_odd = np.bincount(sides[differs].ravel(), minlength=sides.max() + 1) % 2 == 1
        self._edges = len(costs)
        cells, is_odd = _cells(sides.ravel(), is_odd)
        paths = np.arange(2 * len(cells)).reshape(-1, 4)
        spare = np.flatnonzero(np.bincount(cells, minlength=len(is_odd)) % 2 != is_odd)
        size = paths.size + len(spare)
        cell_of = np.r_[cells, spare]
        order = np.argsort(cell_of, kind="stable")
        members, cell_of = np.r_[paths[:, ::3].ravel(), paths.size : size][order], cell_of[order]

        links = [paths[:, 0:2], paths[:, 1:3], paths[:, 2:4]]
        for offset in range(1, _CELL + 3):
            at = np.flatnonzero(cell_of[offset:] == cell_of[:-offset])
            links.append(np.stack([members[at], members[at + offset]], 1))
        first, second = np.concatenate(links).T
        weights = np.r_[costs, np.zeros(len(first) - len(costs), np.int64)]
        at = np.flatnonzero(_ranks(cell_of)[1:] % 2 == 1)
        pairs = np.r_[paths[:, 1:3], np.stack([members[at], members[at + 1]], 1)]

        self._paths = len(paths)
        self._state = matching_for(
            incidence_of(size, first, second), weights, pairs, 2 * _MOST_PINNED * may_pin
        )
        is_free = np.bincount(pairs.ravel(), minlength=size) == 0
        self._free = np.flatnonzero(is_free)
        self._mates = np.empty(size + 2 * _MOST_PINNED * may_pin, np.int64)
        self._may_pin = may_pin
        self._calls = 0

    def solve(self) -> Generator[int, None, None]:
        """Yields work."""
        state, outcome = self._state, augmenting.PAUSED
        augmenting.plant(state, self._free)
        while outcome == augmenting.PAUSED:
            outcome = augmenting.grow(state, self._free, augmenting.NO_LIMIT, _SLICE)
            self._check()
            yield self.spent()
        assert outcome == augmenting.MATCHED, "the frustrated faces come in pairs"
        if self._may_pin:
            dissolve_idle(state)
            state.counters[LOGGED] = 0

    @property
    def cost(self) -> int:
        return int(self._state.table[-1, TOTAL]) // 2

    def unsatisfied(self) -> Array:
        read_mates(self._state, self._mates)
        self._state.counters[STEPS] += len(self._mates) // 8
        ports = 4 * np.arange(self._edges)
        return self._mates[ports] == ports + 1

    def pin(self, edge: int, is_unsatisfied: bool, limit: int) -> bool:
        """Fix an edge that is not pinned yet. False if the cost reaches the limit; then go back."""
        self._calls += 1
        link = edge + self._paths * (2 if is_unsatisfied else 1)
        roots = np.array([augmenting.take_out(self._state, link)])
        self._check()
        augmenting.plant(self._state, roots)
        outcome = augmenting.grow(self._state, roots, min(2 * limit, augmenting.NO_LIMIT), 2**60)
        self._check()
        return outcome == augmenting.MATCHED

    @property
    def mark(self) -> int:
        return int(self._state.counters[LOGGED])

    def go_back(self, mark: int) -> None:
        undo(self._state, mark)

    def spent(self) -> int:
        """The work since the last call."""
        work = _STEP_WORK * int(self._state.counters[STEPS]) + _CALL_WORK * self._calls
        self._state.counters[STEPS] = self._calls = 0
        return work

    def _check(self) -> None:
        if self._state.counters[FAILED]:
            raise OutOfRoomError


def solved_joins(
    sides: Array, differs: Array, costs: Array, may_pin: bool
) -> Generator[int, None, Joins]:
    """Yields work."""
    joins = Joins(sides, differs, costs, may_pin)
    yield _SETUP_WORK * len(costs)
    yield from joins.solve()
    return joins


def _ranks(ordered: Array) -> Array:
    """Each entry's place among its equals."""
    return np.arange(len(ordered)) - np.searchsorted(ordered, ordered)


def _cells(faces: Array, is_odd: Array) -> tuple[Array, Array]:
    """The cell of each port, with those of the free edges appended, and each cell's parity."""
    order = np.argsort(faces, kind="stable")
    ranks = _ranks(faces[order])
    numbers = np.cumsum(ranks % _CELL == 0) - 1
    cells = np.empty_like(faces)
    cells[order] = numbers
    parities = np.zeros(numbers[-1] + 1, bool)
    parities[numbers[ranks == 0]] = is_odd[faces[order][ranks == 0]]
    further = numbers[(ranks % _CELL == 0) & (ranks > 0)]
    return np.r_[cells, np.stack([further - 1, further], 1).ravel()], parities
