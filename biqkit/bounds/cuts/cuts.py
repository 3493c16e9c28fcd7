"""Triangle, pentagonal, heptagonal and longer cuts.

A sum of an odd number of +-1 values is not zero, so its square is at least 1. A cut lists those
values as literals: `2 i` stands for x_i, and `2 i + 1` for -x_i.
"""

from typing import NamedTuple

import numpy as np

from biqkit.kernels.jit import jit, u64
from biqkit.model.numbers import Array

LONGEST = 9
MOST_VARIABLES = 2**15  # a literal has 16 bits, so larger subproblems get no cuts
_KEY_BITS = 13  # a longer literal's key is an odd multiple of that of its lower bits
SIGNS = np.array([1, -1], np.float32)  # by a literal's lowest bit
# A cut's key is the size of the sum of its literals' keys, so order and overall sign do not matter.
_KEYS = np.outer(np.random.default_rng(0).integers(2**58, size=2**_KEY_BITS // 2), [1, -1]).ravel()
_INDEX = 2**26 - 1  # the bits of a table's entry that hold the cut's index
_OCCUPIED = 1 << 62


class Cuts(NamedTuple):
    """Cut k has the literals `literals[k, :sizes[k]]` and the multiplier `weights[k]`."""

    literals: Array
    sizes: Array
    weights: Array


def blank_cuts(count: int = 0) -> Cuts:
    return Cuts(
        np.zeros((count, LONGEST), np.uint16),
        np.zeros(count, np.uint8),
        np.zeros(count, np.float32),
    )


def chosen_cuts(cuts: Cuts, which: Array) -> Cuts:
    return Cuts(cuts.literals.take(which, 0), cuts.sizes.take(which), cuts.weights.take(which))


def loads(cuts: Cuts, size: int) -> Array:
    """For each variable, the sum of the multipliers of its cuts."""
    result = np.empty(size, np.float32)
    sum_loads(cuts, cuts.weights, result)
    return result


@jit()
def sum_loads(cuts: Cuts, weights: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = 0
    for k in range(len(cuts.sizes)):
        for t in range(u64(cuts.sizes[k])):
            out[u64(cuts.literals[k, t] >> 1)] += weights[k]


def hash_table(count: int) -> Array:
    """An empty table for so many cuts. Two cuts with one key would only lose one of them."""
    return np.zeros(2 << count.bit_length(), np.int64)


@jit(inner=True)
def register(literals: Array, size: int, index: int, table: Array) -> int:
    """The index under which a cut is in the table. A new one is entered, unless `index` < 0."""
    key = 0
    for t in range(size):
        key += _KEYS[literals[t] & (len(_KEYS) - 1)] * (1 + 1002 * (literals[t] >> _KEY_BITS))
    slot, key = abs(key) & (len(table) - 1), (abs(key) | _OCCUPIED) & ~_INDEX
    while table[slot] and table[slot] & ~_INDEX != key:
        slot = (slot + 1) & (len(table) - 1)
    if table[slot]:
        return table[slot] & _INDEX
    if index >= 0:
        table[slot] = key | index
    return index


def renamed(cuts: Cuts, image: Array) -> Cuts:
    """The active cuts, sorted by size, with each literal replaced by its image.

    Opposite literals cancel, and cuts that become equal add up their multipliers.
    """
    result = blank_cuts(len(cuts.sizes))
    count = _rename(cuts, image, result, hash_table(len(cuts.sizes)))
    return chosen_cuts(result, np.argsort(result.sizes[:count], kind="stable"))


@jit()
def _rename(cuts: Cuts, image: Array, out: Cuts, table: Array) -> int:
    count = 0
    for k in range(len(cuts.sizes)):
        literals = out.literals[count]
        size = 0
        for t in range(cuts.sizes[k]):
            literal = image[cuts.literals[k, t]]
            opposite = 0
            while opposite < size and literals[opposite] != literal ^ 1:
                opposite += 1
            if opposite < size:
                size -= 1
                literals[opposite] = literals[size]
            else:
                literals[size] = literal
                size = size + 1
        if size >= 3 and cuts.weights[k] > 0:
            place = register(literals, size, count, table)
            out.sizes[place] = size
            out.weights[place] += cuts.weights[k]
            if place == count:
                count += 1
    return count
