"""The progress line, for the command and for `verbose=True`."""

import sys
from collections.abc import Callable

from biqkit.model.numbers.floats import shown
from biqkit.model.progress import Progress, time_text
from biqkit.model.result import Result

# Tuning
# Output that cannot be redrawn, such as a file, gets a new line every 5 seconds.
_LOG_INTERVAL_SECONDS = 5.0


def progress_text(progress: Progress) -> str:
    gap = "-" if progress.gap is None else f"{progress.gap:.2%}"
    left = f"  {time_text(progress.seconds_left)} left" if progress.seconds_left else ""
    return (
        f"best {shown(progress.objective)}  bound {shown(progress.bound)}  gap {gap}  "
        f"nodes {progress.nodes} ({progress.open_nodes} open)  {progress.seconds:.1f} s{left}"
    )


class ProgressLine:
    """A callback that writes to standard error, and then calls the user's own.

    A terminal or a notebook gets one line that is redrawn, and a file a new line now and then.
    """

    def __init__(self, callback: Callable[[Progress], object] | None) -> None:
        self._callback = callback
        self._is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._due = 0.0
        self._width = 0

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(file=sys.stderr, flush=True)

    def __call__(self, progress: Progress) -> object:
        if self._is_live or progress.seconds >= self._due:
            self._due = progress.seconds + _LOG_INTERVAL_SECONDS
            self._show(progress_text(progress))
        return self._callback and self._callback(progress)

    def end(self, result: Result) -> Result:
        self._show(f"{progress_text(result.history[-1])}  {result.status}")
        return result

    def _show(self, text: str) -> None:
        if self._is_live:
            self._width = max(self._width, len(text))
            print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)
        else:
            print(text, file=sys.stderr, flush=True)
