"""Variables that only expressions know: long products, maxima and tests of a sign.

They cost nothing until the objective or a row uses them. `lowering` then gives each a real
variable, with the rows that define it. Each refers only to real variables and earlier virtual ones.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from biqkit.model.algebra.polynomials import (
    INTEGER,
    MONOMIAL,
    POSITION,
    SQUARE,
    VIRTUAL,
    are_virtual,
    factors_of,
    from_factors,
)
from biqkit.model.numbers import Array, distinct, exact_value
from biqkit.model.terms import ONE, Terms

Span = tuple[Fraction, Fraction]


class Monomial(NamedTuple):
    """A product of three or more factors, of which none is a `Monomial`."""

    factors: tuple[int, ...]


class Maximum(NamedTuple):
    """The largest of some polynomials with whole coefficients."""

    operands: tuple[Terms, ...]


class Positive(NamedTuple):
    """1 where a polynomial is above 0, and else 0."""

    operands: tuple[Terms]
    precision: float


Entry = Monomial | Maximum | Positive


@dataclass
class Virtuals:
    """A model's virtual variables. `ranges` has those of its integers, by position."""

    entries: list[Entry] = field(default_factory=list)
    ranges: dict[int, tuple[int, int]] = field(default_factory=dict)
    _monomials: dict[tuple[int, ...], int] = field(default_factory=dict)

    def __getitem__(self, index: int) -> Entry:
        return self.entries[index & MONOMIAL - 1]

    def add(self, entry: Entry, kind: int = 0) -> int:
        """Returns the index. Its `kind` is `INTEGER` unless it is 0 or 1."""
        self.entries.append(entry)
        return VIRTUAL | kind | len(self.entries) - 1

    def multiply(self, i: int, j: int, k: int, m: int) -> tuple[int, int]:
        """The indices of the product of two terms."""
        if k == ONE or i == ONE:
            return (i, j) if k == ONE else (k, m)
        return self.product([*self._factors(i, j), *self._factors(k, m)])

    def product(self, factors: Sequence[int]) -> tuple[int, int]:
        """The indices of a product of variables that are no monomials."""
        ordered = tuple(
            sorted([*{f for f in factors if f < INTEGER}, *(f for f in factors if f >= INTEGER)])
        )
        if len(ordered) > 2:
            if ordered not in self._monomials:
                self._monomials[ordered] = self.add(Monomial(ordered), MONOMIAL)
            return self._monomials[ordered], self._monomials[ordered]
        if len(ordered) == 2 and ordered[0] == ordered[1]:
            return ordered[0], ordered[0] | SQUARE
        return (ordered[0], ordered[-1]) if ordered else (ONE, ONE)

    def _factors(self, i: int, j: int) -> tuple[int, ...]:
        if i != j:
            return i, j & ~SQUARE
        return self.inputs(i) if i & MONOMIAL else (i,)

    def inputs(self, index: int) -> tuple[int, ...]:
        entry = self[index]
        if isinstance(entry, Monomial):
            return entry.factors
        return tuple(factor for operand in entry.operands for factor in variables_of(operand))

    def needed_for(self, indices: Iterable[int]) -> list[int]:
        """The virtual variables among these, and those that they rest on, the earliest first."""
        needed: set[int] = set()
        pending = list(indices)
        while pending:
            if (index := pending.pop()) & VIRTUAL and index not in needed:
                needed.add(index)
                pending += self.inputs(index)
        return sorted(needed, key=lambda index: index & MONOMIAL - 1)

    def values(self, indices: Iterable[int], table: Array) -> dict[int, Array]:
        """Each needed variable's value at many points. `table` has a column for each real one."""
        known: dict[int, Array] = {ONE: np.ones(len(table))}

        def value(index: int) -> Array:
            return known[index] if index in known else table[:, index & POSITION].astype(float)

        def total(terms: Terms) -> Array:
            return sum((a * value(i) * value(j) for i, j, a in lines_of(terms)), 0 * known[ONE])

        for index in self.needed_for(indices):
            entry = self[index]
            if isinstance(entry, Monomial):
                known[index] = np.prod([*map(value, entry.factors)], 0)
            else:
                sums = np.array([*map(total, entry.operands)])
                known[index] = sums.max(0) if isinstance(entry, Maximum) else 1.0 * (sums[0] > 0)
        return known


class Spans:
    """The least and the most that polynomials can be, term by term."""

    def __init__(self, virtuals: Virtuals) -> None:
        self._virtuals = virtuals
        self._known: dict[int, Span] = {ONE: (Fraction(1), Fraction(1))}

    def of_variable(self, index: int) -> Span:
        if not index & (INTEGER | MONOMIAL):
            return Fraction(0), Fraction(1)
        if index not in self._known and not index & VIRTUAL:
            low, high = self._virtuals.ranges[index & POSITION]
            return Fraction(low), Fraction(high)
        for needed in () if index in self._known else self._virtuals.needed_for([index]):
            entry = self._virtuals[needed]
            if isinstance(entry, Monomial):
                self._known[needed] = self.of_product(entry.factors)
            elif needed & INTEGER:
                lows, highs = zip(*map(self.of, entry.operands), strict=True)
                self._known[needed] = max(lows), max(highs)
        return self._known[index]

    def of_product(self, factors: Sequence[int]) -> Span:
        low = high = Fraction(1)
        for factor in dict.fromkeys(factors):
            power, (least, most) = factors.count(factor), self.of_variable(factor)
            ends = [least**power, most**power, *([Fraction(0)] if least < 0 < most else [])]
            corners = [a * b for a in (low, high) for b in ends]
            low, high = min(corners), max(corners)
        return low, high

    def of(self, terms: Terms) -> Span:
        low = high = Fraction(0)
        for (i, j), value in exactly_merged(terms).items():
            ends = [value * end for end in self.of_product([i, j])]
            low, high = low + min(ends), high + max(ends)
        return low, high


def lines_of(terms: Terms) -> list[tuple[int, int, float]]:
    """Each term's two factors and its coefficient. A linear term's second factor is `ONE`."""
    first, second = factors_of(terms)
    return list(zip(first.tolist(), second.tolist(), terms.value.tolist(), strict=True))


def exactly_merged(terms: Terms) -> dict[tuple[int, int], Fraction]:
    sums: dict[tuple[int, int], Fraction] = {}
    for i, j, value in lines_of(terms):
        sums[i, j] = sums.get((i, j), 0) + exact_value(value)
    return {pair: value for pair, value in sums.items() if value}


def variables_of(terms: Terms) -> list[int]:
    indices = distinct(np.concatenate(factors_of(terms)))
    return list(indices[indices != ONE].tolist())


def virtuals_in(terms: Terms) -> list[int]:
    indices = np.concatenate(factors_of(terms))
    return list(distinct(indices[are_virtual(indices)]).tolist())


def renamed(terms: Terms, names: dict[int, tuple[int, int]]) -> Terms:
    """With each virtual variable replaced by two factors. Only a monomial has a second one."""
    first, second = (part.copy() for part in factors_of(terms))
    known = np.array(sorted(names), np.int64)
    pairs = np.array([names[index] for index in known.tolist()], np.int64).reshape(-1, 2)
    at = np.flatnonzero(are_virtual(second))
    second[at] = pairs[np.searchsorted(known, second[at]), 0]
    at = np.flatnonzero(are_virtual(first))
    first[at], others = pairs[np.searchsorted(known, first[at])].T
    second[at] = np.where(others == ONE, second[at], others)
    return from_factors(first, second, terms.value, terms.row)
