"""dimod's constrained and discrete quadratic models."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from biqkit.formats.objects import translation
from biqkit.formats.samples import samples_of
from biqkit.formats.samples.values import Samples, Variables
from biqkit.model.algebra.expression import Constraint, Expression
from biqkit.model.algebra.maxima import violation
from biqkit.model.formulation import Constraints
from biqkit.model.model import Model, assemble
from biqkit.model.numbers.floats import coefficient, coefficients
from biqkit.model.terms import ONE, Terms

# These are the defaults of dimod's `check_feasible`.
_ABSOLUTE_TOLERANCE = 1e-8
_RELATIVE_TOLERANCE = 1e-6


class CqmTranslation(translation.Translation):
    """A dimod ConstrainedQuadraticModel as a biqkit model.

    A soft constraint adds its weighted violation, or squared violation, to the objective.
    """

    def __init__(self, cqm: Any) -> None:
        super().__init__("dimod")
        self._values = {name: self._variable(name, cqm) for name in cqm.variables}
        objective, soft = self._expression(cqm.objective), []
        for label, row in cqm.constraints.items():
            tolerance = _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * abs(row.rhs)
            body, sense = self._expression(row.lhs) - row.rhs, row.sense.value.replace("==", "=")
            if row.lhs.is_soft():
                soft.append((row.lhs.weight(), row.lhs.penalty() == "quadratic", body, sense))
            else:
                self.add(body, sense, label, tolerance)
        self.finish()  # This settles the integers' ranges, on which a violation depends.
        for weight, is_squared, body, sense in soft:
            excess = body if is_squared and sense == "=" else violation(Constraint(body, sense))
            objective += weight * excess ** (2 if is_squared else 1)
        self.model.minimize(objective)

    def _variable(self, name: Hashable, cqm: Any) -> Expression:
        kind, bounds = cqm.vartype(name).name, (cqm.lower_bound(name), cqm.upper_bound(name))
        if kind == "REAL":
            return self.continuous(name, *bounds)
        return self.spin(name, *bounds) if kind == "SPIN" else self.variable(name, *bounds)

    def _expression(self, source: Any) -> Expression:
        values = self._values
        linear = (values[name] * bias for name, bias in source.iter_linear())
        products = (values[u] * values[v] * bias for u, v, bias in source.iter_quadratic())
        return sum([*linear, *products], Expression(self.model, [])) + source.offset


class DqmTranslation(translation.Translation):
    """A dimod DiscreteQuadraticModel as a biqkit model. Its samples give each variable's case."""

    def __init__(self, dqm: Any) -> None:
        super().__init__("dimod")
        self.model = discrete_model(dqm)
        self._ranges = {name: (0, dqm.num_cases(name) - 1) for name in dqm.variables}

    def samples(self, given: Any) -> Samples:
        variables = Variables(assemble(self._ranges, Terms.of(), False, ranges=self._ranges))
        points, counts = samples_of(given, variables)
        cases = np.array(variables.encoding.decoded_rows(points))
        one_hot = [
            cases[:, [column]] == np.arange(last + 1)
            for column, (_, last) in enumerate(self._ranges.values())
        ]
        return Samples(np.hstack([np.zeros((len(points), 0), bool), *one_hot]), counts)


def discrete_model(dqm: Any) -> Model:
    """A discrete quadratic model, with 0-1 variables `(name, case)` and a one-hot row per name."""
    names = [(name, case) for name in dqm.variables for case in range(dqm.num_cases(name))]
    starts, linear, (first, second, products), *_ = dqm.to_numpy_vectors(return_offset=True)
    each = np.arange(len(names))
    parts = [
        Terms.of(each, each, coefficients(linear)),
        Terms.of(first, second, coefficients(products)),
        Terms.of(ONE, ONE, coefficient(dqm.offset)),
    ]
    owners = np.searchsorted(starts, each, "right") - 1
    rows = Terms.join(
        [Terms.of(each, each, 1, owners), Terms.of(ONE, ONE, -1, np.arange(len(starts)))]
    )
    return assemble(names, Terms.join(parts), False, Constraints.of(rows, ["="] * len(starts)))
