"""An exact search for a quadratic shortest path, where the rows allow just the paths of a network.

`structure.network` finds that network in the rows, and `walk` goes through its paths.
"""

from collections.abc import Iterator
from typing import Any

from biqkit.exact.program import Program
from biqkit.subsolvers.paths import network
from biqkit.subsolvers.paths.walk import Walk
from biqkit.subsolvers.protocol import Stepwise, coarse_target, offer_work, work_for_rest


class PathSearch(Stepwise):
    loses_none = True

    def __init__(self, program: Program) -> None:
        self._program = program.coarse[0]
        self._done = 0.0

    def work_left(self) -> float:
        return work_for_rest(self.spent, self._done)

    def start_recording(self) -> bool:
        return True

    def proof_step(self) -> dict[str, Any]:
        return {"step": "paths", "negated": network.row_signs(self._program) < 0}

    def run(self) -> Iterator[int]:
        program = self._program
        arcs = network.acyclic_network(program)
        if arcs is None:
            return
        walk = Walk(program, arcs)
        while not walk.is_over:
            floor = min(max(coarse_target(self.goal), program.lowest), program.highest + 1)
            path, work = walk.advance(floor)
            if path is not None:
                self.goal.offer(program.point_with(path))
                work += offer_work(self.goal.program)
            self._done = walk.done
            yield work
        self.finished = True
