"""A model with continuous variables, restated in integers. All variables keep their positions."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from biqkit.model.algebra import maxima
from biqkit.model.algebra.expression import Expression
from biqkit.model.algebra.polynomials import INTEGER, POSITION, factors_of, from_factors
from biqkit.model.continuous.elimination import (
    LIMITS,
    OBJECTIVE,
    ContinuousElimination,
    Domain,
    constraints_of,
)
from biqkit.model.continuous.grid import Gridding
from biqkit.model.continuous.values import Recovery
from biqkit.model.editing import all_constraints, state_of
from biqkit.model.numbers.floats import (
    DOUBLE,
    TYPED_DIGITS,
    is_typed,
    number_array,
    with_exact_value,
)
from biqkit.model.terms import Terms
from biqkit.runtime.arrays import Array

if TYPE_CHECKING:
    from biqkit.model.model import Model

# Correctness: these two values decide the grid, to which stored proofs refer. A computed number
# within 4 ulps of a typed one, or of a fraction with a denominator up to 10,000, stands for that.
_ULPS = 4
_MAX_DENOMINATOR = 10_000


def restated(model: "Model") -> "Model":
    """The model in 0-1 and integer variables alone. It is kept until the model changes."""
    if not model._virtuals.continuous:
        return model
    if model._restated is None or model._restated[0] != state_of(model):
        model._restated = state_of(model), _in_integers(model)
    return model._restated[1]


def for_solution_pool(model: "Model") -> "Model":
    """A copy in which each continuous variable takes only its best value, given all others."""
    duplicate = copy.copy(model)
    duplicate._has_best_continuous, duplicate._restated = True, None
    return duplicate


def _in_integers(model: "Model") -> "Model":
    own, given = copy.copy(model), all_constraints(model)
    virtuals = own._virtuals
    names = {position | INTEGER: name for position, name in virtuals.continuous.items()}
    virtuals.continuous = {}
    for name, span in model._ranges.items():
        virtuals.set_range(model._names[name], span)
    domains = [Domain(index, 0, False, *model._continuous[name]) for index, name in names.items()]
    terms = Terms.join([model._objective.in_rows(OBJECTIVE), given.terms])
    raw = Terms(terms.row, *factors_of(terms), _as_meant(terms, [*names], given.precisions))
    limits = [LIMITS[sense] for sense in given.senses]
    elimination = ContinuousElimination(raw, limits, domains, model._maximize, keeps_fractions=True)
    elimination.run()
    gridding = Gridding(elimination, virtuals, model._maximize, names)
    gridding.run()

    raw = elimination.terms()
    terms = from_factors(raw.first, raw.second, raw.value, raw.row)
    added = len(limits) - len(given)
    rows, origins = constraints_of(
        terms[terms.row != OBJECTIVE], limits, [*given.names, *[None] * added]
    )
    precisions = [*given.precisions, *[DOUBLE] * added]
    own._objective = terms[terms.row == OBJECTIVE].in_rows(0)
    own._constraints = [replace(rows, precisions=[precisions[row] for row in origins])]
    own._bounds, own._continuous, own._restated, own._has_stale_intervals = {}, {}, None, True
    own._quadratised = None, None
    for index, name in names.items():
        own._ranges[name] = 0, gridding.grids[index].steps if index in gridding.grids else 0
        virtuals.set_range(index & POSITION, own._ranges[name])
    for index, grid in gridding.grids.items() if model._has_best_continuous else ():
        floors = (Expression.of_terms(own, _as_terms(each)) for each in grid.floors)
        own.add(Expression(own, [(index, index, 1.0)]) == maxima.maximum(floors))
    earlier = model._recovery or Recovery({}, [], {}, virtuals)
    substitutions = [*earlier.substitutions, *elimination.substitutions]
    own._recovery = Recovery({**names, **earlier.names}, substitutions, gridding.grids, virtuals)
    return own


def _as_terms(polynomial: list[tuple[int, int, Fraction]]) -> Terms:
    first, second = np.array([term[:2] for term in polynomial], np.int64).reshape(-1, 2).T
    values = number_array([with_exact_value(float(value), value) for _, _, value in polynomial])
    return from_factors(first, second, values, 0 * first)


def _as_meant(terms: Terms, continuous: list[int], precisions: Sequence[float]) -> Array:
    """The coefficients, with 1.1 * 3 restored to 3.3 in the rows of continuous variables."""
    first, second = factors_of(terms)
    rows = terms.row[np.isin(first, continuous) | np.isin(second, continuous)]
    values = terms.value.tolist()
    for place in np.flatnonzero(np.isin(terms.row, rows) & (terms.row != OBJECTIVE)).tolist():
        if not is_typed(value := values[place]):
            error = _ULPS * precisions[terms.row[place]] * abs(value)
            decimal = Fraction(f"{value:.{TYPED_DIGITS}g}")
            simple = Fraction(float(value)).limit_denominator(_MAX_DENOMINATOR)
            near = [
                each for each in (simple, decimal) if abs(each - Fraction(float(value))) <= error
            ]
            values[place] = with_exact_value(float(near[0]), near[0]) if near else value
    return number_array(values)
