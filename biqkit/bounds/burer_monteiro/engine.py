"""The main loop of the Burer-Monteiro engine (Burer and Monteiro, 2003).

The semidefinite matrix is kept as `X = V V'`, where V has unit rows and few columns. Each round
takes a few ascent steps on the augmented Lagrangian, updates the multipliers and separates cuts.
The rounds end when a certificate closes the node, or when the estimate falls too slowly.

A round makes two kernel calls, `ascend` and `separate`. The loop itself stays in Python, where it
takes under 3% of a dense node and can pause for other subsolvers.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from biqkit.bounds.burer_monteiro import tuning
from biqkit.bounds.burer_monteiro.ascent import Stage
from biqkit.bounds.burer_monteiro.convergence import Convergence
from biqkit.bounds.burer_monteiro.iterate import FactorIterate
from biqkit.bounds.burer_monteiro.rank import ranks_for, reranked
from biqkit.bounds.burer_monteiro.reports import ReportSchedule
from biqkit.bounds.burer_monteiro.start import BurerMonteiroParameters, BurerMonteiroStart
from biqkit.bounds.burer_monteiro.stopping import StoppingRule, next_effort, patience_for
from biqkit.bounds.certificate.certificate import Certificate
from biqkit.bounds.engine import Bounding, NodeContext, Relaxation
from biqkit.bounds.multipliers import Multipliers, WarmStart
from biqkit.bounds.node_problem import NodeProblem
from biqkit.kernels.dense import Arena
from biqkit.model.settings import RANKS

T = TypeVar("T")


class BurerMonteiro:
    """The Burer-Monteiro method with hypermetric cuts, as an `Engine`."""

    def __init__(self, settings: BurerMonteiroParameters) -> None:
        self._settings = settings
        self._arena = Arena()

    def bound(
        self, problem: NodeProblem, start: WarmStart | None, node: NodeContext, certify: bool
    ) -> Bounding:
        fitted = _fitted(problem, start, node, self._settings.rank)
        iterate = FactorIterate(problem, fitted, self._arena, node.seed)
        rounds = _Rounds(
            iterate, BurerMonteiroStart.of(start) if start else None, node, self._settings
        )
        while rounds.ascend():
            yield rounds.take_work()
            if node.should_stop():
                return (yield from rounds.left_open(certify))
            yield from rounds.look_for_solutions()
            rounds.adapt_rank()
            yield from rounds.report_bound()
            is_stalled = rounds.is_stalled()
            if closed := (yield from rounds.try_to_close(is_stalled)):
                return closed
            if is_stalled:
                return (yield from rounds.left_open(certify))
            rounds.add_cuts()
        fresh = _fitted(problem, None, node, self._settings.rank)
        diverged = BurerMonteiroStart(fresh.factor, fresh.multipliers, tuning.DIVERGENCE_STALLS)
        return Relaxation(math.inf, diverged, None, iterate.work)


class _Rounds:
    """The steps of the main loop at one node. A node is cold if it has no warm start."""

    def __init__(
        self,
        iterate: FactorIterate,
        start: BurerMonteiroStart | None,
        node: NodeContext,
        settings: BurerMonteiroParameters,
    ) -> None:
        problem = iterate.problem
        self._iterate = iterate
        self._start = start
        self._node = node
        self._settings = settings
        self._is_cold = cold = start is None
        self._effort = effort = start.effort if start else 1.0
        patience = patience_for(settings.patience, problem, cold, effort)
        self._stopping = StoppingRule(patience, cold, problem.size * iterate.scale)
        self._reports = ReportSchedule(problem, cold)
        self._taken_work = 0
        self._convergence = Convergence(iterate, node, settings.penalty)
        steps = round(settings.steps * max(math.sqrt(effort), _step_factor(problem))) - 1
        noise = settings.noise / effort
        is_high = iterate.factor.shape[1] >= tuning.HIGH_RANK
        damping = tuning.HIGH_RANK_DAMPING if is_high else tuning.ROUND_DAMPING
        self._stage = Stage(settings.penalty, steps, settings.updates, damping, noise, 1)
        self._cut_budget = _cut_budget(problem, cold)
        self._failed_to_converge = False

    def ascend(self) -> bool:
        """Improve the factor and update the multipliers. False if the factor has diverged."""
        iterate = self._iterate
        if iterate.problem.size > tuning.LARGE_SIZE and self._stopping.rounds > tuning.NOISY_ROUNDS:
            self._stage = self._stage._replace(noise=tuning.NOISE_DECAY * self._stage.noise)
        self._stopping.add(iterate.ascend(self._stage) + iterate.expected_rise)
        if not math.isfinite(iterate.estimate):
            return False
        self._node.log(iterate.estimate, iterate.figures)
        return True

    def take_work(self) -> int:
        """The work since the last call."""
        work, self._taken_work = self._iterate.work - self._taken_work, self._iterate.work
        return work * (1 if self._reports.can_certify else tuning.UNCERTIFIABLE_WORK_FACTOR)

    def _in_stages(self, stages: Generator[None, None, T]) -> Generator[int, None, T]:
        """Run a generator of `Convergence`, and yield the work done at each of its pauses."""
        try:
            while True:
                next(stages)
                yield self.take_work()
        except StopIteration as end:
            return cast(T, end.value)

    def look_for_solutions(self) -> Iterator[int]:
        """Run the heuristic in rounds 6, 12, 24 and so on. A warm node skips round 6."""
        periods, rest = divmod(self._stopping.rounds, tuning.PERIOD)
        if rest == 0 and periods.bit_count() == 1 and (self._is_cold or periods > 1):
            yield from self._node.observe(self._iterate.factor)

    def adapt_rank(self) -> None:
        iterate = self._iterate
        is_adapted = (
            self._is_cold and not self._settings.rank and iterate.problem.size < tuning.HUGE_SIZE
        )
        if is_adapted and self._stopping.rounds % tuning.PERIOD == tuning.RERANK_ROUND:
            rank = iterate.factor.shape[1]
            iterate.resize(reranked(iterate.factor, ranks=ranks_for(iterate.problem)))
            if iterate.factor.shape[1] > rank:  # While the rank is too low, the estimate is noise.
                self._stopping.allow_rounds(tuning.PERIOD)

    def report_bound(self) -> Iterator[int]:
        """Certify a bound for the progress report of a long node, if one is due."""
        reports = self._reports
        if reports.is_due(self._stopping.rounds, self._node.seconds_left()):
            start = self._node.elapsed
            stages = 1 if reports.is_first_of_large else tuning.REPORTING_STAGES
            certificate = yield from self._in_stages(self._convergence.settled_certificate(stages))
            self._node.certified(certificate)
            reports.record_duration(self._node.elapsed - start, certificate.dense_part)

    def is_stalled(self) -> bool:
        return self._stopping.is_stalled(self._node.cutoff)

    def try_to_close(self, is_stalled: bool) -> Generator[int, None, Relaxation | None]:
        """The result if a certificate is worth trying and closes the node, or else None."""
        stopping, node = self._stopping, self._node
        if not (self._reports.can_certify and stopping.is_worth_closing(node.cutoff, is_stalled)):
            return None
        if certificate := (yield from self._in_stages(self._convergence.closing_certificate())):
            return self._result(certificate, 0, 1.0)
        self._failed_to_converge = stopping.failed_to_close(node.cutoff, self._iterate.estimate)
        return None

    def add_cuts(self) -> None:
        settings = self._settings
        is_wanted = settings.withCuts and self._reports.wants_cuts(self._stopping.rounds)
        budget = self._cut_budget
        if self._iterate.estimate < self._node.cutoff and len(self._iterate.problem.equal) <= 1:
            budget *= tuning.CONVERGING_BUDGET_SHARE
        trials = int(settings.cut_trials * budget) if is_wanted else 0
        self._iterate.separate(int(settings.new_cuts * budget), trials, self._node.should_stop)

    def left_open(self, certify: bool) -> Bounding:
        """The result for a node that will branch, with the effort that its children should make."""
        node, start, effort = self._node, self._start, self._effort
        certificate = None
        if certify and self._reports.allows(0 if node.should_stop() else node.seconds_left()):
            stages = tuning.COLD_STAGES if self._is_cold else tuning.WARM_STAGES
            certificate = yield from self._in_stages(self._convergence.settled_certificate(stages))
        # Other branching rules split unevenly, so the gain of one branching says little there.
        if start and self._settings.branchingStrategy == "weighted-pair":
            estimate = self._iterate.estimate
            gain, gap = start.estimate - estimate, estimate - node.cutoff
            effort = next_effort(effort, gain, gap, not self._failed_to_converge)
        stalls = (start.stalls if start else 0) + 1 if self._failed_to_converge else 0
        return self._result(certificate, stalls, effort)

    def _result(self, certificate: Certificate | None, stalls: int, effort: float) -> Relaxation:
        iterate = self._iterate
        multipliers = certificate.multipliers if certificate else iterate.multipliers()
        start = BurerMonteiroStart(
            iterate.factor.copy(), multipliers, stalls, iterate.estimate, effort
        )
        return Relaxation(iterate.estimate, start, certificate, iterate.work)


def _fitted(
    problem: NodeProblem, start: WarmStart | None, node: NodeContext, wanted: int
) -> WarmStart:
    """A start with a rank that the kernels take: a random one, or the given one adapted."""
    if start is None:
        rank = wanted or (
            RANKS[0]
            if not tuning.MAX_LOWEST_RANK_SIZE < problem.size < tuning.HUGE_SIZE
            else RANKS[1]
        )
        factor = node.rng.standard_normal((problem.size, rank), np.float32)
        return WarmStart(factor / np.float32(math.sqrt(rank)), Multipliers.zero(problem.size))
    rank = start.factor.shape[1]
    ranks = ranks_for(problem)
    may_stay = rank in ranks and node.depth % tuning.RERANK_LEVELS
    if rank == wanted or (not wanted and may_stay):
        return start
    return replace(start, factor=reranked(start.factor, wanted, ranks))


def _is_sparse_graph(problem: NodeProblem, max_products: float) -> bool:
    """Whether the problem has no rows, and at most `max_products` products per variable."""
    products = np.count_nonzero(problem.objective.first)
    return not len(problem.equal) and bool(products <= max_products * problem.size)


def _cut_budget(problem: NodeProblem, is_cold: bool) -> float:
    """The factor on the settings' numbers of searches and of new cuts in a round."""
    if _is_sparse_graph(problem, tuning.FEW_CUTS_PRODUCTS_PER_VARIABLE):
        return tuning.FEW_CUTS_BUDGET_SHARE * problem.size
    return problem.size * (min(problem.size / tuning.FULL_BUDGET_SIZE, 1) if is_cold else 1)


def _step_factor(problem: NodeProblem) -> float:
    """The factor on a round's steps. In a large sparse graph, a change spreads slowly."""
    if not _is_sparse_graph(problem, tuning.SLOW_PRODUCTS_PER_VARIABLE):
        return 1.0
    return min(
        problem.size / tuning.SLOW_SIZE, tuning.MAX_STEP_FACTOR, tuning.HUGE_SIZE / problem.size
    )
