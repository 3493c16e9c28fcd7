"""The objective and the cuts, worked out on the entries of X = V V'. This suits small subproblems with many cuts.

A cut then costs a few scalars, whatever the rank. Its diagonal entries are taken to be 1 and are left out.
"""

from biqkit.bounds.cuts import SIGNS, Cuts
from biqkit.bounds.workspace import Cost, Layout
from biqkit.kernels.dense import LOWER, SYMMETRIC, multiply, transpose
from biqkit.kernels.jit import f32, i64, jit, u64
from biqkit.kernels.lanes import CHUNK, fma, gather, load, scatter_add, store, total, zeros
from biqkit.model.numbers import Array


@jit(inner=True)
def _pairs_in_block(cuts: Cuts, start: int) -> int:
    """The cuts are sorted by size, so a block's last one has the most."""
    size = i64(cuts.sizes[min(start + CHUNK, len(cuts.sizes)) - 1])
    return size * (size - 1) >> 1


@jit(inner=True)
def list_pairs(cuts: Cuts, layout: Layout) -> None:
    """List the place in X and the sign of each pair of a cut's literals. A block of cuts has one lane for each."""
    end, stride = 0, layout.gram.shape[1]
    for start in range(0, len(cuts.sizes), CHUNK):
        begin, end = end, end + CHUNK * _pairs_in_block(cuts, start)
        for at in range(u64(begin), u64(end)):
            layout.places[at], layout.signs[at] = 0, 0
        for k in range(u64(start), u64(min(start + CHUNK, len(cuts.sizes)))):
            at = u64(begin - start) + k
            for s in range(u64(1), u64(cuts.sizes[k])):
                for t in range(s):
                    a, b = i64(cuts.literals[k, s]), i64(cuts.literals[k, t])
                    layout.places[at] = (max(a, b) >> 1) * stride + (min(a, b) >> 1)
                    layout.signs[at] = SIGNS[u64((a ^ b) & 1)]
                    at += u64(CHUNK)


@jit(inner=True)
def on_gram(cost: Cost, cuts: Cuts, penalty: float, V: Array, G: Array, implied: Array, layout: Layout) -> float:
    """Returns the objective. Leaves the cuts' multipliers in `implied`, and half the gradient of both in G."""
    X, places, signs, zero = layout.gram, layout.places, layout.signs, zeros(CHUNK)
    transpose(V, layout.transposed)
    multiply(V, layout.transposed, X, LOWER)
    at = 0
    for start in range(0, len(cuts.sizes), CHUNK):
        sums = zero
        for _ in range(_pairs_in_block(cuts, start)):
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
        weights = load(implied, start, zero)
        for _ in range(_pairs_in_block(cuts, start)):
            scatter_add(X, places, at, weights * load(signs, at, zero))
            at += CHUNK
    multiply(X, V, G, SYMMETRIC)
    return f32(2) * total(value)
