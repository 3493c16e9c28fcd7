"""Giving virtual variables real ones, so that a model is quadratic. Those are called helpers.

Rows tie each helper to one value, so the model has as many solutions as before. Long products share
helpers: the pair of factors that occurs in most of them is replaced first.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from biqkit.model.algebra.polynomials import INTEGER, MONOMIAL, POSITION, from_factors
from biqkit.model.algebra.virtual import Maximum, Positive, Span, Spans, Virtuals, lines_of, renamed
from biqkit.model.errors import InputError
from biqkit.model.numbers import DOUBLE, SHORT_DIGITS, Array, exact_value, number_array
from biqkit.model.terms import ONE, Terms

Line = tuple[float, int, int]  # This is a coefficient and two factors.


@dataclass(frozen=True)
class Helper:
    """The name of a variable that biqkit adds, and that no solution shows."""

    role: str

    def __str__(self) -> str:
        return self.role


class _Recipe(NamedTuple):
    """A helper is the product of some factors, or says if `operand` is a maximum's first best."""

    factors: tuple[int, ...]
    operand: int | None = None


class Lowering:
    """The helpers for some virtual variables of a model with `size` real ones.

    `rows` has each defining row with its sense and its precision.
    """

    def __init__(self, virtuals: Virtuals, used: Iterable[int], size: int) -> None:
        self.names: list[Helper] = []
        self.ranges: dict[Hashable, tuple[int, int]] = {}
        self.rows: list[tuple[Terms, str, float]] = []
        self._virtuals = virtuals
        self._size = size
        self._spans = Spans(virtuals)
        self._recipes: list[_Recipe] = []
        self._pairs: dict[int, tuple[int, int]] = {}
        needed = virtuals.needed_for(used)
        atoms = [index for index in needed if not index & MONOMIAL]
        for index in atoms:
            span = self._spans.of_variable(index) if index & INTEGER else None
            self._pairs[index] = self._helper(_Recipe((index,)), span), ONE
        self._shorten([index for index in needed if index & MONOMIAL])
        for index in atoms:
            entry = virtuals[index]
            if isinstance(entry, Maximum):
                self._define_maximum(index, entry)
            elif isinstance(entry, Positive):
                self._define_positive(index, entry)

    def lowered(self, terms: Terms) -> Terms:
        return renamed(terms, self._pairs)

    def values(self, table: Array) -> Array:
        """A column for each helper, from a column for each of the model's variables."""
        known = self._virtuals.values(
            (f for recipe in self._recipes for f in recipe.factors), table
        )

        def value(index: int) -> Array:
            return known[index] if index in known else table[:, index & POSITION]

        columns = np.zeros((len(table), len(self._recipes)), np.int64)
        for column, (factors, operand) in zip(columns.T, self._recipes, strict=True):
            if operand is None:
                column[:] = np.prod([*map(value, factors)], 0)
                continue
            entry = self._virtuals[factors[0]]
            assert isinstance(entry, Maximum)
            lines = map(lines_of, entry.operands)
            sums = [
                sum((a * value(i) * value(j) for i, j, a in each), 0 * known[ONE]) for each in lines
            ]
            column[:] = np.argmax(sums, 0) == operand
        return columns

    def _helper(self, recipe: _Recipe, span: Span | None = None) -> int:
        """Returns its index. Without a span it is 0 or 1."""
        name, position = Helper(f"helper_{len(self.names) + 1}"), self._size + len(self.names)
        self.names.append(name)
        self._recipes.append(recipe)
        if span is None:
            return position
        if max(map(abs, span)) >= 10**SHORT_DIGITS:
            raise InputError(
                f"a product or a maximum can reach 10^{SHORT_DIGITS}; narrow the bounds"
            )
        self.ranges[name] = int(span[0]), int(span[1])
        return position | INTEGER

    def _row(
        self, sense: str, *lines: Line, added: Terms | None = None, precision: float = DOUBLE
    ) -> None:
        """The row `lines - added <sense> 0`."""
        values, first, second = zip(*lines, strict=True)
        terms = from_factors(
            np.array(first), np.array(second), number_array([*map(float, values)]), np.zeros(1, int)
        )
        if added is not None:
            terms = Terms.join([terms, self.lowered(added.valued(-added.value)).in_rows(0)])
        self.rows.append((terms, sense, precision))

    def _shorten(self, indices: list[int]) -> None:
        """Replace pairs of factors until each monomial has only two."""
        atoms = {f for index in indices for f in self._virtuals.inputs(index)}
        meanings: dict[int, tuple[int, ...]] = {self._pairs.get(f, (f,))[0]: (f,) for f in atoms}
        monomials = [
            sorted(self._pairs.get(f, (f,))[0] for f in self._virtuals.inputs(index))
            for index in indices
        ]
        holders: dict[tuple[int, int], set[int]] = defaultdict(set)
        for number, factors in enumerate(monomials):
            for pair in combinations(factors, 2):
                holders[pair].add(number)
        heap = sorted((-len(numbers), pair) for pair, numbers in holders.items())
        while heap:
            count, pair = heapq.heappop(heap)
            if len(holders[pair]) != -count:
                if holders[pair]:
                    heapq.heappush(heap, (-len(holders[pair]), pair))
                continue
            product = self._product(pair, meanings[pair[0]] + meanings[pair[1]])
            meanings[product] = meanings[pair[0]] + meanings[pair[1]]
            for fresh in _replace(monomials, holders, pair, product):
                heapq.heappush(heap, (-len(holders[fresh]), fresh))
        self._pairs |= {index: (a, b) for index, (a, b) in zip(indices, monomials, strict=True)}

    def _product(self, pair: tuple[int, int], meaning: tuple[int, ...]) -> int:
        a, b = pair
        if b >= INTEGER:
            product = self._helper(_Recipe(meaning), self._spans.of_product(meaning))
            self._row("=", (1, product, ONE), (-1, a, b))
            return product
        product = self._helper(_Recipe(meaning))
        self._row("<=", (1, product, ONE), (-1, a, ONE))
        self._row("<=", (1, product, ONE), (-1, b, ONE))
        self._row(">=", (1, product, ONE), (-1, a, ONE), (-1, b, ONE), (1, ONE, ONE))
        return product

    def _define_maximum(self, index: int, entry: Maximum) -> None:
        """Of integers, one operand is chosen to be the maximum, and earlier ones are below it."""
        own = (1.0, self._pairs[index][0], ONE)
        if not index & INTEGER:
            for operand in entry.operands:
                self._row(">=", own, added=operand)
            self._row("<=", own, added=Terms.join(entry.operands))
            return
        choices = [self._helper(_Recipe((index,), k)) for k in range(len(entry.operands))]
        self._row("=", *((1, choice, ONE) for choice in choices), (-1, ONE, ONE))
        for k, operand in enumerate(entry.operands):
            room = float(self._spans.of_variable(index)[1] - self._spans.of(operand)[0])
            self._row(">=", own, *((-1, later, ONE) for later in choices[k + 1 :]), added=operand)
            self._row("<=", own, (room, choices[k], ONE), (-room, ONE, ONE), added=operand)

    def _define_positive(self, index: int, entry: Positive) -> None:
        """Where the polynomial is exactly 0, the helper may take either value."""
        (operand,), helper = entry.operands, self._pairs[index][0]
        low, high = self._spans.of(operand)
        below, above = rounded_up(max(-low, Fraction(0))), rounded_up(max(high, Fraction(0)))
        self._row(">=", (above, helper, ONE), added=operand, precision=entry.precision)
        self._row(
            "<=", (below, helper, ONE), (-below, ONE, ONE), added=operand, precision=entry.precision
        )


def _replace(
    monomials: list[list[int]],
    holders: dict[tuple[int, int], set[int]],
    pair: tuple[int, int],
    product: int,
) -> list[tuple[int, int]]:
    """Put a product in the place of a pair. Returns the pairs whose holders have grown."""
    fresh = set()
    for number in sorted(holders[pair]):
        factors = monomials[number]
        for old in combinations(factors, 2):
            holders[old].discard(number)
        factors.remove(pair[0])
        factors.remove(pair[1])
        factors[:] = sorted([*factors, product])
        for new in combinations(factors, 2) if len(factors) > 2 else ():
            holders[new].add(number)
            if product in new or new == pair:
                fresh.add(new)
    return sorted(fresh)


def rounded_up(value: Fraction) -> float:
    """The nearest float that stands for no less."""
    number = float(value)
    return number if exact_value(number) >= value else math.nextafter(number, math.inf)
