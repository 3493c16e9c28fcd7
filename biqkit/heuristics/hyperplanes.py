"""Random hyperplanes through the relaxation's vectors (Goemans and Williamson, 1995)."""

import numpy as np

from biqkit.heuristics.hint import Hint
from biqkit.kernels.dense import padded
from biqkit.model.numbers import Array

_MOST_ENTRIES = 2**19


def projections(hint: Hint, per_variable: int, cost: int = 0) -> Array:
    """One column for each hyperplane, positive in row 0. The first column is the fractional solution itself.

    Below the root a thirty-second of them is enough, since there are many nodes. `cost` is the work to judge one.
    """
    vectors = hint.vectors
    assert vectors is not None, "there is no relaxation before the search"
    count = per_variable * len(vectors) // (32 if hint.depth else 1)
    count = padded(max(1, min(count, _MOST_ENTRIES // len(vectors), 8 * _MOST_ENTRIES // (cost + 1))))
    normals = hint.rng.standard_normal((vectors.shape[1], count), np.float32)
    normals[:, 0] = vectors[0]
    values = vectors.astype(np.float32, copy=False) @ normals
    values *= np.copysign(np.float32(1), values[0])
    return values
