"""A wrapper of HiGHS's dual simplex method, warm-started from its last basis.

No result is trusted. Only this module knows HiGHS's sign conventions, and the scaling of the rows
and the costs.
"""

import math
from enum import Enum, auto
from typing import Any

import highspy
import numpy as np

from biqkit.runtime.arrays import Array
from biqkit.runtime.highs import isolated, new_highs
from biqkit.subsolvers.linear import tuning
from biqkit.subsolvers.linear.certificate import Duals
from biqkit.subsolvers.linear.pool import RowPool

_OPTIONS = {
    "presolve": "off",
    "parallel": "off",
    "simplex_scale_strategy": 0,  # The rows come scaled.
    "simplex_dual_edge_weight_strategy": 1,  # Devex is cheap to restart when rows come and go.
}
_STATUS = highspy.HighsModelStatus


class SimplexStatus(Enum):
    OPTIMAL = auto()
    CUT_OFF = auto()
    INFEASIBLE = auto()
    PAUSED = auto()
    FAILED = auto()


_STATUSES = {
    _STATUS.kOptimal: SimplexStatus.OPTIMAL,
    _STATUS.kObjectiveBound: SimplexStatus.CUT_OFF,
    _STATUS.kInfeasible: SimplexStatus.INFEASIBLE,
    _STATUS.kIterationLimit: SimplexStatus.PAUSED,
}


class Simplex:
    """The LP on some rows of the pool, without the columns that are fixed in the initial box."""

    def __init__(self, pool: RowPool, costs: Array, box: Array) -> None:
        self.work = 0
        self.iterations = 0
        self.rows = np.zeros(0, np.int64)
        self.columns = np.flatnonzero(box[0] < box[1])
        self.highs = new_highs()
        self._pool = pool
        self._fixed = np.where(box[0] < box[1], 0, box[0])
        self._position = np.full(len(costs), -1, np.int32)
        self._position[self.columns] = np.arange(len(self.columns))
        self._box = box.copy()
        self._scales = np.zeros(0)
        self._entries = 0
        self._long_row_length = 0
        self._tolerances: tuple[float, ...] = tuning.DUAL_TOLERANCES[-1:]
        self._has_factors = False
        self._is_integral = False
        self._constant = float(costs @ self._fixed)
        self._cost_scale = (
            float(np.abs(costs[self.columns]).max(initial=0) or 1) / tuning.MAX_SCALED_COST
        )
        self._options: dict[str, Any] = {}
        self.set(**_OPTIONS)
        count = len(self.columns)
        self.highs.addVars(count, *box[:, self.columns].astype(float))
        self.highs.changeColsCost(
            count, self._position[self.columns], -costs[self.columns] / self._cost_scale
        )

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            if self._options.get(name) != value:
                self.highs.setOptionValue(name, value)
                self._options[name] = value

    @property
    def iteration_work(self) -> int:
        """The work of one iteration. Large bases are mostly sparse, so later rows cost less."""
        dimension = (
            min(len(self.rows), tuning.DENSE_ROWS) + (len(self.rows) + len(self.columns)) / 10
        )
        size_work = (
            tuning.ITERATION_DIMENSION_WORK * dimension
            + tuning.ITERATION_ENTRY_WORK * self._entries
        )
        if self._is_integral:
            size_work *= tuning.INTEGRAL_BASIS_WORK_SHARE
        return (
            tuning.ITERATION_WORK
            + int(size_work)
            + tuning.LONG_ROW_ENTRY_WORK * self._long_row_length
        )

    def add(self, rows: Array) -> None:
        """Add rows of the pool, each scaled so that its extreme entries have a product near 1."""
        owners, places, values = self._pool.entries_of(rows)
        fixed = np.bincount(owners, values * self._fixed[places], len(rows))
        is_free = self._position[places] >= 0
        owners, places, values = owners[is_free], places[is_free], values[is_free].astype(float)
        largest, smallest = np.ones(len(rows)), np.full(len(rows), math.inf)
        np.maximum.at(largest, owners, np.abs(values))
        np.minimum.at(smallest, owners, np.abs(values))
        middle = np.sqrt(largest * np.clip(smallest, largest * 1e-6, largest))
        scales = 2.0 ** -np.round(np.log2(middle))
        lower = -(self._pool.matrix.constants[rows] + fixed) * scales
        upper = np.where(self._pool.matrix.equal[rows], lower, math.inf)
        starts = np.searchsorted(owners, np.arange(len(rows))).astype(np.int32)
        entries = starts, self._position[places], values * scales[owners]
        self.highs.addRows(len(rows), lower, upper, len(values), *entries)
        if (length := int(np.bincount(owners).max(initial=0))) > tuning.LONG_ROW:
            self._long_row_length = max(self._long_row_length, length)
            self._tolerances = tuning.DUAL_TOLERANCES
        self.rows = np.r_[self.rows, rows]
        self._scales = np.r_[self._scales, scales]
        self._entries, self._has_factors = self.highs.getNumNz(), False
        self.work += 2 * tuning.SIMPLEX_CALL_WORK + 30 * self._entries

    def remove(self, is_removed: Array) -> None:
        positions = np.flatnonzero(is_removed).astype(np.int32)
        self.highs.deleteRows(len(positions), positions)
        self.rows, self._scales = self.rows[~is_removed], self._scales[~is_removed]
        self._entries, self._has_factors = self.highs.getNumNz(), False

    def run(self, box: Array, cutoff: float, max_iterations: int) -> SimplexStatus:
        """Solve in this box. HiGHS may stop as soon as its objective is below the cutoff."""
        changed = np.flatnonzero((box != self._box).any(0))
        if len(changed):
            self._box = box.copy()
            sides = box[:, changed].astype(float)
            self.highs.changeColsBounds(len(changed), self._position[changed], sides[0], sides[1])
        limit = self.highs_objective(cutoff - 0.01 - 1e-9 * abs(cutoff))
        self.set(objective_bound=limit, simplex_iteration_limit=max_iterations)
        self.set(dual_feasibility_tolerance=self._tolerances[0])
        isolated(self.highs.run)
        self.iterations = max(self.highs.getInfoValue("simplex_iteration_count")[1], 0)
        self.work += tuning.SIMPLEX_CALL_WORK + tuning.SIMPLEX_DIMENSION_WORK * (
            len(self.rows) + len(self.columns)
        )
        self.work += 10 * self._entries + self.iterations * self.iteration_work
        status = _STATUSES.get(self.highs.getModelStatus(), SimplexStatus.FAILED)
        if len(self._tolerances) > 1:
            status, self._tolerances = SimplexStatus.PAUSED, self._tolerances[1:]
        self._has_factors = status is SimplexStatus.OPTIMAL and self._entries > 0
        return status

    def highs_objective(self, value: float) -> float:
        """An objective value as HiGHS sees it: shifted, scaled and negated."""
        return (self._constant - value) / self._cost_scale

    def solution(self) -> tuple[Array, Duals]:
        """A value for every column, and the rows' multipliers. Missing results become zeros."""
        solution = self.highs.getSolution()
        values = self._fixed.astype(float)
        values[self.columns] = _finite_or_zeros(solution.col_value, len(self.columns))
        self._is_integral = np.abs(values - np.rint(values)).max(initial=0) < tuning.TOLERANCE
        weights = _finite_or_zeros(solution.row_dual, len(self.rows)) * self._cost_scale
        return values, self._duals(weights, False)

    def ray(self) -> Duals:
        """The Farkas ray that HiGHS proposes for an infeasible LP."""
        ray = isolated(self.highs.getDualRay)[2] if self._entries else ()
        return self._duals(_finite_or_zeros(ray, len(self.rows)), True)

    def basic_columns(self) -> Array:
        """The column at each position of the basis, or -1 for a row's slack."""
        if not self._has_factors:  # HiGHS would crash on being asked.
            return np.zeros(0, np.int64)
        basic = self.highs.getBasicVariables()[1]
        return np.r_[self.columns, -1][np.clip(basic, -1, len(self.columns))]

    def tableau_weights(self, position: int) -> Array:
        """The multipliers that combine the rows into the tableau row at this basis position."""
        self.work += tuning.SIMPLEX_CALL_WORK // 10 + self.iteration_work // 2
        return (
            _finite_or_zeros(self.highs.getBasisInverseRow(position)[1], len(self.rows))
            * self._scales
        )

    def _duals(self, weights: Array, is_ray: bool) -> Duals:
        weights[(weights < 0) & ~self._pool.matrix.equal[self.rows]] = 0
        return Duals(self.rows, weights * self._scales, is_ray)


def _finite_or_zeros(given: Any, count: int) -> Array:
    numbers = np.array(given, float)
    is_sound = numbers.shape == (count,) and math.isfinite(numbers.sum())
    return numbers if is_sound else np.zeros(count)
