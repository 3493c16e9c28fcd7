"""Rebuilding the model that a proof is about, for the checker."""

import os
from collections.abc import Mapping
from typing import Any

from biqkit.formats.source import FilePath
from biqkit.model.errors import ProofError
from biqkit.model.model import Model
from biqkit.problems._instances import NAMES, graph_of, instance_in, instance_of
from biqkit.proof.checker import Verdict, check
from biqkit.proof.file import read_proof


def verified(
    data: Any, path: FilePath, weight: str | None = "weight", format: str | None = None, decimal: str | None = None
) -> tuple[Verdict, Mapping[str, Any]]:
    """The verdict, and the problem that it is about."""
    proof = read_proof(path)
    problem = proof.get("problem")
    if not isinstance(problem, dict) or problem.get("name") not in (*NAMES, "bqp"):
        raise ProofError("the proof names no known problem")
    name, choices = problem["name"], {key: problem[key] for key in ("k", "unweighted", "maximize") if key in problem}
    model = getattr(data, "model", data)
    if isinstance(model, Model):
        return check(model, proof), {"name": "bqp"}
    if name == "bqp" or (isinstance(data, str | os.PathLike) and weight is not None):
        instance = instance_in(data, name, format, decimal, **choices)
    else:
        graph = graph_of(data, weight, on_vertices=name in ("mis", "clique"), as_matrix=name == "qubo")
        instance = instance_of(name, graph, **choices)
    return check(instance.model, proof), instance.problem
