"""Collecting a model while a file is read, and checking that all its variables are binary."""

import math
from array import array
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from biqkit.formats.source import MOST_ENTRIES, MOST_VARIABLES, Source
from biqkit.model.model import Model, assemble
from biqkit.model.numbers import decimal_of
from biqkit.model.terms import ONE, Terms

OBJECTIVE = -1  # the row of the objective
INFINITE = 1e20  # solvers write this, or more, for a missing bound


@dataclass(slots=True)
class Domain:
    index: int
    line: int
    integer: bool
    lower: float = 0.0
    upper: float = math.inf


class ModelBuilder:
    """Rows are gathered as bodies; `limit` then says between which values a body must lie."""

    def __init__(self, source: Source, binary: bool = False) -> None:
        self.source, self.maximize, self._binary = source, False, binary
        self.domains: dict[Hashable, Domain] = {}
        self.row_names: list[str | None] = []
        self._limits: list[tuple[float, float]] = []
        self._indices, self._values = array("q"), array("d")

    def variable(self, name: Hashable, line: int) -> Domain:
        if (domain := self.domains.get(name)) is None:
            if len(self.domains) == MOST_VARIABLES:
                raise self.source.error(f"there are more variables than the limit of {MOST_VARIABLES}", line)
            domain = Domain(len(self.domains), line, self._binary, 0.0, 1.0 if self._binary else math.inf)
            self.domains[name] = domain
        return domain

    def row(self, name: str | None = None) -> int:
        self.row_names.append(name)
        self._limits.append((-math.inf, math.inf))
        return len(self._limits) - 1

    def limit(self, row: int, sense: str, side: float) -> None:
        lower, upper = self._limits[row]
        self._limits[row] = (lower if sense == "<=" else max(lower, side), upper if sense == ">=" else min(upper, side))

    def add(self, row: int, first: int, second: int, value: float) -> None:
        if len(self._values) == MOST_ENTRIES:
            raise self.source.error(f"there are more terms than the limit of {MOST_ENTRIES}")
        self._indices.extend((first, second, row))
        self._values.append(value)

    def finish(self) -> Model:
        first, second, row = np.array(self._indices).reshape(-1, 3).T
        squared = set(first[first == second].tolist())
        terms = self._without_objective_variable(Terms.of(first, second, np.array(self._values), row), squared)
        parts = [terms]
        for name, domain in self.domains.items():
            self._check_binary(name, domain)
            for sense, side, binds in ((">=", 1.0, domain.lower > 0), ("<=", 0.0, domain.upper < 1)):
                if binds:
                    self.limit(fixing := self.row(), sense, side)
                    parts.append(Terms.of(domain.index, ONE, 1.0, fixing))
        terms = Terms.join(parts)
        number = np.full(len(self.domains) + 2, ONE)  # closes the gap that an objective variable leaves
        number[[domain.index for domain in self.domains.values()]] = range(len(self.domains))
        terms = Terms(terms.row, number[terms.first], number[terms.second], terms.value)
        objective = terms[terms.row == OBJECTIVE].in_rows(0)
        return assemble(self.domains, objective, self.maximize, *self._constraints(terms[terms.row != OBJECTIVE]))

    def _check_binary(self, name: Hashable, domain: Domain) -> None:
        if not domain.integer and not (domain.lower == domain.upper and domain.lower in (0, 1)):
            raise self.source.error(f"variable {name!r} is continuous; biqkit takes only 0-1 variables", domain.line)
        if not (-1 < domain.lower <= 1 and 0 <= domain.upper < 2):
            cause = f"integer variable {name!r} ranges from {domain.lower:g} to {domain.upper:g}, beyond 0 and 1"
            raise self.source.error(cause, domain.line)

    def _constraints(self, bodies: Terms) -> tuple[Terms, list[str], list[str | None]]:
        """A range becomes two rows, and a row without limits none."""
        bodies = bodies[np.argsort(bodies.row, kind="stable")]
        starts = bodies.starts(len(self._limits)).tolist()
        rows: list[tuple[int, str, float]] = []
        for row, (lower, upper) in enumerate(self._limits):
            if lower == math.inf or upper == -math.inf:
                raise self.source.error(f"constraint {self.row_names[row] or row + 1} has an infinite right-hand side")
            sides = [("=", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
            rows += [(row, sense, side) for sense, side in sides if math.isfinite(side)]
        picks = [np.arange(starts[row], starts[row + 1]) for row, _, _ in rows]
        numbers = np.arange(len(rows))
        copied = bodies[np.concatenate([numbers[:0], *picks])].in_rows(np.repeat(numbers, [len(p) for p in picks]))
        constants = Terms.of(ONE, ONE, [-side for _, _, side in rows], numbers)
        return Terms.join([copied, constants]), [s for _, s, _ in rows], [self.row_names[row] for row, _, _ in rows]

    def _without_objective_variable(self, terms: Terms, squared: set[int]) -> Terms:
        """Solvers write `min f(x)` as `min t` with `f(x) - t <= 0` and t free. Put f back."""
        free = [name for name, d in self.domains.items() if not d.integer and min(-d.lower, d.upper) >= INFINITE]
        if len(free) != 1 or (index := self.domains[free[0]].index) in squared:
            return terms
        uses = (terms.first == index) | (terms.second == index)
        found = terms[uses & (terms.value != 0)]
        found = found[np.argsort(found.row)]
        if (
            len(found) != 2
            or found.row[0] != OBJECTIVE
            or found.row[1] == OBJECTIVE
            or any(found.first != found.second)
        ):
            return terms
        row, (cost, weight) = int(found.row[1]), found.value.tolist()
        side = self._limits[row][(cost * weight > 0) == self.maximize]
        if abs(weight) != 1 or not math.isfinite(side) or self._limits[row][0] > self._limits[row][1]:
            return terms
        body = Terms.join([terms[~uses & (terms.row == row)], Terms.of(ONE, ONE, -side)])
        values = np.array([float(decimal_of(v) * decimal_of(-cost * weight)) for v in body.value.tolist()])
        self._limits[row] = (-math.inf, math.inf)
        del self.domains[free[0]]
        return Terms.join([terms[~uses & (terms.row != row)], body.valued(values).in_rows(OBJECTIVE)])
