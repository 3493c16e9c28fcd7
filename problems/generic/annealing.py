"""Simulated annealing that moves within one-hot rows: a move changes one row's choice.

Those rows therefore always hold. The others are priced, as in `repair`. A variable outside them
forms a row with a spare variable that stands for its complement.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from biqkit.exact.program import Program
from biqkit.heuristics.hint import SearchHint
from biqkit.kernels.jit import i64, jit
from biqkit.kernels.random import draw, seed_from
from biqkit.model.numbers import Array
from biqkit.problems.generic.slopes import (
    HIGHEST_PRICE,
    Slopes,
    State,
    charge,
    flip,
    slopes_and_prices,
    state_at_zero,
    violation,
)

_SLICE = 1_500_000  # proposals between two looks at the limits
_MOST_SLICES = 20
_START_PROPOSALS = 0.06  # times the cube of the number of variables, before the search,
_ROOT_PROPOSALS = 0.01  # and at the root
_NODE_PROPOSALS = 0.7  # times its square, below the root
_HOT = 0.5  # the first temperature, relative to a typical move's gain
_COOLING = 0.03  # the last temperature, relative to the first
_REHEATED = 0.35  # the part of that schedule that a rounded relaxation skips
_PRICE_RISE = 1.03  # after each sweep: of a broken row's price,
_PRICE_FALL = 0.997  # and of all prices
_SAMPLES = 200
_CHANCES = 2**30


class Choices(NamedTuple):
    """Variable v is in the row `group[v]`, whose present choice is `chosen[group[v]]`."""

    group: Array
    chosen: Array


class ChoiceAnnealing:
    def __init__(self, program: Program, one_hots: dict[int, Array]) -> None:
        self._size = program.size
        group = np.full(program.size, -1)
        for number, variables in enumerate(one_hots.values()):
            group[variables] = number
        spares = len(one_hots) + np.arange(np.count_nonzero(group < 0))
        group[group < 0] = spares
        self._group = np.r_[group, spares]
        self._slopes, self._prices = slopes_and_prices(self._relaxed(program, list(one_hots)))

    def _relaxed(self, program: Program, held: list[int]) -> Program:
        """Without the rows that always hold, and the products within them, which are never 1."""
        is_kept = ~np.isin(np.arange(len(program.equal)), held)
        rows = program.rows[is_kept[program.rows.row]]
        rows = rows.in_rows(np.cumsum(is_kept)[rows.row] - 1)
        objective, rows = (
            terms[
                (terms.first == terms.second)
                | (self._group[terms.first] != self._group[terms.second])
            ]
            for terms in (program.objective, rows)
        )
        size = len(self._group)
        return replace(
            program, size=size, objective=objective, rows=rows, equal=program.equal[is_kept]
        )

    def start(self, hint: SearchHint) -> Iterator[Array]:
        scores = hint.rng.random(len(self._group))
        return self._annealed(hint, scores, _START_PROPOSALS * self._size**3, 0.0)

    def round(self, hint: SearchHint, per_variable: int) -> Iterator[Array]:
        """Start from each row's largest fractional value."""
        scores = np.r_[hint.fractional, np.full(len(self._group) - self._size, 0.5)]
        scores *= 1 + 0.1 * hint.rng.random(len(scores))
        effort = (
            _NODE_PROPOSALS if hint.depth else max(_NODE_PROPOSALS, _ROOT_PROPOSALS * self._size)
        )
        return self._annealed(hint, scores, min(effort * self._size**2, 4 * _SLICE), _REHEATED)

    def _annealed(
        self, hint: SearchHint, scores: Array, proposals: float, skipped: float
    ) -> Iterator[Array]:
        order = np.lexsort((scores, self._group))
        choices = Choices(self._group, order[np.r_[np.diff(self._group[order]) > 0, True]])
        state = state_at_zero(self._slopes, self._prices)
        hottest = _HOT * _begin(self._slopes, state, choices, seed_from(hint.rng))
        best = state.z.copy()
        yield best[: self._size]
        slices = min(_MOST_SLICES, math.ceil(proposals / _SLICE))
        sweeps = 1 + int(min(proposals / slices, _SLICE)) // len(best)
        temperatures = hottest * _COOLING ** np.linspace(skipped, 1, slices * sweeps)
        for part in np.split(temperatures, slices):
            if not hint.may_search():
                return
            if _anneal(self._slopes, state, choices, part, best, seed_from(hint.rng)):
                yield best[: self._size]


@jit(inner=True)
def _gain(model: Slopes, state: State, old: int, new: int) -> float:
    """Both variables' slots are sorted by row, so one pass finds the rows that they share."""
    objective = len(model.equal)
    a, a_end = i64(model.starts[old]), i64(model.starts[old + 1])
    b, b_end = i64(model.starts[new]), i64(model.starts[new + 1])
    gain = 0.0
    while a < a_end or b < b_end:
        old_row = i64(model.rows[a]) if a < a_end else objective + 1
        new_row = i64(model.rows[b]) if b < b_end else objective + 1
        row = min(old_row, new_row)
        step = 0.0
        if old_row == row:
            step -= state.slopes[a]
            a += 1
        if new_row == row:
            step += state.slopes[b]
            b += 1
        if row == objective:
            gain += step
        else:
            value, equal = state.sums[row], model.equal[row]
            gain += state.prices[row] * (violation(value, equal) - violation(value + step, equal))
    return gain


@jit()
def _begin(model: Slopes, state: State, choices: Choices, seed: int) -> float:
    """Make the choices. Returns the typical size of a move's gain there, among those with any."""
    for variable in choices.chosen:
        flip(model, state, variable)
    logarithms, count = 0.0, 0
    for _ in range(_SAMPLES):
        seed, new = draw(seed, i64(len(state.z)))
        size = abs(_gain(model, state, choices.chosen[choices.group[new]], new))
        if size > 0:
            logarithms += math.log(size)
            count += 1
    return math.exp(logarithms / max(count, 1))


@jit()
def _anneal(
    model: Slopes, state: State, choices: Choices, temperatures: Array, best: Array, seed: int
) -> bool:
    """One sweep at each temperature. Returns whether it met a feasible point, for `best`."""
    record = -1e300
    for temperature in temperatures:
        for _ in range(len(best)):
            seed, new = draw(seed, i64(len(best)))
            old = choices.chosen[choices.group[new]]
            gain = _gain(model, state, old, new)
            if old == new or gain < -15 * temperature:
                continue
            seed, chance = draw(seed, i64(_CHANCES))
            if gain < 0 and chance > _CHANCES * math.exp(gain / temperature):
                continue
            flip(model, state, old)
            flip(model, state, new)
            choices.chosen[choices.group[new]] = new
            if state.sums[-1] > record and charge(model, state, 1.0) == 0:
                record = state.sums[-1]
                for i in range(len(best)):
                    best[i] = state.z[i]
        charge(model, state, _PRICE_RISE)
        for row in range(len(state.prices)):
            state.prices[row] = max(state.prices[row] * _PRICE_FALL, 1 / HIGHEST_PRICE)
    return record > -1e300
