"""The projection on the null space of the linear equalities, as the low-rank engine applies it.

It is oblique: a variable with a large coefficient counts as that many merged ones, and so moves no further than they
would. With an orthogonal one, x_0 of a cardinality row would take the whole correction and the multipliers would crawl.
"""

from typing import NamedTuple

import numpy as np

from biqkit.bounds.subproblem import Subproblem, orthonormalised
from biqkit.model.numbers import Array

STIFFNESS = 0.5
POWER = 1.0


class Projection(NamedTuple):
    """`P = I - moves' rows`. The penalty `stiffness |rows V|^2` adds `curvature` to each row of V."""

    rows: Array
    moves: Array
    minus_rows: Array
    minus_moves: Array
    curvature: Array
    stiffness: float


def projection_for(problem: Subproblem) -> Projection:
    rows = moves = A = problem.equalities
    if len(A):
        sizes = np.abs(A)
        typical = sizes[:, 1:].sum(1) / np.maximum(1, np.count_nonzero(sizes[:, 1:], axis=1))
        root_mass = np.sqrt(np.maximum(1, (sizes / np.maximum(typical, 1)[:, None]).sum(0) / max(1, np.count_nonzero(sizes[:, 1:]) / (problem.size - 1)))) ** POWER
        basis = orthonormalised(A / root_mass)[0]
        rows, moves = basis * root_mass, basis / root_mass
    arrays = rows, moves, -rows.T, -moves.T, STIFFNESS * (rows * rows).sum(0)
    return Projection(*(np.ascontiguousarray(array, np.float32) for array in arrays), np.float32(STIFFNESS))
