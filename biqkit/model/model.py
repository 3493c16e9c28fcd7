"""A polynomial model in 0-1 and bounded integer variables, as its author wrote it."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from biqkit.model import editing
from biqkit.model.algebra import logic, maxima
from biqkit.model.algebra.arrays import ConstraintArray, ExpressionArray, array_of, parts_of
from biqkit.model.algebra.expression import (
    Comparison,
    Constraint,
    Expression,
    Identity,
    Variable,
    expanded,
    interval_of,
    is_table,
    known_interval,
    with_interval,
)
from biqkit.model.algebra.intervals import Interval
from biqkit.model.algebra.labelled import Bounds, VariableDict, VariableList, label_text
from biqkit.model.algebra.polynomials import (
    INTEGER,
    by_row,
)
from biqkit.model.algebra.quadratisation import Quadratisation
from biqkit.model.algebra.tables import entries_of, patch_pandas
from biqkit.model.algebra.text import name_text
from biqkit.model.algebra.virtual import Virtuals
from biqkit.model.continuous.values import Recovery
from biqkit.model.errors import InputError, note
from biqkit.model.formulating import encoding_of, objective_with_soft_costs, value_of
from biqkit.model.formulation import (
    Constraints,
    as_numbers,
    linear_rows,
    quadratic_terms,
    variable_labels,
)
from biqkit.model.integers import Range, range_of
from biqkit.model.matrices import matrix_of
from biqkit.model.numbers.floats import coefficient, precision_of, shown
from biqkit.model.option_docs import with_options
from biqkit.model.points import Solution, point_of, values_by_label, with_names
from biqkit.model.terms import ONE, Terms
from biqkit.model.violations import SoftConstraint, amounts_of
from biqkit.runtime.arrays import Array
from biqkit.runtime.deferred import Deferred

if TYPE_CHECKING:
    from typing import Unpack

    from biqkit.api import functions
    from biqkit.api.arguments import Options
    from biqkit.exact import program as programs
    from biqkit.formats.models import qubo
    from biqkit.model.result import Result
else:
    functions = Deferred("biqkit.api.functions")
    programs = Deferred("biqkit.exact.program")
    qubo = Deferred("biqkit.formats.models.qubo")

_MAX_SHOWN = 20  # A printed model lists up to 20 constraints, and 20 variables of each kind.
_FOREIGN_ATTRIBUTES = ("modelsense", "maximize", "minimize", "obj")


class Model:
    """An optimisation problem: variables, an objective and constraints.

    A new model is empty, and minimises 0. Make its variables with `binary`, `integer` and the
    like, and combine them with Python's operators into polynomials of any degree. Then set the
    objective with `minimize` or `maximize`, `add` the constraints, and `solve`.

    Any model, also one from `biqkit.read`, can be inspected, changed and solved again.
    `model[name]` is the variable of that name, `name in model` says whether there is one, and
    `print(model)` shows the model. It can be pickled, and an unpickled model has variables of its
    own, which `model[name]` gives.

    See Also
    --------
    Model.from_matrices : Build a model from matrices.
    biqkit.read : Read a model from a file.

    Examples
    --------
    >>> import biqkit
    >>> model = biqkit.Model()
    >>> a, b, c = model.binaries("abc")
    >>> model.maximize(3 * a * b + 2 * c)
    >>> model.add(a + b + c <= 2)
    >>> model
    <Model: maximise, 3 variables, 1 constraint>
    >>> result = model.solve()
    >>> result.objective, result.solution
    (3, ('a', 'b'))
    """

    # These are the intervals of the objective and of the soft constraints' total cost, as written.
    # They are stale once an integer's bounds have changed.
    _interval: Interval | None = None
    _soft_interval: Interval | None = None
    _has_stale_intervals = False
    _edits = 0  # This counts the removals and the changes of bounds.
    # `continuous.restating` explains these three.
    _restated: "tuple[Any, Model] | None" = None
    _recovery: Recovery | None = None
    _has_best_continuous = False

    def __init__(self) -> None:
        self._names: dict[Hashable, int] = {}  # This maps each name to its position.
        self._ranges: dict[Hashable, Range] = {}
        self._maximize = False
        self._objective = Terms.of()
        self._constraints: list[Constraints] = []
        self._spins: set[Hashable] = set()
        self._continuous: dict[Hashable, tuple[float, float]] = {}
        self._bounds: dict[Hashable, Range] = {}  # These were assigned to `lb` or `ub`.
        self._listed_names: list[Hashable] = []
        self._soft: list[SoftConstraint] = []
        self._used_names: set[str] = set()  # These were given to `add`.
        self._virtuals = Virtuals()
        self._quadratised: tuple[Any, Quadratisation | None] = None, None
        self._was_asked_for_truth = False
        self._declaration: Any = None

    def __setattr__(self, name: str, value: Any) -> None:
        """Warn of assignments in the style of Pyomo or gurobipy, which do not change the model."""
        super().__setattr__(name, value)
        if isinstance(value, Comparison) or name.lower() in _FOREIGN_ATTRIBUTES:
            note(
                f"assigning to model.{name} does not change the problem; that takes "
                "model.add(...), model.minimize(...) or model.maximize(...)"
            )

    def copy(self) -> "Model":
        """Make an independent model with the same content.

        This model's variables also serve in the copy's constraints and results. But `lb` and `ub`
        belong to one model, so set those of the copy through `copy[name]`.

        Returns
        -------
        Model
            The copy. A change to either model leaves the other as it is.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> a, b = model.binaries("ab")
        >>> model.maximize(2 * a + b)
        >>> tighter = model.copy()
        >>> tighter.add(a + b <= 1)
        >>> model.solve().objective, tighter.solve().objective
        (3, 2)
        """
        duplicate = object.__new__(type(self))
        for name, value in vars(self).items():
            vars(duplicate)[name] = value.copy() if isinstance(value, list | dict | set) else value
        duplicate._virtuals = self._virtuals.for_copy(len(self._names))
        return duplicate

    __copy__ = copy

    @property
    def variables(self) -> tuple[Hashable, ...]:
        """The variables' names, in the order in which they were added."""
        return tuple(self._names)

    def binary(self, name: Hashable) -> Variable:
        """Add a variable that is 0 or 1.

        Parameters
        ----------
        name
            The variable's name: a string, a number, a tuple or any other hashable value.

        Returns
        -------
        Variable
            The new variable, for use in expressions.

        Raises
        ------
        InputError
            If the name is taken.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> a = model.binary("a")
        >>> model.maximize(2 * a)
        >>> model.solve()[a]
        1
        """
        patch_pandas()
        return add_variable(self, name)

    def binaries(self, names: int | Iterable[Hashable]) -> list[Variable]:
        """Add several 0-1 variables, as a list.

        Parameters
        ----------
        names
            Their names, so that `"abc"` makes three variables. Or their number: each is then named
            by its position in the model, from 0 on.

        Returns
        -------
        list of Variable
            The new variables, in order.

        Raises
        ------
        InputError
            If a name is taken.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> model.binaries(2)
        [Variable(0), Variable(1)]
        >>> model.binaries(["tea", "milk"])
        [Variable('tea'), Variable('milk')]
        """
        if isinstance(names, int | np.integer):
            names = range(len(self._names), len(self._names) + names)
        return VariableList(map(self.binary, names))

    def binary_array(self, shape: int | Sequence[int], name: str = "x") -> ExpressionArray:
        """Add 0-1 variables, as an array that works with numpy.

        Parameters
        ----------
        shape
            The array's length, or its size along each axis.
        name
            The stem of the variables' names, which look like `x[0,1]`.

        Returns
        -------
        ExpressionArray
            The new variables. `result[x]` gives their values as a numpy array.

        Raises
        ------
        InputError
            If `shape` is not the shape of an array, or a name is taken.

        Examples
        --------
        Give each of two workers one of two jobs, at the least cost:

        >>> import biqkit
        >>> model = biqkit.Model()
        >>> x = model.binary_array((2, 2))
        >>> model.minimize((x * [[1, 4], [3, 2]]).sum())
        >>> model.add([x.sum(axis=0) == 1, x.sum(axis=1) == 1])
        >>> model.solve()[x].tolist()
        [[1, 0], [0, 1]]
        """
        return self._array(shape, name, None)

    def integer_array(
        self, shape: int | Sequence[int], low: Any, high: Any, name: str = "n"
    ) -> ExpressionArray:
        """Add integer variables, as an array that works with numpy.

        Parameters
        ----------
        shape
            The array's length, or its size along each axis.
        low
            The lowest value: one number for all, or an array that broadcasts to `shape`.
        high
            The highest value, in the same way.
        name
            The stem of the variables' names, which look like `n[0,1]`.

        Returns
        -------
        ExpressionArray
            The new variables. `result[n]` gives their values as a numpy array.

        Raises
        ------
        InputError
            If `shape` is not the shape of an array, a name is taken, or a variable's bounds are
            not finite or leave it no whole number.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> n = model.integer_array(2, 0, [3, 5])
        >>> model.maximize(n.sum())
        >>> model.solve()[n].tolist()
        [3, 5]
        """
        return self._array(shape, name, (low, high))

    def _array(self, shape: int | Sequence[int], name: str, bounds: Any) -> ExpressionArray:
        sizes = tuple(int(size) for size in np.atleast_1d(shape))
        if not sizes or min(sizes) < 0 or not np.array_equal(sizes, np.atleast_1d(shape)):
            raise InputError(f"{shape!r} is not the shape of an array")
        names = [label_text(name, index) for index in np.ndindex(sizes)]
        ends = (np.broadcast_to(end, sizes).ravel().tolist() for end in bounds or ())
        ranges = list(map(_checked_range, names, *ends)) if bounds else []
        places = self._add_names(names) | (INTEGER if bounds else 0)
        for each, span in zip(names, ranges, strict=False):
            set_range(self, each, span)
        return ExpressionArray(self, sizes, Terms.of(places, places, 1.0, np.arange(len(names))))

    def binary_dict(self, keys: Iterable[Hashable], name: str = "x") -> VariableDict:
        """Add a 0-1 variable for each key, as a dictionary.

        Parameters
        ----------
        keys
            The keys, such as strings or tuples.
        name
            The stem of the variables' names, which look like `x[key]`.

        Returns
        -------
        VariableDict
            The new variables by their keys. `x.sum(*pattern)` adds those whose keys match a
            pattern, in which `"*"` matches anything. `x.prod(coefficients, *pattern)` first
            multiplies each by its entry in a mapping. `result[x]` gives the values by the same
            keys.

        Raises
        ------
        InputError
            If a name is taken.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> wages = {("Ann", "am"): 3, ("Bob", "am"): 2, ("Bob", "pm"): 4}
        >>> x = model.binary_dict(wages)
        >>> model.minimize(x.prod(wages))
        >>> model.add(x.sum("*", "am") == 1)
        >>> model.solve()[x]
        {('Ann', 'am'): 0, ('Bob', 'am'): 1, ('Bob', 'pm'): 0}
        """
        listed = list(range(keys) if isinstance(keys, int) else keys)
        names = [label_text(name, key) for key in listed]
        places = self._add_names(names).tolist()
        return VariableDict(
            zip(listed, map(Variable, [self] * len(names), places, names), strict=True)
        )

    def _add_names(self, names: Sequence[Hashable]) -> Array:
        """Register new variables and return their positions. If a name is taken, none is added."""
        patch_pandas()
        fresh: dict[Hashable, int] = {}
        for name in names:
            if name in self._names or name in fresh:
                raise InputError(f"there is already a variable named {name!r}")
            fresh[name] = len(self._names) + len(fresh)
        self._names |= fresh
        return np.array(list(fresh.values()), np.int64)

    def spin(self, name: Hashable) -> Variable:
        """Add a variable that is -1 or 1.

        The model holds it as `2 x - 1` for a 0-1 variable x of the same name, and prints it so.

        Parameters
        ----------
        name
            The variable's name, which may be any hashable value.

        Returns
        -------
        Variable
            The new variable, for use in expressions.

        Raises
        ------
        InputError
            If the name is taken.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> s, t = model.spin("s"), model.spin("t")
        >>> model.minimize(s * t + s)
        >>> model.solve().values
        {'s': -1, 't': 1}
        """
        patch_pandas()
        return add_variable(self, name, is_spin=True)

    def integer(self, name: Hashable, low: int, high: int) -> Variable:
        """Add a variable that takes the whole numbers from `low` to `high`.

        It becomes one 0-1 variable for each bit of its range, so keep the range tight.

        Parameters
        ----------
        name
            The variable's name, which may be any hashable value.
        low
            The lowest value. It may be negative.
        high
            The highest value, which is included.

        Returns
        -------
        Variable
            The new variable, for use in expressions.

        Raises
        ------
        InputError
            If the name is taken, or the bounds are not finite or leave no whole number.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> n = model.integer("n", -3, 5)
        >>> model.minimize((2 * n - 7) ** 2 + n)
        >>> model.solve()[n]
        3
        """
        patch_pandas()
        return add_variable(self, name, (low, high))

    def continuous(
        self, name: Hashable, low: float | None = 0, high: float | None = None
    ) -> Variable:
        """Add a continuous variable, such as a makespan or an overtime.

        biqkit takes two kinds exactly. One is a variable that an equality defines. The other is
        linear in the objective, and the only continuous variable in each of its constraints. A
        solve refuses any other with an `InputError` that gives the reason, and also one that
        stands in a maximum, a soft constraint or a truth value.

        Parameters
        ----------
        name
            The variable's name, which may be any hashable value.
        low
            The lower bound, or None for no bound.
        high
            The upper bound, or None for no bound.

        Returns
        -------
        Variable
            The new variable, for use in expressions.

        Raises
        ------
        InputError
            If the name is taken.

        Examples
        --------
        Share three jobs between two machines, so that the last one ends early:

        >>> import biqkit
        >>> model = biqkit.Model()
        >>> x = model.binary_array((3, 2))
        >>> end = model.continuous("end")
        >>> model.add([x.sum(axis=1) == 1, [1.5, 2.25, 0.5] @ x <= end])
        >>> model.minimize(end)
        >>> model.solve()[end]
        2.25
        """
        patch_pandas()
        return add_continuous(self, name, low, high)

    def __getitem__(self, name: Hashable) -> Variable:
        """Look up a variable by its name.

        Parameters
        ----------
        name
            One of the names in `variables`.

        Returns
        -------
        Variable
            The variable, for use in expressions.

        Raises
        ------
        KeyError
            If no variable has this name.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> x = model.binary_array(2)
        >>> model["x[1]"]
        Variable('x[1]')
        """
        patch_pandas()
        return _variable(self, name)

    def __contains__(self, name: Hashable) -> bool:
        return name in self._names

    __iter__ = None

    @property
    def bounds(self) -> dict[Hashable, Range]:
        """Each variable's lowest and highest value, by its name.

        The mapping is read-only. To change a bound, assign to the variable's `lb` or `ub`.
        """
        return Bounds({name: editing.bounds_of(self, name) for name in self._names})

    def _name_at(self, position: int) -> Hashable:
        if position >= len(self._listed_names):
            self._listed_names += islice(self._names, len(self._listed_names), None)
        return self._listed_names[position]

    def _bounds_at(self, position: int) -> tuple[Any, Any]:
        return editing.bounds_of(self, self._name_at(position))

    def _set_bounds_at(self, position: int, low: Any, high: Any) -> None:
        editing.set_bounds(self, self._name_at(position), low, high)

    @property
    def sense(self) -> str:
        """Whether the objective is minimised or maximised: `"minimize"` or `"maximize"`."""
        return "maximize" if self._maximize else "minimize"

    @property
    def objective(self) -> Expression:
        """The objective as an expression, without the costs of soft constraints."""
        return with_interval(Expression.of_terms(self, self._objective), self._interval)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """The hard constraints, in the order in which they were added.

        An array of constraints gives one `Constraint` for each entry. Soft ones are left out.
        """
        return tuple(self._each_constraint(self._constraints))

    def _each_constraint(self, parts: list[Constraints]) -> Iterator[Constraint]:
        for part in parts:
            bodies = by_row(part.terms).split(len(part))
            for body, sense, name, precision in zip(
                bodies, part.senses, part.names, part.precisions, strict=True
            ):
                yield Constraint(Expression.of_terms(self, body.in_rows(0), precision), sense, name)

    def evaluate(self, point: Solution, expression: Any = None) -> Any:
        """Compute the objective, or another expression, at a point.

        The point need not satisfy the constraints.

        Parameters
        ----------
        point
            The names of the variables at 1, a mapping from names or variables to values, a vector
            with a value for each variable in order, or a `Result`. A variable that is left out is
            0, but a spin is then -1, and a continuous variable takes its best value.
        expression
            An expression or an array of them. The default is the objective, with the costs of the
            soft constraints that the point violates.

        Returns
        -------
        float or numpy.ndarray
            The value, or for an array of expressions an array of values.

        Raises
        ------
        InputError
            If the point has an unknown name, or a value that its variable cannot take.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> a, b, c = model.binaries("abc")
        >>> model.maximize(3 * a * b + 2 * c)
        >>> model.evaluate({"a", "b"})
        3
        >>> model.evaluate([1, 0, 1], a + b + c)
        2
        """
        objective = Expression.of_terms(self, objective_with_soft_costs(self))
        return value_of(self, objective if expression is None else expression, self._values(point))

    def is_feasible(self, point: Solution) -> bool:
        """Say whether a point satisfies all hard constraints, as the solver judges that.

        Parameters
        ----------
        point
            The names of the variables at 1, a mapping from names or variables to values, a vector
            with a value for each variable in order, or a `Result`.

        Returns
        -------
        bool
            True if the point is feasible. Soft constraints do not count.

        Raises
        ------
        InputError
            If the point has an unknown name, or a value that its variable cannot take, such as
            one outside the range of an integer.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> a, b = model.binaries("ab")
        >>> model.add(a + b <= 1)
        >>> model.is_feasible({"a"}), model.is_feasible({a: 1, b: 1})
        (True, False)
        """
        point = with_names(self, point)
        # This calls a higher layer, so that the model and the solver share one feasibility test.
        if not programs.Program.of(self).is_feasible(point_of(encoding_of(self), point)):
            return False
        if not self._continuous:
            return True
        values = self._values(point)
        within = (
            low <= values[self._names[n]] <= high for n, (low, high) in self._continuous.items()
        )
        return all(within) and not amounts_of(self, editing.all_constraints(self), values)

    def _values(self, point: Solution) -> list[Any]:
        """A point's values in order. A continuous variable that it leaves out gets its best one."""
        encoding, point = encoding_of(self), with_names(self, point)
        values = encoding.values_at(point_of(encoding, point))
        given = values_by_label(encoding, point) if self._continuous else {}
        values |= {
            name: coefficient(given[name]) for name in self._continuous.keys() & given.keys()
        }
        return [values[name] for name in self._names]

    def minimize(self, objective: Expression | float) -> None:
        """Set the objective, to be minimised. It replaces any earlier one.

        Parameters
        ----------
        objective
            A polynomial in this model's variables, or a number.

        Raises
        ------
        InputError
            If the objective is an array, or has variables of an unrelated model.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> a, b = model.binaries("ab")
        >>> model.minimize(a + b - 3 * a * b)
        >>> model.solve().objective
        -1
        """
        self._objective = expanded(self, objective)[0]
        self._interval, self._maximize = known_interval(objective), False

    def maximize(self, objective: Expression | float) -> None:
        """Set the objective, to be maximised. It replaces any earlier one.

        Parameters
        ----------
        objective
            A polynomial in this model's variables, or a number.

        Raises
        ------
        InputError
            If the objective is an array, or has variables of an unrelated model.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> a, b = model.binaries("ab")
        >>> model.maximize(2 * a + b - 3 * a * b)
        >>> model.solve().objective
        2
        """
        self._objective = expanded(self, objective)[0]
        self._interval, self._maximize = known_interval(objective), True

    def add(self, constraint: Any, name: str | None = None, *, weight: float | None = None) -> None:
        """Add a constraint, or several.

        Parameters
        ----------
        constraint
            A comparison such as `a + b <= 1`, or a logical formula such as `a >> ~b`, which must
            then be true. Or several of them: an array, a list, a generator, a mapping, or a Series
            or a DataFrame of pandas. A plain True or False, as the comparison of an empty sum
            leaves it, is taken too.
        name
            A name for `remove`, `biqkit.conflict` and `Result.violations`. Several constraints
            are named by index or key, like `name[0]`.
        weight
            Makes the constraint soft: it may be violated, and each unit of violation worsens the
            objective by this weight. A formula that is false is violated by one unit, but
            `a >> (constraint)` counts the units of that constraint.

        Raises
        ------
        InputError
            If `constraint` is none of the above or has variables of an unrelated model, or if the
            weight is negative.

        Warns
        -----
        InputWarning
            If the name is in use already, or a hard constraint is a plain False.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> a, b, c = model.binaries("abc")
        >>> model.maximize(4 * a + 3 * b + 2 * c)
        >>> model.add(a >> ~b)
        >>> model.add(a + b + c <= 1, "budget", weight=1)
        >>> result = model.solve()
        >>> result.objective, result.solution, result.violations
        (5, ('a', 'c'), {'budget': 1})
        """
        parts = self._rows_of(constraint, name, weight is not None)
        if weight is None:
            self._constraints += parts
        else:
            self._add_soft(parts, weight)
        if name in self._used_names:
            note(f"several constraints are named {name!r}; model.remove drops them all")
        if name is not None:
            self._used_names.add(name)

    def _add_soft(self, parts: list[Constraints], weight: float) -> None:
        if coefficient(weight) < 0:
            raise InputError(f"the weight of a soft constraint cannot be negative, but is {weight}")
        rows = list(self._each_constraint(parts))
        costs = [weight * maxima.violation(row) for row in rows]
        for row, cost in zip(rows, costs, strict=True):
            (own,) = self._rows_of(row, None, is_soft=True)
            self._soft.append(SoftConstraint(own, weight, expanded(self, cost)[0]))
        if costs:
            added, earlier = interval_of(sum(costs[1:], costs[0])), self._soft_interval
            self._soft_interval = earlier.plus(added) if earlier else added

    def remove(self, name: str) -> None:
        """Remove the constraints of a name, hard or soft.

        Parameters
        ----------
        name
            The name that was given to `add`. For several constraints, it removes them all, and a
            name such as `"cap[0]"` removes one.

        Raises
        ------
        InputError
            If no constraint has this name.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> a, b = model.binaries("ab")
        >>> model.maximize(a + b)
        >>> model.add(a + b <= 1, "cap")
        >>> model.remove("cap")
        >>> model.solve().objective
        2
        """
        editing.remove_constraints(self, name)

    @with_options
    def solve(self, **options: "Unpack[Options]") -> "Result":
        """Solve the model to proven optimality, or until a limit is reached.

        This is the same as `biqkit.solve(model)`. The model is left unchanged.

        Returns
        -------
        Result
            The status, the best solution and a proved bound. An infeasible model is no error, and
            gets the status `"infeasible"`.

        Raises
        ------
        InputError
            If an option has a bad value, or the model has a continuous variable of a kind that
            biqkit does not take.
        TypeError
            If an option is unknown.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> a, b, c = model.binaries("abc")
        >>> model.maximize(3 * a * b + 2 * c)
        >>> model.add(a + b + c <= 2)
        >>> result = model.solve(time_limit=60)
        >>> result.status, result.objective, result[c]
        ('optimal', 3, 0)
        """
        return functions.solve(self, **options)

    def to_qubo(
        self, penalty: float | None = None
    ) -> tuple[dict[tuple[Hashable, Hashable], float], float]:
        """Convert the model to a QUBO, whose minima solve it.

        A QUBO is a quadratic objective in 0-1 variables, without constraints. Integers become
        bits, inequalities get slack bits, and constraints become penalties. The QUBO is always
        minimised: its least energy for a feasible solution is that solution's objective, negated
        if the model is maximised. `biqkit.score(model, samples)` judges samples of the QUBO in the
        model's own terms.

        Parameters
        ----------
        penalty
            Each violated constraint costs at least this much. The default is more than the
            objective can gain, and so is provably enough.

        Returns
        -------
        Q : dict
            The coefficients by pairs of names, as dimod and `biqkit.qubo` take them. Every
            variable has a diagonal entry.
        offset : float
            The constant to add to the energy.

        Raises
        ------
        InputError
            If the penalty is not positive, or a constraint has too many digits or terms to be
            squared.

        Warns
        -----
        InputWarning
            If the penalties are too large for float64 to hold the objective beside them.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> a, b = model.binaries("ab")
        >>> model.minimize(2 * a + b)
        >>> model.add(a + b == 1)
        >>> Q, offset = model.to_qubo(penalty=10)
        >>> Q, offset
        ({('a', 'a'): -8, ('b', 'b'): -9, ('a', 'b'): 20}, 10)
        >>> biqkit.qubo((Q, offset)).solution
        ('b',)
        """
        return qubo.PenaltyQubo(self, penalty).as_mapping()

    def _rows_of(self, given: Any, name: str | None, is_soft: bool) -> list[Constraints]:
        """Convert anything that `add` accepts into rows."""
        if isinstance(given, bool | np.bool_):  # An empty sum leaves a comparison of numbers.
            if not (given or is_soft):
                note(
                    f"{'a constraint' if name is None else f'constraint {name}'} holds no "
                    "variable and is False, so the model is infeasible"
                )
            return [Constraints.of(Terms.of(ONE, ONE, 0.0 if given else 1.0), ["<="], [name])]
        if self._was_asked_for_truth and _is_boolean_array(given):
            raise InputError(
                "expected constraints, not an array of True and False; pandas may have made it "
                "from a comparison of variables, so compare a Series or a DataFrame"
            )
        if isinstance(given, Identity):
            given = logic.truth_values(given.left) == logic.truth_values(given.right)
        if isinstance(given, logic.Formula):
            given = given.soft_row() if is_soft else given.row()
        if is_table(given) or isinstance(given, Mapping):
            entries = entries_of(given) if is_table(given) else given.items()
            return [
                rows
                for key, each in entries
                for rows in self._rows_of(each, name and label_text(name, key), is_soft)
            ]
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
        return [rows for each, own in named for rows in self._rows_of(each, own, is_soft)]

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
        """Build a model in 0-1 variables from matrices.

        The objective is `x'Qx + c'x + constant`, and the linear constraints are `A_ub x <= b_ub`
        and `A_eq x = b_eq`. A matrix may be nested lists, a numpy array, a scipy sparse matrix or
        a DataFrame. DataFrames and Series are matched to each other by their labels.

        Parameters
        ----------
        Q
            The quadratic coefficients, with a row and a column for each variable. It need not be
            symmetric, and there is no factor of one half.
        c
            The linear coefficients, one for each variable.
        constant
            A number to add to the objective.
        A_ub
            The inequalities' coefficients, with a row for each inequality.
        b_ub
            The inequalities' right-hand sides.
        A_eq
            The equalities' coefficients, with a row for each equality.
        b_eq
            The equalities' right-hand sides.
        quadratic
            Quadratic constraints. Each is `(P, p, sense, rhs)` for `x'Px + p'x <sense> rhs`, with
            the sense `"<="`, `">="` or `"="`.
        maximize
            Whether to maximise the objective. By default it is minimised.
        names
            The variables' names. The default is the tables' labels, or else 0, 1, 2 and so on.

        Returns
        -------
        Model
            A model that can be extended like any other.

        Raises
        ------
        InputError
            If the shapes or the labels do not fit together, a sense is unknown, or `names` does
            not hold a different name for each variable.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model.from_matrices(
        ...     [[0, 2], [0, 0]], c=[-1, -2], A_eq=[[1, 1]], b_eq=[1], names=["a", "b"]
        ... )
        >>> result = model.solve()
        >>> result.objective, result.solution
        (-2, ('b',))
        """
        size = matrix_of(Q).shape[0]
        if names is not None and (len(set(names)) != size or len(names) != size):
            raise InputError(f"expected {size} different names")
        labels = variable_labels(names, Q, c, A_ub, A_eq)
        parts = [
            linear_rows(matrix, sides, sense, size, labels)
            for matrix, sides, sense in ((A_ub, b_ub, "<="), (A_eq, b_eq, "="))
            if matrix is not None or sides is not None
        ]
        for matrix, linear, sense, side in quadratic:
            if sense not in ("<=", ">=", "=", "=="):
                raise InputError(f'the sense {sense!r} is none of "<=", ">=" and "="')
            terms, precision = quadratic_terms(matrix, linear, -coefficient(side), size, labels)
            precision = max(precision, precision_of(side))
            parts.append(Constraints.of(terms, [sense.replace("==", "=")], None, precision))
        objective = quadratic_terms(Q, c, constant, size, labels)[0]
        return assemble(
            (labels or range(size)) if names is None else names, objective, maximize, *parts
        )

    def __repr__(self) -> str:
        sense = "maximise" if self._maximize else "minimise"
        variables = _counted(len(self._names), "variable")
        constraints = _counted(sum(map(len, self._constraints)), "constraint")
        return f"<Model: {sense}, {variables}, {constraints}>"

    def __str__(self) -> str:
        rows = map(str, islice(self._each_constraint(self._constraints), _MAX_SHOWN))
        soft = [
            f"{row}, weight {shown(each.weight)}"
            for each in self._soft[:_MAX_SHOWN]
            for row in self._each_constraint([each.row])
        ]
        bounds = {
            name: f"{shown(low)} <= {name_text(name)} <= {shown(high)}"
            for name, (low, high) in self.bounds.items()
            if name in self._ranges or name in self._continuous or name in self._bounds
        }
        binaries = [
            name_text(n) for n in self._names if n not in self._ranges and n not in self._continuous
        ]
        kinds = {
            "bounds": [bounds[name] for name in self._bounds if name not in self._ranges],
            "integer": [bounds[name] for name in self._ranges],
            "continuous": [bounds[name] for name in self._continuous],
        }
        sections = {
            self.sense: [str(self.objective)],
            "subject to": _first([*rows], sum(map(len, self._constraints))),
            "soft": _first(soft, len(self._soft)),
            "binary": [" ".join(_first(binaries, len(binaries)))] * bool(binaries),
        } | {title: _first(lines, len(lines)) for title, lines in kinds.items()}
        return "\n".join("\n  ".join([title, *lines]) for title, lines in sections.items() if lines)


def add_variable(
    model: Model, name: Hashable, bounds: tuple[Any, Any] | None = None, is_spin: bool = False
) -> Variable:
    """Add a variable without patching pandas, for callers that do not hand it to a user."""
    span = bounds and _checked_range(name, *bounds)
    if name in model._names:
        raise InputError(f"there is already a variable named {name!r}")
    model._names[name] = len(model._names)
    if span:
        set_range(model, name, span)
    if is_spin:
        model._spins.add(name)
    return _variable(model, name)


def add_continuous(model: Model, name: Hashable, low: Any, high: Any) -> Variable:
    """Like `add_variable`, for a continuous one."""
    bounds = editing.continuous_bounds(low, high)
    add_variable(model, name)
    _make_continuous(model, name, bounds)
    return _variable(model, name)


def _make_continuous(model: Model, name: Hashable, bounds: tuple[float, float]) -> None:
    model._continuous[name], model._virtuals.continuous[model._names[name]] = bounds, name
    model._virtuals.set_range(model._names[name], editing.span_for(bounds))


def _variable(model: Model, name: Hashable) -> Variable:
    is_wide = name in model._ranges or name in model._continuous
    index = model._names[name] | (INTEGER if is_wide else 0)
    return Variable(model, index, name, name in model._spins)


def _is_boolean_array(given: Any) -> bool:
    is_array = is_table(given) or hasattr(given, "dtype")
    return is_array and np.asarray(given).dtype == bool


def without_objective(model: Model) -> Model:
    """A copy with the same constraints."""
    part = model.copy()
    part._objective, part._soft, part._quadratised = Terms.of(), [], (None, None)
    part._interval = part._soft_interval = None
    return part


def contents_of(model: Model) -> tuple[Constraints, Mapping[Hashable, Range], Virtuals]:
    """The constraints as they were added, the integers' ranges, and the virtual variables."""
    spans = model._ranges | {
        name: editing.span_for(ends) for name, ends in model._continuous.items()
    }
    virtuals = model._virtuals.with_ranges(
        {model._names[name]: span for name, span in spans.items()}
    )
    return editing.all_constraints(model), model._ranges, virtuals


def soft_constraints_of(model: Model) -> tuple[SoftConstraint, ...]:
    return tuple(model._soft)


def declaration_of(model: Model) -> Any:
    """The rows and bounds as the model's file declares them, or None if reading changed none."""
    return model._declaration


def set_range(model: Model, name: Hashable, span: Range) -> None:
    """Set the bounds of an integer variable."""
    model._has_stale_intervals |= model._ranges.get(name, span) != span
    model._ranges[name] = span
    model._virtuals.set_range(model._names[name], span)


def _checked_range(name: Hashable, low: Any, high: Any) -> Range:
    low, high = range_of(name, low, high)
    if low > high:
        raise InputError(f"the bounds of {name!r} leave it no whole number")
    return low, high


def assemble(
    names: Iterable[Hashable],
    objective: Terms,
    maximize: bool,
    *constraints: Constraints,
    ranges: Mapping[Hashable, Range] | None = None,
    virtuals: Virtuals | None = None,
    declaration: Any = None,
    interval: Interval | None = None,
    continuous: Mapping[Hashable, tuple[float, float]] | None = None,
    recovery: Recovery | None = None,
) -> Model:
    """A model from parts that are already checked. `interval` is that of the objective."""
    model = Model()
    model._virtuals = virtuals or Virtuals()
    model._names = {name: position for position, name in enumerate(names)}
    for name, span in (ranges or {}).items():
        set_range(model, name, span)
    for name, bounds in (continuous or {}).items():
        _make_continuous(model, name, bounds)
    model._maximize, model._declaration, model._recovery = maximize, declaration, recovery
    model._objective, model._interval = as_numbers(objective), interval
    model._constraints = list(constraints)
    return model


def _first(entries: list[str], count: int) -> list[str]:
    """The first `_MAX_SHOWN` of `count` entries, followed by a note if there are more."""
    return entries[:_MAX_SHOWN] + [f"... ({count} in all)"] * (count > _MAX_SHOWN)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
