"""Why a model is infeasible: dropping constraints for as long as it stays so."""

import math
from dataclasses import replace

from biqkit import running
from biqkit.model.errors import InputError, note
from biqkit.model.model import Model, with_only
from biqkit.model.options import Options
from biqkit.problems.common.instances import instance_of
from biqkit.report.conflict import Conflict
from biqkit.search.limits import Limits

# Under a time limit, one solve gets this share of the time that is left.
_SHARE = 1 / 4


def conflict_in(model: Model, options: Options) -> Conflict:
    """Blocks of constraints are dropped, first large ones and at last single ones.

    So the set is infeasible at every moment, and a conflict of k among n takes about `k log n`
    solves.
    """
    if options.lists or options.proof or options.checkpoint or options.resume or options.initial:
        raise InputError("a conflict takes limits and parameters, but no lists, starts or files")
    judge = _Judge(model, options)
    kept = list(range(len(judge.rows)))
    if (is_feasible := judge.is_feasible(kept, 1)) is None:
        raise InputError("a limit came before the model was shown to be infeasible")
    if is_feasible:
        return Conflict({}, True)
    length, is_minimal = len(kept), True
    while length > 1:
        length, start = (min(length, len(kept)) + 1) // 2, 0
        while start < len(kept):
            rest = kept[:start] + kept[start + length :]
            is_feasible = judge.is_feasible(rest, _SHARE)
            is_minimal &= is_feasible is not None or length > 1
            kept, start = (rest, start) if is_feasible is False else (kept, start + length)
    if not is_minimal:
        note("a limit came before the conflict was proved minimal")
    return Conflict({position: judge.rows[position] for position in kept}, is_minimal)


class _Judge:
    def __init__(self, model: Model, options: Options) -> None:
        self.rows = model.constraints
        self._model = model
        self._options = options
        self._limits = Limits(options.time_limit or 0)

    def is_feasible(self, positions: list[int], share: float) -> bool | None:
        """None if a limit comes first."""
        if not positions:
            return True
        if self._limits.should_stop():
            return None
        seconds = share * self._limits.seconds_left()
        options = replace(
            self._options, time_limit=max(seconds, 1e-3) if seconds < math.inf else None
        )
        part = with_only(self._model, [self.rows[position] for position in positions])
        result = running.run(instance_of("bqp", part), options)
        self._limits.interrupted = result.status == "interrupted"
        return (
            True
            if result.solution is not None
            else False
            if result.status == "infeasible"
            else None
        )
