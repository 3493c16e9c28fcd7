"""An open node. It is plain data, so it can go to another process or to disk."""

from dataclasses import dataclass

from biqkit.bounds.multipliers import WarmStart
from biqkit.exact.subspace import Subspace

# A tree that is split by penalties has two cases, and any other tree has one.
WHOLE = 0
HELD = -1
# Once the broken case has chosen its halvings, its nodes carry their number in place of this.
BROKEN = -2


@dataclass(eq=False)
class Node:
    """A subspace that is still to be searched.

    Attributes
    ----------
    path
        In binary, a 1 followed by one bit for each branching.
    bound, estimate
        The bound is certified. The estimate only sets the order of the search.
    start, origin
        The warm start belongs to `origin`, a subspace that holds `space`, so siblings share it.
    fixing_paid
        Variables were fixed at the parent, so a certificate is worth its cost here too.
    case
        Which program bounds the node, if the tree is split by penalties.
    """

    path: int
    space: Subspace
    bound: float
    estimate: float
    start: WarmStart | None = None
    origin: Subspace | None = None
    fixing_paid: bool = False
    case: int = 0

    @property
    def depth(self) -> int:
        return self.path.bit_length() - 1


def carried(start: WarmStart | None, origin: Subspace | None, space: Subspace) -> WarmStart | None:
    """A start for `space`, from one for a subspace that holds it."""
    if start is None or origin is None or origin.size == space.size:
        return start
    leaders = origin.leaders
    return start.merged(space.where[leaders], space.sign[leaders], space.size)
