"""Progress on standard error: one live line on a terminal, and else a plain line now and then."""

import os
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING

from biqkit.cli.guard import printable, say, write_if_possible
from biqkit.model.progress import Progress
from biqkit.report.progress import progress_text
from biqkit.runtime.deferred import Deferred

if TYPE_CHECKING:
    from biqkit.kernels import compiling
else:
    compiling = Deferred("biqkit.kernels.compiling")

COMPILING = (
    "Compiling the kernels for this machine. "
    "This happens once, and is not counted in the solve's time."
)

# Tuning
# The pause between plain lines is a tenth of the elapsed time, but from 5 to 300 seconds.
_MIN_PAUSE = 5.0
_MAX_PAUSE = 300.0


class IterationTable:
    """The bounding iterations, with a heading for each node."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._count = 0
        self._heading: tuple[int, list[str]] | None = None

    def __call__(self, node: int, columns: Mapping[str, float]) -> None:
        if self._heading != (node, list(columns)):
            self._heading = node, list(columns)
            self._count = 0
            self._write(f"Node {node}")
            self._write("Iter" + "".join(f"{name:>10}" for name in columns))
        self._count += 1
        cells = (
            f"{value:>10}" if isinstance(value, int) else f"{value:>10.3g}"
            for value in columns.values()
        )
        self._write(f"{self._count:>4}{''.join(cells)}")


class Display:
    """The progress of one solve, and of any compilation that it waits for."""

    def __init__(self, file: str, quiet: bool, verbose: bool) -> None:
        self.log = IterationTable(say) if verbose else None
        self._name = printable(os.path.basename(file))
        self._quiet = quiet
        is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._is_live = is_terminal and not (quiet or verbose)
        self._due = _MIN_PAUSE
        self._compiling_since: float | None = None
        self._compiling_due = _MIN_PAUSE
        self._stack = ExitStack()

    def __enter__(self) -> "Display":
        if not self._quiet:
            self._stack.enter_context(compiling.while_compiling(self._show_compiling))
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")
        self._stack.close()

    def progress(self, progress: Progress) -> None:
        line = f"{progress_text(progress)}  {self._name}"
        self._draw(line)
        if not (self._is_live or self._quiet) and progress.seconds >= self._due:
            pause = max(_MIN_PAUSE, min(progress.seconds / 10, _MAX_PAUSE))
            self._due = progress.seconds + pause
            say(line)

    def _show_compiling(self) -> None:
        if self._compiling_since is None:
            self._compiling_since = time.monotonic()
            self._draw("")
            say(COMPILING)
        seconds = time.monotonic() - self._compiling_since
        line = f"compiling the kernels  {seconds:.1f} s"
        self._draw(line)
        if not self._is_live and seconds >= self._compiling_due:
            self._compiling_due = seconds + _MIN_PAUSE
            say(line)

    def _draw(self, line: str) -> None:
        if self._is_live:
            width = shutil.get_terminal_size().columns - 1
            write_if_possible(sys.stderr, f"\r\x1b[K{line[:width]}\r")
