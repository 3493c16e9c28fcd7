"""A subproblem in float32, scaled so that one penalty suits every instance."""

import numpy as np

from biqkit.bounds.lagrangian import Constraints, Cost
from biqkit.bounds.multipliers import Products
from biqkit.bounds.projection import projection_for
from biqkit.bounds.rows import Rows
from biqkit.bounds.subproblem import Subproblem
from biqkit.kernels.dense import Arena
from biqkit.kernels.jit import f32, jit
from biqkit.model.numbers import Array

_DENSE = 0.2  # above this share of nonzeros, a dense product is faster
_LINEAR_NORM, _QUADRATIC_NORM = 10.0, 4.0

NO_CONSTRAINTS = Constraints(
    Rows(np.zeros(1, np.int64), np.zeros(0, np.uint32), np.zeros(0, np.uint32), np.zeros(0, f32)),
    np.zeros(0, bool),
    np.zeros(0, f32),
    Products(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, f32)),
)


def scaled_cost(problem: Subproblem, arena: Arena) -> tuple[Cost, float]:
    """The cost, divided so that its rows have norm 1 on average, and the divisor."""
    size, terms, projection = problem.size, problem.objective, projection_for(problem)
    dense = 2 * len(terms.value) > _DENSE * size * size
    matrix = arena.take("cost", size if dense else 0, size)
    half, squares = np.zeros(0 if dense else len(terms.value), f32), np.zeros(size)
    matrix[:] = 0
    largest = _fill(terms, matrix, half, squares)
    if dense and len(projection.rows):
        squares = np.maximum(_projected_squares(problem.normal_space[0].astype(f32), matrix), 1e-4 * squares.mean())
    norm = float(np.sqrt(squares).mean()) or 1.0
    matrix *= f32(1 / norm)
    half *= f32(1 / norm)
    return Cost(matrix, terms._replace(value=half), projection, np.zeros(size, f32)), norm * largest


@jit()
def _fill(terms: Rows, matrix: Array, half: Array, squares: Array) -> float:
    """Write the entries of C over the largest term, and its rows' squared norms. Returns that term."""
    largest = 0.25
    for t in range(len(terms.value)):
        if terms.second[t]:
            largest = max(largest, abs(terms.value[t]))
    for t in range(len(terms.value)):
        i, j, entry = terms.first[t], terms.second[t], terms.value[t] / (2 * largest)
        if j:
            squares[i] += entry * entry
            squares[j] += entry * entry
            if len(matrix):
                matrix[i, j] = matrix[j, i] = entry
            else:
                half[t] = entry
    return largest


def _projected_squares(basis: Array, matrix: Array) -> Array:
    """The squared norms of the rows of C on the null space."""
    matrix = matrix - basis.T @ (basis @ matrix)
    matrix -= (matrix @ basis.T) @ basis
    return (matrix * matrix).sum(1)


def scaled_constraints(problem: Subproblem, products: Products, scale: float) -> tuple[Constraints, Array]:
    """The rows with the given multipliers, and each row's factor."""
    factors = np.where(problem.linear, _LINEAR_NORM, _QUADRATIC_NORM) / np.where(problem.norms, problem.norms, np.inf)
    rows = problem.rows._replace(value=(problem.rows.value * factors[problem.row_of_term]).astype(f32))
    products = products._replace(weights=(products.weights / factors[products.rows] / scale).astype(f32))
    return Constraints(rows, problem.linear, np.where(problem.equal, -np.inf, 0).astype(f32), products), factors
