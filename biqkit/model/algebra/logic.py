"""Logic on 0-1 expressions, and conditional constraints.

Each becomes a polynomial, with virtual variables (see `virtual`) where needed. A conditional
constraint becomes a big-M row.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import Any, TypeGuard

import numpy as np

from biqkit.model.algebra.expression import (
    NO_LOGIC,
    Comparison,
    Constraint,
    Expression,
    Identity,
    Operand,
    expanded,
    is_table,
    owner_of,
    virtuals_of,
)
from biqkit.model.algebra.maxima import maximum
from biqkit.model.algebra.operands import (
    Formula,
    continuous_in,
    in_one_model,
    is_binary,
    is_whole,
    row_tolerance,
    sides_of,
    whole_scale,
)
from biqkit.model.algebra.tables import entries_of
from biqkit.model.algebra.virtual import (
    Chain,
    Positive,
    exactly_combined,
)
from biqkit.model.errors import InputError
from biqkit.model.numbers.floats import Rational, big_m, number_array
from biqkit.model.terms import ONE, Terms

# Correctness: this limit decides which auxiliary variables a model gets, and stored proofs refer to
# those by number. An `&` or `|` of up to 3 operands is multiplied out. A longer one gets a virtual
# variable.
_MAX_MULTIPLIED = 3
_UNBOUNDED = 10**20  # A larger big M comes from a missing bound.
# Correctness: a comparison of computed numbers is true if it misses by up to twice a row's
# tolerance, which keeps an exact tie clear of the tolerance of the rows that test it.
_SIGN_TOLERANCES = 2


class Junction(Formula):
    """An "and" or an "or". Nested ones of the same kind are not copied, so chains take linear time.

    `index` is the virtual variable that a long chain gets. It is 1 where some operand of an "or" is
    true, or some operand of an "and" is false. With `is_negation`, the only part is a junction of
    the other kind, whose operands are negated (De Morgan's law).
    """

    __slots__ = ("index", "is_negation", "kind", "length", "parts")

    def __init__(self, kind: str, parts: list[Expression], is_negation: bool = False) -> None:
        self.kind, self.parts, self.is_negation = kind, parts, is_negation
        self.length: int = sum(part.length if self.continues_in(part) else 1 for part in parts)
        self.index: int | None = None
        if self.length <= _MAX_MULTIPLIED:
            factors = (each if kind == "and" else 1 - each for each in self.operands())
            undecided = reduce(mul, factors)
        else:
            owner = owner_of(parts[0])
            self.index = virtuals_of(owner).add(Chain(tuple(self._deciders())))
            undecided = 1 - Expression(owner, [(self.index, self.index, 1.0)])
        super().__init__(undecided if kind == "and" else 1 - undecided, None)

    def continues_in(self, part: Expression) -> TypeGuard["Junction"]:
        """Whether a part is a junction whose operands count as operands of this one."""
        return isinstance(part, Junction) and (self.is_negation or part.kind == self.kind)

    def _deciders(self) -> Iterator[Terms | int]:
        """The 0-1 expressions whose maximum is `index`, as the parts of a `Chain`."""
        for part in self.parts:
            if self.continues_in(part) and part.index is not None:
                yield part.index
                continue
            for operand in part.operands() if self.continues_in(part) else [part]:
                yield expanded(owner_of(operand), operand if self.kind == "or" else 1 - operand)[0]

    def operands(self) -> Iterator[Expression]:
        pending = [(self, part, self.is_negation) for part in reversed(self.parts)]
        while pending:
            whole, part, is_negated = pending.pop()
            if whole.continues_in(part):
                is_negated ^= part.is_negation
                pending += [(part, each, is_negated) for each in reversed(part.parts)]
            else:
                yield 1 - part if is_negated else part

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        """Flatten the parts too. Multiplying by 1 makes each a plain expression."""
        operands = [1 * operand for operand in self.operands()]
        return None, super().__getstate__()[1] | {"parts": operands, "is_negation": False}

    def row(self) -> Constraint:
        total: Any = sum(self.operands())
        return total >= (self.length if self.kind == "and" else 1)

    def soft_row(self) -> Constraint:
        return self >= 1 if self.kind == "and" else self.row()


def truth_values(given: Any) -> Any:
    """The formula for a constraint, an array of formulas for an array, and else what is given."""
    if isinstance(given, Identity):
        return ~(truth_values(given.left) ^ truth_values(given.right))
    if isinstance(given, Constraint):
        sides = sides_of(given)
        holds = [_is_not_negative(-side) for side in sides]  # Of two, at least one holds.
        return Formula(sum(holds[1:], holds[0]) - (len(holds) - 1), given)
    if isinstance(given, Comparison):
        return np.frompyfunc(truth_values, 1, 1)(given.entries())  # type: ignore[attr-defined]
    return given


def on_truth_values(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    """Apply an operator to two operands, of which one or both are constraints or arrays of them."""
    is_array_of_objects = isinstance(right, np.ndarray) and right.dtype == object
    if not (is_array_of_objects or isinstance(right, Comparison | Expression | Operand)):
        raise TypeError(NO_LOGIC)
    operands = [np.asarray(truth_values(each), object) for each in (left, right)]
    return np.frompyfunc(operation, 2, 1)(*operands)


def _is_not_negative(body: Expression) -> Expression:
    """A sign test of the body, which is first raised a little so that it is never exactly 0."""
    owner = owner_of(body)
    terms, precision = expanded(owner, body)
    if scale := whole_scale(body):
        raised = 2 * scale * body + 1
    else:
        raised = body + _SIGN_TOLERANCES * row_tolerance(owner, terms, precision)
    index = virtuals_of(owner).add(Positive((expanded(owner, raised)[0],), precision))
    return Expression(owner, [(index, index, 1.0)])


def negation(operand: Expression) -> Formula:
    _check_binary(operand)
    if isinstance(operand, Junction):
        return Junction("or" if operand.kind == "and" else "and", [operand], is_negation=True)
    return Formula(1 - operand, operand == 0)


def connected(kind: str, left: Expression, right: Any) -> Any:
    """The formula `left <kind> right`, where `kind` is "and", "or" or "xor"."""
    if isinstance(right, Operand | Comparison) or is_table(right):
        return NotImplemented
    parts: list[Expression] = []
    for side in in_one_model(left, right):
        _check_binary(side)
        parts.append(side if isinstance(side, Junction) and side.kind == kind else _literal(side))
    if kind != "xor":
        return Junction(kind, parts)
    a, b = parts
    return Formula(a + b - 2 * a * b, a + b == 1)


def implication(condition: Expression, consequence: Any) -> Any:
    """`condition >> consequence`: a formula, or big-M rows if the consequence is a constraint."""
    _check_binary(condition)
    if isinstance(consequence, Identity):
        consequence = truth_values(consequence)
    if isinstance(consequence, Constraint):
        rows = _conditional(condition, consequence)
        return rows[0] if len(rows) == 1 else rows
    if is_table(consequence):  # Iterating over a table or a mapping would give its labels.
        consequence = dict(entries_of(consequence))
    if isinstance(consequence, Mapping):
        consequence = consequence.values()
    if isinstance(consequence, Iterable) or hasattr(consequence, "sense"):
        return [implication(condition, each) for each in consequence]
    condition, consequence = in_one_model(condition, consequence)
    return negation(condition) | consequence


def unequal(left: Expression, right: Any) -> Any:
    """The constraint `left != right`, for expressions with integer values."""
    if isinstance(right, np.ndarray) and right.ndim:
        return [unequal(left, each) for each in right]
    left, right = in_one_model(left, right)
    if is_binary(left) and is_binary(right):
        return left + right == 1
    if not is_whole(left - right):
        raise InputError("!= needs whole coefficients; multiply both sides until they are whole")
    return abs(left - right) >= 1


def _conditional(condition: Expression, row: Constraint) -> list[Constraint]:
    """Big-M rows that enforce `row` where the condition is 1. M bounds the row's violation."""
    condition, body = in_one_model(condition, row.body)
    owner = owner_of(condition)
    terms, precision = expanded(owner, body)
    low, high = virtuals_of(owner).span_of(terms)
    virtuals_of(owner).rely_on_ranges(terms)
    rows = []
    for sense, sign, max_violation in (("<=", -1, high), (">=", 1, -low)):
        if row.sense in (sense, "="):
            for name in continuous_in(body) if max_violation > _UNBOUNDED else ():
                raise InputError(f"a conditional row needs bounds on the continuous {name!r}")
            constant = big_m(max(max_violation, Fraction(0)), terms.value, precision)
            loosening = _times_big_m(constant if sign > 0 else -constant, 1 - condition)
            rows.append(Constraint(body + loosening, sense))
    return rows


def _times_big_m(constant: float, truth: Expression) -> Expression:
    """A big M times a 0-1 expression.

    A `Rational` M would lose its mark `is_big_m` in a product, so it is only ever negated.
    """
    if not isinstance(constant, Rational):
        return constant * truth
    owner = owner_of(truth)
    terms = expanded(owner, truth)[0].combined()
    if (abs(terms.value) != 1).any():
        terms = expanded(owner, maximum([truth]))[0]
    values = [constant if sign > 0 else -constant for sign in terms.value]
    return Expression.of_terms(owner, terms.valued(number_array(values)))


def _literal(truth: Expression) -> Expression:
    """An equal 0-1 expression in at most one variable, which is a new virtual one if necessary."""
    pairs = exactly_combined(expanded(owner_of(truth), truth)[0])
    variables = [pair for pair in pairs if pair[0] != ONE]
    return (
        truth if len(variables) <= 1 and all(j == ONE for _, j in variables) else maximum([truth])
    )


def _check_binary(expression: Expression) -> None:
    if not is_binary(expression):
        raise InputError(
            f"logic needs a value of 0 or 1, and {expression} may have another; "
            "compare it, as in (n >= 1)"
        )
