"""Sparse quadratic polynomials in 0-1 variables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from biqkit.model.numbers import Array

ONE = -1  # the index that stands for the constant factor 1


@dataclass(frozen=True, eq=False)
class Terms:
    """Polynomials, one for each row: term t adds `value[t] z[first[t]] z[second[t]]` to row `row[t]`.

    `first <= second`. A linear term has `first == second`, and a constant has `ONE` in both.
    """

    row: Array
    first: Array
    second: Array
    value: Array

    @classmethod
    def of(cls, first: Any = (), second: Any = (), value: Any = (), row: Any = 0) -> "Terms":
        """Terms from arrays or scalars that broadcast, with the factors in any order."""
        indices = (np.atleast_1d(np.asarray(part, np.int64)) for part in (row, first, second))
        row, first, second, value = np.broadcast_arrays(*indices, np.asarray(value))
        low, high = np.minimum(first, second), np.maximum(first, second)
        return cls(row.copy(), np.where(low == ONE, high, low), high, value.copy())

    @classmethod
    def join(cls, parts: Sequence["Terms"]) -> "Terms":
        if not parts:
            return cls.of()
        return cls(*(np.concatenate([getattr(p, name) for p in parts]) for name in ("row", "first", "second", "value")))

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, which: Any) -> "Terms":
        return Terms(self.row[which], self.first[which], self.second[which], self.value[which])

    def valued(self, value: Array) -> "Terms":
        return replace(self, value=value)

    def in_rows(self, row: Any) -> "Terms":
        return replace(self, row=np.broadcast_to(row, len(self)).astype(np.int64))

    def merged(self) -> "Terms":
        """Sorted, with like terms added and zeros dropped. Exact for integer values."""
        if not len(self):
            return self
        terms = self[np.lexsort(((self.first + 1) << 31 | (self.second + 1), self.row))]
        changes = (np.diff(terms.row) != 0) | (np.diff(terms.first) != 0) | (np.diff(terms.second) != 0)
        starts = np.flatnonzero(np.r_[True, changes])
        sums = terms[starts].valued(np.add.reduceat(terms.value, starts))
        return sums[sums.value != 0]

    @cached_property
    def spins(self) -> "Terms":
        """Four times the polynomials in +-1 variables, with `z_i = (1 + x_0 x_(i+1)) / 2`. A constant is at (0, 0)."""
        i, j, value, row = self.first + 1, self.second + 1, self.value, self.row
        parts = [Terms.of(0, 0, value, row), Terms.of(0, i, value, row), Terms.of(0, j, value, row)]
        return Terms.join([*parts, Terms.of(np.where(i == j, 0, i), np.where(i == j, 0, j), value, row)]).merged()

    def starts(self, count: int) -> Array:
        """Where each of `count` sorted rows starts, and where the last one ends."""
        return np.searchsorted(self.row, np.arange(count + 1))

    def active(self, point: Array) -> Array:
        """Which terms are switched on at a boolean point."""
        extended = np.append(point, True)
        return extended[self.first] & extended[self.second]

    def sums(self, count: int, values: Array | None = None) -> Array:
        """The sum of each row's values, in their own type."""
        values = self.value if values is None else values
        totals = np.zeros(count, values.dtype)
        np.add.at(totals, self.row, values)
        return totals
