"""Dense float32 algebra on arrays whose rows are whole chunks."""

import math

import numpy as np
from numba.core.registry import cpu_target

from biqkit.kernels.jit import f32, jit
from biqkit.kernels.lanes import CHUNK, add_at, fma, load, store, total, zeros
from biqkit.model.numbers import Array

# Eight rows of sums fit in the registers of AVX-512, and four in those of AVX2.
_WIDE = "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2]
_TILE = 8 if _WIDE else 4


def padded(size: int) -> int:
    return -(-size // CHUNK) * CHUNK


def aligned(*shape: int) -> Array:
    """Float32 zeros that start on a cache line; a load that straddles two costs double."""
    count = math.prod(shape)
    raw = np.zeros(count + CHUNK, np.float32)
    start = -raw.ctypes.data % 64 // 4
    return raw[start : start + count].reshape(shape)


class Arena:
    """Aligned memory that serves one node after another."""

    def __init__(self) -> None:
        self._blocks: dict[str, Array] = {}

    def take(self, name: str, rows: int, columns: int) -> Array:
        if name not in self._blocks or len(self._blocks[name]) < rows * columns:
            self._blocks[name] = aligned(rows * columns)
        return self._blocks[name][: rows * columns].reshape(rows, columns)


@jit(inner=True)
def multiply_add(A: Array, B: Array, out: Array) -> None:
    """`out += A B`."""
    last, width, zero, one = len(out) - 1, B.shape[1], zeros(CHUNK), f32(1)
    for i in range(0, last + 1, _TILE):
        r0, r1, r2, r3 = A[i], A[min(i + 1, last)], A[min(i + 2, last)], A[min(i + 3, last)]
        r4, r5, r6, r7 = A[min(i + 4, last)], A[min(i + 5, last)], A[min(i + 6, last)], A[min(i + 7, last)]
        for column in range(0, width, CHUNK):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zero
            for k in range(len(B)):
                b = load(B, k * width + column, zero)
                s0, s1, s2, s3 = fma(r0[k], b, s0), fma(r1[k], b, s1), fma(r2[k], b, s2), fma(r3[k], b, s3)
                if _WIDE:
                    s4, s5, s6, s7 = fma(r4[k], b, s4), fma(r5[k], b, s5), fma(r6[k], b, s6), fma(r7[k], b, s7)
            sums = (s0, s1, s2, s3, s4, s5, s6, s7)
            for row in range(min(_TILE, last + 1 - i)):
                add_at(out, (i + row) * width + column, one, sums[row])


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


@jit()
def gram(V: Array, transposed: Array, out: Array) -> None:
    """`out = V V'`, with zeros in the columns that pad it."""
    for i in range(len(V)):
        for k in range(V.shape[1]):
            transposed[k, i] = V[i, k]
    scale(f32(0), out, out)
    multiply_add(V, transposed, out)
