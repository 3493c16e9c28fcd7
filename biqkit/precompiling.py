"""Compiling every kernel ahead of time, by solving small problems that between them use all."""

from pathlib import Path

import numpy as np

from biqkit import api
from biqkit.exact.program import Program
from biqkit.kernels import cache
from biqkit.kernels.jit import KERNELS
from biqkit.model.errors import InputError
from biqkit.model.graph import Graph
from biqkit.model.numbers import Array
from biqkit.problems.generic.depth_first import PropagationSearch
from biqkit.problems.generic.generator import random_model
from biqkit.problems.generic.probing import probed_merges
from biqkit.problems.maxcut import rudy
from biqkit.problems.qap import random_assignment
from biqkit.search.solutions.incumbent import Incumbent

_NODES = 3  # enough to branch, and so to carry a warm start over
_HEAVY = 100  # a penalty that outweighs every gain
_LARGE = 400  # vertices, from which Max-Cut also anneals


def compile_all() -> tuple[int, Path]:
    """Returns the number of kernels, and the folder that holds them."""
    folder = cache.writable_folder(KERNELS[0].py_func.__module__ if KERNELS else cache.__name__)
    if folder is None:
        raise InputError("no folder for the kernels is writable; name one in NUMBA_CACHE_DIR")
    dense, sparse = _matrix(rudy(30, 0.5)), _matrix(rudy(_LARGE, 0.02))
    for engine in ("lowrank", "quasi-newton"):
        brief = {
            "enumeration": 0,
            "fixing": 0,
            "patience": 0.1,
            "maxNiter": 2,
            "nitermax": 5,
            "cut_trials": 0.1,
        }
        options: api.Options = {
            "engine": engine,
            "node_limit": _NODES,
            "workers": 1,
            "params": brief,
        }
        api.maxcut(dense, **options)
        api.kcluster(dense, 10, **options)
        api.mis(dense, **options)
        api.qubo(dense + dense.T - np.eye(len(dense)), **options)
        api.solve(random_model(40), **options)
    _solve_assignments()
    penalised = _HEAVY * dense - np.diag(np.arange(len(dense)))
    api.qubo(penalised, params={"structure": 0, "presolve": 0})
    api.maxcut(_matrix(rudy(12, 0.7)), params={"presolve": 0})
    api.maxcut(sparse, root_only=True, params={"withCuts": 0, "patience": 0.1, "presolve": 0})
    return sum(len(kernel.signatures) for kernel in KERNELS), folder.parent


def _solve_assignments() -> None:
    """As a permutation, and with the methods for any model."""
    model = random_assignment(6).model()
    api.solve(model)
    api.solve(model, params={"structure": 0})
    program = Program.of(model)
    probed_merges(program)
    PropagationSearch(program).advance(1, Incumbent(program))


def _matrix(graph: Graph) -> Array:
    matrix = np.zeros((graph.size, graph.size))
    matrix[graph.tails, graph.heads] = graph.weights
    return matrix
