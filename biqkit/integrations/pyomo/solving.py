"""What both of Pyomo's interfaces share: the options of a solve, and its log."""

import logging
import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import biqkit
from biqkit.formats.parameters import read_parameters
from biqkit.model.model import Model
from biqkit.model.options import Options
from biqkit.model.progress import Progress
from biqkit.model.result import Result

_ALIASES = {
    "timelimit": "time_limit",
    "mipgap": "gap",
    "mipgapabs": "absolute_gap",
    "threads": "workers",
}
_LIMITS = ("time_limit", "node_limit")

# Tuning
_SECONDS_PER_LINE = 1.0  # The log gets at most one line of progress a second.


def version() -> tuple[int, ...]:
    return tuple(int(part) for part in biqkit.__version__.split(".") if part.isdigit())


def solve(model: Model, options: Mapping[str, Any], tee: Any) -> tuple[Result, str]:
    """The result and the text of the log, which is also written to `tee` as it grows."""
    keywords = _keywords_of(options)
    log = _Log(tee, keywords.get("callback"))
    if log.destinations:
        keywords["callback"] = log.report
    result = biqkit.solve(model, **keywords)
    log.write(str(result))
    return result, log.text


def _keywords_of(options: Mapping[str, Any]) -> Any:
    """Pyomo's options as keywords of `biqkit.solve`. Unknown names go into `params`."""
    named = {_ALIASES.get(name.lower(), name): value for name, value in options.items()}
    for name in _LIMITS:
        if named.get(name) in (math.inf, "inf"):
            named[name] = 0  # This means no limit, even if a parameter file sets one.
    params = {name: named.pop(name) for name in named.keys() - Options.names()}
    if params:
        given = named.get("params") or {}
        named["params"] = {
            **(given if isinstance(given, Mapping) else read_parameters(given)),
            **params,
        }
    return named


class _Log:
    """A solve's log, copied to Pyomo's `tee`: a truth value, stream, logger or list of those."""

    def __init__(self, tee: Any, callback: Callable[[Progress], object] | None) -> None:
        self.destinations = [
            each if isinstance(each, logging.Logger) or hasattr(each, "write") else sys.stdout
            for each in (tee if isinstance(tee, list | tuple) else [tee])
            if each
        ]
        self.text = ""
        self._callback = callback
        self._due = 0.0

    def report(self, progress: Progress) -> object:
        """Write a line now and then, and call the user's own callback."""
        if progress.seconds >= self._due:
            self._due = progress.seconds + _SECONDS_PER_LINE
            self.write(
                f"{progress.seconds:.1f} s  best {progress.objective}  bound {progress.bound}"
            )
        return self._callback and self._callback(progress)

    def write(self, text: str) -> None:
        self.text += f"{text}\n"
        for destination in self.destinations:
            if isinstance(destination, logging.Logger):
                for line in text.splitlines():
                    destination.info(line)
            else:
                print(text, file=destination, flush=True)
