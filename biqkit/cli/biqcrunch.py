"""The `biqcrunch` command: BiqCrunch 2's arguments, messages and output file, for biqkit."""

import os
import sys
from collections.abc import Callable
from itertools import count
from typing import TYPE_CHECKING, Annotated, Any, TextIO

from typer import Argument, Option

from biqkit.cli.commands import run_alone
from biqkit.cli.display import COMPILING, IterationTable, compiling
from biqkit.cli.guard import INTERRUPTED, say, write_if_possible
from biqkit.formats.parameters import read_parameters
from biqkit.model.errors import InputError
from biqkit.model.formulating import rounded_binary_formulation
from biqkit.model.formulation import Formulation
from biqkit.model.numbers.floats import shown
from biqkit.model.options import Options
from biqkit.model.progress import Progress
from biqkit.model.result import Result
from biqkit.problems.common.instances import instance_in
from biqkit.runtime.deferred import Deferred

if TYPE_CHECKING:
    from biqkit.api import running
else:
    running = Deferred("biqkit.api.running")


def main() -> None:
    run_alone(_solve, "biqcrunch")


def _solve(
    path: Annotated[str, Argument(metavar="FILE.bc")],
    parameter_path: Annotated[str, Argument(metavar="FILE.param")],
    verbose: Annotated[
        int, Option("-v", min=0, max=1, help="1 adds each iteration to the output file.")
    ] = 0,
) -> None:
    """Solve a BC file, as BiqCrunch 2 does."""
    parameters = _parameters(parameter_path)
    instance = instance_in(path, "bqp")
    with _fresh_output(path) as output, compiling.on_compilation(lambda: say(COMPILING)):

        def keep(line: str) -> None:
            write_if_possible(output, f"{line}\n")

        def tell(line: str) -> None:
            keep(line)
            write_if_possible(sys.stdout, f"{line}\n")

        write_if_possible(sys.stdout, f"Output file: {output.name}\n")
        tell(f"Input file:  {path}\nParameter file: {parameter_path}")
        for name, value in parameters.items():
            keep(f"{name:>20} = {int(value) if isinstance(value, bool) else value}")
        keep("")
        given = parameters.get("soln_value", 0) if parameters.get("soln_value_provided") else None
        if given is not None:
            tell(f"Using solution value provided by user:  {_value(given)}")
        options = Options(params=parameters, callback=_announcer(tell))
        log = IterationTable(keep) if verbose else None
        result = running.run(instance, options, log, caller_exits=True)
        tell("\n".join(_summary(result, rounded_binary_formulation(instance.model), given)))
    sys.exit(INTERRUPTED if result.status == "interrupted" else 0)


def _parameters(path: str) -> dict[str, Any]:
    """Read a parameter file. Its branching rule applies only to BiqCrunch's own engine."""
    parameters = {"soln_value_provided": False} | read_parameters(path)
    if parameters.get("engine") != "quasi-newton":
        parameters.pop("branchingStrategy", None)
    return parameters


def _fresh_output(path: str) -> TextIO:
    """Open FILE.output, or the first of FILE.output_1, FILE.output_2, ... that does not exist."""
    for number in count():
        name = f"{'stdin' if path == '-' else path}.output{f'_{number}' if number else ''}"
        try:
            return open(name, "x", encoding="utf-8", errors="backslashreplace")
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(
                f"cannot write: {os.strerror(error.errno or 0).lower()}", name
            ) from None
    raise AssertionError("there is always another number")


def _announcer(tell: Callable[[str], None]) -> Callable[[Progress], None]:
    """A progress callback that reports each new incumbent."""
    last = None

    def announce(progress: Progress) -> None:
        nonlocal last
        if progress.objective != last:
            last = progress.objective
            tell(f"Node {progress.nodes} Feasible solution {_value(last)}")

    return announce


def _value(number: float | None) -> str:
    return shown(int(number) if number is not None and number % 1 == 0 else number)


def _summary(result: Result, model: Formulation, given: float | None) -> list[str]:
    worst = float("-inf" if model.maximize else "inf")
    value = given if result.objective is None else result.objective
    lines = [f"Nodes = {max(1, result.nodes)}"]
    lines.append(
        f"Root node bound = {worst if result.root_bound is None else result.root_bound:.5f}"
    )
    if result.status == "infeasible":
        lines.append("Problem is infeasible.")
    elif result.status in ("optimal", "cutoff"):
        chosen = set(result.solution or ())
        numbers = [str(number) for number, name in enumerate(model.names, 1) if name in chosen]
        lines.append(f"{'Maximum' if model.maximize else 'Minimum'} value = {_value(value)}")
        lines.append(" ".join(["Solution = {", *numbers, "}"]))
    else:
        bound = worst if result.bound is None else result.bound
        lines.append(
            "No feasible solution found." if value is None else f"Best value = {_value(value)}"
        )
        if result.status != "root_only":
            lines.append(f"Current bound = {bound:.5f}")
        if value is not None:
            lines.append(f"Gap = {100 * abs(bound - value) / (abs(value) or 1):.2f}%")
    return [*lines, f"CPU time = {result.seconds:.4f} s"]
