"""The low-rank engine's state at one node: the factor, its multipliers, and the arrays that the kernels work in."""

from functools import cache

import numpy as np

from biqkit.bounds.ascent import FACTORS, MEMORY, History, ascend
from biqkit.bounds.cuts import MOST_VARIABLES, Cuts
from biqkit.bounds.lagrangian import BATCH, Scratch
from biqkit.bounds.multipliers import Multipliers, WarmStart
from biqkit.bounds.row_pool import RowPool
from biqkit.bounds.scaling import NO_CONSTRAINTS, scaled_constraints, scaled_cost
from biqkit.bounds.separation import separate
from biqkit.bounds.subproblem import Subproblem
from biqkit.kernels.chance import seed_from
from biqkit.kernels.dense import Arena, gram, padded
from biqkit.model.numbers import Array

_ROW_TOLERANCE = 0.01
f32 = np.float32


class Iterate:
    """Inside, the objective is divided by `scale`. `estimate` is in the program's units.

    `work` counts nominal nanoseconds, so that what depends on it does not depend on the clock.
    """

    def __init__(self, problem: Subproblem, start: WarmStart, arena: Arena, rng: np.random.Generator) -> None:
        self.problem, self.estimate, self.work = problem, np.inf, 1_500_000
        self._arena, self._seed, self._penalty, old = arena, seed_from(rng), 0.0, start.multipliers
        self._cost, self.scale = scaled_cost(problem, arena)
        self._y = (old.diagonal / self.scale).astype(f32)
        if len(self._cost.projection.rows):
            self._cost.shift[:] = self._y
        self._cuts = old.cuts._replace(weights=old.cuts.weights * f32(old.scale / self.scale))
        self._pool = RowPool(problem) if (problem.norms > 0)[~problem.held].any() else None
        self._constraints, self._row_scale = NO_CONSTRAINTS, np.zeros(0)
        if self._pool:
            products = self._pool.alive(old.products) if old.diagonal.any() else self._pool.all_rows()
            self._constraints, self._row_scale = scaled_constraints(problem, products, self.scale)
        self.factor = np.zeros((0, 0), f32)
        self.resize(start.factor)

    @property
    def figures(self) -> dict[str, float]:
        rows = len(self._constraints.products.rows)
        return {"rank": self.factor.shape[1], "NCut": len(self._cuts.sizes), "NRow": rows}

    def resize(self, factor: Array) -> None:
        """Go on from this factor, which may have another rank."""
        if factor is not self.factor:
            size, rank = factor.shape
            block = self._arena.take("factors", (FACTORS + 2) * size, rank).reshape(-1, size, rank)
            block[0] = factor
            self.factor, self._projected = block[0], block[1]
            self._history = History(block[2:], np.empty(size, f32), np.full((MEMORY + 1, 2), 0.5, f32))
            self._noise = _noise(max(14, (2 * factor.size).bit_length()))
            self._make_scratch()

    def _make_scratch(self) -> None:
        (size, rank), cost, rows = self.factor.shape, self._cost, self._constraints
        literals, equalities = int(self._cuts.sizes.sum()), len(cost.projection.rows)
        self._scratch = Scratch(
            cut_weights=np.empty_like(self._cuts.weights),
            row_weights=np.empty_like(rows.products.weights),
            diagonal=np.empty(size, f32),
            projected=self._projected,
            normal=self._arena.take("normal", equalities, rank),
            sums=self._arena.take("sums", BATCH, rank),
            offsets=np.empty(literals, np.uint32),
            signs=np.empty(literals, f32),
        )
        terms = len(cost.terms.value) + len(rows.rows.value) + 2 * len(rows.products.rows)
        self._step_work = (
            (2 * cost.matrix.size + 20 * terms + 9 * (literals + size * equalities) + 120 * size) * rank // 32
        )

    def ascend(self, penalty: float, steps: int, updates: int, shake: float = 0.0, damping: float = 1.0) -> float:
        if penalty != self._penalty:  # the remembered steps are of another function
            self._history.numbers[-1, 0], self._penalty = 0, penalty
        at = self._next_seed() % (len(self._noise) - self.factor.size)
        noise = self._noise[at : at + self.factor.size].reshape(self.factor.shape)
        state = self._cost, self._cuts, self._constraints, self.factor, self._y, noise, self._scratch, self._history
        value = ascend(*state, shake, penalty, steps, updates, damping)
        self.estimate = value * self.scale + self.problem.constant + self.problem.slack
        self.work += (steps + 1) * updates * self._step_work + 100_000
        return self.estimate

    def separate(self, limit: int, trials: int) -> None:
        """Drop idle cuts and rows, and add violated ones."""
        size, rank = self.factor.shape
        if size > MOST_VARIABLES:  # X would be too large, so there are no cuts and all rows stay in
            return
        X, transposed = self._arena.take("gram", size, padded(size)), self._arena.take("transposed", rank, padded(size))
        transposed[:, size:] = 0
        gram(self.factor, transposed, X)
        if self._pool:
            products = self._pool.updated(self._constraints.products, X, size, _ROW_TOLERANCE)
            self._constraints = self._constraints._replace(products=products)
        if trials and size >= 3:
            self._cuts = separate(X, self._cuts, limit, trials, self._next_seed())
        self.work += trials * (200 + 4 * size) + 40 * len(self._cuts.sizes) + 3 * size**2 + 100_000
        self._make_scratch()

    def multipliers(self, spare: float = 0.0) -> Multipliers:
        """With `spare` added to the diagonal, most of it to the rows that have the most weight."""
        diagonal, products = self._y.astype(float) * self.scale, self._constraints.products
        if spare:
            share = 2.5 * np.abs(diagonal) + np.abs(diagonal).mean() + 1e-6 * self.scale
            diagonal += spare / share.sum() * share
        self.work += 300_000 + len(diagonal) ** 3 // 30
        products = products._replace(weights=products.weights * self._row_scale[products.rows] * self.scale)
        cuts = Cuts(self._cuts.literals, self._cuts.sizes, self._cuts.weights.copy())
        return Multipliers(diagonal, cuts, products, self.scale)

    def _next_seed(self) -> int:
        self._seed = (self._seed * 6364136223846793005 + 1442695040888963407) % 2**64
        return self._seed >> 8


@cache
def _noise(bits: int) -> Array:
    return np.random.default_rng(0).standard_normal(2**bits, f32)
