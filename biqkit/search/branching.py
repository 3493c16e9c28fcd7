"""Which two variables to merge, one way in each child."""

import numpy as np

from biqkit.bounds.multipliers import WarmStart
from biqkit.bounds.subproblem import Subproblem
from biqkit.model.spin import Merge

_MOST_CANDIDATES = 24
POWER = 0.7
REACH = 0.3
LOAD = 0.6
BEND = 1.0


def choose(rule: str, start: WarmStart, problem: Subproblem) -> Merge:
    """The merge that the relaxation leans to. The other child takes the opposite sign."""
    factor = np.nan_to_num(start.factor)
    factor = factor / (np.linalg.norm(factor, axis=1, keepdims=True) + 1e-9)
    if rule == "weighted-pair":
        weights = np.abs(np.nan_to_num(start.multipliers.diagonal))
        terms = problem.objective
        weights[0] = abs(weights[0] - terms.value[terms.second == 0].sum())
        weights = (weights / (weights.max() or 1) + 1e-6) ** POWER
        heavy = np.sort(np.argsort(-weights, kind="stable")[: 400])
        X = factor[heavy] @ factor[heavy].T
        cuts = start.multipliers.cuts
        m = np.arange(cuts.literals.shape[1]) < cuts.sizes[:, None]
        load = np.bincount(cuts.literals[m] >> 1, np.repeat(cuts.weights, cuts.sizes), len(factor)) + 1e-3
        w = weights[heavy] * (X * X).sum(1) ** REACH * load[heavy] ** LOAD
        merit = np.outer(w, w) * (1.001 - np.abs(X) ** BEND)
        merit.flat[:: len(heavy) + 1] = -np.inf
        i, j = sorted(heavy[list(divmod(merit.argmax(), len(heavy)))])
    else:
        along = factor[1:] @ factor[0]
        scores = {"least-fractional": np.abs(along), "r2": np.abs(along), "closest-to-one": along}
        i, j = 0, 1 + scores.get(rule, -np.abs(along)).argmax()
    return int(i), int(j), 1 if factor[i] @ factor[j] >= 0 else -1
