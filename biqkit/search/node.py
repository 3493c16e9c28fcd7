"""An open node. It is plain data, so it can go to another process or to disk."""

from dataclasses import dataclass

from biqkit.bounds.multipliers import WarmStart
from biqkit.exact.spin import Subspace


@dataclass(eq=False)
class Node:
    """`path` is a 1 followed by one bit for each branching. `bound` is certified; `estimate` only sets the order.

    `start` belongs to `origin`, a subspace that holds `space`, so that two siblings share it. `fertile` says that
    fixing variables paid at the parent.
    """

    path: int
    space: Subspace
    bound: float
    estimate: float
    start: WarmStart | None = None
    origin: Subspace | None = None
    fertile: bool = False

    @property
    def depth(self) -> int:
        return self.path.bit_length() - 1


def carried(start: WarmStart | None, origin: Subspace | None, space: Subspace) -> WarmStart | None:
    """A start for `space`, from one for a subspace that holds it."""
    if start is None or origin is None or origin.size == space.size:
        return start
    leaders = origin.leaders
    return start.merged(space.where[leaders], space.sign[leaders], space.size)
