"""The method of multipliers: steps on the factor, then an update of the multipliers."""

from typing import NamedTuple

from biqkit.bounds.cuts.cuts import Cuts
from biqkit.bounds.lowrank.lagrangian import lagrangian
from biqkit.bounds.lowrank.lbfgs import direction, remember, retract
from biqkit.bounds.lowrank.on_factor import list_literals
from biqkit.bounds.lowrank.on_gram import list_pairs
from biqkit.bounds.lowrank.workspace import MEMORY, Constraints, Cost, History, Scratch
from biqkit.kernels.dense import combine, scale
from biqkit.kernels.jit import f32, i64, jit
from biqkit.kernels.lanes import CHUNK, fma, load, total, zeros
from biqkit.model.numbers import Array


class Stage(NamedTuple):
    """Add noise of the size `shake`. Then, `updates` times, take `steps` steps and update the multipliers.

    Up to `smoothed` further steps come before each update. They end when the squared residual is below `enough`.
    """

    penalty: float
    steps: int
    updates: int
    damping: float
    shake: float = 0.0
    smoothed: int = 0
    enough: float = 0.0


@jit(inner=True)
def _precondition(cost: Cost, scratch: Scratch, metric: Array) -> None:
    """A row's curvature is mostly its multiplier."""
    mean = f32(1e-6)
    for i in range(len(metric)):
        own = scratch.diagonal[i] + scratch.shift[i] + scratch.loads[i] - cost.gauge[i]
        metric[i] = abs(own) + cost.projection.curvature[i]
        mean += metric[i] / f32(len(metric))
    for i in range(len(metric)):
        metric[i] = f32(1) / (metric[i] + f32(0.25) * mean)


@jit(inner=True)
def _smooth(G: Array, R: Array, scratch: Scratch, metric: Array, fresh: bool) -> float:
    """Move the residual R towards G as far as that shortens it, and the multipliers with it. Returns its square.

    The gradients of L-BFGS jump about, so a blend of them is much shorter than the last, and its multipliers better.
    """
    width, zero = G.shape[1], zeros(CHUNK)
    rr = rg = gg = zero
    for i in range(len(G)):
        for at in range(i * width, (i + 1) * width, CHUNK):
            g = load(G, at, zero)
            r = g if fresh else load(R, at, zero)
            rr, rg, gg = fma(metric[i] * r, r, rr), fma(metric[i] * r, g, rg), fma(metric[i] * g, g, gg)
    along, apart = total(rr - rg), total(rr - rg + gg - rg)
    share = f32(1) if fresh else min(max(along / (apart + f32(1e-30)), f32(0)), f32(1))
    scale(f32(1) - share, R, R)
    combine(share, G, R, R)
    scale(f32(1) - share, scratch.smoothed, scratch.smoothed)
    combine(share, scratch.implied, scratch.smoothed, scratch.smoothed)
    return max(f32(0), total(rr) + share * (share * apart - f32(2) * along))


@jit(inner=True)
def _find_loads(cuts: Cuts, weights: Array, scratch: Scratch) -> None:
    for i in range(len(scratch.loads)):
        scratch.loads[i] = 0
    for k in range(len(cuts.sizes) if len(scratch.layout.gram) else 0):
        for t in range(cuts.sizes[k]):
            scratch.loads[cuts.literals[k, t] >> 1] += weights[k]


@jit(inner=True)
def _update_multipliers(cuts: Cuts, constraints: Constraints, scratch: Scratch, y: Array, damping: float) -> float:
    """Returns the dual estimate."""
    estimate = 0.0
    _find_loads(cuts, scratch.cut_weights, scratch)
    for k in range(len(cuts.weights)):
        implied = scratch.cut_weights[k]
        cuts.weights[k] = (cuts.weights[k] + damping * (implied - cuts.weights[k])) * f32(implied > 0)
        estimate -= implied
    for k in range(len(constraints.products.weights)):
        constraints.products.weights[k] = scratch.row_weights[k]
    for i in range(len(y)):
        y[i] = scratch.shift[i] + scratch.diagonal[i] + scratch.loads[i]
        estimate += y[i]
    return estimate


@jit()
def ascend(cost: Cost, cuts: Cuts, constraints: Constraints, factor: Array, y: Array, noise: Array, scratch: Scratch,
           history: History, stage: Stage) -> tuple[float, float, int]:  # fmt: skip
    """Returns the estimate, the squared residual if steps were smoothed, and the number of evaluations."""
    factors, penalty, lengths = history.factors, f32(stage.penalty), scratch.diagonal
    V, W, D, G, H, R = factor, factors[-1], factors[-2], factors[-3], factors[-4], factors[-5]
    stored, gamma = i64(history.numbers[-1, 0]), history.numbers[-1, 1]
    estimate, square, evaluations = 0.0, 0.0, 0
    if len(scratch.layout.gram):
        list_pairs(cuts, scratch.layout)
    else:
        list_literals(cuts, V.shape[1], scratch.layout)
    scale(f32(stage.shake), noise, D)
    for column in range(V.shape[1]):  # x_0 often weighs as much as all others, so it is not shaken
        D[0, column] = 0
    retract(f32(1), D, V, V, lengths)
    for _ in range(stage.updates):
        _find_loads(cuts, cuts.weights, scratch)
        for i in range(len(y)):
            scratch.shift[i] = y[i] - scratch.loads[i] if len(scratch.normal) else f32(0)
        value, evaluations = lagrangian(cost, cuts, constraints, penalty, V, G, scratch), evaluations + 1
        _precondition(cost, scratch, history.metric)
        for number in range(stage.steps + stage.smoothed):
            direction(G, D, history, stored, gamma)
            step, reached = f32(1), value
            for _ in range(6):
                retract(step, D, V, W, lengths)
                reached, evaluations = lagrangian(cost, cuts, constraints, penalty, W, H, scratch), evaluations + 1
                if reached >= value - f32(2e-6) * abs(value):
                    break
                step *= f32(0.3)
            slot = stored % MEMORY
            sy, yy = remember(V, W, G, H, history, slot)
            if sy > 1e-12 and yy > 1e-12:
                history.numbers[slot, 0], gamma, stored = f32(1) / sy, sy / yy, stored + 1
            else:
                stored = i64(0)
            V, W, G, H, value = W, V, H, G, reached
            if number >= stage.steps:
                square = _smooth(G, R, scratch, history.metric, number == stage.steps)
                if square < stage.enough:
                    break
        if stage.smoothed:
            scale(f32(1), scratch.smoothed, scratch.implied)
        estimate = _update_multipliers(cuts, constraints, scratch, y, f32(stage.damping))
    scale(f32(1), V, factor)
    history.numbers[-1, 0], history.numbers[-1, 1] = min(stored, MEMORY + stored % MEMORY), gamma
    return estimate, square, evaluations
