"""Finding the penalties in a QUBO: squares of sums, which stand out among its products.

A square `P (a'z - b)^2` adds `2 P a_i a_j` to each pair of its variables. So a one-hot group or a
cardinality is a clique of nearly equal, heavy entries, and a budget or a knapsack is a clique whose
entries are nearly of rank one. Its side b shows in the linear terms.

These are only guesses. `exact.penalties` is valid for any of them.
"""

import math
from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np

from biqkit.exact.penalties import Penalty, Split
from biqkit.exact.program import Program
from biqkit.model.numbers import Array
from biqkit.model.terms import Terms

_MOST_VARIABLES = 2000  # for a dense matrix
_LEAST_GAP = 1.3  # the ratio of the lightest heavy entry to the heaviest other one
_MOST_GROUPS = 3  # that one variable may be in
_SMALLEST_GROUP = 3
_FULL = 0.9  # the share of its pairs from which a set of variables counts as a clique
_MOST_LEFT = 0.6  # of the products' norm, when the penalties are taken out
_MOST_MULTIPLIER = 1000  # for the smallest coefficient of a sum with inexact entries
_SAMPLE = 30  # columns whose ratios estimate a coefficient
_OFF_INTEGER = 0.1
_OFF_HALF = 0.15


def split_of(program: Program) -> Split | None:
    """The split by the penalties that the objective seems to hold, if any."""
    pairs = program.objective[program.objective.first != program.objective.second]
    if program.is_constrained or len(pairs) < _SMALLEST_GROUP:
        return None
    lighter = np.minimum(program.gains[pairs.first], program.gains[pairs.second])
    are_exclusions = ((pairs.value < 0) & (lighter + pairs.value <= 0)).all()
    if are_exclusions:
        return Split(program, [])
    if program.size > _MOST_VARIABLES:
        return None
    costs = np.zeros((program.size, program.size), pairs.value.dtype)
    costs[pairs.first, pairs.second] = costs[pairs.second, pairs.first] = -pairs.value
    for find in (_groups, _weighted_sum):
        if penalties := find(costs, program.gains):
            split = Split(program, penalties)
            if _norm(split.rest) <= _MOST_LEFT * _norm(pairs):
                return split
    return None


def _norm(terms: Terms) -> float:
    """Of the products. Scaling keeps the squares within float64."""
    return math.hypot(*terms.value[terms.first != terms.second].astype(float))


def _groups(costs: Array, gains: Array) -> list[Penalty]:
    """Sums with all coefficients 1: cliques of heavy entries that share no pair."""
    sizes = costs.astype(float)
    for threshold in _thresholds(sizes):
        if cliques := _clique_cover(sizes >= threshold):
            break
    else:
        return []
    weights = [
        max(1, _typical(costs[np.ix_(c, c)][np.triu_indices(len(c), 1)]) // 2) for c in cliques
    ]
    # The objective's own products shift the best side as its linear terms do, so both count here.
    loads = np.zeros(len(gains))
    for clique in cliques:
        loads[clique] += sizes[np.ix_(clique, clique)].sum(1) / (2 * (len(clique) - 1))
    penalties = []
    for clique, weight in zip(cliques, weights, strict=True):
        # Each square gives its variables the gain `P (2 b - 1)`.
        middle = (_median(gains[clique].astype(float) / loads[clique]) + 1) / 2
        penalties.append(_penalty(clique, [1] * len(clique), middle, weight))
    return penalties


def _thresholds(sizes: Array) -> list[float]:
    """The values just above the widest gaps among the positive entries, and the least of them."""
    values = np.sort(sizes[sizes > 0])
    if not len(values):
        return []
    ratios = values[1:] / values[:-1]
    gaps = np.flatnonzero(ratios >= _LEAST_GAP)[::-1][:_MOST_GROUPS]
    return [*values[gaps + 1].tolist(), values[0]]


def _clique_cover(heavy: Array) -> list[Array]:
    """Cliques that hold each heavy pair once. Empty if a variable would be in too many."""
    left = heavy.copy()
    uses = np.zeros(len(heavy), int)
    cliques = []
    for variable in range(len(heavy)):
        while left[variable].any():
            partner = left[variable].argmax()
            members = np.sort(
                np.r_[variable, partner, np.flatnonzero(left[variable] & left[partner])]
            )
            block = np.ix_(members, members)
            uses[members] += 1
            is_clique = left[block].sum() == len(members) * (len(members) - 1)
            if not is_clique or uses[members].max() > _MOST_GROUPS:
                return []
            left[block] = False
            cliques.append(members)
    return cliques if cliques and _median([*map(len, cliques)]) >= _SMALLEST_GROUP else []


def _weighted_sum(costs: Array, gains: Array) -> list[Penalty]:
    """One sum over the variables that are coupled to the heaviest one."""
    sizes = costs.astype(float)
    leader = int(np.abs(sizes).sum(1).argmax())
    members = np.flatnonzero((sizes[leader] != 0) | (np.arange(len(sizes)) == leader))
    block = sizes[np.ix_(members, members)]
    if len(members) <= _SMALLEST_GROUP or np.count_nonzero(block) < _FULL * block.size - len(block):
        return []
    leader = int(np.searchsorted(members, leader))
    ratios = _ratios(block, leader)
    if not _is_rank_one(block, ratios):
        return []
    exact = costs[np.ix_(members, members)]
    for a in (_exact_coefficients(exact, leader), _rounded_coefficients(ratios)):
        if (weight := _weight_of(exact, a)) > 0:
            break
    else:
        return []
    a = [-value for value in a] if sum(a) < 0 else a
    # The square gives variable i the gain `P (2 b a_i - a_i^2)`. Large coefficients say most.
    middles = [
        Fraction(int(gain) + weight * c * c, 2 * weight * c)
        for gain, c in zip(gains[members], a, strict=True)
    ]
    votes = Counter(middles).most_common(1)[0]
    middle = votes[0] if votes[1] > 2 else middles[int(np.abs(np.array(a, float)).argmax())]
    return [_penalty(members, a, middle, weight)]


def _weight_of(block: Array, a: list[int]) -> int:
    """P, if the entries are about `2 P a_i a_j`. It is 0 if the coefficients are unfit."""
    if not a or 0 in a:
        return 0
    pairs = [(i, j) for i in range(len(a)) for j in range(i + 1, min(i + _SAMPLE, len(a)))]
    return _typical(np.array([int(block[i, j]) // (2 * a[i] * a[j]) for i, j in pairs], object))


def _ratios(block: Array, leader: int) -> Array:
    """Each `a_i / a_leader`, as the median of the ratios of their entries in the heavy columns."""
    columns = np.argsort(-np.abs(block[leader]), kind="stable")[: min(_SAMPLE, len(block) - 1)]
    ratios = block[:, columns] / block[leader, columns]
    own = np.arange(len(columns))
    ratios[columns, own] = ratios[columns, own - 1]  # the diagonal says nothing
    return _median(ratios)


def _median(values: Any) -> Any:
    """Of the last axis. numpy's own is slow to load."""
    ordered = np.sort(values)
    return ordered[..., ordered.shape[-1] // 2]


def _is_rank_one(block: Array, ratios: Array) -> bool:
    shape = np.outer(ratios, ratios)
    np.fill_diagonal(shape, 0)
    block = block / np.abs(block).max()
    fit = (shape * block).sum()
    return bool(fit > 0 and fit**2 > (1 - _MOST_LEFT**2) * (shape**2).sum() * (block**2).sum())


def _exact_coefficients(block: Array, leader: int) -> list[int]:
    """The coprime integers a, if most entries are exactly `2 P a_i a_j`."""
    columns = np.flatnonzero(block[leader])[:_SAMPLE].tolist()
    ratios = []
    for i, row in enumerate(block):
        votes = Counter(Fraction(int(row[j]), int(block[leader, j])) for j in columns if j != i)
        ratio, count = votes.most_common(1)[0]
        if count < max(2, len(columns) // _MOST_GROUPS):
            return []
        ratios.append(ratio)
    denominator = math.lcm(*(ratio.denominator for ratio in ratios))
    return [int(ratio * denominator) for ratio in ratios]


def _rounded_coefficients(ratios: Array) -> list[int]:
    """The smallest integers that are nearly in these ratios."""
    if not ratios.all():
        return []
    scaled = np.arange(1, _MOST_MULTIPLIER + 1)[:, None] * ratios / np.abs(ratios).min()
    fitting = np.flatnonzero(np.abs(scaled - np.rint(scaled)).max(1) < _OFF_INTEGER)
    return [int(value) for value in np.rint(scaled[fitting[0]])] if len(fitting) else []


def _typical(values: Array) -> int:
    """The commonest value if many share it, and else the median."""
    value, count = Counter(values.tolist()).most_common(1)[0]
    return int(value if _MOST_GROUPS * count >= len(values) else _median(values))


def _penalty(variables: Array, a: list[int], middle: float | Fraction, weight: int) -> Penalty:
    """The penalty that is least at `s = middle`, which is rounded to a whole number or a half."""
    is_half = abs(float(middle % 1) - 0.5) < _OFF_HALF
    low, odd = (math.floor(middle), 1) if is_half else (round(middle), 0)
    return Penalty(variables.tolist(), a, low, low + odd, weight)
