"""Which special form a program has, so that a tailored family can take it."""

import numpy as np

from biqkit.exact.program import Program
from biqkit.model.terms import ONE, Terms

_PROFITS = 3  # times the losses, from which a relaxation fills the capacities


def is_independent_set(program: Program) -> bool:
    """Whether the objective is linear, and every row excludes a pair."""
    is_linear = np.array_equal(program.objective.first, program.objective.second)
    return is_linear and len(program.exclusions[0]) == len(program.equal)


def is_knapsack(program: Program) -> bool:
    """Whether there are mostly profits, under linear capacities that each weigh most items."""
    rows, count = program.rows, len(program.equal)
    if program.equal.any() or not np.array_equal(rows.first, rows.second):
        return False
    weights = rows.value[rows.first != ONE]
    is_dense = count == 1 or 2 * len(weights) > count * program.size
    has_profits = program.highest > _PROFITS * -program.lowest
    return bool(is_dense and has_profits and (weights < 0).all())


def cardinality(program: Program) -> tuple[int, int] | None:
    """k and the row that says `sum z = k`, if each other row is that row times a variable."""
    size = program.size
    if not size or not program.equal.all() or len(program.equal) > 2 * size + 1:
        return None
    rows = program.rows.split(len(program.equal))
    for number, row in enumerate(rows):
        if len(row) == size + 1 and np.array_equal(row.first, row.second):
            k = int(-row.value[0] // row.value[1])
            places = np.r_[ONE, np.arange(size)]
            plain = (
                Terms.of(places, places, np.r_[-k, np.ones(size, int)]) if 0 <= k <= size else None
            )
            if plain is None or not _is_multiple(row, plain):
                return None
            others = (other for other in rows if other is not row and len(other))
            return (k, number) if all(_is_product(other, plain) for other in others) else None
    return None


def _is_product(row: Terms, plain: Terms) -> bool:
    factors = {int(row.first[-1]), int(row.second[-1]), int(row.second[0])} - {ONE}
    products = (Terms.of(plain.first, factor, plain.value).merged() for factor in factors)
    return any(_is_multiple(row, product) for product in products)


def _is_multiple(row: Terms, other: Terms) -> bool:
    if not (np.array_equal(row.first, other.first) and np.array_equal(row.second, other.second)):
        return False
    left = row.value.astype(object) * int(other.value[0])
    return np.array_equal(left, other.value.astype(object) * int(row.value[0]))
