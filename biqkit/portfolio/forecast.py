"""Forecasts of the work that an exact subsolver still needs, for the scheduler.

A forecast either extrapolates the fall of the dual bound, or corrects the subsolver's own guess.
The scheduler uses only its order of magnitude.
"""

import math
from bisect import bisect_right

from biqkit.portfolio import tuning

# Correctness: capping the exponent at 200 keeps `2 ** doublings` from overflowing a float.
_MAX_DOUBLINGS = 200


class _Trend:
    """The running minimum of a value, recorded against the work spent."""

    def __init__(self) -> None:
        self.works: list[float] = []
        self.values: list[float] = []

    def note(self, work: float, value: float) -> None:
        if len(self.works) > 1 and work < 1.02 * self.works[-2]:  # This keeps the lists short.
            del self.works[-1], self.values[-1]
        self.works.append(work)
        self.values.append(min([value, *self.values[-1:]]))

    def fall(self, work: float) -> float:
        """The decrease since `work / 2` was spent, or since the first record if that came later."""
        if not self.values:
            return 0
        earlier = self.values[max(bisect_right(self.works, work / 2) - 1, 0)]
        return max(earlier - self.values[-1], 0)


class Forecast:
    """The history of one subsolver's progress, and the forecasts that follow from it."""

    def __init__(self) -> None:
        self._bounds = _Trend()
        self._shares_left = _Trend()
        self._shares_left.note(0, 1)

    def note(self, work: float, bound: float) -> None:
        if -math.inf < bound < math.inf:
            self._bounds.note(work, float(bound))

    def gap(self, cutoff: int) -> float:
        """The distance from the last bound to the incumbent: at least 1, and infinite if none."""
        bounds = self._bounds.values
        return max(bounds[-1] - cutoff + 1, 1) if bounds else math.inf

    def from_bound(self, work: float, cutoff: int, narrowest_gap: float) -> float:
        """The work to close the gap, if each doubling of work lowers the bound as the last did.

        `narrowest_gap` is the smallest gap among the competing subsolvers.
        """
        fall = max(
            self._bounds.fall(work), tuning.EARLIER_FALL_WEIGHT * self._bounds.fall(work / 2) / 2
        )
        return _work_to_close(self.gap(cutoff), narrowest_gap, work, fall)

    def if_stalled(self, work: float, cutoff: int, narrowest_gap: float) -> float:
        """The longest forecast that `from_bound` gives, which is for a bound that stands still."""
        return _work_to_close(self.gap(cutoff), narrowest_gap, work, fall=0)

    def lag(self, cutoff: int, narrowest_gap: float) -> float:
        """A factor that lengthens the forecast: the squared ratio of this gap to the narrowest.

        A loose bound can fall fast without ever coming close to the cutoff.
        """
        gap = self.gap(cutoff)
        return 1 if gap == math.inf else min(gap / narrowest_gap, 1e30) ** 2

    def from_own_guess(self, work: float, work_left: float) -> float:
        """The guess `work_left`, raised if the last doubling of work made slower progress."""
        if work_left in (0, math.inf):
            return work_left
        share_left = work_left / (work + work_left)
        self._shares_left.note(work, share_left)
        progress = self._shares_left.fall(work)
        at_that_pace = work / 2 * share_left / progress if progress else math.inf
        return min(max(work_left, at_that_pace), tuning.MAX_GUESS_CORRECTION * (work + work_left))


def _work_to_close(gap: float, narrowest_gap: float, work: float, fall: float) -> float:
    if gap == math.inf:
        return tuning.WORK_FACTOR_WITHOUT_BOUND * work
    fall_per_doubling = fall + narrowest_gap / tuning.STALLED_DOUBLINGS
    return work * 2 ** min(gap / fall_per_doubling, _MAX_DOUBLINGS)


def doublings(work_left: float, total: float) -> float:
    """About how often the `total` work must double to add `work_left`. It is at least 2."""
    return min(math.log2(4 + work_left / total), _MAX_DOUBLINGS)
