"""When the low-rank engine should try to close a node, and when it should give up and branch."""

_MARGIN = 0.0035  # of the objective's size: what a certificate typically loses against the estimate
_HOPE = 1.5  # a node is worth finishing only if it will get this many margins below the target
_COLD_PATIENCE = 4  # a cold node's cuts serve its whole subtree
_MOST_ROUNDS = 150


class Pace:
    def __init__(self, patience: float, cold: bool, size: float) -> None:
        self._patience, self._least = (patience * _COLD_PATIENCE, 9) if cold else (patience, 4)
        self._margin = _MARGIN * size
        self._estimates: list[float] = []

    @property
    def rounds(self) -> int:
        return len(self._estimates)

    def add(self, estimate: float) -> None:
        self._estimates.append(estimate)

    def is_stalled(self, target: float) -> bool:
        if not self._least <= self.rounds < _MOST_ROUNDS * max(1, self._patience / 16):
            return self.rounds >= self._least
        window, estimate = min(self.rounds - 1, 3 + self.rounds // 6), self._estimates[-1]
        fall = (max(self._estimates[-1 - window : -1]) - estimate) / window
        return fall * self._patience <= estimate - (target - _HOPE * self._margin)

    def is_worth_closing(self, target: float, stalled: bool) -> bool:
        """A stalled node tries without any margin, or the branch that holds the optimum would never close."""
        fall = max(0, self._estimates[-2] - self._estimates[-1]) if self.rounds > 1 else self._margin
        margin = min(self._margin, 0.65 * self._margin + 0.5 * fall)  # less, if a round would gain little
        return self._estimates[-1] < (target if stalled else target - margin)

    def failed_to_close(self, target: float, settled: float) -> bool:
        """Ask for more next time. Returns whether the failure was one of convergence, with room to spare."""
        had_room = settled < target - self._margin
        self._margin = 1.25 * self._margin + max(0, target - self._margin - self._estimates[-1]) / 2
        return had_room
