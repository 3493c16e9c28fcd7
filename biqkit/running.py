"""One solve, from its options to the files that they ask for. All front ends come through here."""

import os
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from biqkit.bounds.subproblem import Subproblem
from biqkit.exact.listing import MOST_LISTED, Listing
from biqkit.exact.program import Program
from biqkit.exact.scaling import has_lost_digits
from biqkit.exact.spin import SpinForm
from biqkit.formats.archive import check_replaceable
from biqkit.formats.atomic import check_writable
from biqkit.formats.parameters import read_parameters, settings_for
from biqkit.kernels.threads import one_thread
from biqkit.model.errors import InputError, note
from biqkit.model.graph import Graph
from biqkit.model.model import Model, as_typed, as_written, encoding_of
from biqkit.model.options import Options
from biqkit.model.result import Result
from biqkit.model.settings import Settings
from biqkit.portfolio.monitor import Log
from biqkit.portfolio.search import Search
from biqkit.portfolio.start import initial_state
from biqkit.problems.common.instances import Instance
from biqkit.proof.log import proof_log
from biqkit.report.progress import ProgressLine
from biqkit.runtime.deferred import Deferred
from biqkit.runtime.limits import Limits
from biqkit.runtime.signals import Signals
from biqkit.subsolvers.family import BuiltIn
from biqkit.subsolvers.job import HOOKS, Job

if TYPE_CHECKING:
    from biqkit.bounds import choice
    from biqkit.portfolio import proofs as proving
else:
    choice = Deferred("biqkit.bounds.choice")
    proving = Deferred("biqkit.portfolio.proofs")

# With up to so many variables, trying all points takes less time than loading any kernel.
_TINY = 15
_ONLY_ENUMERATION = {
    "methods": "enumeration",
    "presolve": 0,
    "structure": 0,
    "heur_1": 0,
    "heur_2": 0,
}
# These parameters do not ask for a certain way to solve.
_NEUTRAL = {
    "time_limit",
    "node_limit",
    "gap",
    "absolute_gap",
    "seed",
    "workers",
    "presolve",
    "most_optima",
}


class UnsavedError(InputError):
    """A file could not be written after the search. Its `result` is not lost."""

    def __init__(self, error: InputError, result: Result) -> None:
        super().__init__(error.cause, error.file)
        self.result = result


def run(
    instance: Instance,
    options: Options,
    log: Log | None = None,
    *,
    caller_exits: bool = False,
    within: Limits | None = None,
) -> Result:
    """Solve an instance.

    Parameters
    ----------
    log
        Gets the figures of each bounding round.
    caller_exits
        The caller ends the process after an interrupted solve, so SIGTERM is not passed on.
    within
        The limits of a longer task, whose interruption also ends this solve.
    """
    _check_files(options)
    if options.verbose:
        with ProgressLine(options.callback) as line:
            quiet = replace(options, verbose=False, callback=line)
            return line.end(run(instance, quiet, log, within=within))
    overrides = _overrides(options)
    general = settings_for("generic", overrides)
    if _needs_tree(options, general):
        instance = instance.explicit()
    if general.engine == "quasi-newton":
        choice.published_method()  # before BLAS is limited, since it brings scipy's
    limits = Limits(general.time_limit, within)
    signals = Signals(limits, options.checkpoint is not None, caller_exits)
    with limits.clock.in_use(), one_thread(), signals, proof_log(options.proof) as steps:
        program = Program.of(instance.model, unique_bits=options.lists)
        _note_lost_precision(instance.model, program)
        job = _job(instance, program, general, overrides, options)
        job, state = initial_state(job, program, options, limits)
        with Search(job, state, options, limits, signals, log, steps) as search:
            graph = _drawn_graph(instance, program)
            result = replace(search.run(), _graph=graph, _marks_cut=job.extras.marks_cut)
            if options.proof is not None:
                try:
                    proving.save_proof(
                        options.proof, instance.header, result, state, search.proofs_of
                    )
                except InputError as error:
                    raise UnsavedError(error, result) from None
    return result


def _needs_tree(options: Options, settings: Settings) -> bool:
    """Whether the run needs more than a combinatorial search gives."""
    files = options.proof, options.checkpoint, options.resume, options.initial
    hooks = [getattr(options, name) for name in HOOKS]
    is_asked = any(given is not None for given in (*files, *hooks)) or options.lists
    return is_asked or settings.root or not settings.combinatorial


def _check_files(options: Options) -> None:
    """Before a long run, not after it."""
    if options.checkpoint is not None:
        check_writable(options.checkpoint)
    if options.proof is not None:
        check_replaceable(options.proof)
        if options.checkpoint and os.path.realpath(options.checkpoint) == os.path.realpath(
            options.proof
        ):
            raise InputError("cannot write: each output needs a file of its own", options.proof)


def _overrides(options: Options) -> dict[str, Any]:
    params = options.params or {}
    given = dict(params) if isinstance(params, Mapping) else read_parameters(params)
    for_lists = {"presolve": 0} if options.lists else {}  # it keeps only one of the optima
    return given | options.overrides | for_lists


def _job(
    instance: Instance,
    program: Program,
    general: Settings,
    overrides: Mapping[str, Any],
    options: Options,
) -> Job:
    family = instance.family
    if _is_tiny(instance, program, overrides, options):
        overrides, general = {**overrides, **_ONLY_ENUMERATION}, replace(general, structure=False)
    if general.structure and isinstance(family, BuiltIn):
        family = family.specialised(program) or family
    settings = settings_for(getattr(family, "name", "generic"), overrides)
    hooks = {name: hook for name in HOOKS if (hook := getattr(options, name)) is not None}
    listing = None
    if options.lists:
        is_mirrored = isinstance(instance.family, BuiltIn) and instance.family.is_mirrored(program)
        most = int(options.solutions or settings.most_optima)
        listing = Listing(
            most, bool(options.all_optima), is_mirrored, encoding_of(instance.model).shown_bits
        )
        if listing.is_capped:
            note(f"a list holds at most {MOST_LISTED:,} solutions, so this one ends there")
    in_spins = instance.in_spins or (
        isinstance(instance.family, BuiltIn) and instance.family.in_spins
    )
    return Job(family, settings, hooks, overrides, listing, in_spins)


def _is_tiny(
    instance: Instance, program: Program, overrides: Mapping[str, Any], options: Options
) -> bool:
    """Whether to try all points in numpy, which needs no kernel, and no other way is asked for."""
    has_own_way = any(getattr(options, name) is not None for name in (*HOOKS, "resume"))
    has_own_way |= not isinstance(instance.family, BuiltIn) or bool(overrides.keys() - _NEUTRAL)
    return 0 < program.size <= _TINY and not has_own_way


def _note_lost_precision(model: Model, program: Program) -> None:
    given = as_written(model)
    if program.imprecise:
        first, *others = program.imprecise
        name = given.constraints.names[first] or first + 1
        more = f" and {len(others)} more" if others else ""
        note(
            f"precision runs out in constraint {name}{more}: "
            "the last digits of its large numbers weigh more than its smallest coefficient, so a "
            "solution may break it by that much; use smaller or whole numbers, or float64"
        )
    if has_lost_digits(as_typed(model).objective.value):
        note(
            "precision runs out in the objective: some huge coefficients differ only in their last "
            "digits. The result is exact for them as given, but small costs that were added to a "
            "penalty have been rounded; use a smaller penalty, or constraints"
        )


def _drawn_graph(instance: Instance, program: Program) -> Graph:
    """What a picture shows. A model's edges are the products in its objective."""
    if instance.graph is not None:
        return instance.graph
    terms = program.objective
    weights = terms.value.astype(float) * float(program.unit)
    return Graph(encoding_of(instance.model).names, terms.first, terms.second, weights)


def regularised(model: Model, alpha: float, tolerance: float, cuts: bool) -> float:
    """The bound of Malick and Roupin (2013) for one alpha, in the model's terms."""
    program = Program.of(model)
    problem = Subproblem.of(SpinForm.of(program), products=True)
    method = choice.published_method()
    with one_thread():
        value = method.regularised_bound(problem, alpha, abs(float(program.unit)), tolerance, cuts)
    return float(program.reported_bound(Fraction(value)))
