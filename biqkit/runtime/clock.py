"""A clock that stands still while kernels are compiled or loaded."""

import threading
import time
from collections.abc import Callable
from typing import Any


class _Pauses:
    """The time spent in pauses, which may nest and may overlap between threads."""

    def __init__(self) -> None:
        self.depth = 0
        self.since = 0.0
        self.spent = 0.0
        self._lock = threading.Lock()

    def begin(self) -> None:
        with self._lock:
            if not self.depth:
                self.since = time.perf_counter()
            self.depth += 1

    def end(self) -> None:
        with self._lock:
            if self.depth == 1:
                self.spent += time.perf_counter() - self.since
            self.depth -= 1


_pauses = _Pauses()


def now() -> float:
    """Seconds since an arbitrary moment."""
    return (_pauses.since if _pauses.depth else time.perf_counter()) - _pauses.spent


def off_the_clock(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, with the clock stopped while it runs."""

    def stopped(*arguments: Any, **keywords: Any) -> Any:
        _pauses.begin()
        try:
            return function(*arguments, **keywords)
        finally:
            _pauses.end()

    return stopped
