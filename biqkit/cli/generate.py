"""`biqkit generate`: seeded random instances."""

from dataclasses import replace
from typing import TYPE_CHECKING

from biqkit.cli.options import Commands, K, command, examples, option
from biqkit.model.errors import InputError

if TYPE_CHECKING:
    from biqkit.model.graph import Graph
    from biqkit.model.model import Model

_SIZE = option("--n", "N", "Vertices or variables.", type=int, required=True)
_SHARE = "The share of all pairs that are edges."
_DENSITY = option("--d", "D", _SHARE, 0.5)
_SEED = option("--seed", "S", default=1)
_WEIGHTS = option("--weights", "LO:HI", "Uniform whole weights, or pm1 for 1 and -1.")
_OUTPUT = option("-o --output", "FILE", "Its extension may name another format.", "-")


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


@command(_SIZE, option("--d", "D", _SHARE, type=float, required=True), _SEED, _WEIGHTS, _OUTPUT)
def rudy(n: int, d: float, seed: int, weights: str | None, output: str) -> None:
    """A random graph, edge for edge as rudy makes it."""
    from biqkit.problems._rudy import random_graph

    _write(random_graph(n, d, seed, _span(weights), weights == "pm1"), output, "rudy")


@command(
    option("--n", "N", "The grid's side.", type=int, required=True),
    option("--dim", "2|3", default=2),
    _SEED,
    _WEIGHTS,
    _OUTPUT,
)
def torus(n: int, dim: int, seed: int, weights: str | None, output: str) -> None:
    """A spin glass on a periodic grid; Gaussian by default."""
    from biqkit.problems import _generators

    _write(_generators.torus(n, dim, seed, _span(weights), weights == "pm1"), output, "rudy")


@command(
    _SIZE,
    _DENSITY,
    _SEED,
    option("--weights", "LO:HI", default="-50:50"),
    option("--diagonal", "LO:HI", default="-100:100"),
    _OUTPUT,
)
def qubo(n: int, d: float, seed: int, weights: str, diagonal: str, output: str) -> None:
    """A symmetric Q, in Biq Mac's .sparse format."""
    from biqkit.problems import _generators

    _write(_generators.qubo(n, d, seed, _range(weights), _range(diagonal)), output, "sparse")


@command(_SIZE, _DENSITY, K, _SEED, _WEIGHTS, _OUTPUT)
def kcluster(n: int, d: float, k: int | None, seed: int, weights: str | None, output: str) -> None:
    """A rudy graph with its k (default: n / 4), in the .dat format."""
    from biqkit.problems._rudy import random_graph

    graph = random_graph(n, d, seed, _span(weights), weights == "pm1")
    if k is not None and not 0 <= k <= n:
        raise InputError(f"k must be from 0 to {n}, not {k}")
    _write(replace(graph, k=n // 4 if k is None else k), output, "dat")


@command(_SIZE, _DENSITY, _SEED, option("--weights", "LO:HI", "Weights of the vertices."), _OUTPUT)
def mis(n: int, d: float, seed: int, weights: str | None, output: str) -> None:
    """A graph for mis and clique, in the DIMACS format."""
    from biqkit.problems import _generators

    _write(_generators.weighted_vertices(n, d, seed, _range(weights) if weights else None), output, "dimacs")


@command(_SIZE, _DENSITY, option("--kind", "NAME", "random, knapsack or assignment.", "random"), _SEED, _OUTPUT)
def bqp(n: int, d: float, kind: str, seed: int, output: str) -> None:
    """A constrained model, in the LP format."""
    from biqkit.problems import _generators

    _write(_generators.model(kind, n, d, seed), output, "lp")


app = Commands(
    "generate",
    [rudy, torus, qubo, kcluster, mis, bqp],
    help="Make a seeded random instance.",
    epilog=examples("generate rudy --n 100 --d 0.5 --seed 10007"),
)
