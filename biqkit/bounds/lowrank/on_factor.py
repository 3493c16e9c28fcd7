"""The objective and the cuts, worked out on the rows of the factor. This suits large or sparse subproblems."""

from typing import Any

from biqkit.bounds.cuts.cuts import SIGNS, Cuts
from biqkit.bounds.lowrank.workspace import BATCH, Cost, Layout
from biqkit.bounds.rows import Rows
from biqkit.kernels.dense import SYMMETRIC, dot, multiply, scale
from biqkit.kernels.jit import f32, i64, jit, u64
from biqkit.kernels.lanes import add_at, fma, load, store, total, zeros
from biqkit.model.numbers import Array

_1, _2 = u64(1), u64(2)  # unsigned indices spare a test for negative ones


@jit(inner=True)
def list_literals(cuts: Cuts, width: int, layout: Layout) -> None:
    """List where each literal's row starts and its sign, cut after cut."""
    count = 0
    for k in range(len(cuts.sizes)):
        for t in range(cuts.sizes[k]):
            literal = i64(cuts.literals[k, t])
            layout.places[count], layout.signs[count] = (literal >> 1) * width, SIGNS[literal & 1]
            count += 1


@jit(inner=True)
def _cut_terms(zero: Any, cuts: Cuts, penalty: float, V: Array, G: Array, implied: Array, layout: Layout) -> None:
    """In batches: sums, multipliers, gradients. No branch and no address depends on a value, so nothing stalls."""
    offsets, signs, sums = layout.places, layout.signs, layout.sums
    end, width = u64(0), V.shape[1]
    for start in range(0, len(cuts.sizes), BATCH):
        batch, begin = range(u64(start), u64(min(start + BATCH, len(cuts.sizes)))), end
        at = 0
        for k in batch:
            t, end = end, end + cuts.sizes[k]
            u = signs[t] * load(V, offsets[t], zero)
            while True:
                u = fma(signs[t + _1], load(V, offsets[t + _1], zero), u)
                u, t = fma(signs[t + _2], load(V, offsets[t + _2], zero), u), t + _2
                if t + _1 >= end:
                    break
            store(sums, at, u)
            implied[k], at = max(f32(0), cuts.weights[k] + penalty * (f32(1) - total(u * u))), at + width
        at = 0
        for k in batch:
            t, begin, at = begin, begin + cuts.sizes[k], at + width
            u = implied[k] * load(sums, at - width, zero)
            a, b, c = offsets[t], offsets[t + _1], offsets[t + _2]
            add_at(G, a, signs[t], u)
            while True:
                add_at(G, b, signs[t + _1], u)
                add_at(G, c, signs[t + _2], u)
                t += _2
                if t + _1 >= begin:
                    break
                b, c = offsets[t + _1], offsets[t + _2]


@jit(inner=True)
def _sparse_terms(terms: Rows, V: Array, G: Array) -> None:
    width, like = V.shape[1], zeros(16)
    for at in range(0, width, 16):
        for t in range(len(terms.value)):
            i, j = i64(terms.first[t]) * width + at, i64(terms.second[t]) * width + at
            add_at(G, i, terms.value[t], load(V, j, like))
            add_at(G, j, terms.value[t], load(V, i, like))


@jit(inner=True)
def on_factor(cost: Cost, cuts: Cuts, penalty: float, V: Array, G: Array, implied: Array, layout: Layout) -> float:
    """Returns the objective. Leaves the cuts' multipliers in `implied`, and half the gradient of both in G."""
    if len(cost.terms.value) or not len(cost.lower):
        scale(f32(0), G, G)
        _sparse_terms(cost.terms, V, G)
    else:
        multiply(cost.lower, V, G, SYMMETRIC)
    value, width = dot(G, V), V.shape[1]
    if width == 16:
        _cut_terms(zeros(16), cuts, penalty, V, G, implied, layout)
    elif width == 32:
        _cut_terms(zeros(32), cuts, penalty, V, G, implied, layout)
    elif width == 48:
        _cut_terms(zeros(48), cuts, penalty, V, G, implied, layout)
    else:
        _cut_terms(zeros(64), cuts, penalty, V, G, implied, layout)
    return value
