"""A clock that stands still while kernels are compiled or loaded."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class _Pauses:
    def __init__(self) -> None:
        self.depth, self.since, self.spent = 0, 0.0, 0.0
        self.guard = threading.Lock()

    def begin(self) -> None:
        with self.guard:
            self.since = self.since if self.depth else time.perf_counter()
            self.depth += 1

    def end(self) -> None:
        with self.guard:
            self.depth -= 1
            self.spent += 0 if self.depth else time.perf_counter() - self.since


class _Announcer(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self.pending = [announce]

    def on_start(self, _: Any) -> None:
        if self.pending:
            self.pending.pop()()

    def on_end(self, _: Any) -> None:
        """Only the start matters."""


_pauses = _Pauses()


def now() -> float:
    """Seconds since an arbitrary moment."""
    return (_pauses.since if _pauses.depth else time.perf_counter()) - _pauses.spent


def off_the_clock(function: Callable[..., Any]) -> Callable[..., Any]:
    def stopped(*arguments: Any, **keywords: Any) -> Any:
        _pauses.begin()
        try:
            return function(*arguments, **keywords)
        finally:
            _pauses.end()

    return stopped


@contextmanager
def on_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel is missing from the cache."""
    with event.install_listener("numba:compile", _Announcer(announce)):
        yield
