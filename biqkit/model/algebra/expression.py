"""Ordinary arithmetic on named variables."""

import operator
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from biqkit.model.algebra.decimals import quotients
from biqkit.model.algebra.polynomials import multiplied, single_product
from biqkit.model.algebra.text import constraint_text, name_text, polynomial_text
from biqkit.model.errors import InputError
from biqkit.model.numbers import DOUBLE, coefficient, number_array, precision_of, product, quotient
from biqkit.model.terms import ONE, Terms

Term = tuple[int, int, float]


NO_TRUTH = "a constraint has no truth value; add `a <= x <= b` as two constraints"
_MOST_LISTED = 200  # terms; more are kept and multiplied as arrays


class Owner(Protocol):
    """A model, as its expressions know it."""

    @property
    def variables(self) -> tuple[Hashable, ...]: ...


class Operand:
    """The base of arrays of expressions, to which a single expression leaves their operations."""


class Expression:
    """A polynomial of degree at most two in the variables of one model.

    A sum keeps its summands and is flattened once, so that `sum` over a million terms takes linear
    time. `precision` is that of the coarsest number that went into it.
    """

    # numpy then hands over its numbers as they are, and a float32 is still known as one.
    __array_priority__ = 100

    def __init__(
        self,
        owner: Owner,
        terms: list[Term],
        summands: tuple["Expression", ...] = (),
        precision: float = DOUBLE,
    ) -> None:
        self._owner = owner
        self._terms = terms
        self._summands = summands
        self._precision = precision
        self._block: Terms | None = None
        self._has_blocks: bool = any(summand._has_blocks for summand in summands)

    @staticmethod
    def of_terms(owner: Owner, terms: Terms, precision: float = DOUBLE) -> "Expression":
        expression = Expression(owner, [], (), precision)
        if len(terms) > _MOST_LISTED:
            expression._block, expression._has_blocks = terms, True
        else:
            columns = terms.first.tolist(), terms.second.tolist(), terms.value.tolist()
            expression._terms = list(zip(*columns, strict=True))
        return expression

    def _flat(self, blocks: list[Terms] | None = None) -> list[Term]:
        """The listed terms. Those that are kept as arrays are appended to `blocks`."""
        terms: list[Term] = []
        pending = [self]
        while pending:
            part = pending.pop()
            terms += part._terms
            pending += reversed(part._summands)
            if part._block is not None and blocks is not None:
                blocks.append(part._block)
        return terms

    def _as_terms(self) -> Terms:
        blocks: list[Terms] = []
        first, second, values = [*zip(*self._flat(blocks), strict=True)] or [(), (), ()]
        listed = Terms.of(first, second, number_array(values))
        return Terms.join([listed, *blocks]) if blocks else listed

    def _each(self, operation: Callable[[Any, Any], Any], array: np.ndarray) -> Any:
        """An operation with each entry of a numpy array."""
        results = np.empty(array.shape, object)
        for index in np.ndindex(array.shape):
            results[index] = operation(self, array[index])
        return results[()]

    def __add__(self, other: Any) -> "Expression":
        if isinstance(other, Operand):
            return NotImplemented
        if isinstance(other, np.ndarray):
            return self._each(operator.add, other)
        other = _lifted(self._owner, other)
        return Expression(self._owner, [], (self, other), max(self._precision, other._precision))

    def __mul__(self, other: Any) -> "Expression":
        if isinstance(other, Operand):
            return NotImplemented
        if isinstance(other, np.ndarray):
            return self._each(operator.mul, other)
        other = _lifted(self._owner, other)
        precision = max(self._precision, other._precision)
        if self._has_blocks or other._has_blocks:
            block = multiplied(self._as_terms(), other._as_terms(), 1)
            return Expression.of_terms(self._owner, block, precision)
        right = other._flat()
        terms = [
            (*single_product(i, j, k, m), product(a, b))
            for i, j, a in self._flat()
            for k, m, b in right
        ]
        return Expression(self._owner, terms, (), precision)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expression":
        return self * -1

    def __pos__(self) -> "Expression":
        return self

    def __sub__(self, other: Any) -> "Expression":
        if isinstance(other, Operand):
            return NotImplemented
        if isinstance(other, np.ndarray):
            return self._each(operator.sub, other)
        return self + -_lifted(self._owner, other)

    def __rsub__(self, other: Any) -> "Expression":
        return -self + other

    def __truediv__(self, other: float) -> "Expression":
        if self._has_blocks:
            block = self._as_terms()
            block = block.valued(quotients(block.value, np.full(len(block), coefficient(other))))
            return Expression.of_terms(
                self._owner, block, max(self._precision, precision_of(other))
            )
        divisor = coefficient(other)
        terms = [(i, j, quotient(value, divisor)) for i, j, value in self._flat()]
        return Expression(self._owner, terms, (), max(self._precision, precision_of(other)))

    def __pow__(self, exponent: int) -> "Expression":
        if exponent not in (1, 2):
            raise InputError("only the powers 1 and 2 are quadratic")
        return self * self if exponent == 2 else self

    def __le__(self, other: Any) -> Any:
        return self._compared(other, "<=")

    def __ge__(self, other: Any) -> Any:
        return self._compared(other, ">=")

    def __eq__(self, other: Any) -> Any:
        return self._compared(other, "=")

    __hash__ = object.__hash__

    def _compared(self, other: Any, sense: str) -> Any:
        """A constraint, or with a numpy array an array of them."""
        if isinstance(other, Operand):
            return NotImplemented
        if isinstance(other, np.ndarray):
            return self._each(lambda own, entry: Constraint(own - entry, sense), other)
        return Constraint(self - other, sense)

    def __repr__(self) -> str:
        return polynomial_text(self._as_terms(), self._owner.variables)


class Variable(Expression):
    """A variable, made by `Model.binary` or `Model.integer`."""

    def __init__(self, owner: Owner, index: int, name: Hashable) -> None:
        super().__init__(owner, [(index, index, 1.0)])
        self.name = name

    def __repr__(self) -> str:
        return f"Variable({self.name!r})"

    def __str__(self) -> str:
        return name_text(self.name)


@dataclass(frozen=True, eq=False)
class Constraint:
    """`body <sense> 0`."""

    body: Expression
    sense: str
    name: str | None = None

    def __bool__(self) -> bool:
        raise TypeError(NO_TRUTH)

    def __repr__(self) -> str:
        text = constraint_text(self.body._as_terms(), self.sense, self.body._owner.variables)
        return text if self.name is None else f"{self.name}: {text}"


def _lifted(owner: Owner, value: Any) -> Expression:
    """A number or an expression, as an expression of this model."""
    if isinstance(value, Operand):
        raise InputError("expected a single expression, not an array of them; is a .sum() missing?")
    if not isinstance(value, Expression):
        return Expression(owner, [(ONE, ONE, coefficient(value))], (), precision_of(value))
    if value._owner is not owner:
        raise InputError("the expression mixes variables of two models")
    return value


def expanded(owner: Owner, value: Expression | float) -> tuple[Terms, float]:
    """The terms of a number or of an expression of this model, and their precision."""
    expression = _lifted(owner, value)
    return expression._as_terms(), expression._precision
