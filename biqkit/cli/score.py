"""`biqkit score`: how far a heuristic's samples are from the optimum."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from biqkit.cli.commands import add_command
from biqkit.cli.terminal import Terminal
from biqkit.model.options import Options, Reading
from biqkit.problems.common.catalogue import all_options, choices_for, problem_named
from biqkit.runtime.deferred import Deferred

if TYPE_CHECKING:
    from biqkit.cli import batch
else:
    batch = Deferred("biqkit.cli.batch")


def add_to(app: typer.Typer) -> None:
    uses = "graph.txt cuts.txt --problem maxcut", "model.lp samples.json --plot scores.png"
    add_command(app, score, own=all_options().values(), uses=uses)


def score(
    instance: Annotated[str, typer.Argument(metavar="FILE")],
    samples: Annotated[str, typer.Argument(metavar="SAMPLES")],
    terminal: Terminal,
    options: Options,
    reading: Reading,
    problem: Annotated[
        str, typer.Option(metavar="FAMILY", help="The problem, if FILE is not a model.")
    ] = "bqp",
    order: Annotated[
        str | None,
        typer.Option(
            "--order",
            metavar="ORDER",
            help="'reversed' if the first variable is the last bit; 'qiskit' also reads the bit 1 "
            "as the spin -1.",
        ),
    ] = None,
    **choices: Any,
) -> None:
    """Judge samples (bit strings, labels or a dimod sample set) by the proved optimum."""
    declared = problem_named(problem)
    batch.Batch(
        declared,
        choices_for(declared, choices),
        [instance],
        terminal,
        options,
        reading,
        samples,
        order,
    ).run()
