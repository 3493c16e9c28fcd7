"""The fast engine: rounds of ascent and separation on a factor V of `X = V V'`.

While cuts are being added, the multipliers are too rough for a certificate. So once the estimate is
below the target, stages with ever smaller penalties let the factor converge.

The constants in this folder were tuned together, on generated instances, by counted work.
"""

import math
from dataclasses import replace

import numpy as np

from biqkit.bounds.certificate.certificate import Certificate
from biqkit.bounds.certificate.tightening import MOST_EXACT
from biqkit.bounds.engine import NodeContext, Relaxation
from biqkit.bounds.lowrank.ascent import Stage
from biqkit.bounds.lowrank.cushion import MOST_CUSHIONED
from biqkit.bounds.lowrank.iterate import Iterate
from biqkit.bounds.lowrank.pace import Pace, next_effort, patience_for
from biqkit.bounds.lowrank.rank import ranks_for, reranked
from biqkit.bounds.lowrank.schedule import Schedule
from biqkit.bounds.multipliers import Multipliers, WarmStart
from biqkit.bounds.subproblem import Subproblem
from biqkit.kernels.dense import Arena
from biqkit.model.settings import RANKS, Settings
from biqkit.runtime.clock import now
from biqkit.runtime.deferred import Deferred

sparse = Deferred("biqkit.bounds.certificate.sparse")

_DAMPING = 0.95  # full multiplier steps after so few ascent steps overshoot
_PERIOD = 6  # rounds between two looks at the rank, and before the first heuristic
_RERANK_ROUND = 4  # within each period
_RERANK_LEVELS = 3  # below the root, every third level reconsiders the rank
_SMALL = 40  # variables, up to which a cold start has the lowest rank
_LARGE = 350  # variables; the factor of a larger node converges more slowly,
_MOST_SLOWDOWN = 5  # so its last stages are longer, up to so many times
_NOISY_ROUNDS = 20  # and after these its noise fades
_HUGE = 25_000  # variables, at which a usual stage is as long as a limit may wait
_THIN = 3.5  # products for each variable, up to which a graph gets
_THIN_SHARE = 0.35  # this share of the new cuts and of the searches for them
_SLOW_PRODUCTS = 4.5  # a graph with at most so many for each variable,
_SLOW_SIZE = 400  # and with more variables than this, gets more steps in proportion,
_MOST_SLOWNESS = 2.75  # up to so many times
_NOISE_DECAY = 0.97
_DIVERGED = 9  # counts as this many stalls, so that `auto` hands the node on at once
_FUTILE = 10  # work that can lead to no certificate counts so many times, so others get the time
_LONG_WORK = 50_000_000  # nominal nanoseconds, after which other searches may take a turn

# The stages that let the factor converge.
_FIRST_PENALTY = 0.5  # of the usual one
_COOLING = 0.4  # the penalty's factor from one stage to the next,
_MOST_COOLINGS = 3  # this many times
_CONVERGING_DAMPING = 0.55
_CLOSING_STEPS = 20, 16  # plain steps and smoothed ones, when the node may close
_SETTLING_STEPS = 7, 8  # and when it only needs a bound
_CLOSING_STAGES = 5
_SETTLING_STAGES = 2
_COLD_SETTLING_STAGES = 3
_REPORTING_STAGES = 8
_MOST_SETTLING_STAGES = 5  # a large node goes on
_SETTLED = 0.01  # until its residual is this share of its gap

_LOSS = 3.5  # a certificate typically loses this many residuals
_LOSS_GROWTH = 1.3  # after one has failed
_BOLDNESS = 2  # a certificate is tried when it may lose up to this many times the spare room
_SPENT = 0.95  # of the spare room goes on the diagonal

_CUSHIONED_STAGES = 2
_CUSHIONED_STEPS = 4, 32
_CUSHIONED_LOSS = 2  # residuals, which a certificate typically loses with a cushion
_PRICE = 0.55  # of the spare room goes on the cushion,
_MOST_PRICE = 0.0047  # but at most this share of the objective's size


class LowRank:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._arena = Arena()

    def bound(
        self, problem: Subproblem, start: WarmStart | None, node: NodeContext, certify: bool
    ) -> Relaxation:
        settings = self._settings
        cold = start is None
        iterate = Iterate(problem, self._fitted(problem, start, node), self._arena, node.rng)
        effort = start.effort if start else 1.0
        patience = patience_for(settings.patience, problem, cold, effort)
        pace = Pace(patience, cold, problem.size * iterate.scale)
        schedule = Schedule(problem, cold)
        steps = round(settings.steps * max(math.sqrt(effort), _slowness(problem))) - 1
        stage = Stage(
            settings.penalty, steps, settings.updates, _DAMPING, settings.noise / effort, 1
        )
        places = problem.size * (_THIN_SHARE if _is_thin(problem, _THIN) else 1)
        failed_to_converge = False
        reported = 0
        while True:
            if problem.size > _LARGE and pace.rounds > _NOISY_ROUNDS:
                stage = stage._replace(noise=_NOISE_DECAY * stage.noise)
            pace.add(iterate.ascend(stage) + iterate.shortfall)
            if not math.isfinite(iterate.estimate):
                fresh = replace(self._fitted(problem, None, node), stalls=_DIVERGED)
                return Relaxation(math.inf, fresh, None, iterate.work)
            node.log(iterate.estimate, iterate.figures)
            if iterate.work - reported > _LONG_WORK:
                node.worked((iterate.work - reported) * (1 if schedule.can_certify else _FUTILE))
                reported = iterate.work
            if node.should_stop():
                break
            self._between_rounds(iterate, node, pace.rounds, cold)
            if schedule.is_due(pace.rounds, node.seconds_left()):
                self._report(iterate, node, schedule)
            stalled = pace.is_stalled(node.target)
            if schedule.can_certify and pace.is_worth_closing(node.target, stalled):
                if certificate := self._close(iterate, node):
                    return _result(iterate, certificate)
                failed_to_converge = pace.failed_to_close(node.target, iterate.estimate)
            if stalled:
                break
            trials = int(settings.cut_trials * places) * settings.withCuts
            trials *= schedule.wants_cuts(pace.rounds)
            iterate.separate(int(settings.new_cuts * places), trials)

        certificate = None
        if certify and schedule.allows(0 if node.should_stop() else node.seconds_left()):
            stages = _COLD_SETTLING_STAGES if cold else _SETTLING_STAGES
            certificate = self._settled(iterate, node, stages)
        stalls = start.stalls if start else 0
        result = _result(iterate, certificate, stalls + 1 if failed_to_converge else 0)
        if start and settings.branchingStrategy == "weighted-pair":  # other rules split unevenly
            gain, gap = start.estimate - iterate.estimate, iterate.estimate - node.target
            effort = next_effort(effort, gain, gap, not failed_to_converge)
        return replace(result, start=replace(result.start, estimate=result.estimate, effort=effort))

    def _between_rounds(self, iterate: Iterate, node: NodeContext, rounds: int, cold: bool) -> None:
        if _heuristic_is_due(rounds, cold):
            node.observe(iterate.factor)
        is_adapted = cold and not self._settings.rank and iterate.problem.size < _HUGE
        if is_adapted and rounds % _PERIOD == _RERANK_ROUND:
            iterate.resize(reranked(iterate.factor, ranks=ranks_for(iterate.problem)))

    def _report(self, iterate: Iterate, node: NodeContext, schedule: Schedule) -> None:
        """Certify a bound in the midst of a node."""
        start = now()
        certificate = self._settled(
            iterate, node, 1 if schedule.is_first_of_large else _REPORTING_STAGES
        )
        node.certified(certificate)
        schedule.took(now() - start, certificate.dense_part)

    def _converge(
        self,
        iterate: Iterate,
        number: int,
        steps: tuple[int, int],
        residual: float = 0.0,
        price: float = 0.0,
    ) -> float:
        """Run the stage of this number, at most until the residual is that small."""
        penalty = _FIRST_PENALTY * _COOLING ** min(number, _MOST_COOLINGS) * self._settings.penalty
        plain, smoothed = steps
        size = iterate.problem.size
        plain *= max(min(size // _LARGE, _MOST_SLOWDOWN, _HUGE // size), 1)
        enough = iterate.square_of(residual)
        stage = Stage(penalty, plain, 1, _CONVERGING_DAMPING, 0.0, smoothed, enough)
        return iterate.ascend(stage, price)

    def _close_cushioned(self, iterate: Iterate, node: NodeContext) -> Certificate | None:
        """Spend a part of the spare room on a cushion, which needs far fewer steps."""
        most = _MOST_PRICE * iterate.problem.size * iterate.scale
        for number in range(_CUSHIONED_STAGES):
            room = node.target - iterate.estimate
            price = min(_PRICE * room, most)
            self._converge(iterate, number, _CUSHIONED_STEPS, room / _CUSHIONED_LOSS, price)
            spare = node.target - iterate.estimate - iterate.cushion_price
            certificate = _certificate(iterate, node) if spare > 0 else None
            if certificate and certificate.proves(node.target, node.should_stop):
                return certificate
            if not iterate.estimate < node.target or node.should_stop():
                break
        return None

    def _close(self, iterate: Iterate, node: NodeContext) -> Certificate | None:
        """Converge until the residual promises that a certificate will pass, and try it."""
        is_small = iterate.problem.size <= MOST_CUSHIONED
        if is_small and (certificate := self._close_cushioned(iterate, node)):
            return certificate
        loss = _LOSS
        for number in range(_CLOSING_STAGES):
            wanted = (node.target - iterate.estimate) / loss
            spare = node.target - self._converge(iterate, number, _CLOSING_STEPS, wanted)
            if not spare > 0 or node.should_stop():
                break
            if loss * iterate.residual < _BOLDNESS * spare or number == _CLOSING_STAGES - 1:
                certificate = _certificate(iterate, node, _SPENT * spare)
                if certificate.proves(node.target, node.should_stop):
                    return certificate
                loss = _LOSS_GROWTH * max(loss, spare / (iterate.residual + 1e-3 * spare))
        return None

    def _settled(self, iterate: Iterate, node: NodeContext, stages: int) -> Certificate:
        """A certificate for a node that stays open. After a limit it gets only one stage."""
        for number in range(stages):
            if number == 0 or not node.should_stop():
                self._converge(iterate, number, _SETTLING_STEPS)
        is_slow = _LARGE < iterate.problem.size <= MOST_EXACT
        for number in range(stages, _MOST_SETTLING_STAGES if is_slow else 0):
            wanted = _SETTLED * (iterate.estimate - node.target)
            if iterate.residual < wanted or node.should_stop():
                break
            self._converge(iterate, number, _CLOSING_STEPS, wanted)
        return _certificate(iterate, node)

    def _fitted(self, problem: Subproblem, start: WarmStart | None, node: NodeContext) -> WarmStart:
        """A start with a rank that the kernels take: a random one, or the given one adapted."""
        wanted = self._settings.rank
        if start is None:
            rank = wanted or (RANKS[0] if not _SMALL < problem.size < _HUGE else RANKS[1])
            factor = node.rng.standard_normal((problem.size, rank), np.float32)
            return WarmStart(factor / np.float32(math.sqrt(rank)), Multipliers.zero(problem.size))
        rank = start.factor.shape[1]
        ranks = ranks_for(problem)
        may_stay = rank in ranks and node.depth % _RERANK_LEVELS
        if rank == wanted or (not wanted and may_stay):
            return start
        return replace(start, factor=reranked(start.factor, wanted, ranks))


def _is_thin(problem: Subproblem, most: float) -> bool:
    """Whether it is a graph without rows, and with at most so many products for each variable."""
    products = np.count_nonzero(problem.objective.first)
    return not len(problem.equal) and bool(products <= most * problem.size)


def _slowness(problem: Subproblem) -> float:
    """The factor on a round's steps. In a large thin graph, a change takes many steps to spread."""
    if not _is_thin(problem, _SLOW_PRODUCTS):
        return 1.0
    return min(problem.size / _SLOW_SIZE, _MOST_SLOWNESS, _HUGE / problem.size)


def _heuristic_is_due(rounds: int, cold: bool) -> bool:
    """At rounds 6, 12, 24 and so on, since early calls find most. A warm node skips the first."""
    periods, rest = divmod(rounds, _PERIOD)
    return rest == 0 and periods.bit_count() == 1 and (cold or periods > 1)


def _certificate(iterate: Iterate, node: NodeContext, spare: float = 0.0) -> Certificate:
    multipliers = iterate.multipliers(spare)
    if iterate.problem.is_sparse:
        return sparse.SparseCertificate(iterate.problem, multipliers, node.should_stop)
    return Certificate(iterate.problem, multipliers)


def _result(iterate: Iterate, certificate: Certificate | None, stalls: int = 0) -> Relaxation:
    multipliers = certificate.multipliers if certificate else iterate.multipliers()
    start = WarmStart(iterate.factor.copy(), multipliers, stalls)
    return Relaxation(iterate.estimate, start, certificate, iterate.work)
