"""A first bound for a large sparse problem with a few linear equalities, such as a bisection.

The low-rank engine converges slowly on a mesh, so its early certificates are weak. Here the
diagonal is that of a Laplacian, lowered by the least eigenvalue on the null space of the
equalities. For a bisection this is the bound of Donath and Hoffman (1973).
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from biqkit.bounds.certificate.certificate import Certificate
from biqkit.bounds.multipliers import Multipliers
from biqkit.bounds.subproblem import Subproblem
from biqkit.model.numbers import Array

_STEPS = 3000
# The certificate takes this share of the eigenvalue, in case that has not fully converged.
_TAKEN = 0.999
_ENTRY_WORK = 3
_FACTOR_WORK = 0.01


def spectral_certificate(
    problem: Subproblem, should_stop: Callable[[], bool]
) -> tuple[Certificate, int]:
    """Also returns the work."""
    size, terms = problem.size, problem.objective
    is_edge = terms.second != 0
    half = sparse.csr_array(
        (terms.value[is_edge] / 2, (terms.first[is_edge], terms.second[is_edge])), (size, size)
    )
    costs = half + half.T
    diagonal = abs(costs).sum(1)
    is_lone = diagonal == 0
    laplacian = sparse.diags_array(np.where(is_lone, diagonal.mean(), diagonal)) - costs
    least = _least_eigenvalue(sparse.csr_array(laplacian), problem.normal_space[0], should_stop)
    multipliers = Multipliers.zero(size)
    multipliers.diagonal[:] = np.where(is_lone, 2 * least, diagonal)
    certificate = Certificate(problem, multipliers)
    certificate.factor(-_TAKEN * least, should_stop)
    return certificate, int(_ENTRY_WORK * _STEPS * laplacian.nnz + _FACTOR_WORK * size**3)


def _least_eigenvalue(
    matrix: sparse.csr_array, normals: Array, should_stop: Callable[[], bool]
) -> float:
    """By the method of Lanczos. The normals' directions are given a large eigenvalue."""
    large = float(matrix.diagonal().mean())
    vector = np.random.default_rng(0).standard_normal(matrix.shape[0])
    vector, previous = vector / np.linalg.norm(vector), 0 * vector
    diagonal, beside = [], [0.0]
    for _ in range(_STEPS):
        normal = normals @ vector @ normals
        image = matrix @ (vector - normal)
        image += large * normal - normals @ image @ normals - beside[-1] * previous
        diagonal.append(image @ vector)
        image -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(image)))
        if should_stop() or not beside[-1] > 0:
            break
        previous, vector = vector, image / beside[-1]
    lines = np.array(diagonal), np.array(beside[1:-1])
    return float(linalg.eigvalsh_tridiagonal(*lines, select="i", select_range=(0, 0))[0])
