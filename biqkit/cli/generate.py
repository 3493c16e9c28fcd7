"""`biqkit generate`: a subcommand for each generator that a problem declares."""

import inspect
from typing import TYPE_CHECKING, Annotated, Any

import typer

from biqkit.cli.commands import add_command, application
from biqkit.model.options import options_of
from biqkit.problems.common.catalogue import problems
from biqkit.problems.common.declaration import Generator
from biqkit.runtime.deferred import Deferred

if TYPE_CHECKING:
    from biqkit.formats import files
else:
    files = Deferred("biqkit.formats.files")

Target = Annotated[
    str,
    typer.Option("-o", "--output", metavar="FILE", help="Its extension may name another format."),
]


def add_to(parent: typer.Typer) -> None:
    uses = ["generate rudy --n 100 --d 0.5 --seed 10007"]
    app = application("Make a seeded random instance.", uses)
    for problem in problems().values():
        for generator in problem.generators:
            _add(app, generator)
    parent.add_typer(app, name="generate")


def _add(app: typer.Typer, generator: Generator) -> None:
    def generate(output: Target = "-", **choices: Any) -> None:
        files.write_instance(
            generator.make(**choices), output, files.format_named_by(output) or generator.format
        )

    make = generator.make
    add_command(app, generate, name=generator.name, help=inspect.getdoc(make), own=options_of(make))
