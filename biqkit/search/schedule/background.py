"""A heuristic on a second core. Kernels release the interpreter's lock, so a thread will do."""

import threading
from contextlib import suppress
from queue import Empty, SimpleQueue

from biqkit.exact.incumbent import Goal
from biqkit.exact.program import Program
from biqkit.methods.base import CombinatorialSearch
from biqkit.model.numbers import Array

_SLICE = 20_000_000  # nominal nanoseconds between two looks at `stop`


class _Mailbox:
    """The incumbent, as the thread sees it. Only the search's own thread judges the offers."""

    def __init__(self, goal: Goal) -> None:
        self.program: Program = goal.program
        self.target = goal.target
        self.point = goal.point
        self.whole = goal.whole
        self.offers: SimpleQueue[Array] = SimpleQueue()

    def offer(self, point: Array) -> None:
        self.offers.put(point.copy())


class Background(CombinatorialSearch):
    """Stands in for a heuristic. Its first turn runs here, which loads its kernels."""

    def __init__(self, heuristic: CombinatorialSearch) -> None:
        self._heuristic = heuristic
        self._mailbox: _Mailbox | None = None
        self._thread: threading.Thread | None = None
        self._stopping = threading.Event()
        self.head_start = min(heuristic.head_start, _SLICE)

    def advance(self, work: int, incumbent: Goal) -> None:
        if self._stopping.is_set():
            self._heuristic.advance(work, incumbent)
        elif self._mailbox is None:
            self._heuristic.advance(work, incumbent)
            self._mailbox = _Mailbox(incumbent)
            self._thread = threading.Thread(target=self._run, args=[self._mailbox], daemon=True)
            self._thread.start()
        else:
            self.collect(incumbent)

    def share(self, tree_work: float) -> float:
        return self._heuristic.share(tree_work) if self._stopping.is_set() else 1.0

    def collect(self, incumbent: Goal) -> None:
        if self._mailbox:
            with suppress(Empty):
                while True:
                    incumbent.offer(self._mailbox.offers.get_nowait())
            self._mailbox.target, self._mailbox.point = incumbent.target, incumbent.point

    def stop(self, incumbent: Goal) -> None:
        """Give the second core back. From now on the heuristic takes its usual turns."""
        self._stopping.set()
        if self._thread:
            self._thread.join()
        self.collect(incumbent)

    def _run(self, mailbox: _Mailbox) -> None:
        while not (self._stopping.is_set() or self._heuristic.exhausted):
            self._heuristic.advance(_SLICE, mailbox)
