"""The `biqcrunch` command: the arguments, lines and output file of BiqCrunch 2, on biqkit's engines."""

import argparse
import os
import sys
from collections.abc import Callable
from itertools import count
from typing import Any, TextIO

from biqkit.cli.display import COMPILING, IterationTable
from biqkit.cli.guard import INTERRUPTED, guarded, say
from biqkit.formats.parameters import read_parameters
from biqkit.model.errors import InputError
from biqkit.model.model import Model
from biqkit.model.result import Progress, Result, shown
from biqkit.problems._instances import instance_in


def main() -> None:
    parser = argparse.ArgumentParser(prog="biqcrunch", description="Solve a BC file, as BiqCrunch 2 does.")
    parser.add_argument("-v", type=int, choices=(0, 1), default=0, help="1 adds each iteration to the output file")
    parser.add_argument("model", metavar="FILE.bc")
    parser.add_argument("params", metavar="FILE.param")
    arguments = parser.parse_args()
    with guarded():
        sys.exit(_solve(arguments.model, arguments.params, arguments.v))


def _solve(path: str, parameter_path: str, verbose: int) -> int:
    parameters, instance = _parameters(parameter_path), instance_in(path, "bqp")
    from biqkit._running import run
    from biqkit.kernels.compiling import on_compilation

    with _fresh_output(path) as output, on_compilation(lambda: say(COMPILING)):

        def keep(line: str) -> None:
            print(line, file=output, flush=True)

        def tell(line: str) -> None:
            keep(line)
            print(line, flush=True)

        print(f"Output file: {output.name}")
        tell(f"Input file:  {path}\nParameter file: {parameter_path}")
        keep(
            "".join(
                f"{name:>20} = {value + 0 if isinstance(value, bool) else value}\n"
                for name, value in parameters.items()
            )
        )
        given = parameters.get("soln_value", 0) if parameters.get("soln_value_provided") else None
        if given is not None:
            tell(f"Using solution value provided by user:  {_value(given)}")
        options = {"params": parameters, "callback": _announcer(tell)}
        result = run(instance, options, IterationTable(keep) if verbose else None)
        tell("\n".join(_summary(result, instance.model, given)))
    return INTERRUPTED if result.status == "interrupted" else 0


def _parameters(path: str) -> dict[str, Any]:
    """A BiqCrunch file's branching rule was chosen for the published engine, so it applies only to that one."""
    parameters = {"soln_value_provided": False} | read_parameters(path)
    if parameters.get("engine") != "quasi-newton":
        parameters.pop("branchingStrategy", None)
    return parameters


def _fresh_output(path: str) -> TextIO:
    for number in count():
        name = f"{'stdin' if path == '-' else path}.output{f'_{number}' if number else ''}"
        try:
            return open(name, "x", encoding="utf-8", errors="backslashreplace")
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"cannot write: {os.strerror(error.errno or 0).lower()}", name) from None
    raise AssertionError("there is always another number")


def _announcer(tell: Callable[[str], None]) -> Callable[[Progress], None]:
    last = None

    def announce(progress: Progress) -> None:
        nonlocal last
        if progress.objective != last:
            last = progress.objective
            tell(f"Node {progress.nodes} Feasible solution {_value(last)}")

    return announce


def _value(number: float | None) -> str:
    return shown(int(number) if number is not None and number % 1 == 0 else number)


def _summary(result: Result, model: Model, given: float | None) -> list[str]:
    worst = float("-inf" if model._maximize else "inf")
    value = given if result.objective is None else result.objective
    lines = [f"Nodes = {max(1, result.nodes)}"]
    lines.append(f"Root node bound = {worst if result.root_bound is None else result.root_bound:.5f}")
    chosen = set(result.solution or ())
    solution = " ".join(["Solution = {", *(str(i) for i, name in enumerate(model.variables, 1) if name in chosen), "}"])
    if result.status == "infeasible":
        lines.append("Problem is infeasible.")
    elif result.status in ("optimal", "cutoff"):
        lines += [f"{'Maximum' if model._maximize else 'Minimum'} value = {_value(value)}", solution]
    else:
        bound = worst if result.bound is None else result.bound
        lines += [f"Best value = {_value(value)}"] if value is not None else ["No feasible solution found."]
        lines += [f"Current bound = {bound:.5f}"] * (result.status != "root_only")
        lines += [f"Gap = {100 * abs(bound - value) / (abs(value) or 1):.2f}%"] if value is not None else []
    return [*lines, f"CPU time = {result.seconds:.4f} s"]
