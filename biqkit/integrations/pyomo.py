"""biqkit as one of Pyomo's solvers: after this import, `SolverFactory("biqkit")` gives it."""

import ast
import math
import sys
from collections.abc import Mapping
from typing import Any

import biqkit
from biqkit.formats.atomic import write_text
from biqkit.formats.objects.translation import Translation
from biqkit.model.algebra.expression import Expression
from biqkit.model.errors import DegreeError, InputError, require
from biqkit.model.options import Options
from biqkit.model.result import Progress, Result

pyo: Any = require("pyomo.environ", "pyomo")
opt: Any = require("pyomo.opt", "pyomo")
_nodes: Any = require("pyomo.core.expr", "pyomo")
_repn: Any = require("pyomo.repn", "pyomo")
_collections: Any = require("pyomo.common.collections", "pyomo")

# Pyomo's solver status and termination condition for each of our statuses.
_ENDINGS = {
    "optimal": ("ok", "optimal"),
    "gap_limit": ("ok", "feasible"),
    "infeasible": ("warning", "infeasible"),
    "cutoff": ("aborted", "minFunctionValue"),
    "time_limit": ("aborted", "maxTimeLimit"),
    "node_limit": ("aborted", "maxEvaluations"),
    "root_only": ("aborted", "maxEvaluations"),
    "interrupted": ("aborted", "userInterrupt"),
}
_ALIASES = {"timelimit": "time_limit", "mipgap": "gap", "threads": "workers"}
_HARMLESS = (
    "Block Var BooleanVar Param Set SetOf RangeSet Expression Objective Constraint Suffix Port "
    "BuildAction BuildCheck ExternalFunction"
)
# The usual keywords of `solve` about files and the solver's process, of which biqkit has neither.
_WITHOUT_EFFECT = (
    "keepfiles symbolic_solver_labels report_timing solver_io io_options file_determinism solnfile "
    "warmstart_file suffixes output_fixed_variable_bounds skip_trivial_constraints save_results "
    "validate executable"
)
_SECONDS_A_LINE = 1.0


@opt.SolverFactory.register("biqkit", doc="Binary quadratic problems, solved to proven optimality")
class BiqkitSolver:
    """`options` holds the keywords of `biqkit.solve`, and parameters by their names."""

    name = "biqkit"

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options = _collections.Bunch(**options or {})

    def __enter__(self) -> "BiqkitSolver":
        return self

    def __exit__(self, *_: object) -> None:
        """There is nothing to release."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in biqkit.__version__.split(".") if part.isdigit())

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        warmstart: bool = False,
        options: Mapping[str, Any] | None = None,
        keepfiles: bool = False,
        symbolic_solver_labels: bool = False,
        options_string: str = "",
        logfile: str | None = None,
        **others: Any,
    ) -> Any:
        """Returns Pyomo's `SolverResults`. Keywords about a solver's files change nothing."""
        for name in others.keys() - _WITHOUT_EFFECT.split():
            raise TypeError(f"unknown keyword {name!r}; biqkit's own go in options={{...}}")
        translation = _Translation(model)
        spelled = {
            name: _parsed(text)
            for name, _, text in (word.partition("=") for word in options_string.split())
        }
        keywords = _keywords({**self.options, **spelled, **(options or {})})
        if timelimit:
            keywords["time_limit"] = timelimit
        if warmstart and (start := translation.start()) is not None:
            keywords["initial"] = start
        if tee:
            keywords.setdefault("callback", _Printer())
        result = biqkit.solve(translation.model, **keywords)
        if tee:
            print(result)
        if logfile:
            write_text(logfile, f"{result}\n")
        results = translation.results(result)
        if load_solutions and result.values is not None:
            for name, variable in translation.variables.items():
                variable.set_value(result.values[name], skip_validation=True)
            results.solution.clear()
        return results


def _parsed(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _keywords(options: Mapping[str, Any]) -> Any:
    named = {_ALIASES.get(name.lower(), name): value for name, value in options.items()}
    params = {name: named.pop(name) for name in named.keys() - Options.names()}
    if params:
        named["params"] = {**named.get("params", {}), **params}
    return named


class _Printer:
    def __init__(self) -> None:
        self._due = 0.0

    def __call__(self, progress: Progress) -> None:
        if progress.seconds >= self._due:
            self._due = progress.seconds + _SECONDS_A_LINE
            print(f"{progress.seconds:.1f} s  best {progress.objective}  bound {progress.bound}")
            sys.stdout.flush()


class _NotPolynomialError(Exception):
    """An expression has a part such as a sine, or a division by a variable."""


class _Translation:
    """The active part of a Pyomo model. Fixed variables are constants."""

    def __init__(self, block: Any) -> None:
        if not block.is_constructed():
            raise InputError("the model is abstract; solve what its create_instance() returns")
        for component in block.component_objects(active=True):
            if component.ctype.__name__ not in _HARMLESS.split():
                raise InputError(
                    f"{component.name} is a {component.ctype.__name__}, which biqkit does not take"
                )
        self._translation = Translation("Pyomo")
        self.model = self._translation.model
        self.variables: dict[str, Any] = {}
        self._block = block
        self._known: dict[int, Expression] = {}
        objectives = list(block.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError("the model has more than one active objective")
        for objective in objectives:
            aim = self.model.minimize if objective.is_minimizing() else self.model.maximize
            aim(self._expression(objective.expr, objective.name))
        for row in block.component_data_objects(pyo.Constraint, active=True):
            body = self._expression(row.body, row.name)
            sides = [("=", row.upper)] if row.equality else [(">=", row.lower), ("<=", row.upper)]
            for sense, side in sides:
                is_void = side is None or pyo.value(side) == (
                    -math.inf if sense == ">=" else math.inf
                )
                if not is_void:
                    self._translation.add(body - self._expression(side, row.name), sense, row.name)
        self._translation.finish()

    def _expression(self, expression: Any, owner: str) -> Expression:
        """Pyomo's own expansion rounds, so it serves only where high powers cancel."""
        try:
            return self._walked(expression)
        except (_NotPolynomialError, DegreeError, RecursionError):
            parts = _repn.generate_standard_repn(expression, quadratic=True)
        if parts.nonlinear_expr is not None:
            raise InputError(f"{owner} is not quadratic")
        return self._walked(parts.to_expression())

    def _walked(self, node: Any) -> Expression:
        """A tree of Pyomo's in biqkit's exact arithmetic."""
        zero = Expression(self.model, [])
        if not hasattr(node, "is_expression_type"):
            return zero + node
        if not node.is_expression_type():
            return zero + pyo.value(node) if node.is_fixed() else self._variable(node)
        if node.is_named_expression_type():
            return self._walked(node.expr)
        if isinstance(node, _nodes.SumExpression):
            return sum(map(self._walked, node.args), zero)
        if isinstance(node, _nodes.NegationExpression):
            return -self._walked(node.arg(0))
        if isinstance(node, _nodes.ProductExpression):
            if any(pyo.is_fixed(part) and not pyo.value(part) for part in node.args):
                return zero
            return self._walked(node.arg(0)) * self._walked(node.arg(1))
        is_by_number = node.nargs() == 2 and pyo.is_fixed(node.arg(1))
        if isinstance(node, _nodes.DivisionExpression) and is_by_number:
            return self._walked(node.arg(0)) / pyo.value(node.arg(1))
        if (
            isinstance(node, _nodes.PowExpression)
            and is_by_number
            and pyo.value(node.arg(1)) in (1, 2)
        ):
            return self._walked(node.arg(0)) ** int(pyo.value(node.arg(1)))
        if node.is_fixed():
            return zero + pyo.value(node)
        raise _NotPolynomialError

    def _variable(self, variable: Any) -> Expression:
        if id(variable) not in self._known:
            name = variable.name
            if not variable.is_integer():
                raise InputError(f"the variable {name} is continuous; biqkit takes only whole ones")
            self.variables[name] = variable
            self._known[id(variable)] = self._translation.variable(name, *variable.bounds)
        return self._known[id(variable)]

    def start(self) -> dict[str, int] | None:
        """The variables' present values, if they are a solution. Any other start is ignored."""
        try:
            values = {name: round(variable.value) for name, variable in self.variables.items()}
            return values if self.model.is_feasible(values) else None
        except (InputError, TypeError):
            return None

    def results(self, result: Result) -> Any:
        results = opt.SolverResults()
        status, condition = _ENDINGS[result.status]
        results.solver.name = f"biqkit {biqkit.__version__}"
        results.solver.status = opt.SolverStatus(status)
        results.solver.termination_condition = opt.TerminationCondition[condition]
        results.solver.wallclock_time = result.seconds
        results.solver.statistics.branch_and_bound.number_of_bounded_subproblems = result.nodes
        problem, is_maximised = results.problem, self.model.sense == "maximize"
        problem.name, problem.number_of_variables = self._block.name, len(self.variables)
        problem.sense = pyo.maximize if is_maximised else pyo.minimize
        lower, upper = (
            (result.objective, result.bound) if is_maximised else (result.bound, result.objective)
        )
        problem.lower_bound = -float("inf") if lower is None else lower
        problem.upper_bound = float("inf") if upper is None else upper
        if result.values is not None:  # for `model.solutions.load_from`
            solution = opt.Solution()
            is_optimal = result.status == "optimal"
            solution.status = (
                opt.SolutionStatus.optimal if is_optimal else opt.SolutionStatus.stoppedByLimit
            )
            solution.gap = abs((result.bound or 0) - (result.objective or 0))
            symbols = pyo.SymbolMap()
            for name, variable in self.variables.items():
                symbols.addSymbol(variable, name)
                solution.variable[name] = {"Value": result.values[name]}
            results.solution.insert(solution)
            results.__dict__["_smap"] = symbols
        return results
