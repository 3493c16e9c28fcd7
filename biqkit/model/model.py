"""A 0-1 quadratic model, as its author wrote it."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from biqkit.model.errors import InputError
from biqkit.model.expression import Constraint, Expression, Variable, expanded
from biqkit.model.matrices import Labels, is_positional, labels_of, matrix_of, vector_of
from biqkit.model.numbers import DOUBLE, coefficient, precision_of
from biqkit.model.terms import ONE, Terms


@dataclass(frozen=True, eq=False)
class Constraints:
    """Row k reads `terms <senses[k]> 0`, and its numbers have the precision `precisions[k]`."""

    terms: Terms
    senses: Sequence[str]
    names: Sequence[str | None]
    precisions: Sequence[float]

    @classmethod
    def of(
        cls,
        terms: Terms,
        senses: Sequence[str],
        names: Sequence[str | None] | None = None,
        precision: float = DOUBLE,
    ) -> "Constraints":
        terms = terms.valued(terms.value.astype(float))
        return cls(terms, list(senses), names or [None] * len(senses), [precision] * len(senses))

    @classmethod
    def join(cls, parts: Sequence["Constraints"]) -> "Constraints":
        """The rows of all parts, numbered on."""
        firsts = np.cumsum([0, *map(len, parts)])
        terms = Terms.join([part.terms for part in parts])
        shifts = np.repeat(firsts[:-1], [len(part.terms) for part in parts])
        return cls(
            terms.in_rows(terms.row + shifts),
            [sense for part in parts for sense in part.senses],
            [name for part in parts for name in part.names],
            [precision for part in parts for precision in part.precisions],
        )

    def __len__(self) -> int:
        return len(self.senses)


@dataclass(frozen=True, eq=False)
class Formulation:
    """What a `Model` holds, for the rest of biqkit to read.

    Like terms stay apart until they are integers, since 0.1 + 0.2 is not 0.3 in floating point.
    """

    names: Sequence[Hashable]
    objective: Terms
    maximize: bool
    constraints: Constraints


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
        self._names: dict[Hashable, None] = {}
        self._maximize = False
        self._objective = Terms.of()
        self._constraints: list[Constraints] = []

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
        self._objective = expanded(self, objective)[0]
        self._maximize = False

    def maximize(self, objective: Expression | float) -> None:
        """Set the objective, to be maximised."""
        self._objective = expanded(self, objective)[0]
        self._maximize = True

    def add(self, constraint: Constraint, name: str | None = None) -> None:
        """Add a constraint, written with `<=`, `>=` or `==`."""
        if not isinstance(constraint, Constraint):
            raise InputError(
                "expected a comparison that holds a variable, such as x + y <= 1, "
                f"not {constraint!r}"
            )
        terms, precision = expanded(self, constraint.body)
        self._constraints.append(Constraints.of(terms, [constraint.sense], [name], precision))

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
            Dense or scipy sparse matrices, or DataFrames. Q is square and need not be symmetric.
            DataFrames and Series are matched to each other by their labels.
        quadratic
            Constraints `(P, p, sense, rhs)` for `x'Px + p'x <sense> rhs`, with the sense "<=",
            ">=" or "=".
        names
            The variables' names. The default is the tables' labels, or else 0, 1, 2 and so on.
        """
        size = matrix_of(Q).shape[0]
        if names is not None and (len(set(names)) != size or len(names) != size):
            raise InputError(f"expected {size} different names")
        labels = _variable_labels(names, Q, c, A_ub, A_eq)
        parts = [
            _linear_rows(matrix, sides, sense, size, labels)
            for matrix, sides, sense in ((A_ub, b_ub, "<="), (A_eq, b_eq, "="))
            if matrix is not None or sides is not None
        ]
        for matrix, linear, sense, side in quadratic:
            if sense not in ("<=", ">=", "=", "=="):
                raise InputError(f'the sense {sense!r} is none of "<=", ">=" and "="')
            terms, precision = _polynomial(matrix, linear, -coefficient(side), size, labels)
            precision = max(precision, precision_of(side))
            parts.append(Constraints.of(terms, [sense.replace("==", "=")], None, precision))
        objective = _polynomial(Q, c, constant, size, labels)[0]
        return assemble(
            (labels or range(size)) if names is None else names, objective, maximize, *parts
        )

    def __repr__(self) -> str:
        sense = "maximise" if self._maximize else "minimise"
        variables = _counted(len(self._names), "variable")
        constraints = _counted(sum(map(len, self._constraints)), "constraint")
        return f"<Model: {sense}, {variables}, {constraints}>"


def formulation_of(model: Model) -> Formulation:
    """The model's content at this moment."""
    constraints = Constraints.join(model._constraints)
    return Formulation(model.variables, model._objective, model._maximize, constraints)


def assemble(
    names: Iterable[Hashable], objective: Terms, maximize: bool, *constraints: Constraints
) -> Model:
    """A model from parts that are already checked."""
    model = Model()
    model._names = dict.fromkeys(names)
    model._maximize = maximize
    model._objective = objective.valued(objective.value.astype(float))
    model._constraints = list(constraints)
    return model


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def _variable_labels(names: Labels, Q: Any, c: Any, *row_matrices: Any) -> Labels:
    """The labels by which tables are matched: the first table's, in the order of `names`."""
    candidates = [matrix_of(Q).labels, labels_of(c, "index")]
    candidates += [labels_of(matrix, "columns") for matrix in row_matrices]
    labels = next((labels for labels in candidates if not is_positional(labels)), None)
    if labels is not None and names is None and set(labels) == set(range(len(labels))):
        return candidates[0] or range(len(labels))  # positions, in another order
    if labels is None or (names is not None and set(names) == set(labels)):
        return None if names is None else list(names)
    return labels


def _polynomial(
    data: Any, linear: Any, constant: float, size: int, labels: Labels
) -> tuple[Terms, float]:
    """The terms of `x'Qx + c'x + constant`, and their precision."""
    matrix = matrix_of(data)
    vector = np.zeros(size) if linear is None else vector_of(linear, labels)
    if matrix.shape != (size, size) or len(vector) != size:
        raise InputError(
            f"expected a {size} by {size} matrix and {size} linear terms, "
            f"not {matrix.shape} and {len(vector)}"
        )
    matrix = matrix.in_order(labels, labels)
    each = np.arange(size)
    parts = [
        Terms.of(matrix.rows, matrix.columns, matrix.values),
        Terms.of(each, each, vector),
        Terms.of(ONE, ONE, coefficient(constant)),
    ]
    return Terms.join(parts), max(matrix.precision, precision_of(np.asarray(linear)))


def _linear_rows(data: Any, sides: Any, sense: str, size: int, labels: Labels) -> Constraints:
    if data is None or sides is None:
        raise InputError("a constraint matrix and its right-hand sides go together")
    matrix = matrix_of(data)
    limits = vector_of(sides, matrix.row_labels)
    if matrix.shape != (len(limits), size):
        raise InputError(
            f"expected a constraint matrix of shape {(len(limits), size)}, not {matrix.shape}"
        )
    matrix = matrix.in_order(matrix.row_labels, labels)
    parts = [
        Terms.of(matrix.columns, matrix.columns, matrix.values, matrix.rows),
        Terms.of(ONE, ONE, -limits, np.arange(len(limits))),
    ]
    precision = max(matrix.precision, precision_of(np.asarray(sides)))
    return Constraints.of(Terms.join(parts), [sense] * len(limits), None, precision)
