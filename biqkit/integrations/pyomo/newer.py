"""biqkit in the solver factory of `pyomo.contrib.solver`."""

from collections.abc import Sequence
from typing import Any

import biqkit
from biqkit.integrations.pyomo.legacy import keywords_of
from biqkit.integrations.pyomo.translation import PyomoModel
from biqkit.model.errors import require

_base, _config, _factory, _results, _loaders, _util = (
    require(f"pyomo.contrib.solver.common.{name}", "pyomo")
    for name in ("base", "config", "factory", "results", "solution_loader", "util")
)
_collections: Any = require("pyomo.common.collections", "pyomo")
_Solver: Any = _base.SolverBase
_Loader: Any = getattr(_loaders, "SolutionLoader", None) or _loaders.SolutionLoaderBase

_CONDITIONS = {
    "optimal": "convergenceCriteriaSatisfied",
    "gap_limit": "convergenceCriteriaSatisfied",
    "infeasible": "provenInfeasible",
    "cutoff": "objectiveLimit",
    "time_limit": "maxTimeLimit",
    "node_limit": "iterationLimit",
    "root_only": "iterationLimit",
    "interrupted": "interrupted",
}


class _Values(_Loader):
    def __init__(self, pairs: list[tuple[Any, int]] | None) -> None:
        self._pairs = pairs

    def get_number_of_solutions(self) -> int:
        return int(self._pairs is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if self._pairs is None:
            raise _util.NoSolutionError
        values = _collections.ComponentMap(self._pairs)
        if vars_to_load is None:
            return values
        return _collections.ComponentMap((each, values[each]) for each in vars_to_load)

    get_primals = get_vars  # Pyomo has used both names.


@_factory.SolverFactory.register("biqkit", legacy_name="biqkit_v2", doc="Binary quadratic problems")
class Biqkit(_Solver):
    """`solver_options` holds the keywords of `biqkit.solve`, and parameters by their names."""

    CONFIG = _config.BranchAndBoundConfig()

    def available(self) -> Any:
        return _base.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in biqkit.__version__.split(".") if part.isdigit())

    def solve(self, model: Any, **given: Any) -> Any:
        config = self.config(value=given, preserve_implicit=True)
        named = {
            "time_limit": config.time_limit,
            "workers": config.threads,
            "gap": config.rel_gap,
            "absolute_gap": config.abs_gap,
            "verbose": bool(config.tee),
        }
        translation = PyomoModel(model)
        result = biqkit.solve(
            translation.model, **keywords_of(named | config.solver_options.value())
        )
        results, values = _results.Results(), result.values
        results.solver_name, results.solver_version = "biqkit", self.version()
        results.solver_config, results.timing_info.wall_time = config, result.seconds
        results.termination_condition = _results.TerminationCondition[_CONDITIONS[result.status]]
        status = (
            "optimal"
            if result.status == "optimal"
            else "noSolution"
            if values is None
            else "feasible"
        )
        results.solution_status = _results.SolutionStatus[status]
        results.incumbent_objective, results.objective_bound = result.objective, result.bound
        variables = translation.variables.items()
        results.solution_loader = _Values(
            None if values is None else [(each, values[name]) for name, each in variables]
        )
        if config.raise_exception_on_nonoptimal_result and result.status not in (
            "optimal",
            "gap_limit",
        ):
            raise _util.NoOptimalSolutionError
        if config.load_solutions and values is None:
            raise _util.NoFeasibleSolutionError
        if config.load_solutions:
            results.solution_loader.load_vars()
        return results
