"""A quadratic model in 0-1 and bounded integer variables, as its author wrote it."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from itertools import islice
from typing import Any

import numpy as np

from biqkit.model.algebra.arrays import ConstraintArray, ExpressionArray, array_of, parts_of
from biqkit.model.algebra.expression import Constraint, Expression, Variable, expanded
from biqkit.model.algebra.polynomials import INTEGER, POSITION, by_row, values_at
from biqkit.model.algebra.text import name_text
from biqkit.model.errors import InputError
from biqkit.model.integers import Encoding, Range, range_of
from biqkit.model.matrices import Labels, is_positional, labels_of, matrix_of, vector_of
from biqkit.model.numbers import DOUBLE, Rational, coefficient, number_array, precision_of
from biqkit.model.points import Solution, point_of
from biqkit.model.terms import ONE, Terms

_MOST_SHOWN = 20  # constraints, and variables of each kind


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
        terms = _as_numbers(terms)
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
    ranges: Mapping[Hashable, Range] = field(default_factory=dict)  # of integers that are not bits


class Model:
    """A quadratic objective in 0-1 and integer variables, under linear and quadratic constraints.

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
        self._names: dict[Hashable, int] = {}  # with their positions
        self._ranges: dict[Hashable, Range] = {}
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
        self._names[name] = len(self._names)
        return self[name]

    def binaries(self, names: int | Iterable[Hashable]) -> list[Variable]:
        """Add a variable for each name, or so many variables named by their position."""
        if isinstance(names, int | np.integer):
            names = range(len(self._names), len(self._names) + names)
        return [self.binary(name) for name in names]

    def binary_array(self, shape: int | Sequence[int], name: str = "x") -> ExpressionArray:
        """Add variables named like `x[0,1]`, as an array that works with numpy."""
        sizes = tuple(int(size) for size in np.atleast_1d(shape))
        if not sizes or min(sizes) < 0 or not np.array_equal(sizes, np.atleast_1d(shape)):
            raise InputError(f"{shape!r} is not the shape of an array")
        names = [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(sizes)]
        for taken in filter(self._names.__contains__, names):
            raise InputError(f"there is already a variable named {taken!r}")
        places = np.arange(len(self._names), len(self._names) + len(names))
        self._names.update(zip(names, places.tolist(), strict=True))
        return ExpressionArray(self, sizes, Terms.of(places, places, 1.0, np.arange(len(names))))

    def integer(self, name: Hashable, low: int, high: int) -> Variable:
        """Add a variable that takes the whole numbers from `low` to `high`."""
        low, high = range_of(name, low, high)
        if low > high:
            raise InputError(f"the bounds of {name!r} leave it no whole number")
        self.binary(name)
        self._ranges[name] = low, high
        return self[name]

    def __getitem__(self, name: Hashable) -> Variable:
        """The variable of this name."""
        return Variable(self, self._names[name] | (INTEGER if name in self._ranges else 0), name)

    def __contains__(self, name: Hashable) -> bool:
        return name in self._names

    __iter__ = None

    @property
    def bounds(self) -> dict[Hashable, Range]:
        """Each variable's lowest and highest value."""
        return dict.fromkeys(self._names, (0, 1)) | self._ranges

    @property
    def sense(self) -> str:
        return "maximize" if self._maximize else "minimize"

    @property
    def objective(self) -> Expression:
        return Expression.of_terms(self, self._objective)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return tuple(self._each_constraint())

    def _each_constraint(self) -> Iterator[Constraint]:
        for part in self._constraints:
            bodies = by_row(part.terms).split(len(part))
            for body, sense, name, precision in zip(
                bodies, part.senses, part.names, part.precisions, strict=True
            ):
                yield Constraint(Expression.of_terms(self, body.in_rows(0), precision), sense, name)

    def evaluate(self, point: Solution, expression: Any = None) -> Any:
        """The value of the objective, or of an expression or an array, at a point.

        The point is the names at 1, a mapping from names to values, or a vector of values.
        """
        encoding = encoding_of(self)
        values = encoding.decoded(point_of(encoding, point))
        return value_of(self, self.objective if expression is None else expression, values)

    def is_feasible(self, point: Solution) -> bool:
        """Whether a point satisfies all constraints, as the solver judges that."""
        # A call up the layers, so that there is only one such judge.
        program = import_module("biqkit.exact.program").Program.of(self)
        return bool(program.is_feasible(point_of(encoding_of(self), point)))

    def minimize(self, objective: Expression | float) -> None:
        """Set the objective, to be minimised."""
        self._objective = expanded(self, objective)[0]
        self._maximize = False

    def maximize(self, objective: Expression | float) -> None:
        """Set the objective, to be maximised."""
        self._objective = expanded(self, objective)[0]
        self._maximize = True

    def add(
        self, constraint: Constraint | ConstraintArray | Iterable[Any], name: str | None = None
    ) -> None:
        """Add a constraint, written with `<=`, `>=` or `==`, or an array or a list of them."""
        self._constraints += self._rows_of(constraint, name)

    def _rows_of(self, given: Any, name: str | None) -> list[Constraints]:
        if isinstance(given, Constraint):
            terms, precision = expanded(self, given.body)
            return [Constraints.of(terms, [given.sense], [name or given.name], precision)]
        if isinstance(given, ConstraintArray):
            terms, precision = parts_of(array_of(self, given.body))
            places = np.ndindex(given.body.shape) if name else ()
            names = [f"{name}[{','.join(map(str, index))}]" for index in places]
            return [Constraints.of(terms, [given.sense] * given.body.size, names, precision)]
        if not isinstance(given, Iterable) or isinstance(given, str | ExpressionArray):
            raise InputError(
                f"expected a comparison that holds a variable, such as x + y <= 1, not {given!r}"
            )
        named = ((each, name and f"{name}[{number}]") for number, each in enumerate(given))
        return [rows for each, own in named for rows in self._rows_of(each, own)]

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

    def __str__(self) -> str:
        rows = map(str, islice(self._each_constraint(), _MOST_SHOWN))
        binaries = [name_text(name) for name in self._names if name not in self._ranges]
        ranges = [f"{low} <= {name_text(n)} <= {high}" for n, (low, high) in self._ranges.items()]
        sections = {
            self.sense: [str(self.objective)],
            "subject to": _first([*rows], sum(map(len, self._constraints))),
            "binary": [" ".join(_first(binaries, len(binaries)))] * bool(binaries),
            "integer": _first(ranges, len(ranges)),
        }
        return "\n".join("\n  ".join([title, *lines]) for title, lines in sections.items() if lines)


def formulation_of(model: Model) -> Formulation:
    """The model's content at this moment, in 0-1 variables and rounded to float64."""
    return rounded(as_bits(model))


def as_written(model: Model) -> Formulation:
    """The same with the integers left as they are (see `algebra.polynomials`)."""
    return rounded(as_typed(model))


def as_typed(model: Model) -> Formulation:
    """The model with its integers as they are, and with each `Rational` kept."""
    constraints = Constraints.join(model._constraints)
    return Formulation(
        model.variables, model._objective, model._maximize, constraints, dict(model._ranges)
    )


def as_bits(model: Model) -> Formulation:
    """The model in 0-1 variables, with each `Rational` kept."""
    given, encoding = as_typed(model), encoding_of(model)
    constraints = replace(given.constraints, terms=encoding.in_bits(given.constraints.terms))
    return Formulation(
        encoding.names, encoding.in_bits(given.objective), given.maximize, constraints
    )


def rounded(given: Formulation) -> Formulation:
    """With plain floats for all coefficients."""
    objective, rows = (
        terms.valued(terms.value.astype(float, copy=False))
        for terms in (given.objective, given.constraints.terms)
    )
    return replace(given, objective=objective, constraints=replace(given.constraints, terms=rows))


def encoding_of(model: Model) -> Encoding:
    return Encoding(model.variables, dict(model._ranges))


def set_range(model: Model, name: Hashable, span: Range) -> None:
    """Give an integer the bounds that were found for it."""
    model._ranges[name] = span


def value_of(model: Model, expression: Any, values: Sequence[int]) -> Any:
    """A number for an expression, and a numpy array for several. `values` follow the variables."""
    array = array_of(model, expression)
    terms = parts_of(array)[0]
    if (np.r_[terms.first, terms.second] & POSITION)[np.tile(terms.first != ONE, 2)].max(
        initial=-1
    ) >= len(values):
        raise InputError("the expression has a variable that was added after the solve")
    found = values_at(terms, array.size, values)
    return np.array(found).reshape(array.shape) if array.shape else found[0]


def assemble(
    names: Iterable[Hashable],
    objective: Terms,
    maximize: bool,
    *constraints: Constraints,
    ranges: Mapping[Hashable, Range] | None = None,
) -> Model:
    """A model from parts that are already checked."""
    model = Model()
    model._names = {name: position for position, name in enumerate(names)}
    model._ranges = dict(ranges or {})
    model._maximize = maximize
    model._objective = _as_numbers(objective)
    model._constraints = list(constraints)
    return model


def _as_numbers(terms: Terms) -> Terms:
    """With floats as coefficients, of which some may be a `Rational`."""
    if terms.value.dtype != object:
        return terms.valued(terms.value.astype(float))
    values = [v if isinstance(v, Rational) else float(v) for v in terms.value.tolist()]
    return terms.valued(number_array(values))


def _first(entries: list[str], count: int) -> list[str]:
    return entries[:_MOST_SHOWN] + [f"... ({count} in all)"] * (count > _MOST_SHOWN)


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
