"""Which two variables to merge, one way in each child."""

import numpy as np

from biqkit.bounds.multipliers import Multipliers, WarmStart
from biqkit.exact.spin import Merge
from biqkit.model.numbers import Array

_MOST_CANDIDATES = 400


def choose(rule: str, start: WarmStart) -> Merge:
    """The merge that the relaxation leans to. The other child takes the opposite sign."""
    factor = start.factor / (np.linalg.norm(start.factor, axis=1, keepdims=True) + 1e-9)
    if rule == "weighted-pair":
        i, j = _weighted_pair(factor, start.multipliers)
    else:
        along = factor[1:] @ factor[0]
        scores = {"least-fractional": np.abs(along), "r2": np.abs(along), "closest-to-one": along}
        i, j = 0, 1 + int(scores.get(rule, -np.abs(along)).argmax())
    return i, j, 1 if factor[i] @ factor[j] >= 0 else -1


def _weighted_pair(factor: Array, multipliers: Multipliers) -> tuple[int, int]:
    """An undecided pair of weighty variables: by their multipliers, their cuts, and their ties to the others."""
    cuts, weights = multipliers.cuts, np.abs(multipliers.diagonal)
    members = cuts.literals[np.arange(cuts.literals.shape[1]) < cuts.sizes[:, None]] >> 1
    load = np.bincount(members, np.repeat(cuts.weights, cuts.sizes), len(factor))
    weights = (weights / (weights.max() or 1) + 1e-6) ** 0.55 * (load + 0.05 * load.mean() + 1e-3) ** 0.55
    heavy = np.argsort(-weights, kind="stable")[:_MOST_CANDIDATES]
    X = factor[heavy] @ factor[heavy].T
    weights = weights[heavy] * (X * X).sum(1) ** 0.4
    merit = np.outer(weights, weights) * (1.001 - np.abs(X))
    merit.flat[:: len(heavy) + 1] = -np.inf
    a, b = divmod(int(np.nanargmax(merit)), len(heavy))
    return (int(min(heavy[[a, b]])), int(max(heavy[[a, b]]))) if a != b else (0, 1)
