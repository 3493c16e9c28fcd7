"""The engine that the settings ask for."""

from dataclasses import replace
from functools import cached_property

from biqkit.bounds.engine import Engine, Relaxation, Watch
from biqkit.bounds.lowrank.engine import LowRank
from biqkit.bounds.multipliers import WarmStart
from biqkit.bounds.subproblem import Subproblem
from biqkit.kernels.threads import one_thread
from biqkit.model.errors import InputError
from biqkit.model.settings import Settings

STALLS = 4  # nodes in a row, since branching is usually the cheaper cure
_MOST_FALLBACK = 400


def engine_for(settings: Settings, size: int, unit: float) -> Engine:
    if settings.engine == "quasi-newton":
        from biqkit.bounds.quasi_newton.engine import MOST_VARIABLES, QuasiNewton

        if size > MOST_VARIABLES:
            raise InputError(f"the quasi-newton engine takes up to {MOST_VARIABLES} variables; use the lowrank one")
        return QuasiNewton(settings, unit)
    return LowRank(settings) if settings.engine == "lowrank" else Automatic(settings, unit)


class Automatic:
    """The low-rank engine, and the published one from its multipliers where it keeps failing to converge."""

    def __init__(self, settings: Settings, unit: float) -> None:
        self._fast, self._settings, self._unit = LowRank(settings), settings, unit

    @cached_property
    def _reference(self) -> Engine:
        from biqkit.bounds.quasi_newton.engine import QuasiNewton

        return QuasiNewton(
            replace(self._settings, alpha0=self._settings.minAlpha * 16, maxNiter=6, nitermax=100), self._unit
        )

    def bound(self, problem: Subproblem, start: WarmStart | None, watch: Watch, certify: bool) -> Relaxation:
        first = self._fast.bound(problem, start, watch, certify)
        if first.start.stalls < STALLS or problem.size > _MOST_FALLBACK or watch.should_stop():
            return first
        reference = self._reference
        with one_thread():  # the reference may have loaded scipy just now
            second = reference.bound(problem, first.start, watch, certify)
        return replace(second, start=replace(first.start, stalls=0), work=first.work + second.work)
