"""An exact search for models that share out a few items: clustering, packing, colouring.

Their relaxations are weak, since the rows of one cluster or bin say little about fractions. So
`exact/partitioning` restates such a model as a set partitioning, `patterns` lists all that each
block can hold, `prices` bounds the whole by linear programming, and `search` puts together the
patterns that this bound leaves (Baldacci, Christofides and Mingozzi, 2008).
"""

from collections.abc import Iterator
from typing import Any

from biqkit.exact.program import Program
from biqkit.methods.base import Stepwise
from biqkit.runtime.deferred import Deferred

search = Deferred("biqkit.methods.partitioning.search")

_WAIT = 3e8  # nominal nanoseconds; most models are solved by then, and need not load this search
_MOST_VARIABLES = 4000
_MOST_TERMS = 300_000


def may_partition(program: Program) -> bool:
    terms = len(program.objective) + len(program.rows)
    return program.size <= _MOST_VARIABLES and terms <= _MOST_TERMS


class PartitionSearch(Stepwise):
    head_start = -_WAIT

    def __init__(self, program: Program) -> None:
        self._program = program
        self._is_recorded = False

    def start_recording(self) -> bool:
        self._is_recorded = True
        return True

    def proof_step(self) -> dict[str, Any]:
        return dict(self._search.proof_step())

    def run(self) -> Iterator[int]:
        self._search = search.PatternSearch(self._program, self, self._is_recorded)
        yield from self._search.run()
