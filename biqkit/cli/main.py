"""The `biqkit` command. Nothing heavy is imported until a command runs."""

import gc
import os
from typing import Annotated, Any

import typer

from biqkit import __version__
from biqkit.cli import generate, tools
from biqkit.cli.guard import guarded
from biqkit.cli.options import K, Maximize, Unweighted, solving_command


def _examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  biqkit {line}" for line in lines)


app = typer.Typer(
    help="Solve binary quadratic problems to proven optimality.",
    epilog=_examples(
        "generate rudy --n 60 --d 0.5 > graph.txt",
        "maxcut graph.txt",
        "kcluster graph.txt -k 15 --time-limit 30 --json",
        "bqp model.lp --proof model.proof",
    ),
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
_SOLVERS: dict[str, tuple[str, dict[str, Any], tuple[str, ...]]] = {
    "maxcut": ("Find the heaviest cut.", {}, ("graph.txt", "*.txt --time-limit 60 -o results.csv")),
    "qubo": ("Minimise x'Qx over 0-1 vectors.", {"maximize": Maximize}, ("q.sparse", "q.mtx --maximize --json")),
    "kcluster": ("Find the heaviest subgraph on K vertices.", {"k": K, "unweighted": Unweighted}, ("graph.txt -k 20",)),
    "bisect": ("Find the lightest cut with K vertices on one side (default: half).", {"k": K}, ("graph.txt",)),
    "mis": ("Find the heaviest independent set.", {"unweighted": Unweighted}, ("graph.col --unweighted",)),
    "clique": ("Find the heaviest clique.", {"unweighted": Unweighted}, ("graph.clq --plot clique.png",)),
    "bqp": ("Solve any 0-1 quadratic model: .lp .bc .mps .qplib .opb.", {}, ("model.lp", "model.bc --gap 0.01")),
}
for _name, (_help, _own, _uses) in _SOLVERS.items():
    app.command(_name, help=_help, epilog=_examples(*(f"{_name} {use}" for use in _uses)))(
        solving_command(_name, **_own)
    )
app.add_typer(generate.app, name="generate", epilog=_examples("generate rudy --n 100 --d 0.5 --seed 10007"))
app.command(epilog=_examples("convert model.lp model.mps", "convert graph.txt cut.lp --problem maxcut"))(tools.convert)
app.command(epilog=_examples("verify graph.txt graph.proof"))(tools.verify)
app.command(epilog=_examples("serve --port 8000"))(tools.serve)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"biqkit {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    # The search runs BLAS on one thread, so starting more would only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000, 20, 100)  # imports make many objects and no garbage
    try:
        with guarded():
            app(prog_name="biqkit")
    finally:
        gc.freeze()
