"""The best solution so far. Every candidate is checked here, exactly."""

from collections.abc import Callable
from typing import Protocol

from biqkit.exact.program import Program
from biqkit.model.numbers import Array


class Goal(Protocol):
    """The incumbent, as those see it who search one program."""

    @property
    def program(self) -> Program: ...

    @property
    def target(self) -> int:
        """Only points with this value or more still matter."""

    @property
    def point(self) -> Array | None: ...

    def offer(self, point: Array) -> None: ...
    def whole(self, bound: float) -> float:
        """A bound on this program, in the units of the tree's."""


class Incumbent:
    """Only points with a value of `target` or more still matter. The target starts at `least`."""

    def __init__(self, program: Program, least: int | None = None) -> None:
        self.program = program
        self.target = program.lowest if least is None else least
        self.point: Array | None = None
        self.value: int | None = None
        self.on_change: Callable[[], None] = lambda: None

    def whole(self, bound: float) -> float:
        return bound

    def offer(self, point: Array) -> None:
        """Keep the point if it is feasible and better."""
        value = self.program.value(point)
        needed = self.target if self.value is None else self.value + 1
        if value >= needed and self.program.is_feasible(point):
            self.point = point.copy()
            self.value = value
            self.target = max(self.target, value + self.program.step)
            self.on_change()
