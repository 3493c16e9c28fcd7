"""How far each runner seems to be from closing its program, and what share of the work that earns.

The distance is a number of doublings: how often the work of the whole run must double before the
runner finishes. Forecasts of searches are wrong by factors, so only their logarithms are compared.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

# A runner that has shown nothing yet is taken to need this many times its work so far.
UNKNOWN = 100
# A bound that has stopped falling is still taken to close the narrowest gap in so many doublings.
_STALLED = 8
# A tree's bound falls by fits and starts, so its last two doublings count too, with this weight.
_MEMORY = 0.7
# No runner gets less than this share of the leader's work.
_LEAST_SHARE = 0.03
_MOST_DOUBLINGS = 200
# A forecast that its progress belies is multiplied by at most this.
_MOST_DISTRUST = 16


class Trend:
    """A runner's bound against its work."""

    def __init__(self) -> None:
        self._works: list[float] = []
        self._bounds: list[float] = []

    def note(self, work: float, bound: float) -> None:
        if not math.isfinite(bound):
            return
        if len(self._works) > 1 and work < 1.02 * self._works[-2]:  # This keeps the lists short.
            del self._works[-1], self._bounds[-1]
        self._works.append(work)
        self._bounds.append(min([float(bound), *self._bounds[-1:]]))

    @property
    def last_work(self) -> float:
        return self._works[-1] if self._works else 0

    def gap(self, target: float) -> float:
        return max(self._bounds[-1] - target + 1, 1) if self._bounds else math.inf

    def fall(self, work: float) -> float:
        """Since half of this work, or since the first bound."""
        earlier = self._bounds[max(bisect_right(self._works, work / 2) - 1, 0)]
        return max(earlier - self._bounds[-1], 0)

    def work_left(self, work: float, target: float, narrowest: float) -> float:
        """In a tree, each doubling of the work lowers the bound about as much as the last one."""
        if (gap := self.gap(target)) == math.inf:
            return UNKNOWN * work
        fall = max(self.fall(work), _MEMORY * self.fall(work / 2) / 2) + narrowest / _STALLED
        return work * 2 ** min(gap / fall, _MOST_DOUBLINGS) * self.lag(target, narrowest)

    def lag(self, target: float, narrowest: float) -> float:
        """The factor on a runner's work that it takes to catch up with the narrowest gap."""
        return min(self.gap(target) / narrowest, 1e30) ** 2 if self._bounds else 1


class Promises:
    """A runner's own forecasts, held against what the last doubling of its work has brought."""

    def __init__(self) -> None:
        self._shares_left = Trend()
        self._shares_left.note(0, 1)

    def corrected(self, work: float, work_left: float) -> float:
        if work_left == math.inf:
            return work_left
        share_left = work_left / (work + work_left)
        self._shares_left.note(work, share_left)
        progress = self._shares_left.fall(work)
        at_that_pace = work / 2 * share_left / progress if progress else math.inf
        return min(max(work_left, at_that_pace), _MOST_DISTRUST * (work + work_left))


def doublings(work_left: float, total: float) -> float:
    return min(math.log2(4 + work_left / total), _MOST_DOUBLINGS)


def shares(distances: Sequence[float], nearest: float) -> list[float]:
    """The leader gets the share 1, and a runner that is twice as far from its end an eighth."""
    return [min(max((nearest / distance) ** 3, _LEAST_SHARE), 1) for distance in distances]
