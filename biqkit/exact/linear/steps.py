"""The steps of a linear search, as a proof stores them (see docs/proof-format.md).

A box is an array of two lines: each column's lowest value, and its highest. A place in a box counts
through both lines. Node 0 is the box of all points that still matter, and node 1 the tree's root.
"""

from array import array
from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from biqkit.model.numbers import Array

EVERYWHERE = 0
ROOT = 1
_NONE = np.zeros(0, np.int64)
_POOLS = {"places": "i", "values": "q", "rows": "i", "weights": "d", "marks": "i"}
_NUMBERS = 5


class Kind(IntEnum):
    NARROW = 0
    REFUTE = 1
    DUALS = 2
    RAY = 3
    POINT = 4
    BRANCH = 5
    SPLIT = 6
    PROBE = 7
    ROUND = 8
    COVER = 9
    CLIQUE = 10


class Step(NamedTuple):
    """What the three numbers and the arrays mean depends on the kind."""

    kind: int
    node: int
    a: int = 0
    b: int = 0
    c: int = 0
    places: Array = _NONE
    values: Array = _NONE
    rows: Array = _NONE
    weights: Array = _NONE
    marks: Array = _NONE


class Steps:
    """A list of steps in a few flat arrays. `heads` has each one's numbers and arrays' lengths."""

    def __init__(self, stored: Mapping[str, Any] | None = None) -> None:
        codes = {"heads": "q", **_POOLS}
        self._pools: dict[str, array[Any]] = {name: array(code) for name, code in codes.items()}
        for name, pool in self._pools.items() if stored else ():
            pool.frombytes(np.asarray((stored or {})[name], pool.typecode).tobytes())

    def append(self, step: Step) -> None:
        arrays: Any = step[_NUMBERS:]
        self._pools["heads"].extend([*step[:_NUMBERS], *map(len, arrays)])
        for (name, code), part in zip(_POOLS.items(), arrays, strict=True):
            if len(part):
                self._pools[name].frombytes(part.astype(code).tobytes())

    def stored(self) -> dict[str, Array]:
        return {name: np.array(pool) for name, pool in self._pools.items()}


def steps_in(stored: Mapping[str, Any]) -> Iterator[Step]:
    heads = stored["heads"].astype(np.int64, casting="safe").reshape(-1, _NUMBERS + len(_POOLS))
    kinds = {name: float if code == "d" else np.int64 for name, code in _POOLS.items()}
    pools = [stored[name].astype(kind, casting="safe").ravel() for name, kind in kinds.items()]
    ends = heads[:, _NUMBERS:].cumsum(0)
    for head, end in zip(heads, ends, strict=True):
        numbers = head.tolist()
        spans = zip(pools, end.tolist(), numbers[_NUMBERS:], strict=True)
        parts = (pool[stop - length : stop] for pool, stop, length in spans)
        yield Step(*numbers[:_NUMBERS], *parts)
