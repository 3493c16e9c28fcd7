"""Dense float32 algebra on arrays whose rows are whole chunks."""

import numpy as np

from biqkit.kernels.jit import i64, jit
from biqkit.kernels.lanes import CHUNK, HAS_AVX512, fma, load, spread, store, total, zeros
from biqkit.model.numbers import Array

# Eight rows of sums fit in the registers of AVX-512, and four in those of AVX2.
_TILE = 8 if HAS_AVX512 else 4
_CACHE_LINE = 64  # bytes

# The forms of `multiply`.
PLAIN = i64(0)  # A B
ADDED = i64(1)  # out + A B
LOWER = i64(2)  # the chunks of A B up to its diagonal
SYMMETRIC = i64(3)  # (A + A') B, for a lower triangular A


def padded(size: int) -> int:
    """The size, rounded up to whole chunks."""
    return -(-size // CHUNK) * CHUNK


def _aligned(count: int) -> Array:
    """Float32 zeros that start on a cache line; a load that straddles two costs double."""
    raw = np.zeros(count + CHUNK, np.float32)
    start = -raw.__array_interface__["data"][0] % _CACHE_LINE // raw.itemsize
    return raw[start : start + count]


class Arena:
    """Aligned memory that serves one node after another."""

    def __init__(self) -> None:
        self._blocks: dict[str, Array] = {}

    def take(self, name: str, rows: int, columns: int) -> Array:
        """A matrix in the block of this name, with whatever the block last held.

        A block that has to grow takes twice what it needs: fresh memory is slow, and untouched
        memory is free.
        """
        block = self._blocks.get(name)
        count = rows * columns
        if block is None or len(block) < count:
            block = self._blocks[name] = _aligned(count if block is None else 2 * count)
        return block[:count].reshape(rows, columns)


@jit(inner=True)
def multiply(A: Array, B: Array, out: Array, form: int) -> None:
    """`out = A B`, or another `form` of it.

    A tile of rows by one chunk of columns is summed in the registers s0 to s7. `down` and `along`
    are the strides in A between the tile's rows and between its terms. The symmetric form makes a
    second pass with the two exchanged, which reads A'.
    """
    last = len(out) - 1
    width = B.shape[1]
    stride = A.shape[1]
    zero = zeros(CHUNK)
    for i in range(0, last + 1, _TILE):
        rows = min(_TILE, last + 1 - i)
        for column in range(0, i + rows if form == LOWER else width, CHUNK):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zero
            at = i * stride
            down = stride
            along = 1
            begin = 0
            end = i + rows if form == SYMMETRIC else len(B)
            for _ in range(2 if form == SYMMETRIC else 1):
                a1 = min(1, rows - 1) * down
                a2 = min(2, rows - 1) * down
                a3 = min(3, rows - 1) * down
                a4, a5 = min(4, rows - 1) * down, min(5, rows - 1) * down
                a6, a7 = min(6, rows - 1) * down, min(7, rows - 1) * down
                for k in range(begin, end):
                    b = load(B, k * width + column, zero)
                    s0, s1 = fma(spread(A, at), b, s0), fma(spread(A, at + a1), b, s1)
                    s2, s3 = fma(spread(A, at + a2), b, s2), fma(spread(A, at + a3), b, s3)
                    if HAS_AVX512:
                        s4, s5 = fma(spread(A, at + a4), b, s4), fma(spread(A, at + a5), b, s5)
                        s6, s7 = fma(spread(A, at + a6), b, s6), fma(spread(A, at + a7), b, s7)
                    at += along
                at = i * stride + i
                down = 1
                along = stride
                begin = i
                end = len(B)
            for at in range(i * out.shape[1] + column, (i + rows) * out.shape[1], out.shape[1]):
                store(out, at, s0 + load(out, at, zero) if form == ADDED else s0)
                s0 = s1
                s1 = s2
                s2 = s3
                s3 = s4
                if HAS_AVX512:
                    s4 = s5
                    s5 = s6
                    s6 = s7


@jit(inner=True)
def dot(A: Array, B: Array) -> float:
    """The sum of the products of all entries. Two running sums hide the latency of one."""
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
    width = A.shape[1]
    sums = zeros(CHUNK)
    for at in range(i * width, (i + 1) * width, CHUNK):
        sums = fma(load(A, at, sums), load(B, at, sums), sums)
    return total(sums)


@jit(inner=True)
def transpose(V: Array, out: Array) -> None:
    """`out = V'`, with zeros in the columns that pad it."""
    for k in range(V.shape[1]):
        for i in range(len(V)):
            out[k, i] = V[i, k]
        for i in range(len(V), out.shape[1]):
            out[k, i] = 0
