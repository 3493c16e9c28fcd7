"""Which two variables to merge, one way in each child."""

import numpy as np

from biqkit.bounds.multipliers import Multipliers, WarmStart
from biqkit.exact.subspace import Merge
from biqkit.model.numbers import Array

_MOST_CANDIDATES = 400  # variables among which pairs are compared

# A variable's weight is a product of three figures, with exponents that were tuned by counted work.
_DIAGONAL_POWER = 0.55  # its multiplier
_LOAD_POWER = 0.55  # the multipliers of its cuts
_TIES_POWER = 0.4  # how strongly it is tied to the other variables
_BASE_LOAD = 0.05  # of the mean, so that a variable in no cut still counts


def choose(rule: str, start: WarmStart) -> Merge:
    """The merge that the relaxation leans to. The other child takes the opposite sign."""
    factor = start.factor / (np.linalg.norm(start.factor, axis=1, keepdims=True) + 1e-9)
    if rule == "weighted-pair":
        i, j = _weighted_pair(factor, start.multipliers)
    else:
        along = factor[1:] @ factor[0]
        scores = {"least-fractional": np.abs(along), "r2": np.abs(along), "closest-to-one": along}
        i = 0
        j = 1 + int(scores.get(rule, -np.abs(along)).argmax())
    return i, j, 1 if factor[i] @ factor[j] >= 0 else -1


def _weighted_pair(factor: Array, multipliers: Multipliers) -> tuple[int, int]:
    """The pair of heavy variables whose relation the relaxation has decided least."""
    cuts = multipliers.cuts
    weights = np.abs(multipliers.diagonal)
    members = cuts.literals[np.arange(cuts.literals.shape[1]) < cuts.sizes[:, None]] >> 1
    load = np.bincount(members, np.repeat(cuts.weights, cuts.sizes), len(factor))
    weights = (weights / (weights.max() or 1) + 1e-6) ** _DIAGONAL_POWER
    weights = weights * (load + _BASE_LOAD * load.mean() + 1e-3) ** _LOAD_POWER
    heavy = np.argsort(-weights, kind="stable")[:_MOST_CANDIDATES]
    X = factor[heavy] @ factor[heavy].T
    weights = weights[heavy] * (X * X).sum(1) ** _TIES_POWER
    merit = np.outer(weights, weights) * (1.001 - np.abs(X))
    merit.flat[:: len(heavy) + 1] = -np.inf
    a, b = divmod(int(np.nan_to_num(merit, nan=-np.inf).argmax()), len(heavy))
    return (int(min(heavy[[a, b]])), int(max(heavy[[a, b]]))) if a != b else (0, 1)
