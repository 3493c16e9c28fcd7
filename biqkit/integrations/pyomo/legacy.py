"""biqkit in Pyomo's usual solver factory."""

import ast
import sys
from collections.abc import Mapping
from typing import Any

import biqkit
from biqkit.formats.atomic import write_text
from biqkit.integrations.pyomo.translation import PyomoModel
from biqkit.model.errors import require
from biqkit.model.options import Options
from biqkit.model.result import Progress

opt: Any = require("pyomo.opt", "pyomo")
_collections: Any = require("pyomo.common.collections", "pyomo")

_ALIASES = {
    "timelimit": "time_limit",
    "mipgap": "gap",
    "mipgapabs": "absolute_gap",
    "threads": "workers",
}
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
        translation = PyomoModel(model)
        spelled = {
            name: _parsed(text)
            for name, _, text in (word.partition("=") for word in options_string.split())
        }
        keywords = keywords_of({**self.options, **spelled, **(options or {})})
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


def keywords_of(options: Mapping[str, Any]) -> Any:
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
