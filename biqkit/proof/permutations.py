"""Checking the steps on assignments: symmetry, and a search with the bound of Gilmore and Lawler.

All is in integers, and shares no code with the solver's search.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize

from biqkit.exact.program import Program
from biqkit.model.numbers import Array
from biqkit.model.terms import ONE, Terms
from biqkit.proof.duality import demand, indices

_MOST_TOTAL = 2**48  # of all coefficients, so that no sum leaves int64
_FAR = 2**56


class Assignment:
    """A program whose points put one 1 in each row and each column of a grid of its variables.

    Minus its value is the sum of `linear[i, p(i)]`, and over i < k of `pairs[i, p(i), k, p(k)]`.
    """

    def __init__(self, program: Program, stored: Any) -> None:
        self.grid = grid = indices(stored, program.size)
        n = len(grid)
        is_whole = grid.shape == (n, n) and len(np.unique(grid)) == n * n == program.size
        demand(is_whole and program.highest - program.lowest < _MOST_TOTAL, "the grid does not fit")
        lines = {tuple(sorted(line)) for line in [*grid.tolist(), *grid.T.tolist()]}
        rows = {_one_hot(row) for row in program.rows.split(len(program.equal))}
        demand(rows == lines and program.equal.all(), "the constraints are not those of the grid")
        terms, place = program.objective, np.argsort(grid.ravel())
        pairs = np.zeros((n * n, n * n), np.int64)
        pairs[place[terms.first], place[terms.second]] = -terms.value
        self.linear = pairs.diagonal().reshape(n, n).copy()
        apart = ~np.eye(n, dtype=bool)
        self.pairs = (
            (pairs + pairs.T).reshape(n, n, n, n) * apart[:, None, :, None] * apart[:, None, :]
        )


def _one_hot(row: Terms) -> tuple[int, ...] | None:
    is_linear = len(row) > 1 and row.first[0] == ONE and np.array_equal(row.first, row.second)
    return (
        tuple(row.first[1:].tolist())
        if is_linear and (row.value[1:] == -row.value[0]).all()
        else None
    )


def check_symmetry(program: Program, step: Mapping[str, Any], merges: Array) -> None:
    """Each merge bars one facility from a location, which a symmetry maps to a lower one."""
    assignment = Assignment(program, step["grid"])
    n = len(assignment.grid)
    facility, locations = np.divmod(np.argsort(assignment.grid.ravel())[merges[:, 1] - 1], n)
    is_plain = (merges[:, 0] == 0).all() and (merges[:, 2] == -1).all()
    demand(is_plain and len(set(facility.tolist())) == 1, "the merges are not of one facility")
    for location, image in zip(locations, indices(step["images"], n), strict=True):
        is_lower = len(set(image.tolist())) == len(image) == n and image[location] < location
        keeps_pairs = np.array_equal(assignment.pairs[:, image][..., image], assignment.pairs)
        keeps_costs = keeps_pairs and np.array_equal(assignment.linear[:, image], assignment.linear)
        demand(is_lower and keeps_costs, "a renumbering is no symmetry")


def check_assignments(program: Program, step: Mapping[str, Any], target: int) -> None:
    """No permutation reaches the target. All costs are doubled, as each pair counts twice."""
    assignment = Assignment(program, step["grid"])
    flow, distance = (np.asarray(step[name]) for name in ("flow", "distance"))
    product = np.multiply.outer(flow.astype(object), distance.astype(object)).transpose(0, 2, 1, 3)
    are_whole = flow.dtype == distance.dtype == np.int64
    demand(are_whole and np.array_equal(product, assignment.pairs), "the factors are wrong")
    limit = -2 * min(max(target, program.lowest), program.highest + 1)
    pending = [(flow, distance, 2 * assignment.linear, limit)]
    while pending:
        flow, distance, linear, room = pending.pop()
        demand(len(flow) > 0 or room < 0, "a permutation reaches the target")
        if not len(flow):
            continue
        costs = linear + _sorted_others(flow) @ _sorted_others(distance)[:, ::-1].T
        bound, reduced = _assignment_bound(costs)
        choices = np.maximum(room - bound - reduced + 1, 0).sum(1, dtype=float)
        i = int((choices / (np.abs(flow).sum(1) + 1e-3)).argmin())
        for j in np.flatnonzero(bound + reduced[i] <= room).tolist():
            after = linear + 2 * np.outer(flow[i], distance[j])
            rest = _without(flow, i, i), _without(distance, j, j), _without(after, i, j)
            pending.append((*rest, room - int(linear[i, j])))


def _without(matrix: Array, row: int, column: int) -> Array:
    return np.delete(np.delete(matrix, row, 0), column, 1)


def _sorted_others(matrix: Array) -> Array:
    n = len(matrix)
    return np.sort(matrix[~np.eye(n, dtype=bool)].reshape(n, n - 1))


def _assignment_bound(costs: Array) -> tuple[int, Array]:
    """A bound on the cheapest assignment, and what each entry adds to it. Any prices give one."""
    places = optimize.linear_sum_assignment(costs)[1]
    steps = costs - costs[np.arange(len(costs)), places][:, None]
    prices = np.zeros(len(costs), np.int64)
    for _ in range(len(costs)):  # shortest paths, by the method of Bellman and Ford
        former, prices = prices, np.maximum((prices[places][:, None] + steps).min(0), -_FAR)
        if np.array_equal(former, prices):
            break
    reduced = costs - prices
    least = reduced.min(1)
    return sum(least.tolist()) + sum(prices.tolist()), reduced - least[:, None]
