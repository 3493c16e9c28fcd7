"""Noting the steps of the search for a proof. Without a proof, each call returns at once."""

from typing import Any

import numpy as np

from biqkit.exact.linear.steps import Kind, Step, Steps
from biqkit.methods.linear.certificate import Duals
from biqkit.model.numbers import Array


class Journal:
    """A box is noted by the places in which it differs from the one before."""

    def __init__(self) -> None:
        self.steps: Steps | None = None

    def note(self, step: Step) -> None:
        if self.steps:
            self.steps.append(step)

    def propagated(self, node: int, before: Array, box: Array, holds: bool) -> None:
        if self.steps and not holds:
            self.steps.append(Step(Kind.REFUTE, node))
        elif self.steps and (box != before).any():
            self.steps.append(Step(Kind.NARROW, node, **_changes(before, box)))

    def bounded(self, node: int, duals: Duals, before: Array, box: Array) -> None:
        """The duals give a bound, and their reduced costs have narrowed the box."""
        if self.steps:
            used = duals.weights != 0
            kind = Kind.RAY if duals.is_ray else Kind.DUALS
            step = Step(kind, node, rows=duals.rows[used], weights=duals.weights[used])
            self.steps.append(step._replace(**_changes(before, box)))


def _changes(before: Array, box: Array) -> dict[str, Any]:
    places = np.flatnonzero(box != before)
    return {"places": places, "values": box.ravel()[places]}
