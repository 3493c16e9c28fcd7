"""Ordinary arithmetic on named 0-1 variables."""

import operator
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from biqkit.model.errors import InputError
from biqkit.model.numbers import DOUBLE, coefficient, exact_value, precision_of, product
from biqkit.model.terms import ONE, Terms

Term = tuple[int, int, float]


class Expression:
    """A polynomial of degree at most two in the variables of one model.

    A sum keeps its summands and is flattened once, so that `sum` over a million terms takes linear
    time. `precision` is that of the coarsest number that went into it.
    """

    # numpy then hands over its numbers as they are, and a float32 is still known as one.
    __array_priority__ = 100

    def __init__(
        self,
        owner: object,
        terms: list[Term],
        summands: tuple["Expression", ...] = (),
        precision: float = DOUBLE,
    ) -> None:
        self._owner = owner
        self._terms = terms
        self._summands = summands
        self._precision = precision

    def _flat(self) -> list[Term]:
        terms: list[Term] = []
        pending = [self]
        while pending:
            part = pending.pop()
            terms += part._terms
            pending += reversed(part._summands)
        return terms

    def _each(self, operation: Callable[[Any, Any], Any], array: np.ndarray) -> Any:
        """An operation with each entry of a numpy array."""
        results = np.empty(array.shape, object)
        for index in np.ndindex(array.shape):
            results[index] = operation(self, array[index])
        return results[()]

    def __add__(self, other: Any) -> "Expression":
        if isinstance(other, np.ndarray):
            return self._each(operator.add, other)
        other = _lifted(self._owner, other)
        return Expression(self._owner, [], (self, other), max(self._precision, other._precision))

    def __mul__(self, other: Any) -> "Expression":
        if isinstance(other, np.ndarray):
            return self._each(operator.mul, other)
        other = _lifted(self._owner, other)
        right = other._flat()
        terms = []
        for i, j, a in self._flat():
            for k, m, b in right:
                factors = sorted({i, j, k, m} - {ONE}) or [ONE]
                if len(factors) > 2:
                    raise InputError("a product of three variables is not quadratic")
                terms.append((factors[0], factors[-1], product(a, b)))
        return Expression(self._owner, terms, (), max(self._precision, other._precision))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expression":
        return self * -1

    def __pos__(self) -> "Expression":
        return self

    def __sub__(self, other: Any) -> "Expression":
        if isinstance(other, np.ndarray):
            return self._each(operator.sub, other)
        return self + -_lifted(self._owner, other)

    def __rsub__(self, other: Any) -> "Expression":
        return -self + other

    def __truediv__(self, other: float) -> "Expression":
        divisor = exact_value(coefficient(other))
        terms = [
            (i, j, coefficient(float(exact_value(value) / divisor))) for i, j, value in self._flat()
        ]
        return Expression(self._owner, terms, (), max(self._precision, precision_of(other)))

    def __pow__(self, exponent: int) -> "Expression":
        if exponent not in (1, 2):
            raise InputError("only the powers 1 and 2 are quadratic")
        return self * self if exponent == 2 else self

    def __le__(self, other: Any) -> "Constraint":
        return Constraint(self - other, "<=")

    def __ge__(self, other: Any) -> "Constraint":
        return Constraint(self - other, ">=")

    def __eq__(self, other: Any) -> "Constraint":  # type: ignore[override]
        return Constraint(self - other, "=")

    __hash__ = object.__hash__


class Variable(Expression):
    """A 0-1 variable, made by `Model.binary`."""

    def __init__(self, owner: object, index: int, name: Hashable) -> None:
        super().__init__(owner, [(index, index, 1.0)])
        self.name = name

    def __repr__(self) -> str:
        return f"Variable({self.name!r})"


@dataclass(frozen=True, eq=False)
class Constraint:
    """`body <sense> 0`."""

    body: Expression
    sense: str

    def __bool__(self) -> bool:
        raise TypeError("a constraint has no truth value; add `a <= x <= b` as two constraints")


def _lifted(owner: object, value: Any) -> Expression:
    """A number or an expression, as an expression of this model."""
    if not isinstance(value, Expression):
        return Expression(owner, [(ONE, ONE, coefficient(value))], (), precision_of(value))
    if value._owner is not owner:
        raise InputError("the expression mixes variables of two models")
    return value


def expanded(owner: object, value: Expression | float) -> tuple[Terms, float]:
    """The terms of a number or of an expression of this model, and their precision."""
    expression = _lifted(owner, value)
    return Terms.of(*zip(*expression._flat(), strict=True)), expression._precision
