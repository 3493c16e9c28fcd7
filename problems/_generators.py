"""The instance classes of the papers. All draw from rudy's generator, so a seed means the same everywhere."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from biqkit.model.errors import InputError
from biqkit.model.graph import Graph
from biqkit.model.model import Model, assemble
from biqkit.model.terms import ONE, Terms
from biqkit.problems._rudy import Flip, Span, check_size, drawn_weights, random_graph

MODEL_KINDS = ("random", "knapsack", "assignment")


def torus(side: int, dimension: int, seed: int, weights: Span | None = None, signs: bool = False) -> Graph:
    """A periodic grid. By default the weights are Gaussian, times 10^5 and rounded, as in the Biq Mac spin glasses."""
    if side < 3 or dimension not in (2, 3):
        raise InputError("a torus has 2 or 3 dimensions and a side of at least 3")
    check_size(side**dimension, dimension * side**dimension)
    grid = np.arange(side**dimension).reshape([side] * dimension)
    ends = np.stack(
        [np.repeat(grid, dimension), np.stack([np.roll(grid, -1, a) for a in range(dimension)], -1).ravel()]
    )
    values = drawn_weights(ends.shape[1], seed, weights or (1, 2**30 - 1), signs)
    if not (weights or signs):
        values = np.array([round(NormalDist(0, 1e5).inv_cdf(value / 2**30)) for value in values.tolist()], float)
    return Graph(range(1, grid.size + 1), ends.min(0), ends.max(0), values)


def qubo(n: int, density: float, seed: int, weights: Span, diagonal: Span) -> Graph:
    """One triangle of a symmetric Q, as in the sets of Beasley, of Glover et al. and of Billionnet and Elloumi."""
    graph, each = random_graph(n, density, seed, weights), np.arange(n)
    values = np.r_[Flip(seed + 1).integers(diagonal, n), graph.weights]
    return Graph(graph.labels, np.r_[each, graph.tails], np.r_[each, graph.heads], values)


def weighted_vertices(n: int, density: float, seed: int, weights: Span | None) -> Graph:
    graph = random_graph(n, density, seed)
    return replace(graph, vertex_weights=Flip(seed + 1).integers(weights, n)) if weights else graph


def model(kind: str, n: int, density: float, seed: int) -> Model:
    """A quadratic knapsack, an assignment of n items to 3 groups, or a feasible model with rows of every sort."""
    if kind not in MODEL_KINDS:
        raise InputError(f"unknown kind {kind!r}; the kinds are {', '.join(MODEL_KINDS)}")
    size, span = 3 * n if kind == "assignment" else n, (1, 100) if kind == "knapsack" else (-100, 100)
    matrix, flip, each = qubo(size, density, seed, span, span), Flip(seed + 2), np.arange(size)
    if kind == "knapsack":
        sizes = flip.integers((1, 50), n)
        capacity = flip.integers((min(50, int(sizes.sum())), int(sizes.sum())), 1)
        rows, senses = [Terms.of(each, each, sizes), Terms.of(ONE, ONE, -capacity)], ["<="]
    elif kind == "assignment":
        rows, senses = [Terms.of(each, each, 1, each // 3), Terms.of(ONE, ONE, -1, np.arange(n))], ["="] * n
    else:
        rows, senses = _planted_rows(n, density, flip), ["=", "<=", ">=", "<="]
    objective = Terms.of(matrix.tails, matrix.heads, matrix.weights)
    return assemble([f"x{i + 1}" for i in range(size)], objective, True, Terms.join(rows), senses)


def _planted_rows(n: int, density: float, flip: Flip) -> list[Terms]:
    """Three linear rows and a quadratic one, all tight at a random point."""
    each, point = np.arange(n), flip.integers((0, 1), n) > 0
    pairs = random_graph(n, density / 4, flip.below(2**30), (-5, 5))
    rows = [Terms.of(each, each, flip.integers((1, high), n), row) for row, high in enumerate((2, 20, 20))]
    terms = Terms.join([*rows, Terms.of(pairs.tails, pairs.heads, pairs.weights, 3)])
    return [terms, Terms.of(ONE, ONE, -terms.sums(4, terms.value * terms.active(point)), np.arange(4))]
