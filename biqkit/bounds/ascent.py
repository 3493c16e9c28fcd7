"""The method of multipliers, with preconditioned L-BFGS steps on a product of spheres."""

from typing import NamedTuple

import numpy as np

from biqkit.bounds.cuts import Cuts
from biqkit.bounds.lagrangian import Constraints, Cost, Scratch, lagrangian, lay_out
from biqkit.kernels.dense import combine, dot, row_dot, scale
from biqkit.kernels.jit import f32, i64, jit
from biqkit.kernels.lanes import CHUNK, fma, load, store, total, zeros
from biqkit.model.numbers import Array

MEMORY = 4
FACTORS = 2 * MEMORY + 4


class History(NamedTuple):
    """Room for L-BFGS: `FACTORS` arrays like V, a number for each row, and two for each remembered step.

    The last two numbers count the steps and give the scale, from one call to the next.
    """

    factors: Array
    metric: Array
    numbers: Array


@jit(inner=True)
def _retract(step: float, D: Array, V: Array, out: Array, lengths: Array) -> None:
    """`out = V + step D`, with unit rows."""
    width, like = V.shape[1], zeros(CHUNK)
    combine(step, D, V, out)
    for i in range(len(V)):
        lengths[i] = row_dot(out, out, i)
    for i in range(len(V)):
        lengths[i] = f32(1) / np.sqrt(lengths[i] + f32(1e-20))
    for i in range(len(V)):
        for at in range(i * width, (i + 1) * width, CHUNK):
            store(out, at, lengths[i] * load(out, at, like))


@jit(inner=True)
def _direction(G: Array, D: Array, history: History, stored: int, gamma: float) -> None:
    """The two-loop recursion."""
    factors, numbers, width, like, source = history.factors, history.numbers, G.shape[1], zeros(CHUNK), G
    for age in range(stored - 1, max(stored - MEMORY, 0) - 1, -1):
        slot = age % MEMORY
        numbers[slot, 1] = numbers[slot, 0] * dot(factors[2 * slot], source)
        combine(-numbers[slot, 1], factors[2 * slot + 1], source, D)
        source = D
    for i in range(len(G)):
        weight = gamma * history.metric[i]
        for at in range(i * width, (i + 1) * width, CHUNK):
            store(D, at, weight * load(source, at, like))
    for age in range(max(stored - MEMORY, 0), stored):
        slot = age % MEMORY
        combine(numbers[slot, 1] - numbers[slot, 0] * dot(factors[2 * slot + 1], D), factors[2 * slot], D, D)


@jit(inner=True)
def _remember(V: Array, W: Array, G: Array, H: Array, history: History, slot: int) -> tuple[float, float]:
    """Store the step from V to W and the fall of the gradient from G to H. Returns s'y and y'My."""
    width, S, Y = V.shape[1], history.factors[2 * slot], history.factors[2 * slot + 1]
    sy = yy = zeros(CHUNK)
    for i in range(len(V)):
        row_sy = row_yy = zeros(CHUNK)
        for at in range(i * width, (i + 1) * width, CHUNK):
            s, y = load(W, at, sy) - load(V, at, sy), load(G, at, sy) - load(H, at, sy)
            store(S, at, s)
            store(Y, at, y)
            row_sy, row_yy = fma(s, y, row_sy), fma(y, y, row_yy)
        sy, yy = sy + row_sy, fma(history.metric[i], row_yy, yy)
    return total(sy), total(yy)


@jit(inner=True)
def _precondition(cost: Cost, scratch: Scratch, metric: Array) -> None:
    """A row's curvature is mostly its multiplier."""
    mean = f32(1e-6)
    for i in range(len(metric)):
        metric[i] = abs(scratch.diagonal[i] + cost.shift[i]) + cost.projection.curvature[i]
        mean += metric[i] / f32(len(metric))
    for i in range(len(metric)):
        metric[i] = f32(1) / (metric[i] + f32(0.25) * mean)


@jit(inner=True)
def _update_multipliers(
    cost: Cost, cuts: Cuts, constraints: Constraints, scratch: Scratch, y: Array, damping: float
) -> float:
    """Returns the dual estimate."""
    estimate = 0.0
    for k in range(len(cuts.weights)):
        implied = scratch.cut_weights[k]
        cuts.weights[k] = (cuts.weights[k] + damping * (implied - cuts.weights[k])) * f32(implied > 0)
        estimate -= implied
    for k in range(len(constraints.products.weights)):
        constraints.products.weights[k] = scratch.row_weights[k]
    for i in range(len(y)):
        y[i] = cost.shift[i] + scratch.diagonal[i]
        estimate += y[i]
        if len(scratch.normal):
            cost.shift[i] = y[i]
    return estimate


@jit()
def ascend(
    cost: Cost,
    cuts: Cuts,
    constraints: Constraints,
    factor: Array,
    y: Array,
    noise: Array,
    scratch: Scratch,
    history: History,
    shake: float,
    penalty: float,
    steps: int,
    updates: int,
    damping: float,
) -> float:
    """Shake the factor, then update the multipliers so often, each time after so many steps. Returns the estimate."""
    factors, penalty, lengths = history.factors, f32(penalty), scratch.diagonal
    V, W, D, G, H = factor, factors[-1], factors[-2], factors[-3], factors[-4]
    stored, gamma, estimate = i64(history.numbers[-1, 0]), history.numbers[-1, 1], 0.0
    lay_out(cuts, V.shape[1], scratch)
    _retract(f32(shake), noise, V, V, lengths)
    for _ in range(updates):
        value = lagrangian(cost, cuts, constraints, penalty, V, G, scratch)
        _precondition(cost, scratch, history.metric)
        for _ in range(steps):
            _direction(G, D, history, stored, gamma)
            step, reached = f32(1), value
            for _ in range(6):
                _retract(step, D, V, W, lengths)
                reached = lagrangian(cost, cuts, constraints, penalty, W, H, scratch)
                if reached >= value - f32(2e-6) * abs(value):
                    break
                step *= f32(0.3)
            slot = stored % MEMORY
            sy, yy = _remember(V, W, G, H, history, slot)
            if sy > 1e-12 and yy > 1e-12:
                history.numbers[slot, 0], gamma, stored = f32(1) / sy, sy / yy, stored + 1
            else:
                stored = i64(0)
            V, W, G, H, value = W, V, H, G, reached
        estimate = _update_multipliers(cost, cuts, constraints, scratch, y, f32(damping))
    scale(f32(1), V, factor)
    history.numbers[-1, 0], history.numbers[-1, 1] = min(stored, MEMORY + stored % MEMORY), gamma
    return estimate
