"""Maxima and minima of expressions, and the violation of a constraint, which is a maximum with 0.

Each becomes a polynomial in virtual variables (see `virtual`).
"""

from collections.abc import Iterable, Mapping
from typing import Any

from biqkit.model.algebra.expression import (
    Constraint,
    Expression,
    expanded,
    interval_of,
    is_table,
    owner_of,
    virtuals_of,
    with_interval,
)
from biqkit.model.algebra.intervals import Interval
from biqkit.model.algebra.operands import (
    has_whole_coefficients,
    in_one_model,
    is_binary,
    row_tolerance,
    sides_of,
    whole_scale,
)
from biqkit.model.algebra.polynomials import INTEGER
from biqkit.model.algebra.virtual import (
    Maximum,
    Positive,
    exactly_combined,
)
from biqkit.model.errors import InputError
from biqkit.model.numbers.floats import DOUBLE
from biqkit.model.terms import Terms


def maximum(*operands: Any) -> Expression:
    """The largest of several expressions, as an expression.

    Python's own `max` cannot compare expressions, so use this in its place. The result may stand
    in an objective or a constraint. biqkit adds the auxiliary variables that it needs, and they
    never show in a result.

    Parameters
    ----------
    *operands
        Expressions of one model, and numbers. Or a single list, array, mapping or pandas table of
        them. They may not hold a continuous variable.

    Returns
    -------
    Expression
        Its value at each point is the largest of the operands' values.

    Raises
    ------
    InputError
        If no operand is an expression. Also if there are more than two operands and their
        coefficients are not whole numbers or short decimals.

    See Also
    --------
    minimum : The smallest of several expressions.

    Examples
    --------
    Share three jobs between two machines, so that the later one finishes as early as it can:

    >>> import biqkit
    >>> model = biqkit.Model()
    >>> a, b, c = model.binaries("abc")
    >>> load = 3 * a + 4 * b + 6 * c
    >>> model.minimize(biqkit.maximum(load, 13 - load))
    >>> model.solve().objective
    7
    """
    every = _operands(operands)
    owner = owner_of(every[0])
    if not all(map(has_whole_coefficients, every)):
        return _maximum_of_fractions(every)
    entry = Maximum(tuple(expanded(owner, each)[0] for each in every))
    index = virtuals_of(owner).add(entry, 0 if all(map(is_binary, every)) else INTEGER)
    lows, highs, magnitudes, errors = zip(*map(interval_of, every), strict=True)
    error = max(errors) and max(errors) + row_tolerance(owner, Terms.join(entry.operands), DOUBLE)
    interval = Interval(max(lows), max(highs), max(1.0, *magnitudes), error)
    if len(every) == 2 and not exactly_combined(Terms.join(entry.operands)):
        interval = interval.signed(1)  # This is an absolute value.
    return with_interval(Expression(owner, [(index, index, 1.0)]), interval)


def _maximum_of_fractions(every: list[Expression]) -> Expression:
    """Decimals are scaled to whole numbers. Two operands may have any coefficients."""
    if scale := whole_scale(*every):
        return maximum([scale * each for each in every]) / scale
    if len(every) > 2:
        raise InputError(
            "a maximum or a minimum of over two expressions needs short decimal coefficients; "
            "round them"
        )
    first, last = every[0], every[-1]
    if not exactly_combined(expanded(owner_of(first), first + last)[0]):
        return violation(first == 0)
    return last + violation(first <= last) if len(every) == 2 else first


def minimum(*operands: Any) -> Expression:
    """The smallest of several expressions, as an expression.

    Python's own `min` cannot compare expressions, so use this in its place. The result may stand
    in an objective or a constraint. biqkit adds the auxiliary variables that it needs, and they
    never show in a result.

    Parameters
    ----------
    *operands
        Expressions of one model, and numbers. Or a single list, array, mapping or pandas table of
        them. They may not hold a continuous variable.

    Returns
    -------
    Expression
        Its value at each point is the smallest of the operands' values.

    Raises
    ------
    InputError
        If no operand is an expression. Also if there are more than two operands and their
        coefficients are not whole numbers or short decimals.

    See Also
    --------
    maximum : The largest of several expressions.

    Examples
    --------
    Each unit costs 1 and sells for 3, but no more than 4 units can be sold:

    >>> import biqkit
    >>> model = biqkit.Model()
    >>> n = model.integer("n", 0, 7)
    >>> model.maximize(3 * biqkit.minimum(n, 4) - n)
    >>> result = model.solve()
    >>> result.objective, result[n]
    (8, 4)
    """
    return 1 - maximum([1 - each for each in _operands(operands)])


def violation(row: Constraint) -> Expression:
    """The amount by which a constraint is violated, as an expression that is 0 where it holds."""
    owner, body = owner_of(row.body), row.body
    sides, (terms, precision) = sides_of(row), expanded(owner, body)
    if scale := whole_scale(body):
        return maximum([scale * side for side in sides] + [0] * (len(sides) == 1)) / scale
    signs = [
        virtuals_of(owner).add(Positive((expanded(owner, side)[0],), precision)) for side in sides
    ]
    costs = (Expression(owner, [(s, s, 1.0)]) * side for s, side in zip(signs, sides, strict=True))
    cost = sum(costs, Expression(owner, []))
    interval = interval_of(cost).signed(1)
    error = interval.error + len(sides) * row_tolerance(owner, terms, precision)
    return with_interval(cost, interval._replace(error=error))


def _operands(given: tuple[Any, ...]) -> list[Expression]:
    if len(given) == 1 and isinstance(given[0], Iterable):
        many: Any = given[0]
        many = many.to_numpy() if is_table(many) else many
        many = many.values() if isinstance(many, Mapping) else many
        given = tuple(many.flatten() if hasattr(many, "flatten") else many)
    if not any(isinstance(each, Expression) for each in given):
        raise InputError("a maximum or a minimum needs at least one expression with a variable")
    return in_one_model(*given)
