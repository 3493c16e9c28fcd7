"""Dense float32 algebra on arrays whose rows are whole chunks."""

import numpy as np
from numba.core.registry import cpu_target

from biqkit.kernels.jit import i64, jit
from biqkit.kernels.lanes import CHUNK, fma, load, spread, store, total, zeros
from biqkit.model.numbers import Array

# Eight rows of sums fit in the registers of AVX-512, and four in those of AVX2.
_WIDE = "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2]
_TILE = 8 if _WIDE else 4
# Forms of a product: `A B`, `out + A B`, the chunks of `A B` up to its diagonal, `(A + A') B` for a lower triangular A
PLAIN, ADDED, LOWER, SYMMETRIC = map(i64, range(4))


def padded(size: int) -> int:
    return -(-size // CHUNK) * CHUNK


def _aligned(count: int) -> Array:
    """Float32 zeros that start on a cache line; a load that straddles two costs double."""
    raw = np.zeros(count + CHUNK, np.float32)
    start = -raw.__array_interface__["data"][0] % 64 // 4
    return raw[start : start + count]


class Arena:
    """Aligned memory that serves one node after another."""

    def __init__(self) -> None:
        self._blocks: dict[str, Array] = {}

    def take(self, name: str, rows: int, columns: int) -> Array:
        """A block that grows takes twice what it needs, since fresh memory is slow and untouched memory is free."""
        block, count = self._blocks.get(name), rows * columns
        if block is None or len(block) < count:
            block = self._blocks[name] = _aligned(count if block is None else 2 * count)
        return block[:count].reshape(rows, columns)


@jit(inner=True)
def multiply(A: Array, B: Array, out: Array, form: int) -> None:
    """`out = A B`, or as `form` has it."""
    last, width, stride, zero = len(out) - 1, B.shape[1], A.shape[1], zeros(CHUNK)
    for i in range(0, last + 1, _TILE):
        rows = min(_TILE, last + 1 - i)
        for column in range(0, i + rows if form == LOWER else width, CHUNK):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zero
            at, down, along, begin, end = i * stride, stride, 1, 0, i + rows if form == SYMMETRIC else len(B)
            for _ in range(1 + (form == SYMMETRIC)):
                a1, a2, a3 = min(1, rows - 1) * down, min(2, rows - 1) * down, min(3, rows - 1) * down
                a4, a5 = min(4, rows - 1) * down, min(5, rows - 1) * down
                a6, a7 = min(6, rows - 1) * down, min(7, rows - 1) * down
                for k in range(begin, end):
                    b = load(B, k * width + column, zero)
                    s0, s1 = fma(spread(A, at), b, s0), fma(spread(A, at + a1), b, s1)
                    s2, s3 = fma(spread(A, at + a2), b, s2), fma(spread(A, at + a3), b, s3)
                    if _WIDE:
                        s4, s5 = fma(spread(A, at + a4), b, s4), fma(spread(A, at + a5), b, s5)
                        s6, s7 = fma(spread(A, at + a6), b, s6), fma(spread(A, at + a7), b, s7)
                    at += along
                at, down, along, begin, end = i * stride + i, 1, stride, i, len(B)
            for at in range(i * out.shape[1] + column, (i + rows) * out.shape[1], out.shape[1]):
                store(out, at, s0 + load(out, at, zero) if form == ADDED else s0)
                s0, s1, s2, s3 = s1, s2, s3, s4
                if _WIDE:
                    s4, s5, s6 = s5, s6, s7


@jit(inner=True)
def dot(A: Array, B: Array) -> float:
    even = odd = zeros(CHUNK)
    for at in range(0, A.size, CHUNK):
        even, odd = odd, fma(load(A, at, even), load(B, at, even), even)
    return total(even + odd)


@jit(inner=True)
def combine(factor: float, A: Array, B: Array, out: Array) -> None:
    """`out = factor A + B`."""
    like = zeros(CHUNK)
    for at in range(0, A.size, CHUNK):
        store(out, at, fma(factor, load(A, at, like), load(B, at, like)))


@jit(inner=True)
def scale(factor: float, A: Array, out: Array) -> None:
    """`out = factor A`. A factor of zero also clears NaN."""
    zero = zeros(CHUNK)
    for at in range(0, out.size, CHUNK):
        store(out, at, factor * load(A, at, zero) if factor else zero)


@jit(inner=True)
def row_dot(A: Array, B: Array, i: int) -> float:
    width, sums = A.shape[1], zeros(CHUNK)
    for at in range(i * width, (i + 1) * width, CHUNK):
        sums = fma(load(A, at, sums), load(B, at, sums), sums)
    return total(sums)


@jit(inner=True)
def transpose(V: Array, out: Array) -> None:
    for k in range(V.shape[1]):
        for i in range(len(V)):
            out[k, i] = V[i, k]
        for i in range(len(V), out.shape[1]):
            out[k, i] = 0
