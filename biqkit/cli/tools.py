"""`biqkit convert`, `verify` and `serve`."""

import sys
from dataclasses import replace

from click import Argument, FloatRange, IntRange

from biqkit.cli.guard import say
from biqkit.cli.options import DECIMAL, FORMAT, MAXIMIZE, UNWEIGHTED, K, command, option
from biqkit.model.errors import InputError, ProofError, require


@command(
    Argument(["source"], metavar="IN"),
    Argument(["target"], metavar="OUT"),
    option("--problem", "FAMILY", "Write this problem on the graph as a model."),
    K,
    UNWEIGHTED,
    MAXIMIZE,
    option("--to", "NAME", "The format to write, if OUT does not show it."),
    FORMAT,
    DECIMAL,
    uses=("model.lp model.mps", "graph.txt cut.lp --problem maxcut"),
)
def convert(source: str, target: str, problem: str | None, k: int | None, unweighted: bool, maximize: bool,
            to: str | None, format: str | None, decimal: str | None) -> None:  # fmt: skip
    """Write a model or a graph in another format."""
    from biqkit.formats.files import read_instance, write_instance, written_format
    from biqkit.model.graph import Graph
    from biqkit.problems._instances import instance_in

    to = written_format(target, to)
    if problem:
        choices = {"k": k, "unweighted": unweighted, "maximize": maximize}
        return write_instance(instance_in(source, problem, format, decimal, **choices).model, target, to)
    if unweighted or maximize:
        raise InputError("--unweighted and --maximize go with --problem")
    content = read_instance(source, format, decimal)
    if isinstance(content, Graph) and k is not None:
        if not 0 <= k <= content.size:
            raise InputError(f"k must be from 0 to the {content.size} vertices, not {k}", source)
        content = replace(content, k=k)
    return write_instance(content, target, to)


@command(Argument(["instance"], metavar="FILE"), Argument(["proof"]), FORMAT, DECIMAL, uses=("graph.txt graph.proof",))
def verify(instance: str, proof: str, format: str | None, decimal: str | None) -> None:
    """Check a proof. The exit status is 0 only if it holds."""
    from biqkit._verifying import verified

    try:
        verdict, problem = verified(instance, proof, format=format, decimal=decimal)
    except ProofError as error:
        say(f"refused: {proof}: {error}")
        sys.exit(1)
    claims = {
        "optimal": f"the optimum is {verdict.objective}",
        "infeasible": "the model is infeasible",
        "cutoff": f"no solution is better than {verdict.bound}",
    }
    words = [problem["name"], *(f"--{flag}" for flag in ("unweighted", "maximize") if problem.get(flag))]
    words += [] if problem.get("k") is None else [f"-k {problem['k']}"]
    print(f"verified: {' '.join(words)}: {claims[verdict.status]} (nodes checked: {verdict.nodes})")


@command(
    option("--host", "ADDRESS", "Any address but loopback needs a token.", "127.0.0.1"),
    option("--port", "N", "0 takes a free one.", 8000, type=IntRange(0, 65535)),
    option("--token", "TEXT", "Or set BIQKIT_TOKEN.", envvar="BIQKIT_TOKEN"),
    option("--max-seconds", "S", "The longest solve.", 600, type=FloatRange(0.1)),
    option("--max-megabytes", "N", "The largest upload.", 20, type=FloatRange(0.001)),
    option("--queue", "N", "The most solves waiting or running.", 8, type=IntRange(1)),
    uses=("--port 8000",),
)
def serve(host: str, port: int, token: str | None, max_seconds: float, max_megabytes: float, queue: int) -> None:
    """Solve in a local web page."""
    require("starlette", "web"), require("uvicorn", "web"), require("matplotlib", "web")
    from biqkit.web.app import Policy
    from biqkit.web.server import run_server

    run_server(host, port, Policy(token, max_seconds, int(max_megabytes * 2**20), queue))
