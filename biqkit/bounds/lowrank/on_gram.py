"""The objective and the cuts, worked out on the entries of X = V V'. This suits small subproblems with many cuts.

A cut then costs a few scalars, whatever the rank. Its diagonal entries are taken to be 1 and are left out.
"""

from biqkit.bounds.cuts.cuts import SIGNS, Cuts
from biqkit.bounds.lowrank.workspace import Cost, Layout
from biqkit.kernels.dense import LOWER, SYMMETRIC, multiply, transpose
from biqkit.kernels.jit import f32, i64, jit, u64
from biqkit.kernels.lanes import CHUNK, fma, gather, larger, load, scatter_add, store, store_whole, total, zeros
from biqkit.model.numbers import Array


@jit(inner=True)
def _longest(cuts: Cuts, start: int) -> int:
    """The cuts are sorted by size, so a block's last one is its longest."""
    return i64(cuts.sizes[min(start + CHUNK, len(cuts.sizes)) - 1])


@jit(inner=True)
def list_pairs(cuts: Cuts, layout: Layout) -> None:
    """List the place in X and the sign of each pair of a cut's literals. A block of cuts has one lane for each."""
    at, stride, zero = 0, f32(layout.gram.shape[1]), zeros(CHUNK)
    variables, signs = layout.members[0], layout.members[1]
    for start in range(0, len(cuts.sizes), CHUNK):
        for place in range(0, layout.members.size, CHUNK):
            store(layout.members, place, zero)
        for lane in range(u64(min(CHUNK, len(cuts.sizes) - start))):
            for s in range(u64(cuts.sizes[u64(start) + lane])):
                literal = i64(cuts.literals[u64(start) + lane, s])
                variables[s, lane], signs[s, lane] = literal >> 1, SIGNS[u64(literal & 1)]
        for s in range(0, CHUNK * _longest(cuts, start), CHUNK):
            a, sign = load(variables, s, zero), load(signs, s, zero)
            for t in range(0, s, CHUNK):
                b = load(variables, t, zero)
                store_whole(layout.places, at, larger(fma(stride, a, b), fma(stride, b, a)))
                store(layout.signs, at, sign * load(signs, t, zero))
                at += CHUNK


@jit(inner=True)
def on_gram(cost: Cost, cuts: Cuts, penalty: float, V: Array, G: Array, implied: Array, layout: Layout) -> float:
    """Returns the objective. Leaves the cuts' multipliers in `implied`, and half the gradient of both in G."""
    X, places, signs, zero = layout.gram, layout.places, layout.signs, zeros(CHUNK)
    transpose(V, layout.transposed)
    multiply(V, layout.transposed, X, LOWER)
    at = 0
    for start in range(0, len(cuts.sizes), CHUNK):
        sums, size = zero, _longest(cuts, start)
        for _ in range(size * (size - 1) >> 1):
            sums, at = fma(load(signs, at, zero), gather(X, places, at), sums), at + CHUNK
        store(implied, start, sums)
    for k in range(len(cuts.sizes)):
        implied[k] = max(f32(0), cuts.weights[k] + penalty * (f32(1) - f32(cuts.sizes[k]) - f32(2) * implied[k]))
    value = zero
    for i in range(len(X)):  # from here on X holds the gradient by X, so that the two share the cache
        for at in range(i * X.shape[1], i * X.shape[1] + i + 1, CHUNK):
            entries = load(cost.lower, at, zero)
            value = fma(entries, load(X, at, zero), value)
            store(X, at, entries)
    at = 0
    for start in range(0, len(cuts.sizes), CHUNK):
        weights, size = load(implied, start, zero), _longest(cuts, start)
        for _ in range(size * (size - 1) >> 1):
            scatter_add(X, places, at, weights * load(signs, at, zero))
            at += CHUNK
    multiply(X, V, G, SYMMETRIC)
    return f32(2) * total(value)
