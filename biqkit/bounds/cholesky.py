"""A Cholesky factorisation that can be interrupted, and that NaN cannot pass."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from biqkit.model.numbers import Array

_AT_ONCE, _BLOCK = 1500, 384


def factorised(matrix: Array, should_stop: Callable[[], bool] | None = None) -> Array | None:
    """Overwrite the lower triangle of a Fortran-ordered matrix with its factor. None if it fails or is stopped."""
    size = len(matrix)
    if size <= _AT_ONCE or should_stop is None:
        factor, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
        # Some BLAS builds carry NaN through without reporting it. It then reaches the diagonal.
        return None if failed or not np.isfinite(factor.trace()) else factor
    for start in range(0, size, _BLOCK):
        end = min(start + _BLOCK, size)
        panel = matrix[start:, start:end]
        panel -= (matrix[start:end, :start] @ matrix[start:, :start].T).T
        if should_stop() or (corner := factorised(np.asfortranarray(panel[: end - start]))) is None:
            return None
        panel[: end - start] = corner
        if end < size:
            panel[end - start :] = blas.dtrsm(1.0, corner, panel[end - start :], side=1, lower=1, trans_a=1)
    return matrix
