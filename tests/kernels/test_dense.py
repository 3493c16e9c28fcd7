"""The matrix kernels against numpy, at sizes that leave every kind of partial tile."""

import numba
import numpy as np
import pytest

from biqkit.kernels import dense

SHAPES = [(1, 16), (7, 48), (16, 32), (37, 64), (50, 48)]
multiply = numba.njit(lambda A, B, out, form: dense.multiply(A, B, out, form))
transpose = numba.njit(lambda V, out: dense.transpose(V, out))


def random(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


@pytest.mark.parametrize(("size", "rank"), SHAPES)
def test_plain_added_and_symmetric_products(size, rank):
    A, B, start = random(0, size, size), random(1, size, rank), random(2, size + 1, rank)
    lower = np.tril(A, -1)
    for left, form, expected in [
        (A, dense.PLAIN, A @ B),
        (A, dense.ADDED, A @ B + start[:size]),
        (lower, dense.SYMMETRIC, (lower + lower.T) @ B),
    ]:
        out = start.copy()
        multiply(left, B, out[:size], form)
        assert np.allclose(out[:size], expected, atol=1e-4)
        assert np.array_equal(out[size], start[size])


@pytest.mark.parametrize(("size", "rank"), SHAPES)
def test_the_transpose_and_the_lower_gram_matrix(size, rank):
    V, width = random(0, size, rank), dense.padded(size)
    transposed, X = random(1, rank, width), random(2, size, width)

    transpose(V, transposed)
    multiply(V, transposed, X, dense.LOWER)

    assert np.array_equal(transposed, np.pad(V.T, ((0, 0), (0, width - size))))
    assert np.allclose(np.tril(X[:, :size]), np.tril(V @ V.T), atol=1e-4)
