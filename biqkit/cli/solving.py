"""A solving command for each problem."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from biqkit.cli.commands import add_command
from biqkit.cli.terminal import Terminal
from biqkit.model.options import Options, Reading
from biqkit.problems.common.declaration import Problem
from biqkit.runtime.deferred import Deferred

if TYPE_CHECKING:
    from biqkit.cli import batch
else:
    batch = Deferred("biqkit.cli.batch")

Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Instances; - is standard input.")
]


def add_to(app: typer.Typer, problem: Problem) -> None:
    """Add the problem's command. The one for models also answers to "solve", as in Python."""

    def solve(
        files: Files, terminal: Terminal, options: Options, reading: Reading, **choices: Any
    ) -> None:
        batch.Batch(problem, choices, files, terminal, options, reading).run()

    own = problem.options.values()
    add_command(app, solve, name=problem.name, help=problem.help, own=own, uses=problem.uses)
    if problem.name == "bqp":
        add_command(app, solve, name="solve", help="The same as bqp.", own=own, uses=problem.uses)
