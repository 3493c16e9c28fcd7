"""An exact sampler for dimod."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from biqkit import api
from biqkit.model.errors import InputError, require
from biqkit.model.expression import Constraint, Expression
from biqkit.model.model import Model
from biqkit.model.options import Options
from biqkit.model.result import FIELDS, Result

_dimod: Any = require("dimod", "dimod")


class BiqkitSampler(_dimod.Sampler):
    """Returns one sample, which is a ground state if `info["status"]` is "optimal".

    `info["bound"]` is a certified bound on the energy. The keyword arguments of `sample` and
    `sample_cqm` are those of `biqkit.solve`.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in Options.names()}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, **options: Any) -> Any:
        """Minimise a binary or spin quadratic model."""
        model = Model()
        model.minimize(_expression(bqm, _variables(model, bqm.variables, lambda _: bqm.vartype)))
        result = api.solve(model, **self._known(options))
        rows = _rows(result, model.variables, lambda _: bqm.vartype)
        return _dimod.SampleSet.from_samples_bqm(rows, bqm, info=_info(result))

    def sample_cqm(self, cqm: Any, **options: Any) -> Any:
        """Minimise a constrained model of binary or spin variables.

        An infeasible one gives no sample.
        """
        if cqm.num_soft_constraints():
            raise InputError(
                "soft constraints are not supported; add their penalties to the objective"
            )
        model = Model()
        values = _variables(model, cqm.variables, cqm.vartype)
        model.minimize(_expression(cqm.objective, values) if values else cqm.objective.offset)
        for row in cqm.constraints.values():
            body = Expression(model, []) + _expression(row.lhs, values)
            model.add(Constraint(body - row.rhs, row.sense.value.replace("==", "=")))
        result = api.solve(model, **self._known(options))
        samples = _dimod.SampleSet.from_samples_cqm(
            _rows(result, model.variables, cqm.vartype), cqm
        )
        samples.info.update(_info(result))
        return samples

    def _known(self, options: dict[str, Any]) -> Any:
        options = self.remove_unknown_kwargs(**options)
        if isinstance(initial := options.get("initial"), Mapping):
            options["initial"] = {name: int(value > 0) for name, value in initial.items()}
        return options


def _variables(model: Model, names: Sequence[Hashable], vartype: Any) -> dict[Hashable, Expression]:
    """Each variable's value, as an expression in a 0-1 variable."""
    for name in names:
        if vartype(name) not in (_dimod.BINARY, _dimod.SPIN):
            raise InputError(
                f"the variable {name!r} is {vartype(name).name.lower()}, not binary or spin"
            )
    pairs = zip(names, model.binaries(list(names)), strict=True)
    return {name: 2 * z - 1 if vartype(name) is _dimod.SPIN else z for name, z in pairs}


def _expression(source: Any, values: Mapping[Hashable, Expression]) -> Any:
    linear = sum(values[name] * bias for name, bias in source.iter_linear())
    return (
        linear
        + sum(values[u] * values[v] * bias for u, v, bias in source.iter_quadratic())
        + source.offset
    )


def _rows(result: Result, names: Sequence[Hashable], vartype: Any) -> tuple[Any, list[Hashable]]:
    """The solution as dimod takes samples: one row, or none if there is no solution."""
    if result.solution is None:
        return np.zeros((0, len(names)), np.int8), list(names)
    chosen = set(result.solution)
    lows = [-1 if vartype(name) is _dimod.SPIN else 0 for name in names]
    row = [1 if name in chosen else low for name, low in zip(names, lows, strict=True)]
    return np.array([row], np.int8), list(names)


def _info(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in FIELDS if name != "solution"}
