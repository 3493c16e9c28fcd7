"""What a solve reports when it ends."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from html import escape
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from biqkit.model.graph import Graph
from biqkit.model.numbers.floats import shown
from biqkit.model.progress import Progress, time_text
from biqkit.model.solutions import Solution, found
from biqkit.runtime.deferred import Deferred

if TYPE_CHECKING:
    from biqkit.report import plot as plotting
else:
    plotting = Deferred("biqkit.report.plot")

Status = Literal[
    "optimal",
    "infeasible",
    "time_limit",
    "node_limit",
    "gap_limit",
    "root_only",
    "interrupted",
    "cutoff",
]
FIELDS = ("status", "objective", "bound", "root_bound", "gap", "nodes", "seconds", "solution")
_WHY = "see 'biqkit conflict FILE', or in Python biqkit.conflict(model)"
# A printed result lists up to 20 solutions, and up to 60 labels of each.
_SHOWN_LABELS = 60
_SHOWN_SOLUTIONS = 20


class Placement(str):
    """The name of the variable that puts a facility at a location."""

    location: Hashable

    @classmethod
    def of(cls, facility: Hashable, location: Hashable) -> "Placement":
        name = cls(f"x_{facility}_{location}")
        name.location = location
        return name


class SubsolverReport(NamedTuple):
    """What one subsolver did in a run. `solutions` counts its improvements of the incumbent."""

    name: str
    seconds: float
    solutions: int
    bound: float | None


class MethodTable(tuple[SubsolverReport, ...]):
    """The subsolvers' reports, which print as a table."""

    def __str__(self) -> str:
        lines = [("method", "seconds", "solutions", "bound")]
        lines += [(m.name, f"{m.seconds:.3f}", str(m.solutions), shown(m.bound)) for m in self]
        first, *others = (max(map(len, cells)) for cells in zip(*lines, strict=True))
        return "\n".join(
            "  ".join([name.ljust(first), *map(str.rjust, cells, others)]) for name, *cells in lines
        )


@dataclass(frozen=True, repr=False)
class Result:
    """The answer of a solve: its status, the best solution, and a proved bound.

    Every solving function returns one. It cannot be changed. `print(result)` shows a summary, and
    `result[x]` is the value of a variable, an expression or an array. A result can also start
    another solve, as its `initial` or its `hint`.

    Attributes
    ----------
    status
        How the solve ended.

        - `"optimal"`: the solution is proved optimal.
        - `"infeasible"`: no solution exists. `biqkit.conflict` says why.
        - `"cutoff"`: no solution beats the parameter `soln_value`.
        - `"time_limit"`, `"node_limit"`, `"gap_limit"`, `"root_only"`: that limit ended it.
        - `"interrupted"`: Ctrl-C or the callback ended it.
    objective
        The best solution's value, or None without a solution.
    bound
        The dual bound: no solution is better than this. It is proved whatever the status, and is
        None for an infeasible model.
    root_bound
        The dual bound after the root node. The root stops early, so this is not the value of the
        relaxation, which `biqkit.relax` gives.
    gap
        The relative gap `|bound - objective| / |objective|`, so 0.01 is 1%. It is relative to the
        bound if the objective is 0, and None if either is missing.
    nodes
        The number of nodes searched in the semidefinite tree. It may be 0 if another subsolver
        proved the result.
    seconds
        The wall time of the solve, without start-up, reading or compilation.
    solution
        The labels of the chosen vertices, of the 0-1 variables at 1, or of the spins at +1. None
        without a solution. For integer and continuous variables, see `values`.
    history
        A `Progress` for each change of the objective or the bound.
    solutions
        With the option `all_optima` or `solutions`, the solutions found, best first. Otherwise
        None. Each has `objective`, `solution`, `values` and `violations`, and can be indexed like
        a result.
    solutions_complete
        Whether `solutions` is proved to hold every solution that was asked for. None if no list
        was asked for.
    proved_by
        The name of the subsolver that proved the result, or None if a limit ended the solve. A
        semidefinite tree that only enumerated its nodes counts as "enumeration".
    seconds_left
        A forecast of how much longer the proof would have taken with the same cores. It is 0 if the
        proof is complete, and None if nothing can be said.

    Examples
    --------
    >>> import biqkit
    >>> result = biqkit.qubo([[1, -3], [0, 2]], maximize=True)
    >>> result.status, result.objective, result.bound, result.gap
    ('optimal', 2, 2, 0.0)
    >>> result.solution, result.values
    ((1,), {0: 0, 1: 1})

    The two best solutions:

    >>> result = biqkit.qubo([[1, -3], [0, 2]], maximize=True, solutions=2)
    >>> [(each.objective, each.solution) for each in result.solutions]
    [(2, (1,)), (1, (0,))]
    """

    status: Status
    objective: float | None
    bound: float | None
    root_bound: float | None
    gap: float | None
    nodes: int
    seconds: float = field(compare=False)
    solution: tuple[Hashable, ...] | None
    history: tuple[Progress, ...] = field(default=(), compare=False)
    _graph: Graph | None = field(default=None, compare=False)
    _marks_cut: bool = field(default=False, compare=False)
    solutions: tuple[Solution, ...] | None = None
    solutions_complete: bool | None = None
    _best: Solution | None = field(default=None, compare=False)
    proved_by: str | None = field(default=None, compare=False)
    _methods: tuple[SubsolverReport, ...] = field(default=(), compare=False)
    seconds_left: float | None = field(default=None, compare=False)

    @property
    def values(self) -> dict[Hashable, Any] | None:
        """Every variable's value by its name, or None without a solution. Spins are 1 and -1."""
        return None if self._best is None else self._best.values

    @property
    def violations(self) -> dict[Hashable, Any] | None:
        """The amount by which each broken soft constraint is violated. None without a solution.

        The keys are the constraints' names. An unnamed one goes by its position among the soft
        constraints.
        """
        return None if self._best is None else self._best.violations

    @property
    def methods(self) -> "MethodTable":
        """What each subsolver did, as a tuple of reports that prints as a table.

        A report has the subsolver's `name`, its `seconds`, the number of better `solutions` that
        it found, and its dual `bound` or None.
        """
        return MethodTable(self._methods)

    def __getitem__(self, key: Any) -> Any:
        """Look up a value in the best solution.

        Parameters
        ----------
        key
            A variable, a variable's name or an expression. Or several variables or expressions: an
            array, a list, a mapping, or a Series or a DataFrame of pandas.

        Returns
        -------
        object
            A number for a single key. An array or a list gives a numpy array, a mapping gives a
            dictionary with the same keys, and a table gives a table with the same labels.

        Raises
        ------
        InputError
            If there is no solution, or an expression has a variable that was added after the
            solve.
        KeyError
            If no variable has the name.

        Examples
        --------
        >>> import biqkit
        >>> model = biqkit.Model()
        >>> x = model.binary_array(3)
        >>> model.maximize(x @ [2, -1, 3])
        >>> result = model.solve()
        >>> result[x].tolist(), result[x.sum()], result["x[1]"]
        ([1, 0, 1], 2, 0)
        """
        return found(self._best)[key]

    __iter__ = None

    @property
    def permutation(self) -> tuple[Hashable, ...] | None:
        """For a result of `biqkit.qap`, each facility's location. Otherwise None."""
        placed = [name.location for name in self.solution or () if isinstance(name, Placement)]
        return tuple(placed) or None

    def to_dict(self) -> dict[str, Any]:
        """Convert the result to the dictionary that `--json` prints on the command line.

        Returns
        -------
        dict
            It has `status`, `objective`, `bound`, `root_bound`, `gap`, `nodes`, `seconds`,
            `solution`, `proved_by` and `seconds_left`. Where they apply, it also has `values` (for
            integer or continuous variables), `violations`, `solutions`, `solutions_complete` and
            `permutation`.

        Examples
        --------
        >>> import biqkit
        >>> fields = biqkit.qubo([[1, -3], [0, 1]]).to_dict()
        >>> fields["status"], fields["objective"], fields["solution"]
        ('optimal', -1, [0, 1])
        """
        values = {name: getattr(self, name) for name in FIELDS}
        values["solution"] = None if self.solution is None else list(self.solution)
        values["proved_by"], values["seconds_left"] = self.proved_by, self.seconds_left
        values |= self._best.to_dict() if self._best else {}
        if self.solutions is not None:
            values["solutions"] = [solution.to_dict() for solution in self.solutions]
            values["solutions_complete"] = self.solutions_complete
        return values | ({"permutation": list(self.permutation)} if self.permutation else {})

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """Draw the dual bound and the best value over time, and the solution on its graph.

        Parameters
        ----------
        path
            A file to save the picture in, such as a .png, .svg or .pdf. By default none is saved.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.

        Raises
        ------
        ImportError
            If matplotlib, the `plot` extra, is not installed.

        Examples
        --------
        >>> import biqkit
        >>> result = biqkit.maxcut([(0, 1), (1, 2), (2, 0)])
        >>> figure = result.plot("cut.svg")
        """
        # This higher layer is imported on first use, so that solving never loads matplotlib.
        return plotting.plot(self, self._graph, self._marks_cut, path)

    @property
    def _label(self) -> str:
        values = self._best.integer_values().values() if self._best else ()
        return "values" if any(isinstance(value, float) for value in values) else "integers"

    def _lines(self) -> list[tuple[str, str]]:
        return [
            ("status", self.status),
            ("objective", shown(self.objective)),
            ("bound", shown(self.bound)),
            ("gap", "-" if self.gap is None else f"{self.gap:.3%}"),
            ("nodes", str(self.nodes)),
            *([("proved by", self.proved_by)] if self.proved_by else []),
            ("seconds", f"{self.seconds:.3f}"),
            *([("to prove", f"{time_text(left)} more")] if (left := self.seconds_left) else []),
            ("solution", _listed(self.solution)),
            *([("permutation", _listed(self.permutation))] if self.permutation else []),
            *([(self._label, _listed(integers))] if (integers := _integers(self._best)) else []),
            *([("violated", _listed(_pairs(self.violations)))] if self.violations else []),
            *self._pool_lines(),
            *([("why", _WHY)] if self.status == "infeasible" else []),
        ]

    def _pool_lines(self) -> list[tuple[str, str]]:
        if self.solutions is None:
            return []
        state = "proved complete" if self.solutions_complete else "not complete, or not proved so"
        lines = [("solutions", f"{len(self.solutions)}, {state}")]
        for each in self.solutions[:_SHOWN_SOLUTIONS]:
            lines.append(
                ("", f"{shown(each.objective)}: {_listed(each.solution + _integers(each))}")
            )
        return lines + [("", "...")] * (len(self.solutions) > _SHOWN_SOLUTIONS)

    def __repr__(self) -> str:
        return (
            f"Result(status={self.status!r}, objective={self.objective!r}, "
            f"bound={self.bound!r}, nodes={self.nodes})"
        )

    def __str__(self) -> str:
        return "\n".join(f"{name:<10} {value}" for name, value in self._lines())

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th>{name}</th><td style="text-align:left">{escape(value)}</td></tr>'
            for name, value in self._lines()
        )
        return f"<table>{''.join(rows)}</table>"


def _integers(solution: Solution | None) -> tuple[Hashable, ...]:
    return _pairs(solution.integer_values() if solution else {})


def _pairs(values: Mapping[Hashable, Any]) -> tuple[Hashable, ...]:
    return tuple(f"{name}={value}" for name, value in values.items())


def _listed(labels: tuple[Hashable, ...] | None) -> str:
    """The first labels as text, with control characters escaped so that a terminal is safe."""
    if labels is None:
        return "-"
    first = labels[:_SHOWN_LABELS]
    text = " ".join(str(label) if str(label).isprintable() else repr(label) for label in first)
    if len(labels) > _SHOWN_LABELS:
        text += f" ... ({len(labels)} in all)"
    return text or "(empty)"
