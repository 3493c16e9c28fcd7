"""Variables by label: in a mapping, and in the Series and DataFrames of pandas."""

import operator
import sys
from collections.abc import Callable, Hashable, Mapping
from functools import wraps
from typing import Any

import numpy as np

from biqkit.model.algebra.expression import Expression, Variable, is_table
from biqkit.model.errors import InputError

_COMPARISONS = {
    "__le__": operator.le,
    "__ge__": operator.ge,
    "__eq__": operator.eq,
    "__ne__": operator.ne,
}


class VariableDict(dict[Hashable, Variable]):
    """What `Model.binary_dict` returns. Its two sums are those of gurobipy's `tupledict`."""

    __pandas_priority__ = 5000

    def sum(self, *pattern: Any) -> Any:
        """Of all variables, or of those whose keys match. In a pattern, "*" matches anything."""
        return sum(variable for key, variable in self.items() if _matches(key, pattern))

    def prod(self, coefficients: Mapping[Hashable, float], *pattern: Any) -> Any:
        """The sum of the variables times their coefficients. A key without one is left out."""
        known = dict(coefficients.items())
        return sum(
            known[key] * self[key] for key in self if key in known and _matches(key, pattern)
        )

    def __mul__(self, other: Any) -> Any:
        return sys.modules["pandas"].Series(self) * other if is_table(other) else NotImplemented

    __rmul__ = __mul__


def _matches(key: Hashable, pattern: tuple[Any, ...]) -> bool:
    parts = key if isinstance(key, tuple) else (key,)
    if pattern and len(pattern) != len(parts):
        raise InputError(f"the pattern {pattern!r} does not fit the key {key!r}")
    return all(wanted in ("*", part) for wanted, part in zip(pattern, parts, strict=False))


def label_text(name: str, key: Any) -> str:
    return f"{name}[{','.join(map(str, key)) if isinstance(key, tuple) else key}]"


def entries_of(table: Any) -> list[tuple[Hashable, Any]]:
    """Each entry of a Series or a DataFrame, with its label."""
    if table.ndim == 1:
        return list(table.items())
    return [
        ((row, column), entry) for row, line in table.iterrows() for column, entry in line.items()
    ]


def teach_pandas() -> None:
    """Let a comparison of tables that hold expressions give constraints, if pandas is in use.

    pandas turns each comparison of objects into True or False, and has no hook for that. So its
    four comparisons are wrapped. Tables without expressions go to pandas' own code as before.
    """
    pandas = sys.modules.get("pandas")
    for kind in (
        (pandas.Series, pandas.DataFrame) if hasattr(pandas, "DataFrame") and pandas else ()
    ):
        for name, compare in _COMPARISONS.items():
            if not hasattr(getattr(kind, name), "knows_expressions"):
                setattr(kind, name, _knowing_expressions(getattr(kind, name), compare))


def _knowing_expressions(original: Callable[..., Any], compare: Callable[..., Any]) -> Any:
    @wraps(original)
    def compared(table: Any, other: Any) -> Any:
        if not (_has_expressions(table) or _has_expressions(other)):
            return original(table, other)
        if is_table(other) and not all(
            set(mine) == set(theirs)
            for mine, theirs in zip(table.axes[::-1], other.axes[::-1], strict=False)
        ):
            raise InputError("the two sides of the comparison have different labels")
        return (table - other).map(lambda entry: compare(entry, 0))

    vars(compared)["knows_expressions"] = True
    return compared


def _has_expressions(value: Any) -> bool:
    """Only the first and the last entry are looked at, so other tables lose no time."""
    if not is_table(value):
        return isinstance(value, Expression)
    if not value.size or (value.ndim == 1 and value.dtype != np.dtype(object)):
        return False
    return any(
        isinstance(value.iat[(k,) * 2 if value.ndim == 2 else k], Expression) for k in (0, -1)
    )
