"""Heuristics for an unconstrained program: hyperplane rounding, tabu search and annealing."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from biqkit.exact.program import Program
from biqkit.heuristics.hint import Hint
from biqkit.heuristics.hyperplanes import projections
from biqkit.heuristics.spins import anneal, couplings_of, tabu, values_of
from biqkit.kernels.random import seed_from
from biqkit.model.numbers import Array

_SLICE = 20_000_000  # steps between two looks at the limits
_LARGE = 400  # from here on a proof is unlikely, so the solution itself is worth more work


class FlipSearch:
    def __init__(self, program: Program) -> None:
        self.graph, self.size = couplings_of(program), program.size + 1
        self.work = np.zeros((4, self.size))

    def start(self, hint: Hint) -> Iterator[Array]:
        x = hint.rng.choice([-1.0, 1.0], self.size)
        if self.size < _LARGE:
            yield self.improved(hint, x, 10 * self.size)[1]
            return
        for sweeps in (20, 200, 2000):
            yield self._annealed(hint, x, sweeps)

    def round(self, hint: Hint, per_variable: int) -> Iterator[Array]:
        points = np.copysign(np.float32(1), projections(hint, per_variable, len(self.graph.others)))
        yield self.best_of(hint, points, per_variable)
        if self.size >= _LARGE:
            yield self._annealed(hint, points[:, hint.rng.integers(points.shape[1])].astype(float), 4000)

    def best_of(self, hint: Hint, points: Array, effort: int, swaps: bool = False) -> Array:
        """Improve the best few columns, and return the best result."""
        values = np.empty(points.shape[1], np.float32)
        values_of(self.graph, points, values)
        tries, moves = (1, self.size) if hint.depth else (min(max(effort, 1), 4), 4 * self.size)
        starts = (points[:, column].astype(float) for column in np.argsort(-values, kind="stable")[:tries])
        return max((self.improved(hint, x, moves, swaps) for x in starts), key=lambda found: found[0])[1]

    def improved(self, hint: Hint, x: Array, moves: int, swaps: bool = False) -> tuple[float, Array]:
        moves = min(moves, _SLICE // self.size) * (hint._settings.local_search and not hint.should_stop())
        value = tabu(self.graph, x, moves, swaps, seed_from(hint.rng), self.work)
        return value, x[1:] == x[0]

    def _annealed(self, hint: Hint, x: Array, sweeps: int) -> Array:
        """The last slice runs cold, also when a limit ends the cooling early."""
        graph, state = self.graph, hint.rng
        owners = np.repeat(np.arange(self.size), np.diff(graph.starts).astype(int))
        hot = 1.6 * float(np.median(np.sqrt(np.bincount(owners, graph.weights**2, self.size)))) + 1e-9
        slices = 1 + sweeps * (len(graph.others) // 4 + 10 * self.size) // _SLICE
        heats = np.linspace(hot, hot / 10, min(slices, sweeps) + 1)
        for high, low in pairwise(heats):
            if hint.should_stop() or not hint._settings.local_search:
                break
            anneal(graph, x, high, low, max(1, sweeps // slices), seed_from(state), self.work[0])
        anneal(graph, x, 1e-12, 1e-12, 5 * hint._settings.local_search, seed_from(state), self.work[0])
        return self.improved(hint, x, self.size)[1]
