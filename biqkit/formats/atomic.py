"""Writing files so that a crash or a full disk leaves the old content whole.

The new content goes to a hidden draft beside the file, which then takes the file's place. A writer
holds a lock on its draft, so a draft without a lock is a dead process's and is removed.
"""

import bz2
import gzip
import lzma
import os
import re
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from biqkit.model.errors import InputError
from biqkit.model.options import FilePath

if sys.platform != "win32":  # there, an open file cannot be removed anyway
    import fcntl

_COMPRESSORS: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
_LONGEST_STEM = 50  # characters of the name that the draft repeats


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A stream whose content replaces the file once all of it is on disk."""
    with _reporting(path):
        if _is_device(path):
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        with _draft_for(target) as (draft, stream):
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            if sys.platform == "win32":  # an open file cannot be renamed there
                stream.close()
            os.replace(draft, target)


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8, compressed if the name says so. The name "-" stands for standard output."""
    if os.fspath(path) == "-":
        print(text, end="")
        return
    data = text.encode(errors="backslashreplace")
    compressor = _COMPRESSORS.get(Path(path).suffix.lower())
    with replacing(path) as stream:
        stream.write(compressor.compress(data) if compressor else data)


def check_writable(path: FilePath) -> None:
    """Fail before a long run if `replacing` would fail after it."""
    with _reporting(path):
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise OSError("it is a folder")
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise OSError("permission denied")
        if _is_device(path):
            return
        if not target.parent.is_dir():
            raise OSError("its folder does not exist")
        with _draft_for(target):
            if target.exists():
                _check_renaming(target)


def _check_renaming(target: Path) -> None:
    """A file may be writable and still impossible to replace."""
    folder, file = target.parent.stat(), target.stat()
    if folder.st_mode & stat.S_ISVTX and os.geteuid() not in (0, folder.st_uid, file.st_uid):
        raise OSError("only its owner may replace it")
    with suppress(FileNotFoundError), open("/proc/self/mountinfo", "rb") as mounts:
        if any(line.split()[4] == os.fsencode(target).replace(b" ", rb"\040") for line in mounts):
            raise OSError("it is mounted on its own, so it cannot be replaced; mount its folder")


def _is_device(path: FilePath) -> bool:
    """A device or a pipe is written to, and must not be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def _reporting(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"cannot write: {cause}", os.fspath(path)) from None


@contextmanager
def _draft_for(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    stem = f".{target.name[:_LONGEST_STEM]}"
    _remove_dead_drafts(target.parent, stem)
    draft = target.parent / f"{stem}.{secrets.token_hex(4)}.tmp"
    try:
        with open(draft, "xb") as stream:
            with suppress(OSError):  # some network file systems have no locks
                _lock(stream)
            yield draft, stream
    finally:
        with suppress(OSError):
            draft.unlink()


def _remove_dead_drafts(folder: Path, stem: str) -> None:
    pattern = re.compile(rf"{re.escape(stem)}\.[0-9a-f]{{8}}\.tmp")
    with suppress(OSError):
        for name in filter(pattern.fullmatch, os.listdir(folder)):
            with suppress(OSError):
                with open(folder / name, "r+b") as stream:
                    _lock(stream)
                os.unlink(folder / name)


def _lock(stream: BinaryIO) -> None:
    """Raises OSError if another writer has the lock. It ends with the stream or the process."""
    if sys.platform != "win32":
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
