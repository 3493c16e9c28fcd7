"""Worker processes on this machine. They never import the caller's script, and they end when their parent does."""

import os
import signal
import threading
import time
from concurrent.futures import Executor, Future
from typing import Any

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    """As affinity and container quotas allow."""
    import loky

    return int(loky.cpu_count())


class Pool(Executor):
    """A process pool that starts afresh when a worker has died."""

    def __init__(self, workers: int) -> None:
        self._workers, self._executor = workers, self._started(workers)

    @staticmethod
    def _started(workers: int) -> Any:
        import loky

        return loky.ProcessPoolExecutor(workers, initializer=_settle_in, initargs=(os.getpid(),), env=_ONE_THREAD)

    def submit(self, fn: Any, /, *args: Any, **kwargs: Any) -> Future[Any]:
        import loky

        try:
            return self._executor.submit(fn, *args, **kwargs)
        except loky.BrokenProcessPool:
            self.shutdown()
            self._executor = self._started(self._workers)
            return self._executor.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._executor.shutdown(wait=wait, kill_workers=True)


def _settle_in(parent: int) -> None:
    """Ctrl-C reaches the whole process group, but only the parent decides what it means."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
