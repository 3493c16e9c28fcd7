"""The state that a search starts from: a checkpoint's, or the roots after presolve."""

from functools import partial

import numpy as np

from biqkit.exact.cutoff import least_better
from biqkit.exact.incumbent import Incumbent
from biqkit.exact.penalties import Split
from biqkit.exact.program import Program
from biqkit.exact.reduction.blocks import Reduction
from biqkit.exact.reduction.nested import Nested
from biqkit.exact.reduction.parts import Parts
from biqkit.exact.reduction.persistency import Persistency
from biqkit.exact.reduction.products import Products
from biqkit.exact.subspace import Subspace
from biqkit.model.errors import note
from biqkit.model.numbers import Array
from biqkit.model.options import Options
from biqkit.model.settings import allowed_methods
from biqkit.portfolio.checkpoints.format import resumed
from biqkit.portfolio.state import Forest
from biqkit.presolve.blocks import presolve
from biqkit.presolve.flow.roof import persistency_of
from biqkit.runtime.deferred import Deferred
from biqkit.runtime.limits import Limits
from biqkit.structure.components import part_labels
from biqkit.subsolvers.job import Job
from biqkit.subsolvers.semidefinite.explorer import Explorer, Watch, reduced_root

definitions = Deferred("biqkit.structure.definitions")
squares = Deferred("biqkit.structure.squares")

# A step is taken only if it removes at least this share of the variables.
_LEAST_REMOVED = 0.05


def planted(job: Job, program: Program, options: Options, limits: Limits) -> tuple[Job, Forest]:
    """The job for the programs that are left, and their trees."""
    settings = job.settings
    if options.resume is None:
        least = least_better(program, settings.soln_value) if settings.soln_value_provided else None
        return _roots(job, program, least, limits)
    forest, doubt = resumed(options.resume, program, job)
    if doubt is None:
        return _job_after(job, forest.reduction), forest
    note(f"{doubt}; so the search starts again from its best solution", options.resume)
    return _replanted(job, program, forest, limits)


def _roots(job: Job, program: Program, least: int | None, limits: Limits) -> tuple[Job, Forest]:
    reduction, split, ceiling = _reduced(job, program, limits)
    job = _job_after(job, reduction)
    forest = Forest(reduction, least, job.settings.memory, split, job.listing)
    forest.ceiling = ceiling
    for tree, block in zip(forest.trees, reduction.programs, strict=True):
        tree.plant(reduced_root(job, block, Subspace.whole(block.size + 1), tree.tally))
    return job, forest


def _job_after(job: Job, reduction: Reduction) -> Job:
    """With its products put back, a model may belong to a more special family."""
    if isinstance(reduction, Nested) and isinstance(reduction.step, Products):
        return job.for_program(reduction.step.smaller)
    return job


def _reduced(
    job: Job, program: Program, limits: Limits, after: type | None = None
) -> tuple[Reduction, Split | None, int | None]:
    """The reduction, the split by penalties of a single block, and a bound that came up on the way.

    `after` is the kind of step that has left this program.
    """
    settings, extras = job.settings, job.extras
    may_reduce = settings.presolve and not job.hooks and program.step == 1
    if may_reduce and extras.divisible and program.is_constrained:
        return _reduced_rows(job, program, limits, after)
    split = None
    if settings.structure and extras.reducible and not (job.hooks or settings.root):
        split = squares.split_of(program, partial(_good_point, job, program, limits))
    if split and (split.keeps_all_points or not job.listing):
        return Reduction(program), split, None
    if not (settings.presolve and extras.reducible) or job.hooks:
        return Reduction(program), None, None
    step = None
    if may_reduce and after is not Persistency and "flow" in allowed_methods(settings):
        step = persistency_of(program, limits.should_stop)
    if step and len(step.kept) <= (1 - _LEAST_REMOVED) * program.size:
        inner, split, _ = _reduced(job, step.smaller, limits, Persistency)
        return Nested(program, step, inner), split, step.bound
    reduction = presolve(program, limits.seconds_left(), limits.should_stop)
    return reduction, None, step.bound if step else None


def _reduced_rows(
    job: Job, program: Program, limits: Limits, after: type | None
) -> tuple[Reduction, Split | None, int | None]:
    found = definitions.hand_made_products(program) if job.settings.structure and not after else []
    if len(found) >= max(_LEAST_REMOVED * program.size, 1):
        step = Products(program, found)
        inner, split, _ = _reduced(job.for_program(step.smaller), step.smaller, limits, Products)
        return Nested(program, step, inner), split, None
    labels = part_labels(program)
    return Reduction(program) if labels is None else Parts(program, labels), None, None


def _good_point(job: Job, program: Program, limits: Limits) -> Array | None:
    """What the first heuristic finds, if it is allowed to run."""
    incumbent = Incumbent(program)
    explorer = Explorer(job, incumbent, Watch(limits))
    for attempt in range(3):
        explorer.find_first_solutions(np.random.default_rng([job.settings.seed, attempt]))
    return incumbent.point


def _replanted(job: Job, program: Program, old: Forest, limits: Limits) -> tuple[Job, Forest]:
    """New roots, with the cutoff and the best solution of a search on another rounding."""
    least = None
    if old.least is not None:
        least = least_better(program, old.program.reported(old.least - old.program.step))
    job, forest = _roots(job, program, least, limits)
    if (point := old.solution()) is not None:
        forest.offer(point)
    return job, forest
