"""An exact sampler for dimod."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from biqkit import api
from biqkit.model.algebra.expression import Constraint, Expression
from biqkit.model.errors import InputError, require
from biqkit.model.model import Model
from biqkit.model.options import Options
from biqkit.model.result import FIELDS, Result

_dimod: Any = require("dimod", "dimod")


class BiqkitSampler(_dimod.Sampler):
    """Returns one sample, which is a ground state if `info["status"]` is "optimal".

    With `all_optima=True` or `solutions=K` it returns that list. `info["bound"]` is a certified
    bound on the energy. The keyword arguments of `sample` and `sample_cqm` are those of
    `biqkit.solve`.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in Options.names()}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: Any, **options: Any) -> Any:
        """Minimise a binary or spin quadratic model."""
        solve = api.ising if bqm.vartype is _dimod.SPIN else api.qubo
        result = solve(bqm, **self._known(options, lambda _: bqm.vartype))
        rows = _rows(result, list(bqm.variables), lambda _: bqm.vartype)
        return _dimod.SampleSet.from_samples_bqm(rows, bqm, info=_info(result))

    def sample_cqm(self, cqm: Any, **options: Any) -> Any:
        """Minimise a constrained model of binary, spin or integer variables.

        An infeasible one gives no sample.
        """
        if cqm.num_soft_constraints():
            raise InputError(
                "soft constraints are not supported; add their penalties to the objective"
            )
        model = Model()
        values = {name: _variable(model, name, cqm) for name in cqm.variables}
        model.minimize(_expression(cqm.objective, values) if values else cqm.objective.offset)
        for row in cqm.constraints.values():
            body = Expression(model, []) + _expression(row.lhs, values)
            model.add(Constraint(body - row.rhs, row.sense.value.replace("==", "=")))
        result = api.solve(model, **self._known(options, cqm.vartype))
        samples = _dimod.SampleSet.from_samples_cqm(
            _rows(result, model.variables, cqm.vartype), cqm
        )
        samples.info.update(_info(result))
        return samples

    def _known(self, options: dict[str, Any], vartype: Any) -> Any:
        options = self.remove_unknown_kwargs(**options)
        if isinstance(initial := options.get("initial"), Mapping):
            options["initial"] = {
                name: int(value > 0) if value == -1 and vartype(name) is _dimod.SPIN else value
                for name, value in initial.items()
            }
        return options


def _variable(model: Model, name: Hashable, cqm: Any) -> Expression:
    """A variable of dimod's, as an expression in one of ours."""
    kind = cqm.vartype(name)
    if kind is _dimod.REAL:
        raise InputError(f"the variable {name!r} is real, not binary, spin or integer")
    if kind is _dimod.INTEGER:
        return model.integer(name, cqm.lower_bound(name), cqm.upper_bound(name))
    return 2 * model.binary(name) - 1 if kind is _dimod.SPIN else model.binary(name)


def _expression(source: Any, values: Mapping[Hashable, Expression]) -> Any:
    linear = sum(values[name] * bias for name, bias in source.iter_linear())
    return (
        linear
        + sum(values[u] * values[v] * bias for u, v, bias in source.iter_quadratic())
        + source.offset
    )


def _rows(result: Result, names: Sequence[Hashable], vartype: Any) -> tuple[Any, list[Hashable]]:
    """The solutions as dimod takes samples: a row for each."""
    listed = [result] if result.solutions is None else result.solutions
    rows = [
        [values[name] for name in names] for each in listed if (values := each.values) is not None
    ]
    table = np.array(rows, np.int64).reshape(len(rows), len(names))
    is_spin = np.array([vartype(name) is _dimod.SPIN for name in names], bool)
    table[(table == 0) & is_spin] = -1
    return table.astype(np.int8) if np.abs(table).max(initial=0) <= 1 else table, list(names)


def _info(result: Result) -> dict[str, Any]:
    listed = [] if result.solutions is None else ["solutions_complete"]
    return {name: getattr(result, name) for name in [*FIELDS, *listed] if name != "solution"}
