"""`biqkit generate`: seeded random instances."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

from biqkit.cli.options import K
from biqkit.model.errors import InputError

if TYPE_CHECKING:
    from biqkit.model.graph import Graph
    from biqkit.model.model import Model

app = Typer(help="Make a seeded random instance.", no_args_is_help=True, rich_markup_mode=None)

Size = Annotated[int, Option("--n", metavar="N", help="Vertices or variables.")]
Density = Annotated[float, Option("--d", metavar="D", help="The share of all pairs that are edges.")]
Seed = Annotated[int, Option(metavar="S")]
Weights = Annotated[str | None, Option(metavar="LO:HI", help="Uniform whole weights, or pm1 for 1 and -1.")]
Span = Annotated[str, Option(metavar="LO:HI")]
Output = Annotated[str, Option("-o", "--output", metavar="FILE", help="Its extension may name another format.")]


def _span(text: str | None) -> tuple[int, int] | None:
    return None if text in (None, "pm1") else _range(str(text))


def _range(text: str) -> tuple[int, int]:
    try:
        low, high = map(int, text.split(":"))
    except ValueError:
        raise InputError(f"expected a range of whole numbers, such as -10:10, not {text!r}") from None
    return low, high


def _write(instance: "Graph | Model", output: str, format: str) -> None:
    from biqkit.formats.files import format_named_by, write_instance

    write_instance(instance, output, format_named_by(output) or format)


@app.command()
def rudy(n: Size, d: Density, seed: Seed = 1, weights: Weights = None, output: Output = "-") -> None:
    """A random graph, edge for edge as rudy makes it."""
    from biqkit.problems._rudy import random_graph

    _write(random_graph(n, d, seed, _span(weights), weights == "pm1"), output, "rudy")


@app.command()
def torus(
    n: Annotated[int, Option("--n", metavar="N", help="The grid's side.")],
    dim: Annotated[int, Option(metavar="2|3")] = 2,
    seed: Seed = 1,
    weights: Weights = None,
    output: Output = "-",
) -> None:
    """A spin glass on a periodic grid; Gaussian by default."""
    from biqkit.problems import _generators

    _write(_generators.torus(n, dim, seed, _span(weights), weights == "pm1"), output, "rudy")


@app.command()
def qubo(
    n: Size,
    d: Density = 0.5,
    seed: Seed = 1,
    weights: Span = "-50:50",
    diagonal: Span = "-100:100",
    output: Output = "-",
) -> None:
    """A symmetric Q, in Biq Mac's .sparse format."""
    from biqkit.problems import _generators

    _write(_generators.qubo(n, d, seed, _range(weights), _range(diagonal)), output, "sparse")


@app.command()
def kcluster(
    n: Size, d: Density = 0.5, k: K = None, seed: Seed = 1, weights: Weights = None, output: Output = "-"
) -> None:
    """A rudy graph with its k (default: n / 4), in the .dat format."""
    from biqkit.problems._rudy import random_graph

    graph = random_graph(n, d, seed, _span(weights), weights == "pm1")
    if k is not None and not 0 <= k <= n:
        raise InputError(f"k must be from 0 to {n}, not {k}")
    _write(replace(graph, k=n // 4 if k is None else k), output, "dat")


@app.command()
def mis(
    n: Size,
    d: Density = 0.5,
    seed: Seed = 1,
    weights: Annotated[str | None, Option(metavar="LO:HI", help="Weights of the vertices.")] = None,
    output: Output = "-",
) -> None:
    """A graph for mis and clique, in the DIMACS format."""
    from biqkit.problems import _generators

    _write(_generators.weighted_vertices(n, d, seed, _range(weights) if weights else None), output, "dimacs")


@app.command()
def bqp(
    n: Size,
    d: Density = 0.5,
    kind: Annotated[str, Option(metavar="NAME", help="random, knapsack or assignment.")] = "random",
    seed: Seed = 1,
    output: Output = "-",
) -> None:
    """A constrained model, in the LP format."""
    from biqkit.problems import _generators

    _write(_generators.model(kind, n, d, seed), output, "lp")
