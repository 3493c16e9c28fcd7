"""The low-rank engine's state at one node: the factor, its multipliers, and the arrays that the kernels work in."""

from functools import cache

import numpy as np

from biqkit.bounds.ascent import FACTORS, MEMORY, History, ascend
from biqkit.bounds.cuts import MOST_VARIABLES, Cuts
from biqkit.bounds.lagrangian import BATCH, Constraints, Cost, Scratch
from biqkit.bounds.multipliers import Multipliers, Products, WarmStart
from biqkit.bounds.projection import Projection, projection_for
from biqkit.bounds.row_pool import RowPool
from biqkit.bounds.rows import Rows
from biqkit.bounds.separation import separate
from biqkit.bounds.subproblem import Subproblem
from biqkit.kernels.chance import seed_from
from biqkit.kernels.dense import aligned, gram, padded
from biqkit.kernels.jit import jit
from biqkit.model.numbers import Array

DENSE = 0.2  # above this share of nonzeros, a dense product is faster
ROW_NORM = 10.0  # rows are scaled to this norm, so that one penalty suits them and the cuts
QUAD_NORM = 4.0
ROW_TOL = 0.01
ROW_ADD = 1.0
f32 = np.float32


class Arena:
    """Aligned memory that serves one node after another."""

    def __init__(self) -> None:
        self._blocks: dict[str, Array] = {}

    def take(self, name: str, rows: int, columns: int) -> Array:
        if name not in self._blocks or len(self._blocks[name]) < rows * columns:
            self._blocks[name] = aligned(rows * columns)
        return self._blocks[name][: rows * columns].reshape(rows, columns)


class Iterate:
    """Inside, the objective is divided by `scale` and has no constant. `estimate` is in the program's units."""

    def __init__(self, problem: Subproblem, start: WarmStart, arena: Arena, rng: np.random.Generator) -> None:
        self.problem, self.estimate, self.work = problem, np.inf, 1_500_000
        self._arena, self._state, old = arena, seed_from(rng), start.multipliers
        self._cost, self.scale = _cost(problem, arena)
        self.y = (old.diagonal / self.scale).astype(f32)
        if len(self._cost.projection.rows):
            self._cost.shift[:] = self.y
        self.cuts = Cuts(old.cuts.literals, old.cuts.sizes, old.cuts.weights * f32(old.scale / self.scale))
        self._pool = RowPool(problem) if (problem.norms > 0)[~problem.held].any() else None
        self._constraints, self._row_scale = _NO_CONSTRAINTS, np.zeros(0)
        if self._pool:
            products = self._pool.alive(old.products) if old.diagonal.any() else self._pool.all_rows()
            self._constraints, self._row_scale = _constraints(problem, products, self.scale)
        self._penalty = 0.0
        self.resize(start.factor)

    def resize(self, factor: Array) -> None:
        """Go on from this factor, which may have another rank."""
        (size, rank), take = factor.shape, self._arena.take
        block = take("factors", (FACTORS + 2) * size, rank).reshape(-1, size, rank)
        block[0] = factor
        self.factor, self._projected = block[0], block[1]
        self._history = History(block[2:], np.empty(size, f32), np.full((MEMORY + 1, 2), 0.5, f32))
        self._noise = _noise(max(16, (2 * factor.size).bit_length()))
        self._make_scratch()

    def _make_scratch(self) -> None:
        (size, rank), take = self.factor.shape, self._arena.take
        self._literals = int(self.cuts.sizes.sum())
        implied = np.empty_like(self.cuts.weights), np.empty_like(self._constraints.products.weights)
        rest = take("normal", len(self._cost.projection.rows), rank), take("sums", BATCH, rank)
        self._scratch = Scratch(*implied, np.empty(size, f32), self._projected, *rest, np.empty(self._literals, np.uint32), np.empty(self._literals, f32))

    def ascend(self, penalty: float, steps: int, updates: int, shake: float = 0.0, damping: float = 1.0) -> float:
        factor = self.factor
        if penalty != self._penalty:
            self._history.numbers[-1, 0], self._penalty = 0, penalty
        at = self._next_seed() % (len(self._noise) - factor.size)
        noise = self._noise[at : at + factor.size].reshape(factor.shape)
        state = self._cost, self.cuts, self._constraints, factor, self.y, noise
        value = ascend(*state, self._scratch, self._history, shake, penalty, steps, updates, damping)
        self.estimate = value * self.scale + self.problem.constant + self.problem.slack
        self.work += (steps + 1) * updates * self.step_work + 100_000
        return self.estimate

    @property
    def step_work(self) -> int:
        cost, size = self._cost, len(self.factor)
        entries = 2 * cost.matrix.size + 20 * len(cost.terms.value) + 9 * size * len(cost.projection.rows) + 120 * size
        entries += 9 * self._literals + 40 * self.row_count + 20 * len(self._constraints.rows.value)
        return entries * self.factor.shape[1] // 32

    @property
    def row_count(self) -> int:
        return len(self._constraints.products.rows)

    def gram(self) -> Array:
        """X, with columns that pad it."""
        size, rank = self.factor.shape
        X = self._arena.take("gram", size, padded(size))
        transposed = self._arena.take("transposed", rank, padded(size))
        transposed[:, size:] = 0
        gram(self.factor, transposed, X)
        return X

    def separate(self, limit: int, trials: int, tolerance: float, longest: int, growth: int) -> None:
        """Drop idle cuts and rows, and add violated ones."""
        if len(self.factor) > MOST_VARIABLES:  # X would be too large, so there are no cuts and all rows stay in
            return
        X = self.gram()
        if self._pool:
            products = self._pool.updated(self._constraints.products, X, int(ROW_ADD * len(X)), ROW_TOL)
            self._constraints = self._constraints._replace(products=products)
        if trials and len(X) >= 3:
            self.work += trials * (200 + 4 * len(X)) + 40 * len(self.cuts.sizes) + 3 * len(X) ** 2 + 100_000
            self.cuts = separate(X, self.cuts, limit, trials, tolerance, longest, growth, self._next_seed())
        self._make_scratch()

    def multipliers(self, spare: float = 0.0) -> Multipliers:
        """With `spare` added to the diagonal, most of it to the rows that have the most weight."""
        self.work += 300_000 + len(self.y) ** 3 // 10
        diagonal, products = self.y.astype(float) * self.scale, self._constraints.products
        if spare:
            share = np.abs(diagonal) * SHARE + np.abs(diagonal).mean() + 1e-6 * self.scale
            diagonal += spare / share.sum() * share
        weights = products.weights * self._row_scale[products.rows] * self.scale
        cuts = Cuts(self.cuts.literals, self.cuts.sizes, self.cuts.weights.copy())
        return Multipliers(diagonal, cuts, Products(products.rows, products.literals, weights), self.scale)

    def _next_seed(self) -> int:
        self._state = (self._state * 6364136223846793005 + 1442695040888963407) % 2**64
        return self._state >> 8


SHARE = 2.0


@cache
def _noise(bits: int) -> Array:
    return np.random.default_rng(0).standard_normal(2**bits, f32)


def _cost(problem: Subproblem, arena: Arena) -> tuple[Cost, float]:
    """The cost, scaled so that its rows have norm 1 on average, and its scale."""
    size, terms = problem.size, problem.objective
    dense = 2 * len(terms.value) > DENSE * size * size
    matrix = arena.take("cost", size, size) if dense else np.zeros((0, size), f32)
    half, squares = np.zeros(0 if dense else len(terms.value), f32), np.zeros(size)
    largest = _fill(terms, matrix, half, squares)
    projection = projection_for(problem)
    if len(projection.rows):
        squares = _projected_squares(projection, matrix, squares)
    norm = float(np.sqrt(squares).mean()) or 1.0
    matrix *= f32(1 / norm)
    half *= f32(1 / norm)
    sparse = Rows(terms.starts, terms.first, terms.second, half)
    cost = Cost(matrix, sparse, projection, np.zeros(size, f32))
    return cost, norm * largest


@jit()
def _fill(terms: Rows, matrix: Array, half: Array, squares: Array) -> float:
    """Write the entries of C over the largest term, and its rows' squared norms. Returns that term."""
    largest = 0.25
    for t in range(len(terms.value)):
        largest = max(largest, abs(terms.value[t]) * (terms.second[t] != 0))
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = 0
    for t in range(len(terms.value)):
        i, j, entry = terms.first[t], terms.second[t], terms.value[t] / (2 * largest)
        if j == 0:
            continue
        squares[i] += entry * entry
        squares[j] += entry * entry
        if len(matrix):
            matrix[i, j] = matrix[j, i] = entry
        else:
            half[t] = entry
    return largest


def _projected_squares(projection: Projection, matrix: Array, squares: Array) -> Array:
    """The squared norms of the rows of P'CP, or of C if that is sparse. Never far below the latter."""
    if not len(matrix):
        return squares
    matrix = matrix + projection.minus_rows @ (projection.moves @ matrix)
    matrix += (matrix @ projection.minus_moves) @ projection.rows
    return np.maximum((matrix * matrix).sum(1), 1e-4 * squares.mean())


def _constraints(problem: Subproblem, products: Products, scale: float) -> tuple[Constraints, Array]:
    row_scale = np.where(problem.linear, ROW_NORM, QUAD_NORM) / np.where(problem.norms > 0, problem.norms, np.inf)
    rows = problem.rows._replace(value=(problem.rows.value * row_scale[problem.row_of_term]).astype(f32))
    products = products._replace(weights=(products.weights / row_scale[products.rows] / scale).astype(f32))
    return Constraints(rows, problem.linear, np.where(problem.equal, -np.inf, 0).astype(f32), products), row_scale


_NO_CONSTRAINTS = Constraints(
    Rows(np.zeros(1, np.int64), np.zeros(0, np.uint32), np.zeros(0, np.uint32), np.zeros(0, f32)),
    np.zeros(0, bool),
    np.zeros(0, f32),
    Products(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, f32)),
)
