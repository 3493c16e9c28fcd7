"""What logic and maxima need to know of an operand: whether it is 0 or 1, whole, or continuous."""

import math
from typing import Any

import numpy as np

from biqkit.model.algebra import intervals
from biqkit.model.algebra.expression import (
    Constraint,
    Expression,
    Owner,
    common_owner,
    expanded,
    interval_of,
    owner_of,
    precision_in,
    virtuals_of,
    with_interval,
)
from biqkit.model.algebra.virtual import (
    Span,
    exactly_combined,
    variables_of,
)
from biqkit.model.terms import Terms

# Correctness: this limit decides which auxiliary variables a model gets, and stored proofs refer to
# those by number. A violation is modelled as an integer if the row's coefficients, scaled to
# integers, have absolute values that sum to at most 10^9.
_MAX_SCALED_SUM = 10**9
# Correctness: a row of computed numbers holds within 4 ulps of each coefficient, and the bits of
# two integers can magnify that 9 times. So it misses by less than 64 ulps of its magnitude.
_ROW_ULPS = 64


class Formula(Expression):
    """An expression that is 1 where a statement is true, and else 0."""

    __slots__ = ("_row",)

    def __init__(self, value: Expression, row: Constraint | None) -> None:
        super().__init__(owner_of(value), [], (value,), precision_in(value))
        self._row = row
        with_interval(self, interval_of(value)._replace(low=0.0, high=1.0))

    def row(self) -> Constraint:
        """The constraint that the formula is true, in a form that suits a solver."""
        assert self._row is not None
        return self._row

    def soft_row(self) -> Constraint:
        """The constraint in a form that is violated by exactly 1 where the formula is false."""
        return self.row()


def sides_of(row: Constraint) -> list[Expression]:
    """One or two expressions that are all at most 0 where the constraint holds."""
    return [side for side, sense in ((row.body, ">="), (-row.body, "<=")) if sense != row.sense]


def whole_scale(*bodies: Expression) -> int | None:
    """The least factor that makes all coefficients whole, or None if they would be too large."""
    values = [v for b in bodies for v in exactly_combined(expanded(owner_of(b), b)[0]).values()]
    scale = math.lcm(*(value.denominator for value in values))
    is_small = scale * sum(max(value, -value) for value in values) <= _MAX_SCALED_SUM * len(bodies)
    return scale if is_small and all(has_whole_coefficients(scale * b) for b in bodies) else None


def row_tolerance(owner: Owner, terms: Terms, precision: float) -> float:
    """A limit on how far a feasible point may miss a row that has these terms."""
    return _ROW_ULPS * precision * float(intervals.of_terms(virtuals_of(owner), terms).magnitude)


def has_whole_coefficients(expression: Expression) -> bool:
    terms = expanded(owner_of(expression), expression)[0]
    return all(value.denominator == 1 for value in exactly_combined(terms).values())


def is_whole(expression: Expression) -> bool:
    return has_whole_coefficients(expression) and not continuous_in(expression)


def continuous_in(expression: Expression) -> list[Any]:
    owner = owner_of(expression)
    virtuals = virtuals_of(owner)
    terms = expanded(owner, expression)[0] if virtuals.continuous else Terms.of()
    return virtuals.continuous_among(variables_of(terms))


def is_binary(expression: Expression) -> bool:
    """Whether an expression is known to take only the values 0 and 1."""
    if isinstance(expression, Formula):
        return True
    low, high = _span(expression)
    is_zero_or_one: bool = low >= 0 and high <= 1 and is_whole(expression)
    if is_zero_or_one and (virtuals := virtuals_of(owner := owner_of(expression))).ranges:
        virtuals.rely_on_ranges(expanded(owner, expression)[0])
    return is_zero_or_one


def _span(expression: Expression) -> Span:
    owner = owner_of(expression)
    return virtuals_of(owner).span_of(expanded(owner, expression)[0])


def in_one_model(*operands: Any) -> list[Expression]:
    """Numbers and expressions, as expressions of one model. A formula stays one."""
    owner = common_owner(*(each for each in operands if isinstance(each, Expression)))
    converted = []
    for each in operands:
        if not (isinstance(each, Expression) and owner_of(each) is owner):
            value = int(each) if isinstance(each, bool | np.bool_) else each
            moved = Expression.of_terms(owner, *expanded(owner, value))
            each = Formula(moved, moved >= 1) if isinstance(each, Formula) else moved
        converted.append(each)
    return converted
