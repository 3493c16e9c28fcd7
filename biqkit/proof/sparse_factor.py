"""Checking that a large sparse matrix is positive semidefinite, up to a stated excess.

SuperLU proposes a factor R. Whatever it is, `x'Zx >= -sum |Z - R R'|` at each x in {-1, 1}^n.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from biqkit.model.numbers import DOUBLE, Array
from biqkit.model.terms import Terms


def excess(diagonal: Array, terms: Terms, shift: float) -> float:
    """A bound on `-x'Zx`, where `x'Zx` is `sum (diagonal + shift) x^2 - terms`."""
    n = len(diagonal)
    half = sparse.csc_array((terms.value / 2, (terms.first, terms.second)), (n, n))
    Z = sparse.csc_array(sparse.diags_array(diagonal + shift) - half - half.T)
    if not np.isfinite(Z.data).all():
        return math.inf
    try:
        factors = linalg.splu(Z, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot is zero
        return math.inf
    pivots = sparse.diags_array(np.sqrt(np.maximum(factors.U.diagonal(), 0)))
    R = sparse.csr_array(factors.L @ pivots)[factors.perm_c]
    residual = abs(Z - R @ R.T).sum()
    # An entry of R R' has no more summands than the longest row of R.
    rounding = DOUBLE * (np.diff(R.indptr).max() + 2) * (abs(R).sum(0) ** 2).sum()
    return float(2 * residual + rounding)
