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
        if isinstance(which, np.ndarray) and which.dtype == bool:  # to read a mask once, and not four times
            which = which.nonzero()[0]
        return Terms(self.row[which], self.first[which], self.second[which], self.value[which])

    def valued(self, value: Array) -> "Terms":
        return Terms(self.row, self.first, self.second, value)

    def in_rows(self, row: Any) -> "Terms":
        return replace(self, row=np.broadcast_to(row, len(self)).astype(np.int64))

    def merged(self) -> "Terms":
        """Sorted, with like terms added and zeros dropped. Exact for integer values."""
        if not len(self):
            return self
        keys = (self.first + 1) << 31 | (self.second + 1)
        order = np.lexsort((keys, self.row)) if self.row.any() else np.argsort(keys, kind="stable")
        keys, rows, changes = keys[order], self.row[order], np.ones(len(order), bool)
        changes[1:] = (keys[1:] != keys[:-1]) | (rows[1:] != rows[:-1])
        starts = changes.nonzero()[0]
        sums = np.add.reduceat(self.value[order], starts)
        kept = sums.nonzero()[0]
        firsts = order[starts[kept]]
        return Terms(self.row[firsts], self.first[firsts], self.second[firsts], sums[kept])

    @cached_property
    def spins(self) -> "Terms":
        """Four times the polynomials in +-1 variables, with `z_i = (1 + x_0 x_(i+1)) / 2`. A constant is at (0, 0)."""
        i, j = self.first + 1, self.second + 1
        zero, paired = np.zeros_like(i), i != j
        parts = ((zero, zero), (zero, i), (zero, j), (i * paired, j * paired))
        return Terms.join([Terms(self.row, first, second, self.value) for first, second in parts]).merged()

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
