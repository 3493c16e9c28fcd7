"""Finding the penalties in a QUBO: squares of sums, which stand out among its products.

A square `P (a'z - b)^2` adds `2 P a_i a_j` to each pair of its variables. So a one-hot group or a
cardinality is a clique of nearly equal, heavy entries, and a budget or a knapsack is a clique whose
entries are nearly of rank one. Its side b shows in the linear terms.

These are only guesses. `exact.penalties` is valid for any of them.
"""

import math
from collections.abc import Callable

import numpy as np

from biqkit.exact.penalties import Penalty, Split
from biqkit.exact.program import Program
from biqkit.model.numbers import Array
from biqkit.model.terms import ONE, Terms
from biqkit.structure.squares.estimates import MOST_LEFT, SMALLEST_GROUP
from biqkit.structure.squares.groups import groups
from biqkit.structure.squares.sums import sums_with_slack, weighted_sum

_MOST_VARIABLES = 2000  # for a dense matrix
_MOST_PASSES = 20
_MOST_LEFT_BY_A_PASS = 0.98  # of the norm
_LIGHTEST = 1 / 4  # of the weights found so far; a lighter square is part of the objective

Finder = Callable[[Array, Array], list[Penalty]]


def split_of(program: Program) -> Split | None:
    """The split by the penalties that the objective seems to hold, if any."""
    pairs = program.objective[program.objective.first != program.objective.second]
    if program.is_constrained or len(pairs) < SMALLEST_GROUP:
        return None
    lighter = np.minimum(program.gains[pairs.first], program.gains[pairs.second])
    are_exclusions = ((pairs.value < 0) & (lighter + pairs.value <= 0)).all()
    if are_exclusions:
        return Split(program, [])
    if program.size > _MOST_VARIABLES:
        return None
    split = None
    for _ in range(_MOST_PASSES):
        if (further := _extended(program, split)) is None:
            break
        split = further
    return split if split and _norm(split.rest) <= MOST_LEFT * _norm(pairs) else None


def _extended(program: Program, split: Split | None) -> Split | None:
    """The split with more penalties, found in what the known ones leave of the objective."""
    known = list(split.penalties) if split else []
    rest = split.rest if split else program.objective
    costs, gains = _dense(rest[rest.first != ONE], program.size)
    lightest = _LIGHTEST * min((penalty.weight for penalty in known), default=0)
    finders: list[tuple[Finder, float]] = [
        (sums_with_slack, 1.0),
        (groups, MOST_LEFT),
        (weighted_sum, _MOST_LEFT_BY_A_PASS),
    ]
    for find, most_left in finders if costs.any() else ():
        found = find(costs, gains)
        if found and min(penalty.weight for penalty in found) >= lightest:
            further = Split(program, known + found)
            if _norm(further.rest) < most_left * _norm(rest):
                return further
    return None


def _dense(terms: Terms, size: int) -> tuple[Array, Array]:
    """What each pair costs, and what each variable gains."""
    costs = np.zeros((size, size), terms.value.dtype)
    costs[terms.first, terms.second] = costs[terms.second, terms.first] = -terms.value
    gains = -costs.diagonal()
    np.fill_diagonal(costs, 0)
    return costs, gains


def _norm(terms: Terms) -> float:
    """Of the products. Scaling keeps the squares within float64."""
    return math.hypot(*terms.value[terms.first != terms.second].astype(float))
