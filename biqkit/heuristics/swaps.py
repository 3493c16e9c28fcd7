"""Heuristics for a program whose one constraint fixes the number of variables at 1."""

from collections.abc import Iterator

import numpy as np

from biqkit.exact.program import Program
from biqkit.heuristics.flips import FlipSearch
from biqkit.heuristics.hint import Hint
from biqkit.heuristics.hyperplanes import projections
from biqkit.heuristics.spins import peel
from biqkit.model.numbers import Array

_MOST_PEELED = 15_000  # peeling takes quadratic time


class SwapSearch:
    def __init__(self, program: Program, k: int) -> None:
        self._flips, self._k = FlipSearch(program), k

    def start(self, hint: Hint) -> Iterator[Array]:
        """The two-step greedy: drop the weakest vertices until k are left, then swap."""
        flips, k, x = self._flips, self._k, np.ones(self._flips.size)
        if flips.size <= _MOST_PEELED:
            peel(flips.graph, x, k, flips.work[0])
        else:
            x[1 + k :] = -1
        yield flips.improved(hint, x, 10 * flips.size, swaps=True)[1]

    def round(self, hint: Hint, per_variable: int) -> Iterator[Array]:
        """Take the k largest fractional values, and the k largest along each hyperplane's normal."""
        size, k = self._flips.size, self._k
        scores = projections(hint, per_variable, len(self._flips.graph.others) + 30 * size)
        points = np.full(scores.shape, -1, np.float32)
        points[0] = 1
        if k:
            untied = np.add(scores[1:].T, 1e-12 * np.arange(size - 1), order="C")  # merged variables score the same
            points[1:] += 2 * (np.partition(untied, -k)[:, -k] <= untied.T)
        yield self._flips.best_of(hint, points, per_variable, swaps=True)
