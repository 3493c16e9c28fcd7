"""The augmented Lagrangian of a subproblem as a function of the factor V, and its gradient. All is float32.

Linear equalities are held by evaluating at W = P V, where P projects on their null space. The lagged multipliers
`shift` pull the rows of W to unit length, and a penalty pulls V to W.
"""

from typing import Any, NamedTuple

from biqkit.bounds.cuts import SIGNS, Cuts
from biqkit.bounds.multipliers import Products
from biqkit.bounds.projection import Projection
from biqkit.bounds.rows import Rows
from biqkit.kernels.dense import dot, multiply_add, row_dot, scale
from biqkit.kernels.jit import f32, i64, jit, u64
from biqkit.kernels.lanes import CHUNK, add_at, fma, load, store, total, zeros
from biqkit.model.numbers import Array

BATCH = 32
_1, _2 = u64(1), u64(2)  # unsigned indices spare a test for negative ones


class Cost(NamedTuple):
    """The objective off its diagonal: a `matrix`, or if that is empty, `terms`. Then the linear equalities."""

    matrix: Array
    terms: Rows
    projection: Projection
    shift: Array


class Constraints(NamedTuple):
    """Scaled rows, with the multipliers in use. `floor` is a row's lowest multiplier: 0 or minus infinity."""

    rows: Rows
    linear: Array
    floor: Array
    products: Products


class Scratch(NamedTuple):
    """`lagrangian` leaves the multipliers that V implies in `cut_weights`, `row_weights` and `diagonal`."""

    cut_weights: Array
    row_weights: Array
    diagonal: Array
    projected: Array
    normal: Array
    sums: Array
    offsets: Array
    signs: Array


@jit(inner=True)
def lay_out(cuts: Cuts, width: int, scratch: Scratch) -> None:
    """List where each literal's row starts and its sign, cut after cut."""
    count = 0
    for k in range(len(cuts.sizes)):
        for t in range(cuts.sizes[k]):
            literal = i64(cuts.literals[k, t])
            scratch.offsets[count], scratch.signs[count] = (literal >> 1) * width, SIGNS[literal & 1]
            count += 1


@jit(inner=True)
def _cut_terms(zero: Any, cuts: Cuts, penalty: float, V: Array, G: Array, scratch: Scratch) -> float:
    """In batches: sums, multipliers, gradients. No branch and no address depends on a value, so nothing stalls."""
    offsets, signs, implied, sums = scratch.offsets, scratch.signs, scratch.cut_weights, scratch.sums
    end, loss, width = u64(0), f32(0), V.shape[1]
    for start in range(0, len(implied), BATCH):
        batch, begin = range(u64(start), u64(min(start + BATCH, len(implied)))), end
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
            implied[k], at = total(u * u), at + width
        for k in batch:
            old = cuts.weights[k]
            implied[k] = weight = max(f32(0), old + penalty * (f32(1) - implied[k]))
            loss += (weight - old) * (weight + old)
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
    return -loss / (f32(2) * penalty)


@jit(inner=True)
def _sparse_terms(zero: Any, terms: Rows, V: Array, G: Array) -> float:
    width, value = V.shape[1], zero
    for t in range(len(terms.value)):
        i, j, half = i64(terms.first[t]) * width, i64(terms.second[t]) * width, terms.value[t]
        a, b = load(V, i, zero), load(V, j, zero)
        add_at(G, i, half, b)
        add_at(G, j, half, a)
        value = fma(half * a, b, value)
    return f32(2) * total(value)


@jit(inner=True)
def _objective_and_cuts(cost: Cost, cuts: Cuts, penalty: float, V: Array, G: Array, scratch: Scratch) -> float:
    """The objective and the cuts: their value, with half their gradient in G."""
    scale(f32(0), G, G)
    value = f32(0)
    if len(cost.matrix):
        multiply_add(cost.matrix, V, G)
        value = dot(G, V)
    width, terms = V.shape[1], cost.terms
    if width == 16:
        return value + _sparse_terms(zeros(16), terms, V, G) + _cut_terms(zeros(16), cuts, penalty, V, G, scratch)
    if width == 32:
        return value + _sparse_terms(zeros(32), terms, V, G) + _cut_terms(zeros(32), cuts, penalty, V, G, scratch)
    if width == 48:
        return value + _sparse_terms(zeros(48), terms, V, G) + _cut_terms(zeros(48), cuts, penalty, V, G, scratch)
    return value + _sparse_terms(zeros(64), terms, V, G) + _cut_terms(zeros(64), cuts, penalty, V, G, scratch)


@jit(inner=True)
def _linear_row(rows: Rows, row: int, products: Products, k: int, floor: float, penalty: float, V: Array, G: Array,
                scratch: Scratch) -> int:  # fmt: skip
    """All products of one row `a'x`, from entry k on. Each is `(V'a) . (v_0 + literal) / 2`. Returns the next k."""
    width, zero, sums, half = V.shape[1], zeros(CHUNK), scratch.sums, f32(0.5)
    begin, end = u64(rows.starts[row]), u64(rows.starts[row + 1])
    for at in range(0, width, CHUNK):
        u = zero
        for t in range(begin, end):
            u = fma(rows.value[t], load(V, i64(rows.second[t]) * width + at, zero), u)
        store(sums, at, half * u)
        store(sums, width + at, zero)
    plain, summed = row_dot(sums, V, 0), f32(0)
    while k < len(products.rows) and products.rows[k] == row:
        other, sign, slack = (products.literals[k] >> 1) * width, SIGNS[products.literals[k] & 1], zero
        for at in range(0, width, CHUNK):
            slack = fma(load(sums, at, zero), load(V, other + at, zero), slack)
        weight = max(floor, products.weights[k] - penalty * (plain + sign * total(slack)))
        scratch.row_weights[k], summed, k = weight, summed + weight, k + 1
        for at in range(0, width, CHUNK):
            add_at(G, other + at, half * sign * weight, load(sums, at, zero))
            add_at(sums, width + at, sign * weight, load(V, other + at, zero))
    for at in range(0, width, CHUNK):
        add_at(G, at, half * summed, load(sums, at, zero))
        u = f32(0.25) * fma(summed, load(V, at, zero), load(sums, width + at, zero))
        for t in range(begin, end):
            add_at(G, i64(rows.second[t]) * width + at, rows.value[t], u)
    return k


@jit(inner=True)
def _quadratic_row(rows: Rows, row: int, weight: float, floor: float, penalty: float, V: Array, G: Array) -> float:
    """Returns the implied multiplier."""
    width, zero = V.shape[1], zeros(CHUNK)
    begin, end, slack = u64(rows.starts[row]), u64(rows.starts[row + 1]), zero
    for t in range(begin, end):
        i, j = i64(rows.first[t]) * width, i64(rows.second[t]) * width
        for at in range(0, width, CHUNK):
            slack = fma(rows.value[t] * load(V, i + at, zero), load(V, j + at, zero), slack)
    weight = max(floor, weight - penalty * total(slack))
    for t in range(begin, end if weight else begin):
        i, j = i64(rows.first[t]) * width, i64(rows.second[t]) * width
        for at in range(0, width, CHUNK):
            add_at(G, i + at, f32(0.5) * weight * rows.value[t], load(V, j + at, zero))
            add_at(G, j + at, f32(0.5) * weight * rows.value[t], load(V, i + at, zero))
    return weight


@jit(inner=True)
def _row_terms(constraints: Constraints, penalty: float, V: Array, G: Array, scratch: Scratch) -> float:
    rows, products, implied, k, loss = constraints.rows, constraints.products, scratch.row_weights, i64(0), f32(0)
    while k < len(products.rows):
        row = products.rows[k]
        if constraints.linear[row]:
            k = _linear_row(rows, row, products, k, constraints.floor[row], penalty, V, G, scratch)
        else:
            implied[k] = _quadratic_row(rows, row, products.weights[k], constraints.floor[row], penalty, V, G)
            k += 1
    for k in range(len(products.rows)):
        loss += (implied[k] - products.weights[k]) * (implied[k] + products.weights[k])
    return -loss / (f32(2) * penalty)


@jit(inner=True)
def lagrangian(
    cost: Cost, cuts: Cuts, constraints: Constraints, penalty: float, V: Array, G: Array, scratch: Scratch
) -> float:
    """The value to maximise. Leaves half its gradient along the spheres in G."""
    W, projection, normal, width, zero = V, cost.projection, scratch.normal, V.shape[1], zeros(CHUNK)
    if len(normal):
        W = scratch.projected
        scale(f32(0), normal, normal)
        multiply_add(projection.rows, V, normal)
        scale(f32(1), V, W)
        multiply_add(projection.minus_moves, normal, W)
    value = _objective_and_cuts(cost, cuts, penalty, W, G, scratch) + _row_terms(constraints, penalty, W, G, scratch)
    if len(normal):
        for i in range(len(V)):
            value -= cost.shift[i] * (row_dot(W, W, i) - f32(1))
            for at in range(i * width, (i + 1) * width, CHUNK):
                add_at(G, at, -cost.shift[i], load(W, at, zero))
        stiffness = f32(projection.stiffness)
        value -= stiffness * dot(normal, normal)
        scale(stiffness, normal, normal)
        multiply_add(projection.moves, G, normal)
        multiply_add(projection.minus_rows, normal, G)
    for i in range(len(V)):
        scratch.diagonal[i] = along = row_dot(G, V, i)
        for at in range(i * width, (i + 1) * width, CHUNK):
            add_at(G, at, -along, load(V, at, zero))
    return value
