"""One-hot groups and cardinalities: cliques of nearly equal, heavy entries."""

import numpy as np

from biqkit.exact.penalties import Penalty
from biqkit.model.numbers import Array
from biqkit.structure.squares.estimates import (
    MOST_GROUPS,
    SMALLEST_GROUP,
    median,
    penalty_at,
    typical,
)

_LEAST_GAP = 1.3  # the ratio of the lightest heavy entry to the heaviest other one


def groups(costs: Array, gains: Array) -> list[Penalty]:
    """Sums with all coefficients 1: cliques of heavy entries that share no pair."""
    sizes = costs.astype(float)
    for threshold in _thresholds(sizes):
        if cliques := _clique_cover(sizes >= threshold):
            break
    else:
        return []
    weights = [
        max(1, typical(costs[np.ix_(c, c)][np.triu_indices(len(c), 1)]) // 2) for c in cliques
    ]
    # The objective's own products shift the best side as its linear terms do, so both count here.
    loads = np.zeros(len(gains))
    for clique in cliques:
        loads[clique] += sizes[np.ix_(clique, clique)].sum(1) / (2 * (len(clique) - 1))
    penalties = []
    for clique, weight in zip(cliques, weights, strict=True):
        # Each square gives its variables the gain `P (2 b - 1)`.
        middle = (median(gains[clique].astype(float) / loads[clique]) + 1) / 2
        penalties.append(penalty_at(clique, [1] * len(clique), middle, weight))
    return penalties


def _thresholds(sizes: Array) -> list[float]:
    """The values just above the widest gaps among the positive entries, and the least of them."""
    values = np.sort(sizes[sizes > 0])
    if not len(values):
        return []
    ratios = values[1:] / values[:-1]
    gaps = np.flatnonzero(ratios >= _LEAST_GAP)[::-1][:MOST_GROUPS]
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
            if not is_clique or uses[members].max() > MOST_GROUPS:
                return []
            left[block] = False
            cliques.append(members)
    return cliques if cliques and median([*map(len, cliques)]) >= SMALLEST_GROUP else []
