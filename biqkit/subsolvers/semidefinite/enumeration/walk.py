"""Enumerating a node's points: by Gray code over the outer variables, one block at a time.

`tables` explains the blocks, the conditions and their limbs. A block is skipped if its largest
objective value is below the cutoff. Otherwise each condition in turn filters its points.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from biqkit.exact.incumbent import IncumbentView
from biqkit.exact.subspace import Subspace
from biqkit.kernels.jit import i64, jit, u64
from biqkit.runtime.arrays import Array
from biqkit.subsolvers.semidefinite import tuning
from biqkit.subsolvers.semidefinite.enumeration.tables import (
    HALF,
    INNER,
    LIMB_BITS,
    MAX_VARIABLES,
    SIGNS,
    EnumerationTables,
    conditions_on,
    limb_of,
    tables_of,
)

_SIDE = 2**HALF
# Correctness: the lower limbs of each term, and of the cutoff, add less than one unit of the
# current limb, and there are fewer than 2^10 terms. So a partial sum beyond 2^10 has the sign of
# the whole.
_MAX_CARRY = 2**10


class WalkWorkspace(NamedTuple):
    """The tables of `_sum_fields`, and a block's surviving points with their partial sums."""

    low: Array
    high: Array
    points: Array
    partial: Array
    order: Array  # A condition that empties a block moves forward in this order.
    filtered: Array  # Its one entry counts the tests of a point against a condition.


def enumerate_node(incumbent: IncumbentView, space: Subspace) -> Iterator[int]:
    """Offer the feasible points of a subspace that reach the cutoff. Yields work."""
    assert space.size <= MAX_VARIABLES + 1
    conditions, equal = conditions_on(incumbent.program, space)
    objective = conditions[conditions.row == 0]
    constant = int(objective.value[objective.second == 0].sum())
    magnitude = int(abs(objective.value[objective.second != 0]).sum())
    conditions = conditions[(conditions.row != 0) | (conditions.second != 0)]
    places = _places(objective.first, objective.second, objective.value, space.size)
    tables = tables_of(conditions, equal, places)
    sums, lists = np.zeros((2, _SIDE), np.int64), np.zeros((2, 2**INNER), np.int64)
    order, counter = np.arange(len(equal)), np.zeros(1, np.int64)
    workspace = WalkWorkspace(sums[0], sums[1], lists[0], lists[1], order, counter)
    blocks = 2 ** (len(tables.x) - 1 - INNER)
    block = 0
    passed = -1  # The current block has been searched up to this point.
    while block < blocks:
        needed = max(4 * incumbent.cutoff - constant, -magnitude)
        if needed > magnitude:
            break
        levels = reversed(range(tables.starts[1]))
        cutoff = np.concatenate([limb_of(np.array([needed], object), level) for level in levels])
        end = min(blocks, block + tuning.ENUMERATED_BLOCKS_PER_CALL)
        first = block
        block, passed, filtered = _walk(tables, cutoff, block, end, passed, workspace)
        if passed >= 0:
            x = np.r_[tables.x[:-INNER], SIGNS[passed]]
            incumbent.offer(space.point(x[places] > 0))
        work = tuning.ENUMERATED_BLOCK_WORK * (block - first) + tuning.ENUMERATION_CALL_WORK
        yield work + tuning.FILTERED_POINT_WORK * filtered


def _places(first: Array, second: Array, values: Array, size: int) -> Array:
    """Each variable's position. Light ones go last, so the objective varies little in a block."""
    magnitudes = np.abs(values.astype(float))
    weights = (
        np.zeros(size)
        + np.bincount(first, magnitudes, size)
        + np.bincount(second, magnitudes, size)
    )
    weights[0] = np.inf
    return np.argsort(np.argsort(-weights, kind="stable"))


@jit(inner=True, strict=True)
def _sum_fields(tables: EnumerationTables, limb: int, offset: int, work: WalkWorkspace) -> None:
    """Tabulate a limb plus `offset`, apart from the products among the inner variables.

    Its value at point l of the block is then `low[l % 32] + high[l // 32]`.
    """
    first = len(tables.x) - INNER
    work.low[0] = 0
    work.high[0] = tables.constants[limb] + offset
    for k in range(INNER):
        work.high[0] += tables.fields[limb, first + k]
    for k in range(HALF):
        low, high = 2 * tables.fields[limb, first + k], 2 * tables.fields[limb, first + HALF + k]
        for known in range(u64(1 << k)):
            work.low[known + u64(1 << k)] = work.low[known] - low
            work.high[known + u64(1 << k)] = work.high[known] - high


@jit(inner=True, strict=True)
def _highest(table: Array, work: WalkWorkspace) -> int:
    """The largest value in the block. This loop is the hot one, and runs in SIMD lanes."""
    highest = i64(-(2**62))
    for a in range(u64(_SIDE)):
        best = i64(-(2**62))
        for b in range(u64(_SIDE)):
            best = max(best, table[a * u64(_SIDE) + b] + work.low[b])
        highest = max(highest, best + work.high[a])
    return highest


@jit(inner=True, strict=True)
def _filter(
    tables: EnumerationTables, condition: int, cutoff: Array, count: int, work: WalkWorkspace
) -> int:
    """Keep those of the first `count` points that meet a condition, and count them."""
    first, end = tables.starts[condition], tables.starts[condition + 1]
    equal = tables.equal[condition]
    for limb in range(first, end):
        _sum_fields(tables, limb, -cutoff[limb] if condition == 0 else i64(0), work)
        table = tables.inner[tables.table_of[limb]]
        margin = i64(_MAX_CARRY if limb < end - 1 else 0)
        kept = u64(0)
        work.filtered[0] += count
        for k in range(u64(count)):
            point = u64(work.points[k])
            value = table[point] + work.low[point % u64(_SIDE)] + work.high[point // u64(_SIDE)]
            if limb > first:
                value += work.partial[k] << LIMB_BITS
            work.points[kept] = point
            work.partial[kept] = min(value, 2 * _MAX_CARRY)  # The cap keeps the sign.
            kept += u64((value >= -margin) & ((value <= margin) | (not equal)))
        count = i64(kept)
        if count == 0:
            break
    return count


@jit(inner=True, strict=True)
def _first_point(tables: EnumerationTables, cutoff: Array, passed: int, work: WalkWorkspace) -> int:
    """The block's first point after `passed` that meets all conditions, or -1."""
    _sum_fields(tables, i64(0), -cutoff[0], work)
    if _highest(tables.inner[tables.table_of[0]], work) < (-_MAX_CARRY if len(cutoff) > 1 else 0):
        return -1
    count = 2**INNER - 1 - passed
    for k in range(count):
        work.points[k] = passed + 1 + k
    for place in range(len(work.order)):
        count = _filter(tables, work.order[place], cutoff, count, work)
        if count == 0:
            work.order[place], work.order[place // 2] = work.order[place // 2], work.order[place]
            return -1
    return work.points[0]


@jit(inner=True, strict=True)
def _flip(tables: EnumerationTables, variable: int) -> None:
    tables.x[variable] = -tables.x[variable]
    change = 2 * tables.x[variable]
    for limb in range(len(tables.constants)):
        tables.constants[limb] += change * tables.fields[limb, variable]
        for other in range(len(tables.x)):
            tables.fields[limb, other] += change * tables.couplings[limb, variable, other]


@jit(strict=True)
def _walk(
    tables: EnumerationTables, cutoff: Array, block: int, end: int, passed: int, work: WalkWorkspace
) -> tuple[int, int, int]:
    """Go on to the next point that meets all conditions, and return its block and its number.

    Without such a point before the block `end`, return that and -1. The third result is the number
    of tests of a point against a condition.
    """
    work.filtered[0] = 0
    outer = len(tables.x) - 1 - INNER
    while block < end:
        point = _first_point(tables, cutoff, passed, work)
        if point >= 0:
            return block, point, work.filtered[0]
        block += 1
        passed = -1
        bit = 0  # The Gray code flips the lowest bit that is set in the block's number.
        while not block >> bit & 1:
            bit += 1
        if bit < outer:
            _flip(tables, outer - bit)
    return block, -1, work.filtered[0]
