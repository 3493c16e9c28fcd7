"""Logic on 0-1 expressions, conditional rows, maxima, and the violation of a row."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import Any

import numpy as np

from biqkit.model.algebra.expression import (
    Constraint,
    Expression,
    Operand,
    Owner,
    expanded,
    owner_of,
    virtuals_of,
)
from biqkit.model.algebra.lowering import rounded_up
from biqkit.model.algebra.polynomials import INTEGER
from biqkit.model.algebra.virtual import Maximum, Positive, Span, Spans, exactly_merged
from biqkit.model.errors import InputError
from biqkit.model.terms import ONE

# So many operands of `&` or `|` are multiplied out. More get a variable of their own.
_MOST_MULTIPLIED = 3
# A violation is a whole number of steps, if it takes no more than so many.
_MOST_STEPS = 10**9


class Formula(Expression):
    """An expression that is 1 where a statement is true, and else 0.

    `row` says that it is true, in a way that suits a solver. `joined` are the operands of an "and"
    or an "or", so that a longer chain of these stays flat.
    """

    def __init__(
        self, value: Expression, row: Constraint, joined: tuple[str, list[Expression]] = ("", [])
    ) -> None:
        owner = owner_of(value)
        super().__init__(owner, [], (value,), expanded(owner, value)[1])
        self.row = row
        self.joined = joined


def negation(operand: Expression) -> Formula:
    _check_truth(operand)
    kind, operands = operand.joined if isinstance(operand, Formula) else ("", [])
    if kind:
        return _chain("or" if kind == "and" else "and", [1 - each for each in operands])
    return Formula(1 - operand, operand == 0)


def connected(kind: str, left: Expression, right: Any) -> Any:
    if isinstance(right, Operand | Constraint):
        return NotImplemented
    operands: list[Expression] = []
    for side in (left, _beside(left, right)):
        _check_truth(side)
        is_alike = isinstance(side, Formula) and side.joined[0] == kind
        operands += side.joined[1] if isinstance(side, Formula) and is_alike else [_literal(side)]
    if kind != "xor":
        return _chain(kind, operands)
    a, b = operands
    return Formula(a + b - 2 * a * b, a + b == 1)


def implication(condition: Expression, consequence: Any) -> Any:
    """A formula, or for rows the rows that hold where the condition is true."""
    _check_truth(condition)
    if isinstance(consequence, Constraint):
        rows = _conditional(condition, consequence)
        return rows[0] if len(rows) == 1 else rows
    if isinstance(consequence, Iterable) or hasattr(consequence, "sense"):
        return [implication(condition, each) for each in consequence]
    return negation(condition) | _beside(condition, consequence)


def unequal(left: Expression, right: Any) -> Any:
    if isinstance(right, np.ndarray):
        return [unequal(left, each) for each in right]
    right = _beside(left, right)
    if _is_truth(left) and _is_truth(right):
        return left + right == 1
    if not _is_whole(left - right):
        raise InputError("!= needs whole coefficients; multiply both sides until they are whole")
    return abs(left - right) >= 1


def maximum(*operands: Any) -> Expression:
    """The largest of some expressions with whole coefficients, or of a list or an array of them."""
    every = _operands(operands)
    owner = owner_of(every[0])
    if not all(map(_is_whole, every)):
        raise InputError(
            "abs, maximum and minimum need whole coefficients; "
            "multiply the expression until they are whole, and divide the result"
        )
    entry = Maximum(tuple(expanded(owner, each)[0] for each in every))
    index = virtuals_of(owner).add(entry, 0 if all(map(_is_truth, every)) else INTEGER)
    return Expression(owner, [(index, index, 1.0)])


def minimum(*operands: Any) -> Expression:
    """The smallest of some expressions. It takes what `maximum` does."""
    return 1 - maximum([1 - each for each in _operands(operands)])


def violation(row: Constraint) -> Expression:
    """By how much a row is broken."""
    owner, body = owner_of(row.body), row.body
    sides = [side for side, sense in ((body, ">="), (-body, "<=")) if sense != row.sense]
    terms, precision = expanded(owner, body)
    values = exactly_merged(terms).values()
    steps = math.lcm(*(value.denominator for value in values))
    if steps * sum(map(abs, values)) <= _MOST_STEPS and _is_whole(steps * body):
        return maximum([steps * side for side in sides] + [0] * (len(sides) == 1)) / steps
    signs = [
        virtuals_of(owner).add(Positive((expanded(owner, side)[0],), precision)) for side in sides
    ]
    charges = (
        Expression(owner, [(s, s, 1.0)]) * side for s, side in zip(signs, sides, strict=True)
    )
    return sum(charges, Expression(owner, []))


def _chain(kind: str, operands: list[Expression]) -> Formula:
    factors = operands if kind == "and" else [1 - each for each in operands]
    every = reduce(mul, factors) if len(factors) <= _MOST_MULTIPLIED else minimum(factors)
    total: Any = sum(operands)
    if kind == "and":
        return Formula(every, total >= len(operands), (kind, operands))
    return Formula(1 - every, total >= 1, (kind, operands))


def _conditional(condition: Expression, row: Constraint) -> list[Constraint]:
    """Where the condition is false, each side is loosened by just as much as it can be broken."""
    low, high = _span(row.body)
    rows = []
    if row.sense != ">=":
        rows.append(row.body <= rounded_up(max(high, Fraction(0))) * (1 - condition))
    if row.sense != "<=":
        rows.append(row.body >= -rounded_up(max(-low, Fraction(0))) * (1 - condition))
    return rows


def _operands(given: tuple[Any, ...]) -> list[Expression]:
    if len(given) == 1 and isinstance(given[0], Iterable):
        many = given[0]
        many = many.values() if isinstance(many, dict) else many
        given = tuple(many.flatten() if hasattr(many, "flatten") else many)
    first = next((each for each in given if isinstance(each, Expression)), None)
    if first is None:
        raise InputError("a maximum or a minimum needs at least one expression with a variable")
    return [_beside(first, each) for each in given]


def _beside(expression: Expression, other: Any) -> Expression:
    """A number or an expression, as one of the same model."""
    owner: Owner = owner_of(expression)
    terms, precision = expanded(owner, int(other) if isinstance(other, bool | np.bool_) else other)
    return other if isinstance(other, Expression) else Expression.of_terms(owner, terms, precision)


def _literal(truth: Expression) -> Expression:
    """An equal expression with one variable at most."""
    pairs = exactly_merged(expanded(owner_of(truth), truth)[0])
    variables = [pair for pair in pairs if pair[0] != ONE]
    return (
        truth if len(variables) <= 1 and all(j == ONE for _, j in variables) else maximum([truth])
    )


def _span(expression: Expression) -> Span:
    owner = owner_of(expression)
    return Spans(virtuals_of(owner)).of(expanded(owner, expression)[0])


def _is_whole(expression: Expression) -> bool:
    terms = expanded(owner_of(expression), expression)[0]
    return all(value.denominator == 1 for value in exactly_merged(terms).values())


def _is_truth(expression: Expression) -> bool:
    if isinstance(expression, Formula):
        return True
    low, high = _span(expression)
    return low >= 0 and high <= 1 and _is_whole(expression)


def _check_truth(expression: Expression) -> None:
    if not _is_truth(expression):
        raise InputError(
            f"logic needs a value of 0 or 1, and {expression} may have another; "
            "add a 0-1 variable b, and tie it to a row with b >> (row)"
        )
