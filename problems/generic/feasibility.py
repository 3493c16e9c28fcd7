"""A first feasible point from a linear solver, where local search has found none.

HiGHS looks for the 0-1 point that is nearest to the relaxation. It only proposes: like any
candidate, its point is checked exactly.
"""

from collections.abc import Iterator

import numpy as np
from scipy import optimize, sparse

from biqkit.exact.program import Program
from biqkit.heuristics.hint import SearchHint
from biqkit.model.numbers import Array
from biqkit.model.terms import ONE

_MOST_NODES = 2000
_MOST_SECONDS = 0.4  # HiGHS cannot be interrupted, so limits and Ctrl-C may wait this long


class LinearSearch:
    """Each product in a row becomes a variable, which three inequalities tie to its factors."""

    def __init__(self, program: Program) -> None:
        self._size = size = program.size
        self._is_spent = False
        rows = program.rows.valued(program.rows.value.astype(float))
        constants = rows[rows.first == ONE].sums(len(program.equal))
        rows = rows[rows.first != ONE]
        is_pair = rows.first != rows.second
        pairs, numbers = np.unique((rows.first * size + rows.second)[is_pair], return_inverse=True)
        columns = rows.first.copy()
        columns[is_pair] = size + numbers
        self._width = size + len(pairs)
        matrix = sparse.csr_array((rows.value, (rows.row, columns)), (len(constants), self._width))
        highest = np.where(program.equal, -constants, np.inf)
        self._rows = [optimize.LinearConstraint(matrix, -constants, highest)]
        if len(pairs):
            unit = sparse.eye_array(self._width, format="csr")
            first, second, product = unit[pairs // size], unit[pairs % size], unit[size:]
            ties = sparse.vstack([first - product, second - product, product - first - second])
            self._rows.append(optimize.LinearConstraint(ties, np.repeat([0, 0, -1], len(pairs))))

    def points(self, hint: SearchHint) -> Iterator[Array]:
        """One attempt in each process."""
        if self._is_spent:
            return
        self._is_spent = True
        costs = np.zeros(self._width)
        costs[: self._size] = 1 - 2 * np.nan_to_num(hint.fractional)
        result = optimize.milp(
            costs,
            constraints=self._rows,
            integrality=np.ones(self._width),
            bounds=optimize.Bounds(0, 1),
            options={"node_limit": _MOST_NODES, "time_limit": _MOST_SECONDS, "mip_rel_gap": 1.0},
        )
        if result.x is not None:
            yield result.x[: self._size] > 0.5
