"""What a solve reports while it runs."""

from dataclasses import dataclass

_SECONDS_IN = {
    "year": 31_557_600,
    "month": 2_629_800,
    "day": 86_400,
    "hour": 3600,
    "minute": 60,
    "second": 1,
}


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """`|bound - objective| / |objective|`; relative to the bound when the objective is 0."""
    if objective is None or bound is None:
        return None
    return abs(bound - objective) / (abs(objective) or abs(bound) or 1)


def time_text(seconds: float) -> str:
    """A forecast in words, no more precise than it is: "about 4 minutes"."""
    if seconds > 100 * _SECONDS_IN["year"]:
        return "over a century"
    unit = next((unit for unit, size in _SECONDS_IN.items() if seconds >= 2 * size), "second")
    count = seconds / _SECONDS_IN[unit]
    count = max(round(count), 1) if count < 15 else 5 * round(count / 5)
    return f"about {count} {unit}{'s' * (count > 1)}"


@dataclass(frozen=True)
class Progress:
    """A snapshot of a running solve.

    The `callback` of a solve gets one at each better solution, and about ten times a second. If it
    returns a true value, the solve stops. `Result.history` holds snapshots too.

    Attributes
    ----------
    objective
        The value of the best solution so far, or None until there is one.
    bound
        A proved dual bound: no solution is better than this. None if there is none, as for an
        infeasible model.
    nodes
        The number of nodes of the search tree that have been searched.
    open_nodes
        The number of nodes that wait to be searched.
    seconds
        The wall time of the solve so far.
    seconds_left
        A forecast of the time until the proof is complete, or None if nothing can be said.

    Examples
    --------
    Stop as soon as the best solution is proved to be within 5% of the optimum:

    >>> import biqkit
    >>> def is_close(progress):
    ...     return progress.gap is not None and progress.gap < 0.05
    >>> result = biqkit.qubo([[1, -3], [0, 1]], callback=is_close)
    >>> last = result.history[-1]
    >>> last.objective, last.bound, last.gap
    (-1, -1, 0.0)
    """

    objective: float | None
    bound: float | None
    nodes: int
    open_nodes: int
    seconds: float
    seconds_left: float | None = None

    @property
    def gap(self) -> float | None:
        """The relative gap `|bound - objective| / |objective|`, or None if either is missing.

        If the objective is 0, the gap is relative to the bound.
        """
        return relative_gap(self.objective, self.bound)
