"""The `biqkit` command. Nothing heavy is imported until a command runs."""

import gc
import os

import click

from biqkit import __version__
from biqkit.cli import generate, tools
from biqkit.cli.options import MAXIMIZE, UNWEIGHTED, Commands, K, examples, solving_command

_SOLVERS = (
    ("maxcut", "Find the heaviest cut.", (), ("graph.txt", "*.txt --time-limit 60 -o results.csv")),
    ("qubo", "Minimise x'Qx over 0-1 vectors.", (MAXIMIZE,), ("q.sparse", "q.mtx --maximize --json")),
    ("kcluster", "Find the heaviest subgraph on K vertices.", (K, UNWEIGHTED), ("graph.txt -k 20",)),
    ("bisect", "Find the lightest cut with K vertices on one side (default: half).", (K,), ("graph.txt",)),
    ("mis", "Find the heaviest independent set.", (UNWEIGHTED,), ("graph.col --unweighted",)),
    ("clique", "Find the heaviest clique.", (UNWEIGHTED,), ("graph.clq --plot clique.png",)),
    ("bqp", "Solve any 0-1 quadratic model: .lp .bc .mps .qplib .opb.", (), ("model.lp", "model.bc --gap 0.01")),
)
app = Commands(
    commands=[
        *(solving_command(*solver) for solver in _SOLVERS),
        tools.convert,
        tools.verify,
        tools.serve,
        generate.app,
    ],
    help="Solve binary quadratic problems to proven optimality.",
    epilog=examples(
        "generate rudy --n 60 --d 0.5 > graph.txt",
        "maxcut graph.txt",
        "kcluster graph.txt -k 15 --time-limit 30 --json",
        "bqp model.lp --proof model.proof",
    ),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
click.version_option(__version__, message="biqkit %(version)s", help="Show the version.")(app)


def main() -> None:
    # The search runs BLAS on one thread, so starting more would only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000, 20, 100)  # imports make many objects and no garbage
    try:
        app(prog_name="biqkit")
    finally:
        gc.freeze()
