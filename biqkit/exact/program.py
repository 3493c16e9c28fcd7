"""A model in integers: the form in which solutions are judged and bounds are compared."""

import hashlib
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from biqkit.model.model import Model
from biqkit.model.numbers import Array, integers, on_common_grid, on_decimal_grid, plain, rounded_to_grid
from biqkit.model.terms import ONE, Terms

# These apply only to data that is neither integer nor short decimal.
OBJECTIVE_TOLERANCE = 1e-10  # of the sum of the coefficients' sizes,
TYPICAL_TOLERANCE = 1e-6  # but at most this much of their median
ROW_TOLERANCE = 1e-9  # of a row's largest coefficient


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise `objective` subject to `row >= 0`, or `row = 0` where `equal` is set. All values are integers.

    The model's objective is `offset + unit * value`; `unit` is negative for a minimisation. A solution has to be
    better by `step` to matter: 1 for exact data, and half the tolerance for other data.
    """

    size: int
    objective: Terms
    rows: Terms
    equal: Array
    unit: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    step: int = 1

    @classmethod
    def of(cls, model: Model) -> "Program":
        terms = model._objective
        constant, terms = terms[terms.first == ONE], terms[(terms.first != ONE) & (terms.value != 0)]
        values, unit, step = _scale_objective(terms.value)
        sign = 1 if model._maximize else -1
        rows, equal = _scale_rows(model._rows, np.array(model._senses, str))
        objective = terms.valued(sign * values)
        return cls.reduced(len(model._names), objective, rows, equal, sign * unit, _exact_sum(constant.value), step)

    @classmethod
    def reduced(
        cls, size: int, objective: Terms, rows: Terms, equal: Array, unit: Fraction, offset: Fraction, step: int
    ) -> "Program":
        """The program with its objective merged and divided by the gcd of its coefficients."""
        objective = objective.merged()
        divisor = abs(int(np.gcd.reduce(objective.value))) if len(objective) else 1
        objective = objective.valued(integers(objective.value // divisor))
        return cls(size, objective, rows, equal, unit * divisor, offset, max(1, step // divisor))

    @property
    def is_constrained(self) -> bool:
        return len(self.equal) > 0

    @cached_property
    def lowest(self) -> int:
        """No point has a lower value."""
        return int(self.objective.value[self.objective.value < 0].sum())

    @cached_property
    def highest(self) -> int:
        return int(self.objective.value[self.objective.value > 0].sum())

    @cached_property
    def ceiling(self) -> int:
        """No point has a higher value: the better of two termwise bounds."""
        spins = self.objective.spins
        return min(self.highest, int(np.where(spins.second == 0, spins.value, abs(spins.value)).sum()) // 4)

    @cached_property
    def gains(self) -> Array:
        """Each variable's linear coefficient."""
        linear = self.objective[self.objective.first == self.objective.second]
        return linear.in_rows(linear.first).sums(self.size)

    @cached_property
    def exclusions(self) -> tuple[Array, Array]:
        """The two variables of each row that says `z_i z_j = 0` or `z_i + z_j <= 1`, and nothing else."""
        rows, starts = self.rows, self.rows.starts(len(self.equal))
        lengths, paired = np.diff(starts), rows.first != rows.second
        one = starts[:-1][lengths == 1]
        one = one[paired[one] & (self.equal[rows.row[one]] | (rows.value[one] < 0))]
        three = starts[:-1][(lengths == 3) & ~self.equal]
        limit, a, b = (rows.value[three + place] for place in range(3))
        fits = (rows.first[three] == ONE) & ~paired[three + 1] & ~paired[three + 2]
        three = three[fits & (limit + a >= 0) & (limit + b >= 0) & (limit + a + b < 0)]
        return np.r_[rows.first[one], rows.first[three + 1]], np.r_[rows.second[one], rows.first[three + 2]]

    def value(self, point: Array) -> int:
        return int((self.objective.value * self.objective.active(point)).sum())

    def is_feasible(self, point: Array) -> bool:
        sums = self.rows.sums(len(self.equal), self.rows.value * self.rows.active(point))
        return bool(np.where(self.equal, sums == 0, sums >= 0).all())

    def reported(self, value: int | Fraction) -> int | float:
        """A value in the model's own terms."""
        return plain(self.offset + self.unit * value)

    def reported_bound(self, bound: int | Fraction) -> int | float:
        """With inexact data, a bound also has to cover the rounding of the coefficients."""
        return self.reported(bound + self.step * (self.step > 1))

    def fingerprint(self) -> str:
        """Equal for two programs only if they are the same problem."""
        digest = hashlib.sha256(f"{self.size} {self.unit} {self.offset} {self.step} {self.equal.tolist()}".encode())
        for terms in (self.objective, self.rows):
            digest.update(np.stack([terms.row, terms.first, terms.second]).astype("<i8").tobytes())
            digest.update(str(terms.value.tolist()).encode())
        return digest.hexdigest()


def objective_at(model: Model, point: Array) -> int | float:
    """The objective from the model's own terms: exact for integers and short decimals, else rounded once."""
    return plain(_exact_sum(model._objective.value.compress(model._objective.active(point))))


def _exact_sum(values: Array) -> Fraction:
    grid = on_decimal_grid(values)
    return int(grid[0].sum()) * grid[1] if grid else Fraction(math.fsum(values))


def _scale_objective(values: Array) -> tuple[Array, Fraction, int]:
    if grid := on_decimal_grid(values) or on_common_grid(values):
        return *grid, 1
    sizes = np.abs(values)
    return rounded_to_grid(values, min(OBJECTIVE_TOLERANCE * sizes.sum(), TYPICAL_TOLERANCE * np.median(sizes)) / 2)


def _scale_rows(rows: Terms, senses: Array) -> tuple[Terms, Array]:
    rows = rows[rows.value != 0]
    rows = rows.valued(np.where(senses[rows.row] == "<=", -rows.value, rows.value))
    if grid := on_decimal_grid(rows.value):
        return rows.valued(grid[0]).merged(), senses == "="
    rows = rows[np.argsort(rows.row, kind="stable")]
    starts = rows.starts(len(senses))
    scaled = [part for k, sense in enumerate(senses) for part in _scale_row(rows[starts[k] : starts[k + 1]], sense)]
    joined = Terms.join([terms.in_rows(k).valued(terms.value.astype(object)) for k, (terms, _) in enumerate(scaled)])
    return joined.valued(integers(joined.value)).merged(), np.array([equal for _, equal in scaled])


def _scale_row(row: Terms, sense: str) -> list[tuple[Terms, bool]]:
    """One row in integers. With inexact data it gains its tolerance, which turns an equality into two rows."""
    if grid := on_decimal_grid(row.value) or on_common_grid(row.value):
        return [(row.valued(grid[0]), sense == "=")]
    values, _, tolerance = rounded_to_grid(row.value, ROW_TOLERANCE * np.abs(row.value).max())
    sides = (1, -1) if sense == "=" else (1,)
    return [(Terms.join([row.valued(side * values), Terms.of(ONE, ONE, tolerance)]), False) for side in sides]
