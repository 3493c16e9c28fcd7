"""When the Burer-Monteiro engine should try to close a node, and when it should branch.

The estimate of the bound is extrapolated linearly over a number of rounds, the patience. The node
goes on while that takes it below the cutoff by a margin, which allows for what a certificate loses.
A node is cold if it has no warm start.
"""

from biqkit.bounds.burer_monteiro import tuning
from biqkit.bounds.node_problem import NodeProblem


def patience_for(patience: float, problem: NodeProblem, cold: bool, effort: float = 1.0) -> float:
    """The patience of the settings, raised for a large node or by the effort that it inherits."""
    factor = (problem.size / tuning.USUAL_SIZE) ** tuning.SIZE_EXPONENT
    if cold and len(problem.equal) > 1 and problem.size > 2 * tuning.USUAL_SIZE:
        factor *= tuning.CONSTRAINED_ROOT_FACTOR
    return patience * max(effort, min(factor, tuning.MAX_SIZE_FACTOR))


def next_effort(effort: float, gain: float, gap: float, has_converged: bool) -> float:
    """The children's factor on their patience. It rises after poor branching or convergence."""
    if gap > tuning.MAX_BRANCHING_LEVELS * gain or not has_converged:
        return min(effort * tuning.EFFORT_RISE, tuning.MAX_EFFORT)
    return max(effort * tuning.EFFORT_FALL, 1.0)


class StoppingRule:
    """Judges a node by its rounds' estimates. The objective's `magnitude` sets the margin."""

    def __init__(self, patience: float, cold: bool, magnitude: float) -> None:
        self._patience = patience * tuning.COLD_PATIENCE_FACTOR if cold else patience
        self._look_back = min(
            int(self._patience / tuning.PATIENCE_PER_LOOK_BACK), tuning.MAX_LOOK_BACK
        )
        self._min_rounds = (tuning.MIN_COLD_ROUNDS if cold else tuning.MIN_ROUNDS) + self._look_back
        self._max_rounds = tuning.MAX_ROUNDS * max(1, self._patience / tuning.USUAL_PATIENCE)
        self._margin = tuning.MARGIN * magnitude
        self._estimates: list[float] = []

    @property
    def rounds(self) -> int:
        return len(self._estimates)

    def add(self, estimate: float) -> None:
        self._estimates.append(estimate)

    def allow_rounds(self, count: int) -> None:
        """Do not take the node for stalled before it has had this many further rounds."""
        self._min_rounds = max(self._min_rounds, self.rounds + count)

    def is_stalled(self, cutoff: float) -> bool:
        """Whether, at its recent rate, the estimate needs more rounds than the patience allows."""
        if not self._min_rounds <= self.rounds < self._max_rounds:
            return self.rounds >= self._min_rounds
        estimate = self._estimates[-1]
        window = 3 + self.rounds // 6 + self._look_back  # It grows as the descent slows.
        window = min(window, self.rounds - 1)
        rate = (max(self._estimates[-1 - window : -1]) - estimate) / window
        return rate * self._patience <= estimate - (cutoff - tuning.REQUIRED_MARGINS * self._margin)

    def is_worth_closing(self, cutoff: float, stalled: bool) -> bool:
        """Whether the estimate is far enough below the cutoff for a certificate to pass.

        A stalled node tries without a margin, or the branch with the optimum would never close.
        """
        if stalled:
            return self._estimates[-1] < cutoff
        rate = self._margin
        if self.rounds > 1:
            rate = max(0, self._estimates[-2] - self._estimates[-1])
        margin = min(self._margin, tuning.MIN_MARGIN_SHARE * self._margin + rate / 2)
        return self._estimates[-1] < cutoff - margin

    def failed_to_close(self, cutoff: float, settled: float) -> bool:
        """Ask for more margin next time. Returns whether only poor convergence was to blame."""
        had_room = settled < cutoff - self._margin
        unused = max(0, cutoff - self._margin - self._estimates[-1])
        self._margin = tuning.MARGIN_GROWTH * self._margin + unused / 2
        return had_room
