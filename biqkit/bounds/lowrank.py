"""The fast engine: rounds of ascent and separation on a factor of low rank.

The constants here and in the files below were tuned together, on generated instances, by counted work.
"""

import math
from dataclasses import replace

import numpy as np

from biqkit.bounds.certificate import Certificate
from biqkit.bounds.engine import Relaxation, Watch
from biqkit.bounds.iterate import Iterate
from biqkit.bounds.multipliers import Multipliers, WarmStart
from biqkit.bounds.pace import Pace
from biqkit.bounds.subproblem import Subproblem
from biqkit.bounds.tightening import MOST_CERTIFIED, Schedule
from biqkit.kernels.dense import Arena
from biqkit.model.numbers import Array
from biqkit.model.settings import Settings

RANKS = (16, 32, 48, 64)
_IDLE = 6e-4  # a column is idle when its squared norm is below this share of all of them
_DAMPING = 0.8  # full multiplier steps after so few ascent steps overshoot, and the factor loses directions
_CALM, _COOLING, _CALM_STEPS = 0.4, 0.42, 20  # the penalty's share in the first calm stage, and in each next one
_CLOSING_STAGES = 6


class LowRank:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._arena = settings, Arena()

    def bound(self, problem: Subproblem, start: WarmStart | None, watch: Watch, certify: bool) -> Relaxation:
        settings, cold, failed = self._settings, start is None, False
        iterate = Iterate(problem, self._fitted(problem, start, watch), self._arena, watch.rng)
        pace, schedule = Pace(settings.patience, cold, problem.size * iterate.scale), Schedule(problem.size, cold)
        if cold and len(problem.equalities):  # the projection's lagged multipliers need a few updates to get going
            iterate.ascend(settings.penalty, steps=5, updates=10)
        while True:
            steps = settings.steps + (0 if pace.rounds else 13 if cold else 2)
            pace.add(iterate.ascend(settings.penalty, steps, settings.updates, settings.noise, _DAMPING))
            if not math.isfinite(iterate.estimate):
                return Relaxation(math.inf, replace(self._fitted(problem, None, watch), stalls=9), None, iterate.work)
            watch.log(iterate.estimate, iterate.figures)
            if watch.should_stop():
                break
            self._between_rounds(iterate, watch, pace.rounds, cold)
            if schedule.is_due(pace.rounds, watch.seconds_left()):
                watch.certified(self._settled(iterate, watch, 6))
            stalled = pace.is_stalled(watch.target)
            if pace.is_worth_closing(watch.target, stalled):
                if certificate := self._close(iterate, watch):
                    return _result(iterate, certificate)
                failed = pace.failed_to_close(watch.target, iterate.estimate)
            if stalled:
                break
            trials = int(settings.cut_trials * problem.size) * settings.withCuts
            iterate.separate(int(settings.new_cuts * problem.size), trials)
        certify = certify and schedule.allows(0 if watch.should_stop() else watch.seconds_left())
        certificate = self._settled(iterate, watch, 3 if cold else 2) if certify else None
        return _result(iterate, certificate, (start.stalls if start else 0) + 1 if failed else 0)

    def _between_rounds(self, iterate: Iterate, watch: Watch, rounds: int, cold: bool) -> None:
        if rounds.bit_count() == 1 and rounds >= (4 if cold else 16):
            watch.observe(iterate.factor)
        if cold and rounds % 6 == 4 and not self._settings.rank:
            iterate.resize(_reranked(iterate.factor))

    def _calm(self, iterate: Iterate, stage: int) -> float:
        """Ever smaller penalties let the factor converge, which the certificate needs."""
        return iterate.ascend(_CALM * _COOLING ** min(stage, 3) * self._settings.penalty, _CALM_STEPS, 1)

    def _close(self, iterate: Iterate, watch: Watch) -> Certificate | None:
        for stage in range(_CLOSING_STAGES if iterate.problem.size <= MOST_CERTIFIED else 0):
            estimate = self._calm(iterate, stage)
            if not estimate < watch.target or watch.should_stop():
                break
            certificate = Certificate(iterate.problem, iterate.multipliers(0.95 * (watch.target - estimate)))
            if certificate.proves(watch.target, watch.should_stop):
                return certificate
        return None

    def _settled(self, iterate: Iterate, watch: Watch, stages: int) -> Certificate:
        for stage in range(stages):
            if not (stage and watch.should_stop()):
                self._calm(iterate, stage)
        return Certificate(iterate.problem, iterate.multipliers())

    def _fitted(self, problem: Subproblem, start: WarmStart | None, watch: Watch) -> WarmStart:
        """A start whose rank the kernels take. Every third level reconsiders the rank."""
        wanted = self._settings.rank
        if start is None:
            rank = wanted or (16 if problem.size <= 40 else 32)
            factor = watch.rng.standard_normal((problem.size, rank), np.float32) / np.float32(math.sqrt(rank))
            return WarmStart(factor, Multipliers.zero(problem.size))
        if start.factor.shape[1] == wanted or (not wanted and start.factor.shape[1] in RANKS and watch.depth % 3):
            return start
        return replace(start, factor=_reranked(start.factor, wanted))


def _result(iterate: Iterate, certificate: Certificate | None, stalls: int = 0) -> Relaxation:
    start = WarmStart(iterate.factor.copy(), certificate.multipliers if certificate else iterate.multipliers(), stalls)
    return Relaxation(iterate.estimate, start, certificate, iterate.work)


def _reranked(factor: Array, rank: int = 0) -> Array:
    """The factor on its principal axes, with columns added or dropped so that a few of them are idle."""
    squares, axes = np.linalg.eigh(factor.T.astype(float) @ factor)
    used = np.count_nonzero(squares > _IDLE * min(len(factor), 400))
    rank = rank or next((rank for rank in RANKS if used + 2 < rank), RANKS[-1])
    if rank == factor.shape[1]:
        return factor
    result = np.zeros((len(factor), rank), np.float32)
    result[:, : factor.shape[1]] = factor @ axes[:, ::-1][:, :rank]
    return result
