"""Which rows, and which products of rows, have a multiplier: those that are active or violated."""

import numpy as np

from biqkit.bounds.multipliers import Products
from biqkit.bounds.rows import Rows
from biqkit.bounds.subproblem import Subproblem
from biqkit.kernels.jit import f32, jit
from biqkit.model.numbers import Array


class RowPool:
    """The rows of one subproblem that are not held exactly."""

    def __init__(self, problem: Subproblem) -> None:
        self._problem = problem
        live = (problem.norms > 0) & ~problem.held
        self.plain = np.flatnonzero(live)
        self._multiplied = np.flatnonzero(live & problem.linear & problem.products)
        self._inverse = np.divide(1, problem.norms, out=np.zeros(len(live)), where=live)

    def all_rows(self) -> Products:
        """Without them, a cold start would run to a corner that is hard to leave."""
        return Products(self.plain, np.zeros_like(self.plain), np.zeros(len(self.plain)))

    def alive(self, products: Products) -> Products:
        """Without the rows that merges have made trivial."""
        kept = self._inverse[products.rows] > 0
        return Products(*(part[kept] for part in products))

    def updated(self, products: Products, X: Array, limit: int, tolerance: float) -> Products:
        """The active entries, each violated row, and up to `limit` violated products. X has a unit diagonal."""
        problem, width = self._problem, 2 * self._problem.size
        active = products.weights != 0
        known = products.rows[active] * width + products.literals[active]
        slack = slacks(problem, self.plain, np.zeros_like(self.plain), X) * self._inverse[self.plain]
        found = [self.plain[np.where(problem.equal[self.plain], np.abs(slack), -slack) > tolerance / 8] * width]
        if len(self._multiplied):
            room = min(len(self._multiplied) * width, 2**20)
            keys, violations = np.empty(room, np.int64), np.empty(room)
            count = _violated_products(
                problem.rows, self._multiplied, self._inverse, X, tolerance, np.empty(len(X), X.dtype), keys, violations
            )
            new = np.flatnonzero(~_among(keys[:count], known))
            found.append(keys[new[np.argpartition(-violations[new], limit)[:limit]] if len(new) > limit else new])
        found[0] = found[0][~_among(found[0], known)]
        keys = np.concatenate([known, *found])
        weights = np.zeros(len(keys), products.weights.dtype)
        weights[: len(known)] = products.weights[active]
        order = np.argsort(keys, kind="stable")
        return Products(*np.divmod(keys[order], width), weights[order])


def _among(keys: Array, ordered: Array) -> Array:
    return np.append(ordered, -1)[np.searchsorted(ordered, keys)] == keys


def slacks(problem: Subproblem, rows: Array, literals: Array, X: Array) -> Array:
    """The value at X of each row times its literal."""
    result = np.zeros(len(rows))
    _slacks(problem.rows, rows, literals, X, result)
    return result


@jit()
def _slacks(rows: Rows, chosen: Array, literals: Array, X: Array, out: Array) -> None:
    for k in range(len(chosen)):
        literal, plain, other = literals[k], 0.0, 0.0
        for t in range(rows.starts[chosen[k]], rows.starts[chosen[k] + 1]):
            plain += rows.value[t] * X[rows.first[t], rows.second[t]]
            if literal:
                other += rows.value[t] * X[literal >> 1, rows.second[t]]
        out[k] = (plain + (-other if literal & 1 else other)) / 2 if literal else plain


@jit()
def _violated_products(rows: Rows, chosen: Array, inverse: Array, X: Array, tolerance: float, field: Array,
                       keys: Array, violations: Array) -> int:  # fmt: skip
    count, n = 0, len(X)
    for row in chosen:
        for i in range(n):
            field[i] = 0
        for t in range(rows.starts[row], rows.starts[row + 1]):
            weight, line = f32(rows.value[t] * inverse[row] / 2), X[rows.second[t]]
            for i in range(n):
                field[i] += weight * line[i]
        for i in range(1, n):
            violation = abs(field[i]) - field[0]
            if violation > tolerance and count < len(keys):
                keys[count], violations[count] = 2 * (row * n + i) + (field[i] > 0), violation
                count += 1
    return count
