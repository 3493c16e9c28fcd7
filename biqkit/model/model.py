"""A 0-1 quadratic model, as its author wrote it."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from biqkit.model.errors import InputError
from biqkit.model.expression import Constraint, Expression, Variable
from biqkit.model.graph import matrix_entries
from biqkit.model.numbers import Array, coefficient, coefficients
from biqkit.model.terms import ONE, Terms


class Model:
    """A quadratic objective in 0-1 variables, under linear and quadratic constraints.

    Examples
    --------
    >>> model = Model()
    >>> a, b, c = model.binaries("abc")
    >>> model.maximize(3 * a * b + 2 * c)
    >>> model.add(a + b + c <= 2)
    >>> model
    <Model: maximise, 3 variables, 1 constraint>
    """

    def __init__(self) -> None:
        # Like terms stay apart until they are integers: in floating point, 0.1 + 0.2 is not 0.3.
        self._names: dict[Hashable, None] = {}
        self._maximize = False
        self._objective = Terms.of()
        self._blocks: list[Terms] = []  # each row reads `terms <sense> 0`
        self._senses: list[str] = []
        self._row_names: list[str | None] = []

    @property
    def variables(self) -> tuple[Hashable, ...]:
        """The variables' names, in order."""
        return tuple(self._names)

    def binary(self, name: Hashable) -> Variable:
        """Add a variable."""
        if name in self._names:
            raise InputError(f"there is already a variable named {name!r}")
        self._names[name] = None
        return Variable(self, len(self._names) - 1, name)

    def binaries(self, names: int | Iterable[Hashable]) -> list[Variable]:
        """Add a variable for each name, or so many variables named by their position."""
        if isinstance(names, int | np.integer):
            names = range(len(self._names), len(self._names) + names)
        return [self.binary(name) for name in names]

    def minimize(self, objective: Expression | float) -> None:
        """Set the objective, to be minimised."""
        self._objective, self._maximize = self._terms_of(objective), False

    def maximize(self, objective: Expression | float) -> None:
        """Set the objective, to be maximised."""
        self._objective, self._maximize = self._terms_of(objective), True

    def add(self, constraint: Constraint, name: str | None = None) -> None:
        """Add a constraint, written with `<=`, `>=` or `==`."""
        if not isinstance(constraint, Constraint):
            raise InputError(f"expected a comparison that holds a variable, such as x + y <= 1, not {constraint!r}")
        self._extend(self._terms_of(constraint.body), [constraint.sense], [name])

    @classmethod
    def from_matrices(
        cls,
        Q: Any,
        c: Any = None,
        constant: float = 0,
        *,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        quadratic: Iterable[tuple[Any, Any, str, float]] = (),
        maximize: bool = False,
        names: Sequence[Hashable] | None = None,
    ) -> "Model":
        """The model `x'Qx + c'x + constant`, with `A_ub x <= b_ub` and `A_eq x = b_eq`.

        Parameters
        ----------
        Q, A_ub, A_eq
            Dense or scipy sparse matrices. Q is square and need not be symmetric.
        quadratic
            Constraints `(P, p, sense, rhs)` for `x'Px + p'x <sense> rhs`, with sense "<=", ">=" or "=".
        names
            The variables' names; by default 0, 1, 2 and so on.
        """
        size = matrix_entries(Q)[0][0]
        names = range(size) if names is None else names
        if len(set(names)) != size or len(names) != size:
            raise InputError(f"expected {size} different names")
        model = assemble(names, _polynomial(Q, c, constant, size), maximize)
        for matrix, sides, sense in ((A_ub, b_ub, "<="), (A_eq, b_eq, "=")):
            if matrix is None and sides is None:
                continue
            if matrix is None or sides is None:
                raise InputError("a constraint matrix and its right-hand sides go together")
            (shape, rows, columns, values), sides = matrix_entries(matrix), coefficients(sides).ravel()
            if shape != (len(sides), size):
                raise InputError(f"expected a constraint matrix of shape {(len(sides), size)}, not {shape}")
            parts = [Terms.of(columns, columns, values, rows), Terms.of(ONE, ONE, -sides, np.arange(len(sides)))]
            model._extend(Terms.join(parts), [sense] * len(sides))
        for matrix, linear, sense, side in quadratic:
            if sense not in ("<=", ">=", "=", "=="):
                raise InputError(f'the sense {sense!r} is none of "<=", ">=" and "="')
            model._extend(_polynomial(matrix, linear, -coefficient(side), size), [sense.replace("==", "=")])
        return model

    def __repr__(self) -> str:
        counts = ((len(self._names), "variable"), (len(self._senses), "constraint"))
        sizes = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts)
        return f"<Model: {'maximise' if self._maximize else 'minimise'}, {sizes}>"

    @property
    def _rows(self) -> Terms:
        return Terms.join(self._blocks)

    def _extend(self, rows: Terms, senses: Sequence[str], names: Sequence[str | None] | None = None) -> None:
        self._blocks.append(rows.in_rows(rows.row + len(self._senses)))
        self._senses += senses
        self._row_names += names or [None] * len(senses)

    def _terms_of(self, expression: Expression | float) -> Terms:
        return Terms.of(*zip(*Expression(self, [])._lift(expression)._flat(), strict=True))


def _polynomial(matrix: Any, linear: Any, constant: float, size: int) -> Terms:
    shape, rows, columns, values = matrix_entries(matrix)
    linear = np.zeros(size) if linear is None else coefficients(linear).ravel()
    if shape != (size, size) or len(linear) != size:
        raise InputError(f"expected a {size} by {size} matrix and {size} linear terms, not {shape} and {len(linear)}")
    index = np.arange(size)
    parts = [Terms.of(rows, columns, values), Terms.of(index, index, linear), Terms.of(ONE, ONE, coefficient(constant))]
    return Terms.join(parts)


def assemble(
    names: Iterable[Hashable],
    objective: Terms,
    maximize: bool,
    rows: Terms | None = None,
    senses: Sequence[str] = (),
    row_names: Sequence[str | None] | None = None,
) -> Model:
    """A model from checked parts."""
    model = Model()
    model._names, model._maximize = dict.fromkeys(names), maximize
    model._objective = objective.valued(objective.value.astype(float))
    if rows is not None:
        model._extend(rows.valued(rows.value.astype(float)), list(senses), row_names)
    return model


def point_of(names: Sequence[Hashable], solution: Iterable[Hashable] | Mapping[Hashable, int]) -> Array:
    """The boolean point of the labels at 1, or of a mapping from labels to 0 and 1."""
    values = solution if isinstance(solution, Mapping) else dict.fromkeys(solution, 1)
    index = {name: position for position, name in enumerate(names)}
    point = np.zeros(len(names), bool)
    for label, value in values.items():
        if label not in index:
            raise InputError(f"the solution names {label!r}, which is not in the instance")
        if value not in (0, 1):
            raise InputError(f"the solution gives {label!r} the value {value!r}, not 0 or 1")
        point[index[label]] = value
    return point
