"""From multipliers to a bound. Nothing else may prune on a semidefinite bound.

With weights w >= 0 on cuts `(b'x)^2 >= 1` and on rows `x'Rx >= 0` (of any sign on equalities), any y and any W, let

    Z = Diag(y) - C - sum w b b' - sum w R + A'W + W'A,        d = constant + sum y - sum of the cuts' w.

At a feasible x, `constant + x'Cx <= d - x'Zx`. If `Z + t I` has a Cholesky factor L, then this is `d + n t - |L'x|^2`.
`error` bounds what rounding does to Z, to d and to the factorisation (Rump, 2006). All is strict float64.
"""

import math
from collections.abc import Callable

import numpy as np

from biqkit.bounds.certificate.cholesky import factorised
from biqkit.bounds.cuts.cuts import Cuts
from biqkit.bounds.multipliers import Multipliers, Products
from biqkit.bounds.rows import Rows
from biqkit.bounds.subproblem import Subproblem
from biqkit.kernels.jit import i64, jit
from biqkit.model.numbers import Array

ROUNDING = 2.0**-50  # eight units in the last place, for each operation that can touch an entry
MOST_COPIED = 4000  # a larger matrix is factorised in place
_ROWS = 512  # that are added to at a time, so that no second large matrix is needed


class Certificate:
    """`bound` is proved to lie above the value of every feasible point of the subproblem. It only ever falls."""

    def __init__(self, problem: Subproblem, multipliers: Multipliers) -> None:
        self.multipliers, self.bound = multipliers, math.inf
        self.uses_null_space = len(problem.equalities) > 0
        self._size, y, cuts, products = problem.size, multipliers.diagonal, multipliers.cuts, multipliers.products
        weights = cuts.weights.astype(float) * multipliers.scale
        self.matrix, mass = dual_matrix(problem, cuts, weights, products, y)
        if len(A := problem.equalities):
            W = _cancelling(self.matrix, A, problem.normal_space[1], np.abs(y).mean() + mass / len(y) ** 2)
            left, right = np.concatenate([A, W]).T, np.concatenate([W, A])
            for at in range(0, len(y), _ROWS):
                self.matrix[at : at + _ROWS, at:] += left[at : at + _ROWS] @ right[:, at:]
            mass += 2 * float(np.abs(A).sum(1) @ np.abs(W).sum(1))
        self.estimate = float(y.sum() - weights.sum()) + problem.constant + problem.slack
        self._mass = mass + abs(self.estimate) + problem.slack
        self._operations = 4 * int(cuts.sizes.sum()) + 4 * len(products.rows) + 2 * len(A) + self._size + 16

    def proves(self, target: float, should_stop: Callable[[], bool] | None = None) -> bool:
        """Try to bring `bound` below `target`, with one factorisation."""
        if not self.bound < target and self.estimate < target:
            shift = (target - self.estimate) / self._size
            self.factor(shift - 2 * self.error(shift), should_stop)
        return self.bound < target

    def factor(self, shift: float, should_stop: Callable[[], bool] | None = None) -> Array | None:
        """The Cholesky factor of `Z + shift I`, if it has one; `bound` then falls to `bound_at(shift)`."""
        bound = self.bound_at(shift)
        if not math.isfinite(bound):
            return None
        shifted = self.matrix
        if self._size > MOST_COPIED:
            self._mass = math.nan  # the matrix is spent, so nothing more can be proved with it
        else:
            shifted = shifted.copy()
        shifted.flat[:: self._size + 1] += shift
        factor = factorised(shifted.T, should_stop)
        if factor is not None:
            self.bound = min(self.bound, bound)
        return factor

    def bound_at(self, shift: float) -> float:
        return self.estimate + self._size * (shift + self.error(shift))

    def excludes(self, factor: Array, inverse: Array, shift: float, merges: Array, target: float) -> Array:
        """For each line (i, j, sign), whether every feasible x with `x_j = -sign x_i` stays below `target`.

        There `|c'x| = 2` for `c = e_i - sign e_j`. With `c = L u + r`, this gives `|L'x| >= (2 - |r|_1) / |u|`.
        That holds for any u, so `inverse` need only be near that of the factor L.
        """
        c, columns = np.zeros((self._size, len(merges)), order="F"), np.arange(len(merges))
        c[merges[:, 0], columns], c[merges[:, 1], columns] = 1, -merges[:, 2]
        u = inverse[:, merges[:, 0]] - merges[:, 2] * inverse[:, merges[:, 1]]
        inexact = ROUNDING * self._size * (np.abs(factor).sum(0) @ np.abs(u) + 2)
        residual = np.abs(c - factor @ u).sum(0) + inexact
        loss = np.maximum(2 - residual, 0) ** 2 / (u * u).sum(0) * (1 - 1e-6)
        return self.bound_at(shift) - loss < target

    def error(self, shift: float) -> float:
        return ROUNDING * self._operations * (self._mass + self._size * abs(shift))


def dual_matrix(problem: Subproblem, cuts: Cuts, weights: Array, products: Products, y: Array) -> tuple[Array, float]:
    """Z without W, in its upper triangle, and the sum of the sizes of its summands: NaN for invalid multipliers."""
    if len(y) != problem.size:
        raise ValueError("the multipliers belong to another subproblem")
    Z = np.diag(y)
    Z[0, 0] += problem.constant  # the objective's terms take it out again
    mass = _subtract_rows(Z, problem.objective, _WHOLE, _FALSE, _FALSE) + _subtract_cuts(Z, cuts, weights)
    if len(products.rows):
        mass += _subtract_rows(Z, problem.rows, products, problem.equal, problem.linear)
    return Z, mass + float(np.abs(y).sum()) + abs(problem.constant)


_WHOLE, _FALSE = Products(np.zeros(1, np.int64), np.zeros(1, np.int64), np.ones(1)), np.zeros(1, bool)


def _cancelling(Z: Array, A: Array, inverse: Array, floor: float) -> Array:
    """A W that leaves Z on the null space of A, and puts `floor` on the rest. Validity does not depend on it.

    The proof checker's floor must be no lower, or it would refuse some of the merges that this one proves.
    """
    H = inverse @ Z + inverse @ Z.T - inverse * Z.diagonal()
    return np.dot(H @ inverse.T, A) / 2 - H + floor / 2 * inverse


@jit(strict=True)
def _subtract_cuts(Z: Array, cuts: Cuts, weights: Array) -> float:
    mass = 0.0
    for k in range(len(weights)):
        weight, size = weights[k], i64(cuts.sizes[k])
        if not weight >= 0 or size % 2 == 0:
            return math.nan
        mass += weight * size * size
        for s in range(size if weight else 0):
            a = i64(cuts.literals[k, s])
            if a >> 1 >= len(Z):
                return math.nan
            Z[a >> 1, a >> 1] -= weight
            for t in range(s):
                b = i64(cuts.literals[k, t])
                i, j = min(a, b) >> 1, max(a, b) >> 1
                Z[i, j] -= weight * ((1 - 2 * ((a ^ b) & 1)) * (1 + (i == j)))
    return mass


@jit(strict=True)
def _subtract_rows(Z: Array, rows: Rows, products: Products, equal: Array, linear: Array) -> float:
    mass = 0.0
    for k in range(len(products.rows)):
        row, literal, weight = products.rows[k], products.literals[k], products.weights[k]
        if not (weight >= 0 or equal[row]) or (literal and not linear[row]) or not 0 <= literal >> 1 < len(Z):
            return math.nan
        for t in range(rows.starts[row], rows.starts[row + 1]):
            i, j, value = i64(rows.first[t]), i64(rows.second[t]), weight * rows.value[t]
            mass += abs(value)
            if literal:  # x_0 x_j (1 + x_0 literal) / 2 is half of x_0 x_j and half of x_j literal
                value, other = value / 2, literal >> 1
                Z[min(j, other), max(j, other)] -= (-value if literal & 1 else value) * (1 if j == other else 0.5)
            Z[i, j] -= value * (1 if i == j else 0.5)
    return mass
