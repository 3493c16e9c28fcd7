"""Noting the search for a proof. Without a proof, nothing is noted.

Many edges are tried, and few of those that cannot change end up on a cycle that is branched on. So
the reason for each is kept aside, and only those that a cycle needs become steps.
"""

from typing import Any

import numpy as np

from biqkit.model.numbers import Array
from biqkit.subsolvers.matching.joins import Joins

Step = dict[str, Any]


class Notes:
    """The steps below one set of pins. `steps` starts with the reasons that were needed."""

    def __init__(self, joins: Joins | None, parent: "Notes | None" = None) -> None:
        self._joins = joins
        self._parent = parent
        self._unused: dict[int, Step] = {}
        self._steps: list[Step] = []
        self._reasons: list[Step] = []

    @property
    def steps(self) -> list[Step]:
        return self._reasons + self._steps

    def below(self) -> "Notes":
        return Notes(self._joins, self)

    def rigid(self, edge: int, is_unsatisfied: bool, mark: int) -> None:
        """The pin since this mark has shown that an edge cannot take this state."""
        if self._joins:
            self._unused[edge] = self._refuted(edge, is_unsatisfied, [self.duals(mark)])

    def use(self, cycle: Array) -> None:
        if self._joins:
            for edge in self._unused.keys() & set(cycle.tolist()):
                self._reasons.append(self._unused.pop(edge))
            if self._parent:
                self._parent.use(cycle)

    def duals(self, mark: int) -> Step:
        return {"do": "duals", **self._joins.duals(mark)} if self._joins else {}

    def add(self, step: Step) -> None:
        if self._joins:
            self._steps.append(step)

    def branched(self, edge: int, is_unsatisfied: bool, steps: list[Step]) -> None:
        self.add(self._refuted(edge, is_unsatisfied, steps))

    def closed_by(self, cycle: Array) -> None:
        self.add({"do": "cycle", "edges": cycle.astype(np.int32)})

    @staticmethod
    def _refuted(edge: int, is_unsatisfied: bool, steps: list[Step]) -> Step:
        return {"do": "refute", "edge": edge, "unsatisfied": bool(is_unsatisfied), "steps": steps}
