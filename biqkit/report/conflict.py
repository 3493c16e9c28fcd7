"""Constraints that cannot hold together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from biqkit.model.algebra.expression import Constraint


class Conflict(list[str | int]):
    """The constraints' names, or the positions of unnamed ones.

    Attributes
    ----------
    minimal
        Whether it is proved that the rest can hold together when any one of them is dropped.
    """

    def __init__(self, rows: Mapping[int, Constraint], minimal: bool) -> None:
        super().__init__(
            position if row.name is None else row.name for position, row in rows.items()
        )
        self.minimal = minimal
        self._lines = [
            f"{name}: {replace(row, name=None)}"
            for name, row in zip(self, rows.values(), strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        return {"conflict": list(self), "constraints": self._lines, "minimal": self.minimal}

    def summary(self) -> str:
        if not self:
            return "The model is feasible."
        subject = (
            "This constraint cannot hold"
            if len(self) == 1
            else f"These {len(self)} constraints cannot hold together"
        )
        return f"{subject}; the set is {'minimal' if self.minimal else 'not proved minimal'}."
