"""Each method's time and solutions in one run."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from biqkit.runtime.clock import now


class Ledger:
    """One method is charged at a time. A method that runs within another's node pauses that one."""

    def __init__(self, first: str) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.solutions: Counter[str] = Counter()
        self._running = first
        self._since = now()

    @contextmanager
    def charging(self, name: str) -> Iterator[None]:
        outer = self._running
        self._switch_to(name)
        try:
            yield
        finally:
            self._switch_to(outer)

    def count_solution(self) -> None:
        self.solutions[self._running] += 1

    def _switch_to(self, name: str) -> None:
        moment = now()
        self.seconds[self._running] += moment - self._since
        self._running, self._since = name, moment
