"""Judging a heuristic's samples by the proved optimum, or by a certified bound."""

from dataclasses import replace
from typing import Any

from biqkit import running
from biqkit.exact.program import Program, objective_at
from biqkit.formats.samples import samples_of
from biqkit.model.model import encoding_of, formulation_of
from biqkit.model.numbers import plain
from biqkit.model.options import Options
from biqkit.problems.common.instances import Instance
from biqkit.report.scores import Score, Scores
from biqkit.search.monitor import Log


def scored(
    instance: Instance,
    given: Any,
    options: Options,
    log: Log | None = None,
    *,
    caller_exits: bool = False,
) -> Scores:
    """Solve the instance, starting from the best sample. All comparisons are exact."""
    instance = instance.explicit()
    model = instance.model
    encoding, formulation, program = encoding_of(model), formulation_of(model), Program.of(model)
    points, counts = samples_of(given, encoding)
    values = [program.value(point) if program.is_feasible(point) else None for point in points]
    if options.initial is None and (feasible := [v for v in values if v is not None]):
        best = encoding.decoded(points[values.index(max(feasible))])
        options = replace(options, initial=dict(zip(encoding.variables, best, strict=True)))
    result = running.run(instance, options, log, caller_exits=caller_exits)

    optimum = None
    if result.status == "optimal" and result.values is not None:
        optimum = program.value(
            encoding.encoded(
                {n: max(v, 0) if n not in encoding.ranges else v for n, v in result.values.items()}
            )
        )
    scores = []
    for point, value, count in zip(points, values, counts.tolist(), strict=True):
        objective = objective_at(formulation.objective, point)
        distance = None
        if value is not None and optimum is not None:
            distance = plain(abs(program.unit) * (optimum - value))
        elif value is not None and result.bound is not None:
            distance = abs(result.bound - objective)
        is_optimal = None if optimum is None else value == optimum
        scores.append(Score(objective, value is not None, distance, is_optimal, count))
    return Scores(result, tuple(scores))
