"""Noting the search for a proof (see docs/proof-format.md). Without a proof, nothing is noted."""

from typing import Any

import numpy as np

from biqkit.subsolvers.reduction.cliques import Cover


class Notes:
    """What was done with one graph, or with one of its components."""

    def __init__(self, is_wanted: bool) -> None:
        self._is_wanted = is_wanted
        self.stored: dict[str, Any] = {}

    def put(self, **fields: int | list[int]) -> None:
        for name, value in fields.items() if self._is_wanted else ():
            self.stored[name] = np.array(value, np.int32) if isinstance(value, list) else value

    def added(self, name: str, **fields: int) -> "Notes":
        """The notes on one more component or child."""
        notes = Notes(self._is_wanted)
        if self._is_wanted:
            notes.put(**fields)
            self.stored.setdefault(name, []).append(notes.stored)
        return notes

    def put_cover(self, cover: Cover) -> None:
        if self._is_wanted:
            cliques = cover.cliques[cover.prices > 0]
            members = np.array(cover.vertices, np.int32)[cliques.indices]
            self.stored |= {"members": members, "sizes": np.diff(cliques.indptr).astype(np.int32)}
            self.stored |= {"prices": cover.prices[cover.prices > 0], "shift": cover.shift}
