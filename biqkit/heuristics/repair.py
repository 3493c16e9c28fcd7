"""Heuristics for any program: Algorithm 3 of Krislock, Malick and Roupin (2017), with repair by tabu search.

The search weighs the objective against the rows' violations. A broken row's price rises and all prices fall at a
feasible point, so the search crosses the boundary back and forth. Only feasible points are kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from biqkit.exact.program import Program
from biqkit.heuristics.hint import Hint
from biqkit.heuristics.hyperplanes import projections
from biqkit.kernels.jit import i64, jit
from biqkit.kernels.random import draw, seed_from
from biqkit.model.numbers import Array
from biqkit.model.terms import ONE, Terms

_SLICE = 10_000_000


class Slopes(NamedTuple):
    """A slot is a variable's place in a row; the objective is the last row. Its slope is what the variable adds.

    Variable i owns the slots `starts[i]:starts[i + 1]`. While it is 1, it raises the slopes of the slots
    `linked[link_starts[i]:link_starts[i + 1]]` by `amounts`.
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
    z: Array
    slopes: Array
    sums: Array
    prices: Array
    freed: Array


class RepairSearch:
    def __init__(self, program: Program) -> None:
        count, size = len(program.equal), program.size
        terms = Terms.join(
            [part.valued(part.value.astype(float)) for part in (program.rows, program.objective.in_rows(count))]
        )
        constant, terms = terms[terms.first == ONE], terms[terms.first != ONE]
        keys, slots = np.unique(
            np.r_[terms.first, terms.second] * (count + 1) + np.tile(terms.row, 2), return_inverse=True
        )
        ours, theirs, pair = slots[: len(terms)], slots[len(terms) :], terms.first != terms.second
        owners = np.r_[terms.first[pair], terms.second[pair]]
        order = np.argsort(owners, kind="stable")
        self._slopes = Slopes(
            np.searchsorted(keys // (count + 1), np.arange(size + 1)).astype(np.uint64),
            (keys % (count + 1)).astype(np.uint32),
            np.bincount(ours[~pair], terms.value[~pair], len(keys)).astype(float),
            np.searchsorted(owners[order], np.arange(size + 1)).astype(np.uint64),
            np.r_[theirs[pair], ours[pair]][order].astype(np.uint32),
            np.tile(terms.value[pair], 2)[order],
            constant.sums(count + 1),
            program.equal,
        )
        sizes = terms.sums(count + 1, np.abs(terms.value)) / np.maximum(
            1, np.bincount(self._slopes.rows, None, count + 1)
        )
        self._prices = (sizes[-1] or 1) / np.maximum(sizes[:-1], 1)
        self._size, self._cost = size, len(keys) + 1

    def start(self, hint: Hint) -> Iterator[Array]:
        for share in (0, 0.5):
            yield from self._improved(hint, (hint.rng.random(self._size) < share)[None], 10)

    def round(self, hint: Hint, per_variable: int) -> Iterator[Array]:
        """Hyperplane roundings, and roundings of the fractional solution at random thresholds."""
        points = projections(hint, per_variable, 20 * (self._cost + len(self._slopes.linked)))[1:].T > 0
        points[1::2] = hint.fractional > hint.rng.random((len(points) // 2, 1))
        for group in np.array_split(points, 1 if hint.depth else 3):
            yield from self._improved(hint, np.ascontiguousarray(group), 1 if hint.depth else 5)

    def _improved(self, hint: Hint, points: Array, effort: int) -> Iterator[Array]:
        moves = min(effort * self._size, _SLICE // self._cost) * (
            hint._settings.local_search and not hint.should_stop()
        )
        slopes, best = self._slopes, np.zeros(self._size, bool)
        state = State(
            best.copy(), slopes.base.copy(), slopes.constants.copy(), self._prices.copy(), np.zeros(self._size)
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
            state.prices[row] = min(state.prices[row] * growth, 1e150)
    return charge


@jit(inner=True)
def _best_flip(model: Slopes, state: State, move: int) -> int:
    chosen, top, objective = -1, -np.inf, len(model.equal)
    for i in range(len(state.z)):
        if state.freed[i] > move:
            continue
        change, gain = -1.0 if state.z[i] else 1.0, 0.0
        for slot in range(model.starts[i], model.starts[i + 1]):
            row, step = model.rows[slot], change * state.slopes[slot]
            if row == objective:
                gain += step
            else:
                value, equal = state.sums[row], model.equal[row]
                gain += state.prices[row] * (_violation(value, equal) - _violation(value + step, equal))
        if gain > top:
            chosen, top = i, gain
    return chosen


@jit()
def _search(model: Slopes, points: Array, state: State, best: Array, moves: int, seed: int) -> bool:
    """Visit each point, go back to the most promising one and search on. Returns whether `best` was found."""
    record, leader, top, n = -np.inf, 0, -np.inf, len(best)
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
            seed, extra = draw(seed, i64(min(8, n // 3) + 1))
            state.freed[chosen] = move + 2 + extra
        value, charge = state.sums[-1], _charge(model, state, 1.0 if move < 0 else 1.15)
        if move < -1 and value - charge > top:
            leader, top = move + len(points) + 1, value - charge
        if charge == 0 and value > record:
            record = value
            for i in range(n):
                best[i] = state.z[i]
        for row in range(len(state.prices) if charge == 0 and move >= 0 else 0):
            state.prices[row] = max(state.prices[row] * 0.85, 1e-150)
    return record > -np.inf
