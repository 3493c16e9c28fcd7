"""The linear relaxation, for models with few products. HiGHS proposes the multipliers.

Each product `x_i x_j` that occurs is a variable from -1 to 1. Four triangle cuts tie it to the
linear terms; they are McCormick's inequalities. A reduced cost r that is left on a product goes on
the diagonal, since `r x_i x_j <= |r| (x_i^2 + x_j^2) / 2`.
"""

import numpy as np
from scipy import optimize, sparse

from biqkit.bounds.certificate.certificate import Certificate, dual_matrix
from biqkit.bounds.cuts.cuts import Cuts, blank_cuts, chosen_cuts
from biqkit.bounds.engine import NodeContext, Relaxation
from biqkit.bounds.multipliers import Multipliers, Products, WarmStart
from biqkit.bounds.rows import Rows
from biqkit.bounds.subproblem import Subproblem
from biqkit.model.numbers import Array
from biqkit.model.settings import RANKS

_MOST_SECONDS = 0.4  # HiGHS cannot be interrupted, so limits and Ctrl-C may wait this long
_STEP_WORK = 30_000  # nominal nanoseconds of a simplex step
_SIGNS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])  # of x_i and x_j in the four cuts


def linear_bound(problem: Subproblem, node: NodeContext) -> Relaxation | None:
    """None if HiGHS reaches no optimum."""
    n = problem.size
    keys = np.unique(np.r_[np.arange(n), _keys(problem.objective, n), _keys(problem.rows, n)])
    costs = _matrix(problem.objective, keys, n).toarray()[0]
    costs[0] = 0
    scale = np.abs(costs).max() or 1.0
    cuts, ties = _triangles(keys, n)
    norms = np.where(problem.norms > 0, problem.norms, 1)
    rows = sparse.vstack([_matrix(problem.rows, keys, n) / norms[:, None], ties], format="csr")
    is_equal = np.r_[problem.equal, np.zeros(len(cuts.sizes), bool)]
    result = optimize.linprog(
        -costs / scale,
        A_ub=-rows[~is_equal],
        b_ub=np.zeros(np.count_nonzero(~is_equal)),
        A_eq=-rows[is_equal],
        b_eq=np.zeros(np.count_nonzero(is_equal)),
        bounds=np.c_[np.where(keys == 0, 1, -1), np.ones(len(keys))],
        options={"time_limit": max(min(_MOST_SECONDS, node.seconds_left()), 0.0)},
    )
    if result.status != 0:
        return None
    weights = np.zeros(len(is_equal))
    weights[~is_equal] = np.maximum(-result.ineqlin.marginals, 0)
    weights[is_equal] = -result.eqlin.marginals
    of_rows, of_cuts = np.split(weights, [len(norms)])
    cuts.weights[:] = of_cuts / 2  # each tie is half of `(b'x)^2 - 1`
    cuts = chosen_cuts(cuts, np.flatnonzero(cuts.weights))
    used = np.flatnonzero(of_rows)
    products = Products(used, np.zeros_like(used), scale * of_rows[used] / norms[used])
    multipliers = Multipliers(_dominant(problem, cuts, products, scale), cuts, products, scale)
    certificate = Certificate(problem, multipliers)
    start = WarmStart(_factor(result.x[:n], node.rng), multipliers)
    return Relaxation(certificate.estimate, start, certificate, _STEP_WORK * result.nit)


def _keys(rows: Rows, n: int) -> Array:
    return rows.first.astype(np.int64) * n + rows.second


def _matrix(rows: Rows, keys: Array, n: int) -> sparse.csr_array:
    entries = rows.value, np.searchsorted(keys, _keys(rows, n)), rows.starts
    return sparse.csr_array(entries, (len(rows.starts) - 1, len(keys)), copy=True)


def _triangles(keys: Array, n: int) -> tuple[Cuts, sparse.csr_array]:
    """For each product, the cuts and their rows `1 + s x_0 x_i + t x_0 x_j + s t x_i x_j >= 0`."""
    columns = np.repeat(np.arange(n, len(keys)), len(_SIGNS))
    i, j = np.divmod(keys[columns], n)
    s, t = np.tile(_SIGNS, (len(keys) - n, 1)).T
    cuts = blank_cuts(len(columns))
    cuts.literals[:, 1] = 2 * i + (s < 0)
    cuts.literals[:, 2] = 2 * j + (t < 0)
    cuts.sizes[:] = 3
    places = np.tile(np.arange(len(columns)), 4), np.r_[0 * i, i, j, columns]
    entries = np.r_[np.ones(len(columns)), s, t, s * t]
    return cuts, sparse.csr_array((entries, places), (len(columns), len(keys)))


def _dominant(problem: Subproblem, cuts: Cuts, products: Products, scale: float) -> Array:
    """The least diagonal that makes Z diagonally dominant."""
    weights = cuts.weights.astype(float) * scale
    Z = dual_matrix(problem, cuts, weights, products, np.zeros(problem.size))[0]
    own = Z.diagonal().copy()
    np.abs(Z, out=Z)
    return Z.sum(0) + Z.sum(1) - 2 * np.abs(own) - own


def _factor(along: Array, rng: np.random.Generator) -> Array:
    """Unit vectors with these cosines to the first, and otherwise random."""
    rest = rng.standard_normal((len(along), RANKS[0] - 1))
    rest *= (np.sqrt(np.maximum(1 - along**2, 0)) / np.linalg.norm(rest, axis=1))[:, None]
    return np.c_[along, rest].astype(np.float32)
