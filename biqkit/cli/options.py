"""The options that all solving commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option


def _file(help: str, *names: str) -> Any:
    return Option(*names, metavar="FILE", help=help, show_default=False)


def _flag(help: str, *names: str) -> Any:
    return Option(*names, help=help)


Format = Annotated[str | None, Option("--format", metavar="NAME", help="The input's format, if it is not obvious.")]
Decimal = Annotated[str | None, Option("--decimal", metavar="MARK", help="A table's decimal mark: '.' or ','.")]
K = Annotated[int | None, Option("-k", metavar="K", help="The number of vertices to choose.")]
Unweighted = Annotated[bool, _flag("Ignore the weights.", "--unweighted")]
Maximize = Annotated[bool, _flag("Maximise x'Qx.", "--maximize")]


@dataclass(frozen=True)
class Shared:
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Instances; - for standard input.", show_default=False)
    ]
    json: Annotated[bool, _flag("Print the result as one JSON object.", "--json")] = False
    output: Annotated[
        str | None, _file("Save the result: a table if FILE ends in .csv, else JSON.", "-o", "--output")
    ] = None
    plot: Annotated[str | None, _file("Draw the bound and the solution: .png, .svg or .pdf.", "--plot")] = None
    time_limit: Annotated[float | None, Option(metavar="S", help="Stop after so many seconds.")] = None
    node_limit: Annotated[int | None, Option(metavar="N", help="Stop after so many nodes.")] = None
    gap: Annotated[float | None, Option(metavar="G", help="Stop at this relative gap; 0.01 is 1%.")] = None
    root_only: Annotated[bool, _flag("Stop after the root node.", "--root-only")] = False
    seed: Annotated[int | None, Option(metavar="N", help="With one worker, a seed gives one run.")] = None
    workers: Annotated[int | None, Option(metavar="N", help="Processes; by default all cores, in a long run.")] = None
    cluster: Annotated[str | None, Option(metavar="ADDRESS", help="Search on this Dask scheduler's workers.")] = None
    engine: Annotated[str | None, Option(metavar="NAME", help="auto, lowrank or quasi-newton.")] = None
    params: Annotated[str | None, _file("Read parameters from a .param file.", "--params")] = None
    set: Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set one parameter.")] = None
    initial: Annotated[str | None, _file("Start from this solution: labels, or a saved result.", "--initial")] = None
    checkpoint: Annotated[str | None, _file("Save the search here, now and then and at the end.", "--checkpoint")] = (
        None
    )
    checkpoint_every: Annotated[float, Option(metavar="S", help="Seconds between checkpoints.")] = 60
    resume: Annotated[str | None, _file("Go on from a checkpoint.", "--resume")] = None
    proof: Annotated[str | None, _file("Write a proof for 'biqkit verify'.", "--proof")] = None
    format: Format = None
    decimal: Decimal = None
    verbose: Annotated[bool, _flag("Show each bounding iteration.", "-v", "--verbose")] = False
    quiet: Annotated[bool, _flag("Show no progress.", "-q", "--quiet")] = False


def solving_command(name: str, **own: Any) -> Callable[..., None]:
    """A command with the shared options and its own, which are given as their annotations."""

    def command(**values: Any) -> None:
        from biqkit.cli.solving import solve_files

        choices = {key: values.pop(key) for key in own}
        solve_files(name, choices, Shared(**values))

    kind = inspect.Parameter.KEYWORD_ONLY
    first, *rest = (parameter.replace(kind=kind) for parameter in inspect.signature(Shared).parameters.values())
    extra = [inspect.Parameter(key, kind, default=None if key == "k" else False, annotation=own[key]) for key in own]
    command.__signature__ = inspect.Signature([first, *extra, *rest])  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in (first, *extra, *rest)}
    return command
