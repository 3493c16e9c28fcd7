"""An exact search for a quadratic shortest path, where the rows allow just the paths of a network.

`network` finds that network in the rows, and `depth_first` goes through its paths.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from biqkit.exact.program import Program
from biqkit.methods.base import Stepwise, coarse_target, offer_work, share_for
from biqkit.model.terms import ONE
from biqkit.runtime.deferred import Deferred

network = Deferred("biqkit.structure.network")
depth_first = Deferred("biqkit.methods.paths.walk")

_MOST_ARCS = 1500  # the products are held in a dense matrix
_RIVAL = 10  # times its work so far is what the semidefinite tree is expected to need
_WAIT = 1e8  # nominal nanoseconds


def may_be_path(program: Program) -> bool:
    """Whether all rows are equalities, with no variable in more than two."""
    if not program.equal.all() or program.size > _MOST_ARCS:
        return False
    variables = program.rows.first[program.rows.first != ONE]
    return len(variables) > program.size and bool(np.bincount(variables).max() <= 2)


class PathSearch(Stepwise):
    head_start = -_WAIT
    loses_none = True

    def __init__(self, program: Program) -> None:
        self._program = program.coarse[0]
        self._done = 0.0

    def share(self, tree_work: float) -> float:
        return share_for(self.spent, self._done, _RIVAL * tree_work)

    def start_recording(self) -> bool:
        return True

    def proof_step(self) -> dict[str, Any]:
        return {"step": "paths", "negated": network.row_signs(self._program) < 0}

    def run(self) -> Iterator[int]:
        program = self._program
        arcs = network.acyclic_network(program)
        if arcs is None:
            return
        walk = depth_first.Walk(program, arcs)
        while not walk.is_over:
            floor = min(max(coarse_target(self.goal), program.lowest), program.highest + 1)
            path, work = walk.advance(floor)
            if path is not None:
                self.goal.offer(program.point_with(path))
                work += offer_work(self.goal.program)
            self._done = walk.done
            yield work
        self.finished = True
