"""The published method: Algorithm 1 of Krislock, Malick and Roupin (2017)."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import fmin_l_bfgs_b

from biqkit.bounds.certificate.certificate import Certificate
from biqkit.bounds.certificate.tightening import tighten
from biqkit.bounds.engine import Relaxation, Watch
from biqkit.bounds.multipliers import Multipliers, WarmStart
from biqkit.bounds.quasi_newton.dual import Dual
from biqkit.bounds.subproblem import Subproblem
from biqkit.model.numbers import Array
from biqkit.model.settings import Settings

MOST_VARIABLES = 1500  # one eigendecomposition of a larger matrix would outlast a limit
_TYPICAL = 0.25, 25.0  # with `scaling`, an objective whose entries are outside this range is scaled into it
_REHEAT = 8  # a child starts with this many times its parent's last alpha


class _EnoughError(Exception):
    """Leaves L-BFGS-B from inside the function."""


class QuasiNewton:
    def __init__(self, settings: Settings, unit: float) -> None:
        """`unit` is the model's value for one unit of the program."""
        self._settings, self._unit = settings, unit

    def bound(self, problem: Subproblem, start: WarmStart | None, watch: Watch, certify: bool) -> Relaxation:
        settings = self._settings
        multipliers = start.multipliers if start else Multipliers.zero(problem.size)
        dual = Dual(problem, multipliers, self._scale(problem), settings.scaling)
        dual.alpha = min(settings.alpha0, _REHEAT * start.alpha) if start and start.alpha else settings.alpha0
        tolerance, values, age = settings.tol0, [], 0
        for count in range(1, settings.maxNiter + 1):
            steps = _minimise(
                dual, tolerance, settings.nitermax, lambda: dual.quick < watch.target or watch.should_stop()
            )
            values.append(dual.quick if dual.alpha <= settings.minAlpha else dual.primal)
            if not math.isfinite(dual.value):
                break
            columns = {"alpha": dual.alpha, "tol": tolerance, "nbit": steps}
            columns |= dict(zip(("Enorm", "Inorm"), dual.infeasibilities, strict=True))
            columns["ynorm"] = float(np.linalg.norm(dual.point))
            done = dual.quick < watch.target or watch.should_stop() or self._gives_up(values, watch)
            dropped, added, lowest = (0, 0, 0.0)
            if not done and count < settings.maxNiter:
                dropped, added, lowest = dual.update(tolerance, settings.cuts * settings.withCuts, settings.gapCuts)
                watch.observe(_unit_rows(dual.factor))
            watch.log(
                dual.value, columns | {"minCut": lowest, "NCut": len(dual.cuts.sizes), "NSub": dropped, "NAdd": added}
            )
            if done or (not added and (dual.alpha, tolerance) == (settings.minAlpha, settings.minTol) and steps < 2):
                break
            age += 1
            if added <= settings.minCuts or age >= settings.maxNAiter:
                dual.alpha = max(settings.minAlpha, settings.scaleAlpha * dual.alpha)
                tolerance, age = max(settings.minTol, settings.scaleTol * tolerance), 0
        multipliers = dual.multipliers()
        certificate = Certificate(problem, multipliers)
        certificate.proves(watch.target, watch.should_stop)
        result = WarmStart(_unit_rows(dual.factor), multipliers, alpha=dual.alpha)
        return Relaxation(dual.quick, result, certificate, dual.calls * (100_000 + problem.size**3))

    def _gives_up(self, values: list[float], watch: Watch) -> bool:
        """When, at the pace of the last calls, the target is more calls away than a node gets at least."""
        least = self._settings.minNiter
        if len(values) < max(least, 5) or (self._settings.root and not watch.depth):
            return False
        pace = (max(values[-5:]) - values[-1]) / 4
        return pace * max(least, 4) * (1 if watch.depth else 3) < values[-1] - watch.target

    def _scale(self, problem: Subproblem) -> float:
        entries = problem.objective.value[problem.objective.second != 0]
        if not (self._settings.scaling and len(entries)):
            return 1 / self._unit
        typical = float(np.sqrt(np.mean(entries**2)))
        return typical / float(np.clip(typical * self._unit, *_TYPICAL))


def _minimise(dual: Dual, tolerance: float, most: int, enough: Callable[[], bool]) -> int:
    """L-BFGS-B, until criterion (17) holds. Returns the number of evaluations."""
    before, least = dual.calls, math.inf

    def function(point: Array) -> tuple[float, Array]:
        nonlocal least
        value, gradient = dual(point)
        descends, least = value <= least, min(least, value)
        if (
            enough()
            or not math.isfinite(value)
            or (descends and dual.calls > before + 1 and max(dual.infeasibilities) < tolerance)
        ):
            raise _EnoughError
        return value, gradient

    bounds = [(None, None) if free else (0, None) for free in dual.free.tolist()]
    with suppress(_EnoughError):
        dual(fmin_l_bfgs_b(function, dual.point, bounds=bounds, factr=10, pgtol=0, maxiter=most, maxfun=10 * most)[0])
    return dual.calls - before


def _unit_rows(factor: Array) -> Array:
    factor = np.nan_to_num(np.c_[factor, np.full(len(factor), 1e-4)], nan=1, posinf=1, neginf=1)
    return (factor / np.linalg.norm(factor, axis=1, keepdims=True)).astype(np.float32)


def regularised_bound(problem: Subproblem, alpha: float, unit: float, tolerance: float, cuts: bool) -> float:
    """The least F for one alpha, in the program's units (Malick and Roupin, 2013). Never below a certified bound."""
    dual = Dual(problem, Multipliers.zero(problem.size), 1 / unit, scaling=True)
    entries = np.abs(problem.objective.value[problem.objective.second != 0])
    dual.alpha = max(alpha, float(entries.max(initial=0)) * unit / problem.size)
    for _ in range(500):  # a small alpha is hard from a cold start, so come down to it
        _minimise(dual, tolerance if dual.alpha == alpha else max(tolerance, 0.05), 5000, lambda: dual.quick < -1e150)
        added = dual.update(tolerance, 500 * cuts, -max(10 * tolerance, 1e-4))[1]
        if dual.alpha == alpha and not added:
            break
        dual.alpha = max(alpha, dual.alpha / 4)
    certificate = Certificate(problem, dual.multipliers())
    tighten(certificate, lambda: False)
    return max(float(dual.value), certificate.bound)
