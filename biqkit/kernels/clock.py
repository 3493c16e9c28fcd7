"""A clock that stands still while kernels are compiled or loaded."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class _Compiler(event.Listener):
    def __init__(self) -> None:
        self.depth, self.since, self.spent = 0, 0.0, 0.0
        self.guard = threading.Lock()

    def on_start(self, _: Any) -> None:
        with self.guard:
            self.since = self.since if self.depth else time.perf_counter()
            self.depth += 1

    def on_end(self, _: Any) -> None:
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


_compiler = _Compiler()
event.register("numba:compiler_lock", _compiler)


def now() -> float:
    """Seconds since an arbitrary moment."""
    return (_compiler.since if _compiler.depth else time.perf_counter()) - _compiler.spent


@contextmanager
def on_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel is missing from the cache."""
    with event.install_listener("numba:compile", _Announcer(announce)):
        yield
