"""The fast engine: rounds of ascent and separation on a factor of low rank."""

import math
from dataclasses import replace

import numpy as np

from biqkit.bounds.certificate import Certificate
from biqkit.bounds.engine import Relaxation, Watch
from biqkit.bounds.iterate import Arena, Iterate
from biqkit.bounds.multipliers import Multipliers, WarmStart
from biqkit.bounds.subproblem import Subproblem
from biqkit.bounds.tightening import MOST_CERTIFIED, Schedule
from biqkit.model.numbers import Array
from biqkit.model.settings import Settings

RANKS = (16, 32, 48, 64)
MOST_ROUNDS = 150
ROOT_PATIENCE = 4.0  # the root's cuts serve the whole tree
LEAST = 3
WINDOW = 3
TOLERANCE = 0.02
LONGEST = 9
GROWTH = 22
DAMPING = 0.75
CALM = 0.35
COOLING = 0.42
CALM_STEPS = 18
SETTLE = 6
EXTRA = 1
MARGIN = 0.0033
SPARE = 0.02
RANK_ROOM = 2
FIRST = 11
RAISE = 0.5
HOPE = 1.4


class LowRank:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._arena = settings, Arena()

    def bound(self, problem: Subproblem, start: WarmStart | None, watch: Watch, certify: bool) -> Relaxation:
        settings, cold = self._settings, start is None
        iterate = Iterate(problem, self._fitted(problem, start, watch), self._arena, watch.rng)
        patience, schedule = settings.patience * (ROOT_PATIENCE if cold else 1), Schedule(problem.size, cold)
        margin, estimates, failed = MARGIN * problem.size * iterate.scale, [], False
        for count in range(1, int(MOST_ROUNDS * max(1, patience / 16)) + 1):
            steps = settings.steps if count > 1 else int(FIRST) * (2 if cold else 1)
            estimate = iterate.ascend(settings.penalty, steps, settings.updates, settings.noise, DAMPING)
            estimates.append(estimate)
            watch.log(estimate, {"rank": iterate.factor.shape[1], "NCut": len(iterate.cuts.sizes), "NRow": iterate.row_count})
            if not math.isfinite(estimate):
                return Relaxation(math.inf, replace(self._fitted(problem, None, watch), stalls=9), None, iterate.work)
            if watch.should_stop():
                break
            if cold and count & (count - 1) == 0 and count >= 4:
                watch.observe(iterate.factor)
            if cold and count % 6 == 4 and not settings.rank and (factor := _reranked(iterate.factor)) is not iterate.factor:
                iterate.resize(factor)
            if schedule.is_due(count, watch.seconds_left()):
                watch.certified(self._settled(iterate, watch, 6))
            pace = math.inf
            if count > (LEAST + 5 if cold else LEAST):
                window = min(count - 1, WINDOW + count // 6)
                pace = (max(estimates[-1 - window : -1]) - estimate) / window
            stalled = pace * patience < estimate - (watch.target - HOPE * margin)
            if estimate < (watch.target if stalled else watch.target - margin):
                if certificate := self._close(iterate, watch, int(SETTLE + EXTRA * stalled)):
                    return self._result(iterate, certificate)
                failed = iterate.estimate < watch.target - margin
                margin = (1 + RAISE / 2) * margin + RAISE * max(0, watch.target - margin - estimate)
            if stalled:
                break
            trials = int(settings.cut_trials * problem.size) * settings.withCuts
            iterate.separate(int(settings.new_cuts * problem.size), trials, TOLERANCE, LONGEST, int(GROWTH))
        certify = certify and schedule.allows(0 if watch.should_stop() else watch.seconds_left())
        certificate = self._settled(iterate, watch, 3 if cold else 2) if certify else None
        return self._result(iterate, certificate, (start.stalls if start else 0) + 1 if failed else 0)

    def _calm(self, iterate: Iterate, stage: int) -> float:
        """Ever smaller penalties let the factor converge, which the certificate needs."""
        return iterate.ascend(CALM * COOLING ** min(stage, 3) * self._settings.penalty, int(CALM_STEPS), 1)

    def _close(self, iterate: Iterate, watch: Watch, stages: int) -> Certificate | None:
        for stage in range(stages):
            estimate = self._calm(iterate, stage)
            if not estimate < watch.target or watch.should_stop() or iterate.problem.size > MOST_CERTIFIED:
                break
            certificate = Certificate(iterate.problem, iterate.multipliers(0.95 * (watch.target - estimate)))
            if certificate.proves(watch.target, watch.should_stop):
                return certificate
        return None

    def _settled(self, iterate: Iterate, watch: Watch, stages: int) -> Certificate:
        for stage in range(stages):
            self._calm(iterate, stage)
        return Certificate(iterate.problem, iterate.multipliers())

    def _result(self, iterate: Iterate, certificate: Certificate | None, stalls: int = 0) -> Relaxation:
        closed = certificate is not None and certificate.bound < math.inf
        multipliers = certificate.multipliers if certificate and closed else iterate.multipliers()
        start = WarmStart(iterate.factor.copy(), multipliers, stalls)
        return Relaxation(iterate.estimate, start, certificate, iterate.work)

    def _fitted(self, problem: Subproblem, start: WarmStart | None, watch: Watch) -> WarmStart:
        """A start whose rank the kernels take."""
        wanted = self._settings.rank
        if start is None:
            rank = wanted or (16 if problem.size <= 40 else 32)
            factor = watch.rng.standard_normal((problem.size, rank), np.float32) / np.float32(math.sqrt(rank))
            return WarmStart(factor, Multipliers.zero(problem.size))
        if start.factor.shape[1] == wanted or (not wanted and start.factor.shape[1] in RANKS and watch.depth % 3):
            return start
        return replace(start, factor=_reranked(start.factor, wanted))


def _reranked(factor: Array, rank: int = 0) -> Array:
    """The factor on its principal axes, with columns added or dropped so that a few of them are nearly idle."""
    squares, axes = np.linalg.eigh(factor.T.astype(float) @ factor)
    used = np.count_nonzero(squares > SPARE * len(factor) / 32) + RANK_ROOM
    rank = rank or next((rank for rank in RANKS if used < rank), RANKS[-1])
    if rank == factor.shape[1]:
        return factor
    result = np.zeros((len(factor), rank), np.float32)
    result[:, : factor.shape[1]] = factor @ axes[:, ::-1][:, :rank]
    return result
