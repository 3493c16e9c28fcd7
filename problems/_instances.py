"""From what a user has, and the name of a problem, to a model and its family."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from biqkit.formats.files import read_instance
from biqkit.formats.source import FilePath
from biqkit.model.errors import InputError
from biqkit.model.graph import Graph, from_matrix, from_networkx
from biqkit.model.model import Model
from biqkit.model.numbers import coefficients
from biqkit.problems import bisect, clique, kcluster, maxcut, mis, qubo
from biqkit.search.family import Family

NAMES = ("maxcut", "qubo", "kcluster", "bisect", "mis", "clique")


@dataclass(frozen=True, eq=False)
class Instance:
    """`problem` holds the arguments of `instance_of` that gave the model. Without a family, one is recognised."""

    model: Model
    family: Family | None = None
    graph: Graph | None = None
    problem: Mapping[str, Any] = field(default_factory=lambda: {"name": "bqp"})


def instance_of(
    name: str, graph: Graph, k: int | None = None, unweighted: bool = False, maximize: bool = False
) -> Instance:
    family: Family
    match name:
        case "maxcut":
            family = maxcut.MaxCut(maxcut.formulate(graph))
        case "qubo":
            family = qubo.Qubo(qubo.formulate(graph, maximize))
        case "kcluster":
            model = kcluster.formulate(graph, k, unweighted)
            family = kcluster.KCluster(model, k := int((graph.k or 0) if k is None else k))
        case "bisect":
            model = bisect.formulate(graph, k)
            family = bisect.Bisection(model, k := int(graph.size // 2 if k is None else k))
        case "mis":
            family = mis.IndependentSet(mis.formulate(graph, unweighted))
        case "clique":
            family = clique.Clique(clique.formulate(graph, unweighted))
        case _:
            raise InputError(f"unknown problem {name!r}; the problems are {', '.join(NAMES)}")
    problem = {"name": name, "k": k, "unweighted": bool(unweighted), "maximize": bool(maximize)}
    return Instance(family.model, family, graph, problem)


def instance_in(
    path: FilePath, name: str, format: str | None = None, decimal: str | None = None, **choices: Any
) -> Instance:
    """The instance in a file. Every error names the file."""
    content = read_instance(path, format, decimal, as_matrix=name == "qubo")
    try:
        if isinstance(content, Model) and name != "bqp":
            raise InputError(f"this is a model, but {name} needs a graph or a matrix; solve it with bqp")
        if isinstance(content, Model):
            return Instance(content)
        if name == "bqp":
            raise InputError(f"this is a graph or a matrix, not a model; name its problem: {', '.join(NAMES)}")
        return instance_of(name, content, **choices)
    except InputError as error:
        raise InputError(error.cause, "standard input" if path == "-" else os.fspath(path)) from None


def graph_of(data: Any, weight: str | None = "weight", *, on_vertices: bool = False, as_matrix: bool = False) -> Graph:
    if hasattr(data, "is_directed"):
        return from_networkx(data, weight, on_vertices=on_vertices)
    if isinstance(data, Mapping) and as_matrix:
        return _from_mapping(data)
    graph = read_instance(data, as_matrix=as_matrix) if isinstance(data, str | os.PathLike) else from_matrix(data)
    if isinstance(graph, Model):
        raise InputError("this is a model, not a graph or a matrix; use biqkit.solve", os.fspath(data))
    return replace(graph, weights=np.ones(len(graph.weights))) if weight is None else graph


def _from_mapping(entries: Mapping[Any, Any]) -> Graph:
    if not all(isinstance(key, tuple) and len(key) == 2 for key in entries):
        raise InputError("the keys of Q must be pairs of labels")
    index: dict[Any, int] = {}
    ends = np.array([index.setdefault(label, len(index)) for key in entries for label in key], np.int64)
    return Graph(
        list(index), ends[::2], ends[1::2], coefficients(np.array([*entries.values()], object)), is_matrix=True
    )
