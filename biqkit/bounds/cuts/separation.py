"""Finding violated cuts by a swap search that starts from the active ones.

A cut b is violated if `b'Xb < 1`. The search keeps the field `X b` and swaps one literal at a time
for the one that lowers `b'Xb` most. It works on X rounded to int16. The bound falls with the number
of good cuts found, more than with the accuracy of the steps between, so this code is hot.
"""

from typing import NamedTuple

import numpy as np

from biqkit.bounds.cuts.cuts import LONGEST, Cuts, blank_cuts, hash_table, register
from biqkit.kernels.dense import PLAIN, Arena, multiply, padded, transpose
from biqkit.kernels.jit import f32, i64, jit
from biqkit.kernels.random import draw
from biqkit.kernels.shorts import add_row, largest_entry
from biqkit.model.numbers import Array

_UNIT = 680  # stands for 1, so that the fields of the longest cut stay below `_FIELD_LIMIT`
_FIELD_LIMIT = 2**13
# On the diagonal, this lifts the fields at a cut's own members out of `largest_entry`'s range.
_MARK = 3 * _FIELD_LIMIT
_SPOILED = 2**20  # added to the value of a cut that repeats a member, so that it is not taken
_TOLERANCE = 0.02  # a smaller violation is not worth a multiplier
_DIE = 200  # the sides of the die that decides how a trial starts
_GROWTH = 30  # on so many of them the trial makes its cut longer
_BINS = 256  # for selecting the best cuts without sorting them


class Workspace(NamedTuple):
    """What separation works in. `X` is left at V V', with zeros in the columns that pad it."""

    X: Array
    transposed: Array
    rounded: Array
    kept: Cuts
    pool: Cuts
    table: Array
    order: Array
    counts: Array


def workspace_for(factor: Array, capacity: int, arena: Arena) -> Workspace:
    (size, rank) = factor.shape
    width = padded(len(factor))
    rounded = arena.take("rounded", size + 1, width // 2).view(np.int16)
    matrices = arena.take("X", size, width), arena.take("X'", rank, width), rounded
    lists = hash_table(capacity), np.empty(capacity, np.int64), np.empty(_BINS, np.int64)
    return Workspace(*matrices, blank_cuts(capacity), blank_cuts(capacity), *lists)


@jit(inner=True)
def _sign(literal: int) -> int:
    return 1 - 2 * (literal & 1)


@jit(inner=True)
def _improve(X: Array, field: Array, literals: Array, have: int, size: int) -> int:
    """Grow `have` literals to a cut of `size`, then swap members while that lowers b'Xb.

    Returns `b'Xb - size`, in units of `_UNIT`.
    """
    add_row(field, X, len(X) - 1, -1)  # the field is the last row of X, so this clears it
    for t in range(size):
        if t >= have:
            best = min(largest_entry(field, X, 0, 0), len(X) - 2)
            literals[t] = 2 * best + (field[best] > 0)
        add_row(field, X, literals[t] >> 1, _sign(i64(literals[t])))
    unchanged = 0
    t = 0
    for _ in range(2 * size):
        leaving = i64(literals[t])
        best = largest_entry(field, X, leaving >> 1, -_sign(leaving))
        unchanged += 1
        if best != leaving >> 1 and best < len(X) - 1:
            add_row(field, X, leaving >> 1, -_sign(leaving))
            literals[t] = entering = 2 * best + (field[best] > 0)
            add_row(field, X, best, _sign(entering))
            unchanged = 0
        if unchanged >= size - 1:
            break
        t = t + 1 if t + 1 < size else 0
    value = 0
    for t in range(size):
        own = (
            _sign(i64(literals[t])) * field[literals[t] >> 1]
            - X[literals[t] >> 1, literals[t] >> 1]
        )
        value += own if abs(own) < _FIELD_LIMIT else _SPOILED
    return value


@jit(inner=True)
def _start(pool: Cuts, count: int, X: Array, state: int) -> tuple[int, int, int]:
    """Begin a cut after the pool's last one.

    It takes part of a known cut, mostly a short one, and a random variable, without which the swaps
    would lead back. Returns the random state, the number of literals so far, and the size to reach.
    """
    literals = pool.literals[count]
    have = 1
    size = 3
    state, k = draw(state, count + len(X) // 2 + 1)
    state, chance = draw(state, i64(_DIE))
    state, other = draw(state, count)
    if k < count:
        k = other if pool.sizes[other] < pool.sizes[k] and chance & 1 else k
        old = i64(pool.sizes[k])
        size = min(LONGEST, old + 2) if chance < _GROWTH else old
        have = max(1, size - 3)
        state, t = draw(state, old)
        for place in range(have):
            literals[place] = pool.literals[k, t]
            t = t + 1 if t + 1 < old else 0
    else:
        state, literals[0] = draw(state, 2 * len(X) - 2)
    state, i = draw(state, len(X) - 1)
    along = 0
    for t in range(have):
        along += _sign(i64(literals[t])) * X[literals[t] >> 1, i]
    literals[have] = 2 * i + (along > 0)
    is_new_member = abs(along) < 2 * _FIELD_LIMIT
    return state, have + 1 if is_new_member else have, size


@jit(inner=True)
def _copy(source: Cuts, k: int, target: Cuts, place: int) -> None:
    for t in range(LONGEST):
        target.literals[place, t] = source.literals[k, t]
    target.sizes[place], target.weights[place] = source.sizes[k], source.weights[k]


@jit(inner=True)
def _search(
    X: Array, rounded: Array, cuts: Cuts, pool: Cuts, table: Array, trials: int, state: int
) -> tuple[int, int]:
    """Fill the pool with the active cuts, then with violated ones, and count both.

    A new cut's weight is its score, until `_select` resets it.
    """
    n = len(X)
    active = i64(0)
    field = rounded[-1]
    for i in range(n):
        for j in range(X.shape[1]):
            rounded[i, j] = np.int16(np.rint(X[i, j] * f32(_UNIT)))
        rounded[i, i] = _MARK if i else _UNIT  # x_0 may come more than once
    for slot in range(len(table)):
        table[slot] = 0
    for k in range(len(cuts.sizes)):
        if cuts.weights[k] > 0:
            _copy(cuts, k, pool, active)
            register(pool.literals[active], i64(cuts.sizes[k]), active, table)
            active += 1
    found = active
    for _ in range(trials):
        literals = pool.literals[found]
        state, have, size = _start(pool, found, rounded, state)
        if size <= n:
            violation = f32(1 - size) - f32(_improve(rounded, field, literals, have, size)) / f32(
                _UNIT
            )
            if violation > _TOLERANCE and register(literals, size, found, table) == found:
                pool.sizes[found] = size
                pool.weights[found] = violation * f32(2) / f32(size)
                found += 1
    return active, found


@jit(inner=True)
def _select(pool: Cuts, active: int, found: int, limit: int, counts: Array, order: Array) -> int:
    """List the active cuts and the best new ones in `order`, and count them.

    They are sorted by size, which suits the branch predictor.
    """
    for k in range(_BINS):
        counts[k] = 0
    for k in range(active, found):
        counts[min(int(pool.weights[k] * _BINS), _BINS - 1)] += 1
    lowest = _BINS - 1
    while lowest and counts[lowest] < limit:
        limit, lowest = limit - counts[lowest], lowest - 1
    for k in range(active, found):
        score = min(int(pool.weights[k] * _BINS), _BINS - 1)
        pool.weights[k] = 0
        if score == lowest:
            limit -= 1
        if score < lowest or (score == lowest and limit < 0):
            pool.sizes[k] = 0
    count = 0
    for size in range(3, LONGEST + 1, 2):
        for k in range(found):
            order[count] = k
            count += 1 if pool.sizes[k] == size else 0
    return count


@jit()
def separate(
    V: Array, cuts: Cuts, workspace: Workspace, limit: int, trials: int, seed: int
) -> tuple[int, int]:
    """Put the active cuts and up to `limit` violated ones in `workspace.kept`, sorted by size.

    Returns the numbers of cuts and of literals. The workspace must hold more than the given cuts
    and the trials together.
    """
    transpose(V, workspace.transposed)
    multiply(V, workspace.transposed, workspace.X, PLAIN)
    active, found = _search(
        workspace.X, workspace.rounded, cuts, workspace.pool, workspace.table, trials, seed
    )
    count = _select(workspace.pool, active, found, limit, workspace.counts, workspace.order)
    literals = 0
    for place in range(count):
        _copy(workspace.pool, workspace.order[place], workspace.kept, place)
        literals += workspace.kept.sizes[place]
    return count, literals
