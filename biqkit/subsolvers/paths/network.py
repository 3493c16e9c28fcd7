"""Rows that send one unit of flow through a network without cycles. Their points are its paths."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from biqkit.exact.program import Program
from biqkit.model.numbers import Array, distinct
from biqkit.model.terms import ONE


class Arcs(NamedTuple):
    """The arcs that lie on a path. Vertex 0 is the source, and each arc leads to a later vertex.

    Vertex v has the arcs `starts[v]:starts[v + 1]`. The sink is the last, and has none.
    """

    starts: Array
    heads: Array
    variables: Array


def acyclic_network(program: Program) -> Arcs | None:
    """None unless the rows say just that. A row may have either sign, and one may be left out."""
    rows, count = program.rows, len(program.equal)
    is_linear = (rows.first == rows.second).all()
    if not (program.equal.all() and is_linear and (np.abs(rows.value) == 1).all()):
        return None
    rows = rows.valued(rows.value * row_signs(program)[rows.row])

    # Each row now reads: arcs in - arcs out + supply = 0. The vertex `count` has the missing one.
    supplies = rows[rows.first == ONE].sums(count + 1)
    supplies[count] = -supplies.sum()
    if np.abs(supplies).sum() != 2:
        return None
    rows = rows[rows.first != ONE]
    tails, heads = np.full((2, program.size), count)
    for ends, terms in ((tails, rows[rows.value < 0]), (heads, rows[rows.value > 0])):
        if len(distinct(terms.first)) < len(terms):
            return None
        ends[terms.first] = terms.row
    return _on_paths(tails, heads, int(supplies.argmax()), int(supplies.argmin()))


def row_signs(program: Program) -> Array:
    """Signs that give each variable opposite coefficients in its two rows, if there are any."""
    rows = program.rows[program.rows.first != ONE]
    rows = rows[np.argsort(rows.first, kind="stable")]
    graph = nx.Graph()
    for t in np.flatnonzero(rows.first[1:] == rows.first[:-1]):
        graph.add_edge(rows.row[t], rows.row[t + 1], sign=-rows.value[t] * rows.value[t + 1])
    signs = np.ones(len(program.equal), np.int64)
    for known, new in nx.dfs_edges(graph):
        signs[new] = signs[known] * graph[known][new]["sign"]
    return signs


def _on_paths(tails: Array, heads: Array, source: int, sink: int) -> Arcs | None:
    graph = nx.DiGraph(list(zip(tails.tolist(), heads.tolist(), strict=True)))
    graph.add_nodes_from((source, sink))
    if not nx.is_directed_acyclic_graph(graph) or not nx.has_path(graph, source, sink):
        return None
    useful = {source, sink} | (nx.descendants(graph, source) & nx.ancestors(graph, sink))
    order = [vertex for vertex in nx.topological_sort(graph) if vertex in useful]
    place = np.full(max(graph) + 1, -1)
    place[order] = np.arange(len(order))
    tails, heads = place[tails], place[heads]
    variables = np.flatnonzero((tails >= 0) & (heads >= 0))
    variables = variables[np.argsort(tails[variables], kind="stable")]
    starts = np.searchsorted(tails[variables], np.arange(len(order) + 1))
    return Arcs(starts, heads[variables], variables)
