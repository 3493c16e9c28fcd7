"""Progress on standard error: one live line on a terminal, and a plain line now and then in a pipe."""

import os
import shutil
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack

from biqkit.cli.guard import printable, say
from biqkit.model.result import Progress, shown

COMPILING = "Compiling the kernels for this machine. This happens once, and is not counted in the solve's time."
_PLAIN_EVERY = 5.0


class IterationTable:
    """The bounding iterations, with a heading for each node."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write, self._count = write, 0
        self._heading: tuple[int, list[str]] | None = None

    def __call__(self, node: int, columns: Mapping[str, float]) -> None:
        if self._heading != (node, list(columns)):
            self._heading, self._count = (node, list(columns)), 0
            self._write(f"Node {node}")
            self._write("Iter" + "".join(f"{name:>10}" for name in columns))
        self._count += 1
        cells = (f"{value:>10}" if isinstance(value, int) else f"{value:>10.3g}" for value in columns.values())
        self._write(f"{self._count:>4}{''.join(cells)}")


class Display:
    def __init__(self, file: str, quiet: bool, verbose: bool) -> None:
        self._name, self._quiet, self._due = printable(os.path.basename(file)), quiet, _PLAIN_EVERY
        self._live = sys.stderr.isatty() and not (quiet or verbose) and os.environ.get("TERM") != "dumb"
        self.log = IterationTable(say) if verbose else None
        self._stack = ExitStack()

    def __enter__(self) -> "Display":
        from biqkit.kernels.compiling import on_compilation

        if not self._quiet:
            self._stack.enter_context(on_compilation(self._announce))
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")
        self._stack.close()

    def _announce(self) -> None:
        self._draw("")
        say(COMPILING)

    def progress(self, progress: Progress) -> None:
        gap = "-" if progress.gap is None else f"{progress.gap:.2%}"
        line = (
            f"best {shown(progress.objective)}  bound {shown(progress.bound)}  gap {gap}  "
            f"nodes {progress.nodes} ({progress.open_nodes} open)  {progress.seconds:.1f} s  {self._name}"
        )
        self._draw(line)
        if not (self._live or self._quiet) and progress.seconds >= self._due:
            self._due = progress.seconds + max(_PLAIN_EVERY, min(progress.seconds / 10, 300))
            say(line)

    def _draw(self, line: str) -> None:
        if self._live:
            sys.stderr.write(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}\r")
            sys.stderr.flush()
