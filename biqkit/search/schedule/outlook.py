"""How far each runner seems to be from closing its program, and what share of the work that earns.

The distance is a number of doublings: how often the work of the whole run must double before the
runner finishes. Forecasts of searches are wrong by factors, so only their logarithms are compared.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

# A runner that has shown nothing yet is taken to need this many times its work so far.
_UNKNOWN = 100
# A bound that has stopped falling is still taken to close the narrowest gap in so many doublings.
STALLED = 8
# No runner gets less than this share of the leader's work.
_LEAST_SHARE = 0.03
_MOST_DOUBLINGS = 200
_MOST_DISTRUST = 1000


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
        self._bounds.append(float(bound))

    def gap(self, target: float) -> float:
        return max(self._bounds[-1] - target + 1, 1) if self._bounds else math.inf

    def work_left(self, work: float, target: float, narrowest: float) -> float:
        """In a tree, each doubling of the work lowers the bound about as much as the last one."""
        if not self._bounds:
            return _UNKNOWN * work
        earlier = self._bounds[max(bisect_right(self._works, work / 2) - 1, 0)]
        fall = max(earlier - self._bounds[-1], 0) + narrowest / STALLED
        gap = self.gap(target)
        return work * 2 ** min(gap / fall + math.log2(gap / narrowest), _MOST_DOUBLINGS)


class Promises:
    """A runner's own forecasts. One that has outlived an earlier forecast is believed less."""

    def __init__(self) -> None:
        self._earliest_end = math.inf

    def corrected(self, work: float, work_left: float) -> float:
        self._earliest_end = min(self._earliest_end, work + work_left)
        overrun = max(work / self._earliest_end, 1)
        return work_left + work * min(overrun**2 - 1, _MOST_DISTRUST)


def doublings(work_left: float, total: float) -> float:
    return min(math.log2(2 + work_left / total), _MOST_DOUBLINGS)


def shares(distances: Sequence[float], nearest: float) -> list[float]:
    """The leader gets the share 1, and a runner that is twice as far from its end a quarter."""
    return [min(max((nearest / distance) ** 2, _LEAST_SHARE), 1) for distance in distances]
