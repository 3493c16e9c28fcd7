"""One solve, from the options that users give to the files that they ask for. All front ends come through here."""

import difflib
import os
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from importlib import import_module
from typing import Any

from biqkit.bounds.certificate.tightening import MOST_EXACT
from biqkit.exact.program import Program
from biqkit.exact.spin import SpinForm
from biqkit.formats.atomic import check_writable
from biqkit.formats.parameters import read_parameters, settings_for
from biqkit.kernels.threads import one_thread
from biqkit.model.errors import InputError, note
from biqkit.model.model import Model, point_of
from biqkit.model.result import Result
from biqkit.problems._instances import Instance
from biqkit.problems.generic import Generic, recognised
from biqkit.proof.file import write_proof
from biqkit.search.job import HOOKS, Job
from biqkit.search.monitor import Log
from biqkit.search.solver import Options, search

_SETTINGS = ("time_limit", "node_limit", "gap", "root_only", "seed", "workers", "engine")
_PASSED_ON = ("callback", "executor", "checkpoint", "checkpoint_every", "resume")
_KNOWN = (*_SETTINGS, *_PASSED_ON, *HOOKS, "params", "initial", "proof")


def run(instance: Instance, options: Mapping[str, Any], log: Log | None = None) -> Result:
    given = _checked(options)
    params = given.get("params", {})
    overrides = dict(params) if isinstance(params, Mapping) else read_parameters(params)
    overrides |= {name: given[name] for name in _SETTINGS if name in given}
    family, model = instance.family, instance.model
    if family is None:
        family = recognised(model) if settings_for("generic", overrides).structure else Generic(model)
    settings = settings_for(getattr(family, "name", "generic"), overrides)
    _import_ahead(settings.engine, len(model.variables))
    job = Job(family, settings, {hook: given[hook] for hook in HOOKS if hook in given}, "proof" in given)
    initial = point_of(model.variables, given["initial"]) if "initial" in given else None
    result, forest = search(
        job, Options(initial, log=log, **{name: given[name] for name in _PASSED_ON if name in given})
    )
    if "proof" in given and forest.open_nodes:
        note(f"no proof was written, since the search ended early ({result.status})", os.fspath(given["proof"]))
    elif "proof" in given:
        trees = [(tree.incumbent.target, tree.tally.records) for tree in forest.trees]
        try:
            write_proof(given["proof"], instance.problem, result, forest.solution(), forest.reduction, trees)
        except InputError as error:
            raise UnsavedError(error, result) from None
    return replace(result, _graph=instance.graph or model, _marks_cut=job.extras.marks_cut)


def _import_ahead(engine: str, size: int) -> None:
    """What not every command needs is imported late. That is start-up, and not on the clock."""
    for module in (
        "heuristics.swaps",
        "heuristics.repair",
        *["bounds.quasi_newton.engine"] * (engine == "quasi-newton"),
    ):
        import_module(f"biqkit.{module}")
    if size >= MOST_EXACT:
        import_module("scipy.linalg")


class UnsavedError(InputError):
    """A file could not be written after the search. Its `result` is not lost."""

    def __init__(self, error: InputError, result: Result) -> None:
        super().__init__(error.cause, error.file)
        self.result = result


def _checked(options: Mapping[str, Any]) -> dict[str, Any]:
    for name in options.keys() - _KNOWN:
        nearest = difflib.get_close_matches(name, _KNOWN, 1, 0)[0]
        raise TypeError(f"unknown option {name!r}; the nearest is {nearest!r}, and parameters go in params={{...}}")
    given = {name: value for name, value in options.items() if value is not None}
    for name in ("checkpoint", "proof"):
        if name in given:
            check_writable(given[name])
    if not given.get("checkpoint_every", 1) > 0:
        raise InputError("checkpoint_every must be positive")
    if "executor" in given and not isinstance(given["executor"], Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor; for Dask, pass client.get_executor(pure=False)"
        )
    return given


def regularised(model: Model, alpha: float, tolerance: float, cuts: bool) -> float:
    from biqkit.bounds.quasi_newton.engine import regularised_bound
    from biqkit.bounds.subproblem import Subproblem

    program = Program.of(model)
    problem = Subproblem.of(SpinForm.of(program), products=True)
    with one_thread():
        value = regularised_bound(problem, alpha, abs(float(program.unit)), tolerance, cuts)
    return float(program.reported_bound(Fraction(value)))
