"""Bounded integers, written in 0-1 variables.

An integer is its lower bound plus bits with the weights 1, 2, 4 and so on. The last weight is cut
down so that all bits together reach the upper bound, and no row is needed.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from biqkit.model.algebra.polynomials import POSITION, factors_of, gathered, multiplied
from biqkit.model.errors import InputError
from biqkit.model.numbers import SHORT_DIGITS, Array, coefficient
from biqkit.model.terms import ONE, Terms

Range = tuple[int, int]


@dataclass(frozen=True)
class Bit:
    """The name of one bit of an integer."""

    name: Hashable
    place: int

    def __str__(self) -> str:
        return f"{self.name}_bit{self.place}"


def range_of(name: Hashable, low: Any, high: Any) -> Range:
    """The whole numbers between two bounds."""
    if low is None or high is None or not max(abs(low), abs(high)) < 10**SHORT_DIGITS:
        raise InputError(
            f"the integer variable {name!r} is unbounded; "
            f"give it a lower and an upper bound, below 10^{SHORT_DIGITS}"
        )
    return math.ceil(coefficient(low)), math.floor(coefficient(high))


def weights_for(low: int, high: int) -> list[int]:
    powers = [1 << place for place in range(max((high - low).bit_length() - 1, 0))]
    return [*powers, high - low - sum(powers)] if high > low else []


@dataclass(frozen=True, eq=False)
class Encoding:
    """How a model's variables become 0-1 ones. Each integer's bits stand in its place."""

    variables: tuple[Hashable, ...]
    ranges: Mapping[Hashable, Range]

    @cached_property
    def names(self) -> tuple[Hashable, ...]:
        """Those of the 0-1 variables."""
        if not self.ranges:
            return self.variables
        return tuple(
            Bit(name, place) if name in self.ranges else name
            for name in self.variables
            for place in range(len(self._weights(name)))
        )

    def _weights(self, name: Hashable) -> list[int]:
        return weights_for(*self.ranges[name]) if name in self.ranges else [1]

    @cached_property
    def _sums(self) -> Terms:
        """Row k is variable k in the bits. The last row is the constant 1."""
        lines, bit = [], 0
        for row, name in enumerate(self.variables):
            weights = self._weights(name)
            lines += [(row, ONE, self.ranges[name][0])] if self.ranges.get(name, [0])[0] else []
            lines += [(row, bit + place, weight) for place, weight in enumerate(weights)]
            bit += len(weights)
        rows, bits, values = np.array([*lines, (len(self.variables), ONE, 1)], np.int64).T
        return Terms(rows, bits, bits, values)

    def in_bits(self, terms: Terms) -> Terms:
        if not self.ranges:
            return terms
        count, sums = len(self.variables) + 1, self._sums.valued(self._sums.value.astype(float))
        first, second = (
            gathered(sums, count, np.where(factors == ONE, count - 1, factors & POSITION))
            for factors in factors_of(terms)
        )
        own = Terms.of(ONE, ONE, terms.value, np.arange(len(terms)))
        result = multiplied(multiplied(first, second, len(terms)), own, len(terms))
        return result.in_rows(terms.row[result.row])

    def decoded(self, point: Array) -> list[int]:
        """Each variable's value."""
        if not self.ranges:
            return list(point.astype(int).tolist())
        return list(
            self._sums[self._sums.active(point)].sums(len(self.variables) + 1)[:-1].tolist()
        )

    def encoded(self, values: Mapping[Hashable, Any]) -> Array:
        """The point of some values. A variable without one is 0."""
        bits = []
        for name in self.variables:
            value, (low, high) = values.get(name, 0), self.ranges.get(name, (0, 1))
            if not (
                isinstance(value, Real | np.bool_)
                and low <= float(value) <= high
                and float(value).is_integer()
            ):
                wanted = f"a whole number from {low} to {high}" if name in self.ranges else "0 or 1"
                raise InputError(f"the solution gives {name!r} the value {value!r}, not {wanted}")
            *powers, last = self._weights(name) or [0]
            needs_last = int(float(value)) - low > sum(powers)
            rest = int(float(value)) - low - (last if needs_last else 0)
            bits += [rest & power > 0 for power in powers] + [needs_last] * (last > 0)
        return np.array(bits, bool)

    def uniqueness_rows(self) -> Terms:
        """Rows `>= 0` that leave one spelling of each value: a last bit is used only if needed."""
        rows: list[Terms] = []
        for part in self._sums.split(len(self.variables)) if self.ranges else ():
            bits = part[part.first != ONE]
            overlap = int(bits.value[:-1].sum()) + 1 - int(bits.value[-1:].sum())
            if len(bits) > 1 and overlap:
                rows.append(bits.valued(np.r_[bits.value[:-1], -overlap]).in_rows(len(rows)))
        return Terms.join(rows)
