"""Checking one semidefinite bound, with numpy alone and with rounding accounted for.

For multipliers y, w >= 0 of cuts `(b'x)^2 >= 1` and of rows `x'Rx >= 0`, and any W, where `A x = 0`, let

    Z = Diag(y) - C - sum w b b' - sum w R + A'W + W'A,        d = constant + sum y - sum of the cuts' w.

Then `constant + x'Cx <= d - x'Zx` at each feasible x, which is `d + n t - |L'x|^2` if `Z + t I = L L'`.
"""

from typing import Any

import numpy as np

from biqkit.exact.spin import SpinForm, Subspace
from biqkit.model.errors import ProofError
from biqkit.model.numbers import Array
from biqkit.model.terms import Terms

_EPSILON = 2.0**-52


def demand(holds: Any, complaint: str) -> None:
    if not holds:
        raise ProofError(complaint)


def indices(stored: Any, limit: int) -> Array:
    values = np.asarray(stored)
    demand(values.dtype.kind in "biu" and ((values >= 0) & (values < limit)).all(), "an index is out of range")
    return values.astype(np.int64)


def on_subspace(terms: Terms, space: Subspace) -> Terms:
    """Exact, since a polynomial's coefficients are integers or quarters that add up to less than 2^50."""
    i, j = space.where[terms.first], space.where[terms.second]
    value = terms.value * space.sign[terms.first] * space.sign[terms.second]
    return Terms.of(i * (i != j), j * (i != j), value, terms.row).merged()


class Duality:
    def __init__(self, form: SpinForm, space: Subspace, step: dict[str, Any]) -> None:
        n, rows, y = space.size, on_subspace(form.rows, space), step["diagonal"].astype(float)
        demand(y.shape == (n,), "the diagonal has the wrong length")
        cuts, weights = _cut_terms(step, n)
        objective = on_subspace(form.objective, space)
        constant, objective = objective.value[objective.second == 0].sum(), objective[objective.second != 0]
        terms = Terms.join([objective, cuts, _row_terms(form, rows, step, n)])
        half = np.bincount(terms.first * n + terms.second, terms.value / 2, n * n).reshape(n, n)
        self._Z, mass = np.diag(y) - half - half.T, np.abs(terms.value).sum() + np.abs(y).sum()
        A = _equalities(form, rows, n) if step["null_space"] else np.zeros((0, n))
        if len(A):
            lengths = np.linalg.norm(A, axis=1, keepdims=True)
            inverse = np.linalg.pinv(A / lengths, 3e-5).T / lengths
            H = inverse @ self._Z
            # Z's eigenvalue off the null space. A larger one proves more merges, so this is twice the solver's.
            floor = 2 * (np.abs(y).mean() + (mass + 2 * abs(constant)) / n**2)
            W = H @ inverse.T @ A / 2 - H + floor / 2 * inverse
            self._Z, mass = self._Z + A.T @ W + W.T @ A, mass + 2 * np.abs(A).sum(1) @ np.abs(W).sum(1)
        self._d = float(constant + y.sum() - weights.sum()) + form.slack
        self._mass = float(mass + abs(constant)) + abs(self._d) + form.slack
        crowd = np.bincount(terms.first * n + terms.second, minlength=1).max()  # summands of the busiest entry
        self._operations = int(2 * crowd + len(weights) + 2 * len(A) + 2 * n + 16)

    def _error(self, shift: float) -> float:
        """Bounds the norm of all rounding in Z, in d and in a Cholesky factorisation that succeeds (Rump, 2006)."""
        return _EPSILON * self._operations * (self._mass + len(self._Z) * abs(shift))

    def _factor(self, shift: float) -> tuple[Array, float]:
        """L, and the bound `d + n t`. The bound is infinite if there is no L."""
        n = len(self._Z)
        try:
            factor = np.linalg.cholesky(self._Z + shift * np.eye(n))
        except np.linalg.LinAlgError:
            return np.eye(n), np.inf
        return factor, self._d + n * (shift + self._error(shift)) if np.isfinite(factor).all() else np.inf

    def is_below(self, target: int) -> bool:
        shift = (target - self._d) / len(self._Z)
        return self._factor(shift - 2 * self._error(shift))[1] < target

    def forces(self, merges: Array, shift: float, target: int) -> bool:
        """Against a merge, `|c'x| = 2` for `c = e_i - sign e_j`. With `c = L u + r`, `|L'x| >= (2 - |r|_1) / |u|`."""
        factor, bound = self._factor(float(shift))
        c, columns = np.zeros((len(factor), len(merges))), np.arange(len(merges))
        c[merges[:, 0], columns], c[merges[:, 1], columns] = 1, -merges[:, 2]
        u = np.linalg.solve(factor, c)
        residual = np.abs(c - factor @ u).sum(0) + 2 * _EPSILON * len(c) * (np.abs(factor).sum(0) @ np.abs(u) + 2)
        losses = np.maximum(2 - residual, 0) ** 2 / (u * u).sum(0) * (1 - 1e-9)
        return all(bound - loss < target for loss in losses.tolist())


def _spans(starts: Array, lengths: Array) -> tuple[Array, Array]:
    """All positions in some ranges, and the number of the range that each is from."""
    owner = np.repeat(np.arange(len(starts)), lengths)
    return np.arange(len(owner)) - (np.cumsum(lengths) - lengths - starts)[owner], owner


def _cut_terms(step: dict[str, Any], n: int) -> tuple[Terms, Array]:
    """The terms of `w (sum of literals)^2`. A sum of an odd number of +-1 values has a square of at least 1."""
    sizes, literals = indices(step["cut_sizes"], 256), indices(step["cut_literals"], 2 * n)
    weights = step["cut_weights"].astype(float) * float(step["scale"])
    demand(
        (sizes % 2 == 1).all() and sizes.sum() == len(literals), "a cut is invalid: it needs an odd number of literals"
    )
    demand(weights.shape == sizes.shape and (weights >= 0).all(), "a cut's multiplier is negative")
    starts = np.cumsum(sizes) - sizes
    cut = _spans(starts, sizes)[1]
    b, a = _spans(starts[cut], sizes[cut])
    signs = 1 - 2 * (literals % 2)
    return Terms.of(literals[a] // 2, literals[b] // 2, weights[cut[a]] * signs[a] * signs[b]), weights


def _row_terms(form: SpinForm, rows: Terms, step: dict[str, Any], n: int) -> Terms:
    """The terms of `w row (1 + x_0 literal) / 2`. Literal 0 is x_0, and the only one for a quadratic row."""
    chosen, literals = indices(step["rows"], len(form.equal)), indices(step["row_literals"], 2 * n)
    weights, starts = step["row_weights"].astype(float), rows.starts(len(form.equal))
    demand(chosen.shape == literals.shape == weights.shape, "the rows' multipliers differ in length")
    demand(((weights >= 0) | form.equal[chosen]).all(), "an inequality's multiplier is negative")
    demand(((literals == 0) | form.linear[chosen]).all(), "a quadratic row is multiplied by a variable")
    place, k = _spans(starts[chosen], np.diff(starts)[chosen])
    half, first, second = weights[k] * rows.value[place] / 2, rows.first[place], rows.second[place]
    other = np.where(literals[k] == 0, first, literals[k] // 2)
    return Terms.join([Terms.of(first, second, half), Terms.of(other, second, half * (1 - 2 * (literals[k] % 2)))])


def _equalities(form: SpinForm, rows: Terms, n: int) -> Array:
    """A linear equality reads `x_0 a'x = 0`. These are its vectors a."""
    rows = rows[(form.equal & form.linear)[rows.row]]
    kept, position = np.unique(rows.row, return_inverse=True)
    A = np.zeros((len(kept), n))
    A[position, rows.second] = rows.value
    return A
