"""The arguments that the public functions share: a solve's keywords, and a model or its path."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any, TypedDict

from biqkit.formats.files import read_instance
from biqkit.formats.objects.recognition import problem_of
from biqkit.model.assignment import Assignment
from biqkit.model.errors import InputError
from biqkit.model.model import Model
from biqkit.model.options import FilePath, Reading
from biqkit.model.points import Solution
from biqkit.model.progress import Progress
from biqkit.model.result import Result
from biqkit.subsolvers.hint import Heuristic


class Options(TypedDict, total=False):
    """The keywords of `biqkit.model.options.Options`, as editors and type checkers need them."""

    time_limit: float | None
    node_limit: int | None
    gap: float | None
    root_only: bool | None
    seed: int | None
    workers: int | None
    engine: str | None
    params: FilePath | Mapping[str, Any] | None
    initial: FilePath | Solution | Result | None
    checkpoint: FilePath | None
    checkpoint_every: float | None
    resume: FilePath | None
    proof: FilePath | None
    callback: Callable[[Progress], object] | None
    before: Heuristic | None
    during: Heuristic | None
    after: Heuristic | None
    executor: Executor | None
    reading: Mapping[str, Any] | None
    all_optima: bool | None
    solutions: int | None
    absolute_gap: float | None
    verbose: bool | None
    hint: FilePath | Solution | Result | None


def implied_problem(data: Any) -> str | None:
    """The problem that the data's type implies, if there is one."""
    return "qap" if isinstance(data, Assignment) else problem_of(data)


def model_of(model: Any, reading: Reading) -> Model:
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"expected a Model or the path of one, not {type(model).__name__}")
    content = read_instance(model, reading)
    if not isinstance(content, Model):
        cause = (
            "this is a graph or a matrix, not a model; pass its path to maxcut, qubo or the like"
        )
        raise InputError(cause, model)
    return content
