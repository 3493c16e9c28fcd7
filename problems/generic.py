"""Any 0-1 quadratic model, and the families that can be recognised in one."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from biqkit.exact.program import Program
from biqkit.model.model import Model
from biqkit.model.terms import ONE, Terms
from biqkit.problems._hooks import LocalSearch, Rounding
from biqkit.problems.kcluster import KCluster
from biqkit.problems.mis import IndependentSet
from biqkit.problems.qubo import Qubo
from biqkit.search.family import Family


class Generic(Rounding):
    """Hyperplane roundings, repaired and improved by a search that prices the constraints."""

    def local_search(self, program: Program) -> LocalSearch:
        from biqkit.heuristics.repair import RepairSearch

        return RepairSearch(program)


class Knapsack(Generic):
    """Profits under one capacity. It differs only in its parameters."""

    name = "knapsack"


@dataclass(frozen=True, eq=False)
class _SpelledCluster(KCluster):
    """A cardinality in one row, and its products in the others. The bounds hold those anyway."""

    row: int

    def redundant(self, program: Program) -> list[int]:
        return [row for row in range(len(program.equal)) if row != self.row]


def recognised(model: Model) -> Family:
    """The most special family that the model belongs to."""
    program = Program.of(model)
    if not program.is_constrained:
        return Qubo(model)
    is_linear = np.array_equal(program.objective.first, program.objective.second)
    if is_linear and len(program.exclusions[0]) == len(program.equal):
        return IndependentSet(model)
    if program.equal.all() and len(program.equal) <= 2 * program.size + 1 and (found := _cardinality(program)):
        return _SpelledCluster(model, *found)
    rows = program.rows
    one_capacity = program.equal.tolist() == [False] and np.array_equal(rows.first, rows.second)
    if one_capacity and (rows.value[rows.first != ONE] < 0).all() and (program.objective.value > 0).all():
        return Knapsack(model)
    return Generic(model)


def _cardinality(program: Program) -> tuple[int, int] | None:
    """k and the row that says `sum z = k`, if each other row is that row times a variable."""
    starts, size, every = program.rows.starts(len(program.equal)), program.size, np.arange(program.size)
    rows = [program.rows[start:end] for start, end in pairwise(starts)]
    for number, row in enumerate(rows):
        if size and len(row) == size + 1 and np.array_equal(row.first, row.second):
            k = int(-row.value[0] // row.value[1])
            whole = Terms.of(np.r_[ONE, every], np.r_[ONE, every], np.r_[-k, np.ones(size, int)])
            if not (0 <= k <= size and _is_multiple(row, whole)):
                return None
            others = (other for other in rows if other is not row and len(other))
            return (k, number) if all(_is_product(other, whole) for other in others) else None
    return None


def _is_product(row: Terms, whole: Terms) -> bool:
    factors = {int(row.first[-1]), int(row.second[-1]), int(row.second[0])} - {ONE}
    return any(_is_multiple(row, Terms.of(whole.first, factor, whole.value).merged()) for factor in factors)


def _is_multiple(row: Terms, other: Terms) -> bool:
    if not (np.array_equal(row.first, other.first) and np.array_equal(row.second, other.second)):
        return False
    return np.array_equal(
        row.value.astype(object) * int(other.value[0]), other.value.astype(object) * int(row.value[0])
    )
