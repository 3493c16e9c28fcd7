"""The best solution so far. Every candidate is checked here, exactly."""

from collections.abc import Callable

from biqkit.exact.program import Program
from biqkit.model.numbers import Array


class Incumbent:
    """Only points of value `target` or more still matter. It starts at `least`."""

    def __init__(self, program: Program, least: int | None = None) -> None:
        self.program, self.target = program, program.lowest if least is None else least
        self.point: Array | None = None
        self.value: int | None = None
        self.on_change: Callable[[], None] = lambda: None

    def offer(self, point: Array) -> None:
        value = self.program.value(point)
        if value >= (self.target if self.value is None else self.value + 1) and self.program.is_feasible(point):
            self.point, self.value, self.target = point.copy(), value, max(self.target, value + self.program.step)
            self.on_change()
