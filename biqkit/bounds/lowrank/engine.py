"""The fast engine: rounds of ascent and separation on a factor of low rank.

The constants here and in the files below were tuned together, on generated instances, by counted work.
"""

import math
from dataclasses import replace

import numpy as np

from biqkit.bounds.certificate.certificate import Certificate
from biqkit.bounds.certificate.tightening import MOST_CERTIFIED, Schedule
from biqkit.bounds.engine import Relaxation, Watch
from biqkit.bounds.lowrank.ascent import Stage
from biqkit.bounds.lowrank.iterate import Iterate
from biqkit.bounds.lowrank.pace import Pace
from biqkit.bounds.lowrank.rank import reranked
from biqkit.bounds.multipliers import Multipliers, WarmStart
from biqkit.bounds.subproblem import Subproblem
from biqkit.kernels.dense import Arena
from biqkit.model.settings import RANKS, Settings

_DAMPING = 0.95  # full multiplier steps after so few ascent steps overshoot, and the factor loses directions
_CALM, _COOLING, _CALM_DAMPING = 0.5, 0.4, 0.65  # the penalty's share in the first calm stage, and in each next one
_CLOSING, _SETTLING = (20, 16), (7, 8)  # plain steps and smoothed ones in a calm stage
_CLOSING_STAGES = 5
_LOSS = 3.5  # a certificate typically loses this many residuals
_BOLDNESS = 2  # a certificate is tried when it may lose up to this many times what there is to spare


class LowRank:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._arena = settings, Arena()

    def bound(self, problem: Subproblem, start: WarmStart | None, watch: Watch, certify: bool) -> Relaxation:
        settings, cold, failed = self._settings, start is None, False
        iterate = Iterate(problem, self._fitted(problem, start, watch), self._arena, watch.rng)
        pace, schedule = Pace(settings.patience, cold, problem.size * iterate.scale), Schedule(problem.size, cold)
        stage = Stage(settings.penalty, settings.steps - 1, settings.updates, _DAMPING, settings.noise, 1)
        while True:
            pace.add(iterate.ascend(stage) + iterate.shortfall)
            if not math.isfinite(iterate.estimate):
                return Relaxation(math.inf, replace(self._fitted(problem, None, watch), stalls=9), None, iterate.work)
            watch.log(iterate.estimate, iterate.figures)
            if watch.should_stop():
                break
            self._between_rounds(iterate, watch, pace.rounds, cold)
            if schedule.is_due(pace.rounds, watch.seconds_left()):
                watch.certified(self._settled(iterate, watch, 8))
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
        if rounds % 6 == 0 and (rounds // 6).bit_count() == 1 and (cold or rounds > 6):
            watch.observe(iterate.factor)
        if cold and rounds % 6 == 4 and not self._settings.rank:
            iterate.resize(reranked(iterate.factor))

    def _calm(self, iterate: Iterate, number: int, steps: tuple[int, int], residual: float = 0.0) -> float:
        """Ever smaller penalties let the factor converge, which the certificate needs."""
        penalty = _CALM * _COOLING ** min(number, 3) * self._settings.penalty
        return iterate.ascend(Stage(penalty, steps[0], 1, _CALM_DAMPING, 0.0, steps[1], iterate.square_of(residual)))

    def _close(self, iterate: Iterate, watch: Watch) -> Certificate | None:
        """Calm down until the residual promises that a certificate will pass."""
        loss = _LOSS
        for number in range(_CLOSING_STAGES if iterate.problem.size <= MOST_CERTIFIED else 0):
            spare = watch.target - self._calm(iterate, number, _CLOSING, (watch.target - iterate.estimate) / loss)
            if not spare > 0 or watch.should_stop():
                break
            if loss * iterate.residual < _BOLDNESS * spare or number == _CLOSING_STAGES - 1:
                certificate = Certificate(iterate.problem, iterate.multipliers(0.95 * spare))
                if certificate.proves(watch.target, watch.should_stop):
                    return certificate
                loss = 1.3 * max(loss, spare / (iterate.residual + 1e-3 * spare))
        return None

    def _settled(self, iterate: Iterate, watch: Watch, stages: int) -> Certificate:
        for number in range(stages):
            if not (number and watch.should_stop()):
                self._calm(iterate, number, _SETTLING)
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
        return replace(start, factor=reranked(start.factor, wanted))


def _result(iterate: Iterate, certificate: Certificate | None, stalls: int = 0) -> Relaxation:
    start = WarmStart(iterate.factor.copy(), certificate.multipliers if certificate else iterate.multipliers(), stalls)
    return Relaxation(iterate.estimate, start, certificate, iterate.work)
