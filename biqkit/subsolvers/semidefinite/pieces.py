"""Solving the small pieces that an unconstrained program falls into, each by a tree of its own."""

from collections.abc import Generator
from typing import Any

import numpy as np

from biqkit.exact.program import Program
from biqkit.exact.reduction.couplings import anchored
from biqkit.exact.subspace import Subspace
from biqkit.model.numbers import Array
from biqkit.portfolio.state import Tree
from biqkit.presolve.blocks import presolve
from biqkit.runtime.limits import Limits
from biqkit.subsolvers.job import Job
from biqkit.subsolvers.semidefinite.explorer import Explorer, Watch

_MEGABYTES = 100
_SETUP_WORK = 500_000  # nominal nanoseconds
# A smaller node is not worth splitting.
_LEAST_SPLIT = 60
# A graph with more products for each variable hardly ever falls apart.
_THIN = 6
# Splitting pays only if no block has more variables than this.
_MOST_BLOCK = 70


def may_solve_pieces(job: Job, program: Program) -> bool:
    """Pieces keep one optimum, and users' heuristics cannot work on them."""
    settings = job.settings
    is_wanted = settings.presolve and settings.combinatorial and not settings.root
    is_plain = job.extras.reducible and not (job.hooks or program.is_constrained)
    return is_wanted and is_plain and program.step == 1


def best_point(
    job: Job, program: Program, limits: Limits
) -> Generator[int, None, tuple[Array, dict[str, Any]]]:
    """Yields work. After a limit it gets no further, so the caller must stop."""
    tree = Tree(program, None, _MEGABYTES, None)
    tree.plant(Subspace.whole(program.size + 1))
    explorer = Explorer(job, tree.incumbent, Watch(limits))
    if program.size > job.settings.enumeration:
        explorer.find_first_solutions(np.random.default_rng(job.settings.seed))
    while tree.frontier:
        node = tree.take()
        tree.replace(node, explorer.explore(node))
        work, explorer.tally.work = explorer.tally.work, 0
        yield work + _SETUP_WORK
    assert tree.incumbent.point is not None
    records = explorer.tally.records
    return tree.incumbent.point, {f"{path:b}": records[path] for path in records if path > 0}


def solves_in_blocks(explorer: Explorer, space: Subspace) -> bool:
    """Offer a node's best point, if fixing has let it fall into small blocks. True if so."""
    program, limits = explorer.incumbent.program, explorer.limits
    if space.size < _LEAST_SPLIT or len(program.objective) > (1 + _THIN) * program.size:
        return False
    spins = space.restricted(program.objective.spins)
    spins = spins[spins.second != 0]
    restricted = anchored(space.size - 1, spins.first - 1, spins.second - 1, spins.value, 0)
    reduction = presolve(restricted, limits.seconds_left(), limits.should_stop)
    if any(block.size > min(_MOST_BLOCK, space.size // 2) for block in reduction.programs):
        return False
    points = []
    for block in reduction.programs:
        steps = best_point(explorer.job, block, limits)
        try:
            while not limits.should_stop():
                explorer.tally.work += next(steps)
            return False
        except StopIteration as end:
            points.append(end.value[0])
    explorer.incumbent.offer(space.point(np.r_[True, reduction.restore(points)]))
    return True
