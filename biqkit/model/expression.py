"""Ordinary arithmetic on named 0-1 variables."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from biqkit.model.errors import InputError
from biqkit.model.numbers import coefficient, decimal_of
from biqkit.model.terms import ONE

Term = tuple[int, int, float]


def _product(a: float, b: float) -> float:
    """In decimal, so that 3 * 0.1 stays the short decimal 0.3."""
    return a * b if abs(a) == 1 or abs(b) == 1 else coefficient(_exactly(a, b))


def _exactly(a: float, b: float) -> int | float:
    if a.is_integer() and b.is_integer():
        return int(decimal_of(a)) * int(decimal_of(b))
    return float(decimal_of(a) * decimal_of(b))


class Expression:
    """A polynomial of degree at most two in the variables of one model."""

    def __init__(self, owner: object, terms: list[Term], summands: tuple["Expression", ...] = ()) -> None:
        # A sum keeps its summands, so that `sum` over a million terms takes linear time.
        self._owner, self._terms, self._summands = owner, terms, summands

    def _flat(self) -> list[Term]:
        terms: list[Term] = []
        pending = [self]
        while pending:
            part = pending.pop()
            terms += part._terms
            pending += reversed(part._summands)
        return terms

    def _lift(self, other: Any) -> "Expression":
        if not isinstance(other, Expression):
            return Expression(self._owner, [(ONE, ONE, coefficient(other))])
        if other._owner is not self._owner:
            raise InputError("the expression mixes variables of two models")
        return other

    def __add__(self, other: Any) -> "Expression":
        return Expression(self._owner, [], (self, self._lift(other)))

    def __mul__(self, other: Any) -> "Expression":
        terms, right = [], self._lift(other)._flat()
        for i, j, a in self._flat():
            for k, m, b in right:
                factors = sorted({i, j, k, m} - {ONE}) or [ONE]
                if len(factors) > 2:
                    raise InputError("a product of three variables is not quadratic")
                terms.append((factors[0], factors[-1], _product(a, b)))
        return Expression(self._owner, terms)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Expression":
        return self * -1

    def __pos__(self) -> "Expression":
        return self

    def __sub__(self, other: Any) -> "Expression":
        return self + -self._lift(other)

    def __rsub__(self, other: Any) -> "Expression":
        return -self + other

    def __truediv__(self, other: float) -> "Expression":
        divisor = decimal_of(coefficient(other))
        return Expression(self._owner, [(i, j, float(decimal_of(v) / divisor)) for i, j, v in self._flat()])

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
