"""`biqkit convert`, `verify` and `serve`."""

import sys
from dataclasses import replace
from typing import Annotated

from typer import Argument, Option

from biqkit.cli.guard import say
from biqkit.cli.options import Decimal, Format, K, Maximize, Unweighted
from biqkit.model.errors import InputError, ProofError, require


def convert(
    source: Annotated[str, Argument(metavar="IN")],
    target: Annotated[str, Argument(metavar="OUT")],
    problem: Annotated[str | None, Option(metavar="FAMILY", help="Write this problem on the graph as a model.")] = None,
    k: K = None,
    unweighted: Unweighted = False,
    maximize: Maximize = False,
    to: Annotated[str | None, Option(metavar="NAME", help="The format to write, if OUT does not show it.")] = None,
    format: Format = None,
    decimal: Decimal = None,
) -> None:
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


def verify(
    instance: Annotated[str, Argument(metavar="FILE")],
    proof: Annotated[str, Argument(metavar="PROOF")],
    format: Format = None,
    decimal: Decimal = None,
) -> None:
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


def serve(
    host: Annotated[str, Option(metavar="ADDRESS", help="Any address but loopback needs a token.")] = "127.0.0.1",
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8000,
    token: Annotated[str | None, Option(metavar="TEXT", envvar="BIQKIT_TOKEN", help="Or set BIQKIT_TOKEN.")] = None,
    max_seconds: Annotated[float, Option(metavar="S", min=0.1, help="The longest solve.")] = 600,
    max_megabytes: Annotated[float, Option(metavar="N", min=0.001, help="The largest upload.")] = 20,
    queue: Annotated[int, Option(metavar="N", min=1, help="The most solves waiting or running.")] = 8,
) -> None:
    """Solve in a local web page."""
    require("starlette", "web"), require("uvicorn", "web"), require("matplotlib", "web")
    from biqkit.web.app import Policy
    from biqkit.web.server import run_server

    run_server(host, port, Policy(token, max_seconds, int(max_megabytes * 2**20), queue))
