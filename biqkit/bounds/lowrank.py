"""The fast engine: rounds of ascent and separation on a factor of low rank."""

import math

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
MOST_ROUNDS = 60
ROOT_PATIENCE = 3.0  # the root's cuts serve the whole tree
LEAST = 3
WINDOW = 2
TOLERANCE = 0.02
LONGEST = 7
FRESH = 30
CALM = 0.11
CALM_STEPS = 24
SETTLE = 3
MARGIN = 0.001
SPARE = 0.02
RANK_ROOM = 0


class LowRank:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._arena = settings, Arena()

    def bound(self, problem: Subproblem, start: WarmStart | None, watch: Watch, certify: bool) -> Relaxation:
        settings, cold = self._settings, start is None
        iterate = Iterate(problem, self._fitted(problem, start, watch.rng), self._arena, watch.rng)
        patience = settings.patience * (ROOT_PATIENCE if cold else 1)
        margin, estimates, failed = MARGIN * problem.size * iterate.scale, [], False
        schedule = Schedule(problem.size, cold)
        for count in range(1, int(MOST_ROUNDS * max(1, patience / 16)) + 1):
            estimate = iterate.ascend(settings.penalty, settings.steps, settings.updates, settings.noise)
            estimates.append(estimate)
            watch.log(estimate, {"rank": iterate.factor.shape[1], "NCut": len(iterate.cuts.sizes), "NRow": iterate.row_count})
            if not math.isfinite(estimate):
                return Relaxation(math.inf, self._fitted(problem, None, watch.rng, stalls=9), None, iterate.work)
            if watch.should_stop():
                break
            if count & (count - 1) == 0 and count >= (4 if cold else 16):
                watch.observe(iterate.factor)
                if not settings.rank and (factor := _reranked(iterate.factor)) is not iterate.factor:
                    iterate.resize(factor)
            if schedule.is_due(count, watch.seconds_left()):
                watch.certified(self._settled(iterate, watch, 6))
            pace = math.inf
            if count > (LEAST + 3 if cold else LEAST):
                window = WINDOW + count // 8
                pace = (estimates[-1 - window] - estimate) / window
            stalled = pace * patience < estimate - (watch.target - margin)
            if estimate < (watch.target if stalled else watch.target - margin):
                if certificate := self._close(iterate, watch, SETTLE * (3 if stalled else 1)):
                    return self._result(iterate, certificate)
                failed = iterate.estimate < watch.target - margin
                margin = 1.3 * margin + 0.5 * max(0, watch.target - margin - estimate)
            if stalled:
                break
            trials = int(settings.cut_trials * problem.size) * settings.withCuts
            iterate.separate(int(settings.new_cuts * problem.size), trials, TOLERANCE, LONGEST, FRESH)
        certify = certify and schedule.allows(0 if watch.should_stop() else watch.seconds_left())
        certificate = self._settled(iterate, watch, 3 if cold else 1) if certify else None
        return self._result(iterate, certificate, (start.stalls if start else 0) + 1 if failed else 0)

    def _close(self, iterate: Iterate, watch: Watch, attempts: int) -> Certificate | None:
        """A small penalty lets the factor converge, which the certificate needs."""
        for _ in range(attempts):
            estimate = iterate.ascend(CALM * self._settings.penalty, CALM_STEPS, 1)
            if not estimate < watch.target or watch.should_stop() or iterate.problem.size > MOST_CERTIFIED:
                break
            certificate = Certificate(iterate.problem, iterate.multipliers(0.95 * (watch.target - estimate)))
            if certificate.proves(watch.target, watch.should_stop):
                return certificate
        return None

    def _settled(self, iterate: Iterate, watch: Watch, rounds: int) -> Certificate:
        for _ in range(rounds):
            iterate.ascend(CALM * self._settings.penalty, CALM_STEPS, 1)
        return Certificate(iterate.problem, iterate.multipliers())

    def _result(self, iterate: Iterate, certificate: Certificate | None, stalls: int = 0) -> Relaxation:
        closed = certificate is not None and certificate.bound < math.inf
        multipliers = certificate.multipliers if certificate and closed else iterate.multipliers()
        start = WarmStart(iterate.factor.copy(), multipliers, stalls)
        return Relaxation(iterate.estimate, start, certificate, iterate.work)

    def _fitted(
        self, problem: Subproblem, start: WarmStart | None, rng: np.random.Generator, stalls: int = 0
    ) -> WarmStart:
        """A start whose rank the kernels take."""
        if start is None:
            rank = self._settings.rank or (16 if problem.size <= 40 else 32)
            factor = rng.standard_normal((problem.size, rank), np.float32) / np.float32(math.sqrt(rank))
            return WarmStart(factor, Multipliers.zero(problem.size), stalls)
        if start.factor.shape[1] == (self._settings.rank or start.factor.shape[1]) in RANKS:
            return start
        return WarmStart(_reranked(start.factor, self._settings.rank), start.multipliers, start.stalls)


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
