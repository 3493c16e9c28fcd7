"""A method on another core. Kernels release the interpreter's lock, so a thread will do."""

import threading
from queue import SimpleQueue
from typing import NamedTuple

from biqkit.exact.incumbent import Goal, Incumbent
from biqkit.model.numbers import Array
from biqkit.runtime.clock import now
from biqkit.subsolvers.protocol import Method

# The thread looks for a request to stop after this much work.
_SLICE = 20_000_000


class _Mailbox(Incumbent):
    """The thread's own incumbent. What it accepts waits here for the search's thread."""

    def __init__(self, goal: Goal) -> None:
        super().__init__(goal.program, goal.target)
        self.point = goal.point
        self.news = goal.target, goal.point
        self.found: SimpleQueue[Array] = SimpleQueue()

    def offer(self, point: Array) -> None:
        if self.program.value(point) >= self.target and self.program.is_feasible(point):
            self.found.put(point.copy())
            self.target, self.point = self.program.value(point) + self.program.step, point.copy()

    def read_news(self) -> None:
        target, point = self.news
        if target > self.target:
            self.target, self.point = target, point


class Standing(NamedTuple):
    """What the schedule needs to know of a method, as it was between two slices."""

    spent: int = 0
    work_left: float | None = None
    is_promising: bool | None = None  # Only a heuristic says this.

    @classmethod
    def of(cls, method: Method) -> "Standing":
        return cls(method.spent, method.work_left(), getattr(method, "is_promising", None))


class Background:
    """Runs a method until it ends or is stopped.

    Only the search's thread touches the goal, and only this one touches the method. Others read
    its `standing`.
    """

    def __init__(self, method: Method, goal: Goal) -> None:
        self.seconds = 0.0
        self.standing = Standing.of(method)
        self._method = method
        self._goal = goal
        self._mailbox = _Mailbox(goal)
        self._stopping = threading.Event()
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def has_ended(self) -> bool:
        return not self._thread.is_alive()

    def exchange(self) -> None:
        """Take the thread's solutions, and tell it of the others'."""
        while not self._mailbox.found.empty():
            self._goal.offer(self._mailbox.found.get())
        self._mailbox.news = self._goal.target, self._goal.point

    def stop(self) -> None:
        """Afterwards the goal has all that the method found, so its ceiling holds there too."""
        self._stopping.set()
        self._thread.join()
        self.exchange()
        if self._failure:
            raise self._failure

    def _run(self) -> None:
        method, start = self._method, now()
        try:
            while not (self._stopping.is_set() or method.exhausted or method.finished):
                self._mailbox.read_news()
                method.advance(_SLICE, self._mailbox)
                self.standing = Standing.of(method)
        except BaseException as error:  # It is raised again in the search's thread.
            self._failure = error
        self.seconds = now() - start
