"""Time, and requests to stop."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from biqkit.kernels.clock import now


class Limits:
    """The clock of one run, which starts when this is made."""

    def __init__(self, seconds: float = 0) -> None:
        self._start, self._seconds, self.interrupted = now(), seconds or math.inf, False

    @property
    def elapsed(self) -> float:
        return now() - self._start

    def seconds_left(self) -> float:
        return self._seconds - self.elapsed

    def should_stop(self) -> bool:
        return self.interrupted or self.seconds_left() <= 0

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Ctrl-C and SIGTERM end the run in good order. Handlers that the caller has set are left alone."""

        def interrupt(*_: Any) -> None:
            if self.interrupted:  # a second one does not wait, as for a compilation
                raise KeyboardInterrupt
            self.interrupted = True

        defaults: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
        in_main = threading.current_thread() is threading.main_thread()
        ours = [number for number, default in defaults.items() if in_main and signal.getsignal(number) == default]
        for number in ours:
            signal.signal(number, interrupt)
        try:
            yield
        finally:
            for number in ours:
                signal.signal(number, defaults[number])
