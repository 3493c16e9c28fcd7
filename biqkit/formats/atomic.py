"""Writing files so that a crash or a full disk leaves the old content whole."""

import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from biqkit.formats.source import COMPRESSIONS, FilePath
from biqkit.model.errors import InputError


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A stream whose content replaces the file once all of it is on disk."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name[:100]}.{secrets.token_hex(4)}.tmp"
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe must not be replaced
            with open(path, "wb") as stream:
                yield stream
            return
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write: {(error.strerror or str(error)).lower()}", os.fspath(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8, compressed if the name says so, or print it for "-"."""
    if os.fspath(path) == "-":
        sys.stdout.write(text)
        return
    data, module = text.encode(errors="backslashreplace"), COMPRESSIONS.get(Path(path).suffix.lower())
    with replacing(path) as stream:
        stream.write(module.compress(data) if module else data)


def check_writable(path: FilePath) -> None:
    """Fail before a long run rather than after it."""
    target = Path(path)
    if target.is_dir():
        raise InputError("cannot write: it is a folder", os.fspath(path))
    if not target.parent.is_dir():
        raise InputError("cannot write: its folder does not exist", os.fspath(path))
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError("cannot write: permission denied", os.fspath(path))
