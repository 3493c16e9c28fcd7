"""A program in +-1 variables, with `z_i = (1 + x_0 x_(i+1)) / 2`, and subspaces in which variables are merged."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from biqkit.exact.program import Program
from biqkit.model.numbers import Array
from biqkit.model.terms import ONE, Terms

EXACT_SUM = 2**46  # below this total size, every sum of a polynomial's +-1 coefficients is exact in float64
_MOST_COUNTS = 100
Merge = tuple[int, int, int]  # (i, j, sign) for x_j = sign x_i


@dataclass(frozen=True, eq=False)
class SpinForm:
    """A relaxation in float64 whose coefficients are exact: `value <= objective(x) + slack` at each feasible x."""

    size: int
    objective: Terms
    slack: float
    rows: Terms  # each is >= 0, or = 0 where `equal` is set
    equal: Array

    @classmethod
    def of(cls, program: Program) -> "SpinForm":
        objective = program.objective.spins
        total = float(program.highest - program.lowest)
        slack = 0.0 if total < EXACT_SUM else total * 2.0**-50 * (len(objective) + 1)
        rows, equal = _coarsened(*_with_counts(*_with_exclusions(program.rows, program.equal)))
        spins = rows.spins
        objective, spins = objective.valued(objective.value.astype(float) / 4), spins.valued(spins.value.astype(float))
        return cls(program.size + 1, objective, slack, spins, equal)

    @cached_property
    def linear(self) -> Array:
        """Which rows have x_0 in every term."""
        return self.rows.sums(len(self.equal), self.rows.first) == 0


def _with_exclusions(rows: Terms, equal: Array) -> tuple[Terms, Array]:
    """Rewrite each inequality on two variables that forbids one of their four settings as `product = 0`.

    `a + b <= 1` becomes `a b = 0`, which has the same solutions and a tighter relaxation.
    """
    count = len(equal)
    on_variable, on_pair = rows.first != ONE, rows.first != rows.second
    chosen = ~equal & (rows.sums(count, on_variable + 2 * on_pair) == 2)
    if not chosen.any():
        return rows, equal
    pairs = rows[chosen[rows.row] & on_variable]
    a, b = pairs[::2], pairs[1::2]
    constant = rows.sums(count, rows.value * ~on_variable)[a.row]
    worst = constant + np.minimum(a.value, 0) + np.minimum(b.value, 0)
    single = ((worst < 0) & (worst + np.minimum(abs(a.value), abs(b.value)) >= 0)).astype(bool)
    a, b = a[single], b[single]
    # The forbidden setting is where (p + q a) (r + s b) is 1: each factor is the variable or its complement.
    p, r = (a.value > 0).astype(np.int64), (b.value > 0).astype(np.int64)
    q, s = 1 - 2 * p, 1 - 2 * r
    factors = ((ONE, ONE, p * r), (a.first, ONE, q * r), (ONE, b.first, p * s), (a.first, b.first, q * s))
    products = [Terms.of(first, second, value, a.row) for first, second, value in factors]
    replaced = np.bincount(a.row, minlength=count) > 0
    return Terms.join([rows[~replaced[rows.row]], *products]).merged(), equal | replaced


def _with_counts(rows: Terms, equal: Array) -> tuple[Terms, Array]:
    """For each long knapsack row, add that no more items can be taken than the lightest ones that fit.

    An item is a variable with a negative coefficient, or the complement of one with a positive coefficient.
    """
    starts, added = rows.starts(len(equal)), list[Terms]()
    linear = rows.sums(len(equal), (rows.first != rows.second).astype(int)) == 0
    for number in np.flatnonzero(linear & ~equal & (np.diff(starts) > 5))[:_MOST_COUNTS]:
        row = rows[starts[number] : starts[number + 1]]
        items = row[row.first != ONE]
        capacity = row.value[(row.first == ONE) | (row.value > 0)].sum()
        loads = np.cumsum(np.sort(abs(items.value)))
        fitting, complemented = np.count_nonzero(loads <= capacity), (items.value > 0).astype(np.int64)
        if 0 < fitting < len(items) and loads[fitting - 1] < capacity:
            count = Terms.join([Terms.of(ONE, ONE, fitting - complemented.sum()), items.valued(2 * complemented - 1)])
            added.append(count.in_rows(len(equal) + len(added)))
    return (Terms.join([rows, *added]).merged(), np.r_[equal, np.zeros(len(added), bool)]) if added else (rows, equal)


def _coarsened(rows: Terms, equal: Array) -> tuple[Terms, Array]:
    """Divide rows too large for float64 and round up, which only adds solutions. An equality becomes two rows."""
    sizes = rows.sums(len(equal), np.abs(rows.value.astype(float)))
    large = sizes >= EXACT_SUM
    if not large.any():
        return rows, equal
    divisors = np.array([1 + 2 * int(size) // EXACT_SUM * bool(size >= EXACT_SUM) for size in sizes], object)
    split = large & equal
    divided = rows.valued(-(-rows.value.astype(object) // divisors[rows.row]))
    mirrored = rows.valued(-(rows.value.astype(object) // divisors[rows.row]))[split[rows.row]]
    mirrored = mirrored.in_rows(len(equal) + np.cumsum(split)[mirrored.row] - 1)
    return Terms.join([divided, mirrored]).merged(), np.r_[equal & ~large, np.zeros(split.sum(), bool)]


@dataclass(frozen=True, eq=False)
class Subspace:
    """The points `x[i] = sign[i] u[where[i]]`, for u in {-1, 1}^size.

    The classes of merged variables are numbered in the order of their first members, and those have sign 1.
    """

    where: Array
    sign: Array
    size: int

    @classmethod
    def whole(cls, size: int) -> "Subspace":
        return cls(np.arange(size, dtype=np.int32), np.ones(size, np.int8), size)

    @property
    def leaders(self) -> Array:
        """The first member of each class."""
        return np.searchsorted(np.maximum.accumulate(self.where), np.arange(self.size))

    def merged(self, merges: Iterable[Merge]) -> "Subspace":
        """The points that also satisfy `u_j = sign u_i`. Each merge has `i < j`, and no j comes twice."""
        leader, sign = np.arange(self.size), np.ones(self.size, np.int8)
        for i, j, relation in sorted(merges, key=lambda merge: merge[1]):
            if not (0 <= i < j < self.size and leader[j] == j and relation in (-1, 1)):
                raise ValueError(f"({i}, {j}, {relation}) is not a merge of two different variables")
            leader[j], sign[j] = leader[i], relation * sign[i]
        number = np.cumsum(leader == np.arange(self.size), dtype=np.int32) - 1
        return Subspace(number[leader][self.where], self.sign * sign[self.where], int(number[-1]) + 1)

    def point(self, agrees: Array | None = None) -> Array:
        """The 0-1 point at which these classes agree with class 0. By default all do."""
        return self.sign[1:] > 0 if agrees is None else (self.sign[1:] > 0) == agrees[self.where[1:]]
