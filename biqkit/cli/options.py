"""How commands are declared, and the options that several of them share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from click import Argument, Command, Context, Group, Option, Parameter

from biqkit.cli.guard import guarded


class Commands(Group):
    """They are listed in the order given, and end as `guarded` has it."""

    def list_commands(self, ctx: Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: Context) -> Any:
        with guarded():
            return super().invoke(ctx)


def option(names: str, metavar: str, help: str = "", default: Any = None, **more: Any) -> Option:
    more |= {} if default is None else {"default": default, "show_default": True}
    return Option(names.split(), metavar=metavar, help=help, **more)


def flag(names: str, help: str) -> Option:
    return Option(names.split(), is_flag=True, help=help)


def examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  biqkit {line}" for line in lines)


def command(*params: Parameter, uses: tuple[str, ...] = ()) -> Callable[[Callable[..., None]], Command]:
    """A command with the function's name, and its docstring for help."""

    def made(function: Callable[..., None]) -> Command:
        epilog = examples(*(f"{function.__name__} {use}" for use in uses)) if uses else None
        return Command(function.__name__, None, function, list(params), function.__doc__, epilog)

    return made


FORMAT = option("--format", "NAME", "The input's format, if it is not obvious.")
DECIMAL = option("--decimal", "MARK", "A table's decimal mark: '.' or ','.")
K = option("-k", "K", "The number of vertices to choose.", type=int)
UNWEIGHTED = flag("--unweighted", "Ignore the weights.")
MAXIMIZE = flag("--maximize", "Maximise x'Qx.")
_SHARED = (
    flag("--json", "Print the result as one JSON object."),
    option("-o --output", "FILE", "Save the result: a table if FILE ends in .csv, else JSON."),
    option("--plot", "FILE", "Draw the bound and the solution: .png, .svg or .pdf."),
    option("--time-limit", "S", "Stop after so many seconds.", type=float),
    option("--node-limit", "N", "Stop after so many nodes.", type=int),
    option("--gap", "G", "Stop at this relative gap; 0.01 is 1%.", type=float),
    flag("--root-only", "Stop after the root node."),
    option("--seed", "N", "With one worker, a seed gives one run.", type=int),
    option("--workers", "N", "Processes; by default all cores, in a long run.", type=int),
    option("--cluster", "ADDRESS", "Search on this Dask scheduler's workers."),
    option("--engine", "NAME", "auto, lowrank or quasi-newton."),
    option("--params", "FILE", "Read parameters from a .param file."),
    option("--set", "NAME=VALUE", "Set one parameter.", multiple=True),
    option("--initial", "FILE", "Start from this solution: labels, or a saved result."),
    option("--checkpoint", "FILE", "Save the search here, now and then and at the end."),
    option("--checkpoint-every", "S", "Seconds between checkpoints.", 60, type=float),
    option("--resume", "FILE", "Go on from a checkpoint."),
    option("--proof", "FILE", "Write a proof for 'biqkit verify'."),
    FORMAT,
    DECIMAL,
    flag("-v --verbose", "Show each bounding iteration."),
    flag("-q --quiet", "Show no progress."),
)


@dataclass(frozen=True)
class Shared:
    """What every solving command was given."""

    files: tuple[str, ...]
    json: bool
    output: str | None
    plot: str | None
    time_limit: float | None
    node_limit: int | None
    gap: float | None
    root_only: bool
    seed: int | None
    workers: int | None
    cluster: str | None
    engine: str | None
    params: str | None
    set: tuple[str, ...]
    initial: str | None
    checkpoint: str | None
    checkpoint_every: float
    resume: str | None
    proof: str | None
    format: str | None
    decimal: str | None
    verbose: bool
    quiet: bool


def solving_command(name: str, help: str, own: tuple[Option, ...], uses: tuple[str, ...]) -> Command:
    def solve(**values: Any) -> None:
        from biqkit.cli.solving import solve_files

        choices = {str(option.name): values.pop(str(option.name)) for option in own}
        solve_files(name, choices, Shared(**values))

    solve.__name__, solve.__doc__ = name, f"{help}\n\nEach FILE is an instance; - stands for standard input."
    return command(Argument(["files"], metavar="FILE...", nargs=-1, required=True), *own, *_SHARED, uses=uses)(solve)
