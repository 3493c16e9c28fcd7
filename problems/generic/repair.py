"""Heuristics for any program: hyperplane rounding, with repair by tabu search.

The rounding is Algorithm 3 of Krislock, Malick and Roupin (2017). The search weighs the objective
against the rows' violations. A broken row's price rises, and all prices fall at a feasible point,
so the search crosses the boundary back and forth. Only feasible points are kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from biqkit.exact.program import Program
from biqkit.heuristics.hint import SearchHint
from biqkit.heuristics.hyperplanes import projections
from biqkit.kernels.jit import i64, jit
from biqkit.kernels.random import draw, seed_from
from biqkit.model.numbers import EXACT_INTEGERS, Array
from biqkit.model.terms import ONE, Terms

_SLICE = 10_000_000  # steps between two looks at the limits
_START_MOVES = 10  # for each variable: before the search,
_ROOT_MOVES = 5  # and at the root,
_ROOT_SEARCHES = 3  # which has so many searches
_MOST_TENURE = 8  # the random part of the moves for which a flipped variable stays tabu
_PRICE_RISE = 1.15
_PRICE_FALL = 0.85
_HIGHEST_PRICE = 1e150
_DRIFT = 1e-12  # of a huge row's size: the error of its running sum, which must not look broken


class Slopes(NamedTuple):
    """A program as the search reads it. The objective is the last row.

    A slot is a variable's place in a row, and its slope is what the variable adds to that row.
    Variable i owns the slots `starts[i]:starts[i + 1]`. While it is 1, it raises the slopes of the
    slots `linked[link_starts[i]:link_starts[i + 1]]` by `amounts`.
    """

    starts: Array
    rows: Array
    base: Array
    link_starts: Array
    linked: Array
    amounts: Array
    constants: Array
    equal: Array


class State(NamedTuple):
    """The point, the slots' slopes, the rows' sums and prices, and when each tabu ends."""

    z: Array
    slopes: Array
    sums: Array
    prices: Array
    freed: Array


def _slopes_of(terms: Terms, program: Program) -> Slopes:
    rows = len(program.equal) + 1
    constants = terms[terms.first == ONE].sums(rows)
    sizes = terms.sums(rows, np.abs(terms.value))
    is_huge = np.r_[~program.equal, False] & (sizes > EXACT_INTEGERS)
    constants[is_huge] += _DRIFT * sizes[is_huge]
    terms = terms[terms.first != ONE]
    keys = np.r_[terms.first, terms.second] * rows + np.tile(terms.row, 2)
    keys, slots = np.unique(keys, return_inverse=True)
    first_slots, second_slots = slots[: len(terms)], slots[len(terms) :]
    is_pair = terms.first != terms.second
    owners = np.r_[terms.first[is_pair], terms.second[is_pair]]
    order = np.argsort(owners, kind="stable")
    variables = np.arange(program.size + 1)
    return Slopes(
        starts=np.searchsorted(keys // rows, variables).astype(np.uint64),
        rows=(keys % rows).astype(np.uint32),
        base=np.bincount(first_slots[~is_pair], terms.value[~is_pair], len(keys)).astype(float),
        link_starts=np.searchsorted(owners[order], variables).astype(np.uint64),
        linked=np.r_[second_slots[is_pair], first_slots[is_pair]][order].astype(np.uint32),
        amounts=np.tile(terms.value[is_pair], 2)[order],
        constants=constants,
        equal=program.equal,
    )


class RepairSearch:
    def __init__(self, program: Program) -> None:
        count = len(program.equal)
        parts = program.rows, program.objective.in_rows(count)
        terms = Terms.join([part.valued(part.value.astype(float)) for part in parts])
        self._slopes = _slopes_of(terms, program)
        self._size = program.size
        self._cost = len(self._slopes.rows) + 1
        # At first, breaking a row by a typical slope costs a typical slope of the objective.
        terms = terms[terms.first != ONE]
        slots = np.maximum(1, np.bincount(self._slopes.rows, None, count + 1))
        typical = terms.sums(count + 1, np.abs(terms.value)) / slots
        self._prices = (typical[-1] or 1) / np.maximum(typical[:-1], 1)

    def start(self, hint: SearchHint) -> Iterator[Array]:
        for share in (0, 0.5):
            yield from self._improved(
                hint, (hint.rng.random(self._size) < share)[None], _START_MOVES
            )

    def round(self, hint: SearchHint, per_variable: int) -> Iterator[Array]:
        """Hyperplane roundings, and roundings of the fractional solution at random thresholds."""
        points = (
            projections(hint, per_variable, 20 * (self._cost + len(self._slopes.linked)))[1:].T > 0
        )
        points[1::2] = hint.fractional > hint.rng.random((len(points) // 2, 1))
        for group in np.array_split(points, 1 if hint.depth else _ROOT_SEARCHES):
            yield from self._improved(
                hint, np.ascontiguousarray(group), 1 if hint.depth else _ROOT_MOVES
            )

    def _improved(self, hint: SearchHint, points: Array, effort: int) -> Iterator[Array]:
        moves = min(effort * self._size, _SLICE // self._cost) if hint.may_search() else 0
        slopes = self._slopes
        best = np.zeros(self._size, bool)
        state = State(
            best.copy(),
            slopes.base.copy(),
            slopes.constants.copy(),
            self._prices.copy(),
            np.zeros(self._size),
        )
        if _search(slopes, points, state, best, moves, seed_from(hint.rng)):
            yield best


@jit(inner=True)
def _flip(model: Slopes, state: State, i: int) -> None:
    state.z[i] = not state.z[i]
    change = 1.0 if state.z[i] else -1.0
    for slot in range(model.starts[i], model.starts[i + 1]):
        state.sums[model.rows[slot]] += change * state.slopes[slot]
    for t in range(model.link_starts[i], model.link_starts[i + 1]):
        state.slopes[model.linked[t]] += change * model.amounts[t]


@jit(inner=True)
def _violation(value: float, equal: bool) -> float:
    return abs(value) if equal else max(-value, 0.0)


@jit(inner=True)
def _charge(model: Slopes, state: State, growth: float) -> float:
    """The price of all violations. Each broken row's price then grows."""
    charge = 0.0
    for row in range(len(model.equal)):
        broken = _violation(state.sums[row], model.equal[row])
        if broken > 0:
            charge += broken * state.prices[row]
            state.prices[row] = min(state.prices[row] * growth, _HIGHEST_PRICE)
    return charge


@jit(inner=True)
def _best_flip(model: Slopes, state: State, move: int) -> int:
    chosen = -1
    top = -np.inf
    objective = len(model.equal)
    for i in range(len(state.z)):
        if state.freed[i] > move:
            continue
        change = -1.0 if state.z[i] else 1.0
        gain = 0.0
        for slot in range(model.starts[i], model.starts[i + 1]):
            row = model.rows[slot]
            step = change * state.slopes[slot]
            if row == objective:
                gain += step
            else:
                value, equal = state.sums[row], model.equal[row]
                gain += state.prices[row] * (
                    _violation(value, equal) - _violation(value + step, equal)
                )
        if gain > top:
            chosen = i
            top = gain
    return chosen


@jit()
def _search(model: Slopes, points: Array, state: State, best: Array, moves: int, seed: int) -> bool:
    """Visit each point, go back to the most promising one, and search on from there.

    The visits are the moves with negative numbers. Returns whether a feasible `best` was found.
    """
    record = -np.inf
    leader = 0
    top = -np.inf
    n = len(best)
    for move in range(-len(points) - 1, moves):
        if move < 0:
            point = points[leader if move == -1 else move + len(points) + 1]
            for i in range(n):
                if state.z[i] != point[i]:
                    _flip(model, state, i)
        else:
            chosen = _best_flip(model, state, move)
            if chosen < 0:
                continue
            _flip(model, state, chosen)
            seed, extra = draw(seed, i64(min(_MOST_TENURE, n // 3) + 1))
            state.freed[chosen] = move + 2 + extra
        value = state.sums[-1]
        charge = _charge(model, state, 1.0 if move < 0 else _PRICE_RISE)
        if move < -1 and value - charge > top:
            leader, top = move + len(points) + 1, value - charge
        if charge == 0 and value > record:
            record = value
            for i in range(n):
                best[i] = state.z[i]
        for row in range(len(state.prices) if charge == 0 and move >= 0 else 0):
            state.prices[row] = max(state.prices[row] * _PRICE_FALL, 1 / _HIGHEST_PRICE)
    return record > -np.inf
