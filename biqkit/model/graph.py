"""Weighted graphs and square matrices, with their owner's labels."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from biqkit.model.errors import InputError
from biqkit.model.numbers import Array, coefficients
from biqkit.model.terms import Terms


@dataclass(frozen=True, eq=False)
class Graph:
    """Edges between positions in `labels`. Repeated edges add up.

    With `is_matrix`, the edges are the entries of a square matrix, so (i, j) and (j, i) are different things.
    """

    labels: Sequence[Hashable]
    tails: Array
    heads: Array
    weights: Array
    vertex_weights: Array | None = None
    k: int | None = None  # the cluster size, if the file states one
    is_matrix: bool = False

    @property
    def size(self) -> int:
        return len(self.labels)

    def select(self, which: Array) -> "Graph":
        """The same vertices with some of the edges."""
        return replace(self, tails=self.tails[which], heads=self.heads[which], weights=self.weights[which])

    def without_loops(self) -> "Graph":
        return self.select(self.tails != self.heads)

    def simple(self) -> "Graph":
        """Each pair of adjacent vertices once, with weight 1."""
        graph = self.without_loops()
        pairs = Terms.of(graph.tails, graph.heads, 1).merged()
        return replace(self, tails=pairs.first, heads=pairs.second, weights=np.ones(len(pairs)))

    def undirected(self) -> "Graph":
        """The graph of an adjacency matrix, which is symmetric or holds one triangle."""
        if not self.is_matrix:
            return self
        graph = replace(self, is_matrix=False)
        halves = [graph.select(side) for side in (self.tails < self.heads, self.tails > self.heads)]
        upper, lower = (Terms.of(half.tails, half.heads, half.weights).merged() for half in halves)
        if not len(upper) or not len(lower):
            return graph
        if len(Terms.join([upper, lower.valued(-lower.value)]).merged()):
            raise InputError("an adjacency matrix must be symmetric or hold one triangle; this one is a directed graph")
        return graph.select(self.tails <= self.heads)

    def quadratic_form(self) -> Terms:
        """The terms of x'Qx. A graph's Q is its adjacency matrix, in which each edge stands twice."""
        terms = Terms.of(self.tails, self.heads, self.weights)
        return terms if self.is_matrix else Terms.join([terms, terms[terms.first != terms.second]])


def matrix_entries(matrix: Any) -> tuple[tuple[int, int], Array, Array, Array]:
    """Shape, rows, columns and checked nonzero values of a dense or scipy sparse matrix."""
    if not hasattr(matrix, "tocoo"):
        try:
            matrix = np.asarray(matrix)
        except ValueError:
            raise InputError("the rows of the matrix differ in length") from None
    if matrix.ndim != 2:
        raise InputError(f"expected a matrix, not something of shape {matrix.shape}")
    if hasattr(matrix, "tocoo"):
        entries = matrix.tocoo()
        values = coefficients(entries.data)
        kept = values != 0
        return matrix.shape, entries.row[kept].astype(np.int64), entries.col[kept].astype(np.int64), values[kept]
    dense = coefficients(matrix)
    rows, columns = np.nonzero(dense)
    return matrix.shape, rows, columns, dense[rows, columns]


def from_matrix(matrix: Any) -> Graph:
    shape, rows, columns, values = matrix_entries(matrix)
    if shape[0] != shape[1]:
        raise InputError(f"expected a square matrix, not one of shape {shape}")
    return Graph(range(shape[0]), rows, columns, values, is_matrix=True)


def from_networkx(graph: Any, weight: str | None = "weight", *, on_vertices: bool = False) -> Graph:
    """A copy of a networkx graph. `weight` names an attribute of the edges, or of the vertices; the default is 1."""
    if graph.is_directed():
        raise InputError("the graph is directed; biqkit solves undirected problems (see networkx's to_undirected)")
    index = {label: position for position, label in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = np.array([(index[u], index[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    holders = [data for _, data in graph.nodes(data=True)] if on_vertices else [data for _, _, data in edges]
    weights = coefficients(np.array([data.get(weight, 1) for data in holders], object))
    if on_vertices:
        return Graph(list(index), ends[:, 0], ends[:, 1], np.ones(len(edges)), weights)
    return Graph(list(index), ends[:, 0], ends[:, 1], weights)
