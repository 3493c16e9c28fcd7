"""The engine that the settings ask for."""

from dataclasses import replace
from functools import cached_property
from importlib import import_module
from types import ModuleType

from biqkit.bounds.engine import Engine, NodeContext, Relaxation
from biqkit.bounds.lowrank.engine import LowRank
from biqkit.bounds.multipliers import WarmStart
from biqkit.bounds.subproblem import Subproblem
from biqkit.kernels.threads import one_thread
from biqkit.model.errors import InputError
from biqkit.model.settings import Settings
from biqkit.runtime.clock import off_the_clock

STALLS = 4  # nodes in a row before the fallback, since branching is usually the cheaper cure
_MOST_FALLBACK = 400  # variables; beyond this its eigendecompositions cost more than they gain
_FALLBACK_ALPHA = 16  # times `minAlpha`: it starts from multipliers that are nearly right
_FALLBACK_CALLS = 6
_FALLBACK_ITERATIONS = 100


@off_the_clock
def published_method() -> ModuleType:
    """The quasi-Newton engine's module. It is imported on first use, since scipy loads slowly."""
    return import_module("biqkit.bounds.quasi_newton.engine")


def engine_for(settings: Settings, size: int, unit: float) -> Engine:
    """`unit` is the model's value for one unit of the program."""
    if settings.engine == "quasi-newton":
        most = published_method().MOST_VARIABLES
        if size > most:
            raise InputError(
                f"the quasi-newton engine takes up to {most} variables; use the lowrank one"
            )
        return published_method().QuasiNewton(settings, unit)
    return LowRank(settings) if settings.engine == "lowrank" else Automatic(settings, unit)


class Automatic:
    """The low-rank engine. Where that keeps failing to converge, the published one takes over."""

    def __init__(self, settings: Settings, unit: float) -> None:
        self._fast = LowRank(settings)
        self._settings = settings
        self._unit = unit

    @cached_property
    def _fallback(self) -> Engine:
        brief = replace(
            self._settings,
            alpha0=self._settings.minAlpha * _FALLBACK_ALPHA,
            maxNiter=_FALLBACK_CALLS,
            nitermax=_FALLBACK_ITERATIONS,
        )
        return published_method().QuasiNewton(brief, self._unit)

    def bound(
        self, problem: Subproblem, start: WarmStart | None, node: NodeContext, certify: bool
    ) -> Relaxation:
        first = self._fast.bound(problem, start, node, certify)
        if first.start.stalls < STALLS or problem.size > _MOST_FALLBACK or node.should_stop():
            return first
        fallback = self._fallback
        with one_thread():  # scipy's BLAS may have been loaded just now
            second = fallback.bound(problem, first.start, node, certify)
        return replace(second, start=replace(first.start, stalls=0), work=first.work + second.work)
