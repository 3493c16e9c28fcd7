"""Finding violated cuts by swap search, from the active cuts and from random pairs."""

import numpy as np

from biqkit.bounds.cuts import LONGEST, SIGNS, Cuts, blank_cuts, chosen_cuts, hash_table, register
from biqkit.kernels.chance import draw
from biqkit.kernels.jit import jit
from biqkit.kernels.lanes import CHUNK, INDEX_BITS, add_at, fma, keys, load, position, store, zeros
from biqkit.model.numbers import Array

MOST_VARIABLES = 2**INDEX_BITS
f32 = np.float32
_MARK = f32(64)  # on the diagonal of X, this lifts a cut's own members out of the range of all other fields


def separate(
    X: Array, cuts: Cuts, limit: int, trials: int, tolerance: float, longest: int, fresh: int, seed: int
) -> Cuts:
    """The active cuts and up to `limit` violated ones, by size. `fresh` in 100 trials start from a random pair."""
    room = len(cuts.sizes) + trials + 1
    pool, order, field = blank_cuts(room), np.empty(room, np.int64), np.empty(X.shape[1], f32)
    active, found = _search(X, cuts, pool, field, hash_table(room), trials, tolerance, longest, fresh, seed)
    return chosen_cuts(pool, order[: _select(pool, active, found, limit, np.zeros(_BINS, np.int64), order)])


@jit(inner=True)
def _exchange(X: Array, field: Array, entering: int, leaving: int) -> int:
    """Add one literal's row to the field and take another's out. Returns the literal that now lowers b'Xb most."""
    width, best = X.shape[1], zeros(CHUNK)
    first, second = (entering >> 1) * width, (max(leaving, 0) >> 1) * width
    plus, minus = SIGNS[entering & 1], f32(0) if leaving < 0 else -SIGNS[leaving & 1]
    for at in range(0, width, CHUNK):
        values = fma(minus, load(X, second + at, best), fma(plus, load(X, first + at, best), load(field, at, best)))
        store(field, at, values)
        best = keys(values, at, _MARK / f32(2), best)
    index = min(position(best), len(X) - 1)
    return 2 * index + (field[index] > 0)


@jit(inner=True)
def _improve(X: Array, literals: Array, have: int, size: int, field: Array) -> float:
    """Grow `have` literals to a cut of `size`, then swap members while that lowers b'Xb. Returns b'Xb."""
    width, zero = X.shape[1], zeros(CHUNK)
    for at in range(0, width, CHUNK):
        values = zero
        for t in range(have - 1):
            values = fma(SIGNS[literals[t] & 1], load(X, np.int64(literals[t] >> 1) * width + at, zero), values)
        store(field, at, values)
    for t in range(have, size):
        literals[t] = _exchange(X, field, np.int64(literals[t - 1]), np.int64(-1))
    last, calm = size - 1, 0
    for _ in range(3 * size):
        t = last + 1 if last + 1 < size else 0
        best = _exchange(X, field, np.int64(literals[last]), np.int64(literals[t]))
        calm, literals[t], last = calm + 1 if best == literals[t] else 0, best, t
        if calm >= size - 1:
            break
    for at in range(0, width, CHUNK):
        add_at(field, at, SIGNS[literals[last] & 1], load(X, np.int64(literals[last] >> 1) * width + at, zero))
    value = f32(size) * (f32(1) - _MARK)
    for t in range(size):
        own = SIGNS[literals[t] & 1] * field[literals[t] >> 1]
        value += own if abs(own - _MARK) < _MARK / f32(2) else f32(1e4)  # a repeated member spoils the marks
    return value


@jit()
def _search(X: Array, cuts: Cuts, pool: Cuts, field: Array, table: Array, trials: int, tolerance: float,
            longest: int, fresh: int, state: int) -> tuple[int, int]:  # fmt: skip
    """Fill the pool with the active cuts, then with violated ones, whose weights are their scores."""
    n, active = len(X), np.int64(0)
    for i in range(n):
        X[i, i] = _MARK
    for k in range(len(cuts.sizes)):
        if cuts.weights[k] > 0:
            for t in range(LONGEST):
                pool.literals[active, t] = cuts.literals[k, t]
            pool.sizes[active], pool.weights[active] = cuts.sizes[k], cuts.weights[k]
            register(pool.literals[active], np.int64(cuts.sizes[k]), active, table)
            active += 1
    found = active
    for _ in range(trials):
        literals, have, size = pool.literals[found], np.int64(0), np.int64(3)
        state, choice = draw(state, np.int64(200))
        if active and choice >= 2 * fresh:
            state, k = draw(state, active)
            state, skipped = draw(state, np.int64(pool.sizes[k]))
            size = min(longest, np.int64(pool.sizes[k]) + 2 * (choice & 1))
            for t in range(pool.sizes[k]):
                literals[have] = pool.literals[k, t]
                have += t != skipped or size > pool.sizes[k]
        else:
            state, i = draw(state, n)
            state, j = draw(state, n - 1)
            j += j >= i
            literals[0], literals[1], have = 2 * i, 2 * j + (X[i, j] > 0), 2
        if have < size <= n:
            violation = f32(1) - _improve(X, literals, have, size, field)
            if violation > tolerance and register(literals, size, found, table) == found:
                pool.sizes[found], pool.weights[found] = size, violation / np.sqrt(f32(size))
                found += 1
    return active, found


_BINS = 256


@jit()
def _select(pool: Cuts, active: int, found: int, limit: int, counts: Array, order: Array) -> int:
    """Put the active cuts and the best new ones in `order`. Equal sizes go together, for the branch predictor."""
    for k in range(active, found):
        counts[min(int(pool.weights[k] * _BINS), _BINS - 1)] += 1
    lowest = _BINS - 1
    while lowest and counts[lowest] < limit:
        limit, lowest = limit - counts[lowest], lowest - 1
    for k in range(active, found):
        score, pool.weights[k] = min(int(pool.weights[k] * _BINS), _BINS - 1), 0
        limit -= score == lowest
        if score < lowest or (score == lowest and limit < 0):
            pool.sizes[k] = 0
    count = 0
    for size in range(3, LONGEST + 1, 2):
        for k in range(found):
            order[count] = k
            count += pool.sizes[k] == size
    return count
