"""The Python functions. Each is silent, leaves its input unchanged and returns a `Result`."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, TypedDict, Unpack

from biqkit.formats.files import read_instance, write_instance
from biqkit.formats.source import FilePath
from biqkit.heuristics.hint import Heuristic
from biqkit.model.errors import InputError
from biqkit.model.model import Model
from biqkit.model.numbers import coefficient
from biqkit.model.result import Progress, Result
from biqkit.problems._instances import Instance, graph_of, instance_of
from biqkit.proof.checker import Verdict
from biqkit.search.family import Family


class Options(TypedDict, total=False):
    """The keyword arguments of every solving function. docs/python.md explains them."""

    time_limit: float | None
    node_limit: int | None
    gap: float | None
    root_only: bool | None
    seed: int | None
    workers: int | None
    engine: str | None
    params: FilePath | Mapping[str, Any] | None
    initial: Iterable[Hashable] | Mapping[Hashable, int] | None
    callback: Callable[[Progress], object] | None
    before: Heuristic | None
    during: Heuristic | None
    after: Heuristic | None
    executor: Executor | None
    checkpoint: FilePath | None
    checkpoint_every: float | None
    resume: FilePath | None
    proof: FilePath | None


def _solved(instance: Instance, options: Options) -> Result:
    from biqkit._running import run

    return run(instance, options)


def maxcut(graph: Any, *, weight: str | None = "weight", **options: Unpack[Options]) -> Result:
    """The heaviest cut. `solution` is one side of it.

    Parameters
    ----------
    graph
        A networkx graph, an adjacency matrix (numpy or scipy sparse), or the path of a file.
    weight
        The edge attribute that holds the weight, as in networkx. None gives each edge the weight 1.
    """
    return _solved(instance_of("maxcut", graph_of(graph, weight)), options)


def qubo(Q: Any, *, maximize: bool = False, **options: Unpack[Options]) -> Result:
    """The least x'Qx over 0-1 vectors, for any square Q. `solution` lists the variables at 1.

    Parameters
    ----------
    Q
        A numpy or scipy sparse matrix, a mapping `{(i, j): value}`, a networkx graph, or the path of a file.
    """
    return _solved(instance_of("qubo", graph_of(Q, as_matrix=True), maximize=maximize), options)


def kcluster(graph: Any, k: int | None = None, *, weight: str | None = "weight", **options: Unpack[Options]) -> Result:
    """The k vertices whose edges among themselves weigh most. `k` may be left to a .dat file. See `maxcut`."""
    return _solved(instance_of("kcluster", graph_of(graph, weight), k, unweighted=False), options)


def bisect(graph: Any, k: int | None = None, *, weight: str | None = "weight", **options: Unpack[Options]) -> Result:
    """The lightest cut with k vertices on one side, by default half of them. See `maxcut`."""
    return _solved(instance_of("bisect", graph_of(graph, weight), k), options)


def mis(graph: Any, *, weight: str | None = "weight", **options: Unpack[Options]) -> Result:
    """The heaviest set of vertices with no edge among them. `weight` names a vertex attribute; None counts vertices."""
    return _solved(instance_of("mis", graph_of(graph, weight, on_vertices=True), unweighted=weight is None), options)


def clique(graph: Any, *, weight: str | None = "weight", **options: Unpack[Options]) -> Result:
    """The heaviest set of vertices that are all adjacent. See `mis`."""
    return _solved(instance_of("clique", graph_of(graph, weight, on_vertices=True), unweighted=weight is None), options)


def solve(model: Model | Family | FilePath, **options: Unpack[Options]) -> Result:
    """The optimum of a model, of the model in a file, or of a family of your own."""
    if isinstance(model, Family):
        if not isinstance(model.model, Model):
            raise InputError("a family's `model` must be a biqkit.Model")
        return _solved(Instance(model.model, family=model), options)
    return _solved(Instance(_model_of(model)), options)


def read(path: FilePath, format: str | None = None) -> Model:
    """The model in an LP, BC, MPS, QPLIB or OPB file."""
    model = read_instance(path, format)
    if not isinstance(model, Model):
        raise InputError("this is a graph or a matrix, not a model; pass its path to maxcut, qubo or the like", path)
    return model


def write(model: Model, path: FilePath, format: str | None = None) -> None:
    """Write a model, in the format that the file's extension names."""
    write_instance(_model_of(model), path, format)


def bound(model: Model | FilePath, alpha: float, *, cuts: bool = False, tolerance: float = 1e-3) -> float:
    """The bound of Malick and Roupin (2013), which tends to the semidefinite bound as `alpha` tends to 0.

    Parameters
    ----------
    alpha
        The regularisation, in the objective's units.
    cuts
        Whether to add triangle inequalities.
    tolerance
        The infeasibility at which the minimisation stops. The bound is valid for any tolerance.
    """
    from biqkit._running import regularised

    if not (coefficient(alpha) > 0 and coefficient(tolerance) > 0):
        raise InputError("alpha and tolerance must be positive")
    return regularised(_model_of(model), alpha, tolerance, cuts)


def verify(instance: Any, proof: FilePath, *, weight: str | None = "weight") -> Verdict:
    """Check a proof against the instance that was solved, and return what it establishes. Raises `ProofError`."""
    from biqkit._verifying import verified

    return verified(instance, proof, weight)[0]


def _model_of(model: Any) -> Model:
    if isinstance(model, str | os.PathLike):
        return read(model)
    if not isinstance(model, Model):
        raise InputError(f"expected a Model or the path of one, not {type(model).__name__}")
    return model
