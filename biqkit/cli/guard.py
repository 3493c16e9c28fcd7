"""How every command ends when things go wrong: one line on standard error, and a status that says why."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from biqkit.model.errors import InputError, InputWarning, MissingExtraError

BAD_INPUT, INTERRUPTED = 2, 130


def printable(text: object) -> str:
    """Names and labels come from files, and must not steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def say(message: object) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def guarded() -> Iterator[None]:
    def show(message: Any, category: type[Warning], *_: Any) -> None:
        say(f"{'note' if category is InputWarning else 'warning'}: {message}")

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show  # type: ignore[assignment]
            warnings.simplefilter("always", InputWarning)
            try:
                yield
            finally:
                sys.stdout.flush()
    except (InputError, MissingExtraError) as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT)
    except MemoryError:
        say("error: the instance needs more memory than there is")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        sys.exit(141)
