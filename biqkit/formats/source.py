"""Bytes to text, once for every format, and the checks on numbers that all readers share."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import os
import re
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import PurePath
from typing import Any, BinaryIO

from biqkit.model.errors import InputError, note
from biqkit.model.numbers import LARGEST, SMALLEST, decimal_of

MOST_VARIABLES = 2_000_000
MOST_ENTRIES = 50_000_000
MOST_BYTES = 2**30
COMPRESSIONS: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
FilePath = str | os.PathLike[str]

_MAGIC: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2, rb"\xfd7zXZ": lzma}
_MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"),
          (codecs.BOM_UTF16_BE, "utf-16")]  # fmt: skip
_LOOKALIKES = {"\r\n": "\n", "\r": "\n", "\u2212": "-", "\u00a0": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}
NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_WHOLE = re.compile(r"[-+]?[0-9]{1,30}(\.0*)?")


@dataclass(frozen=True)
class Source:
    """A file's text, and the name by which errors call it."""

    name: str
    text: str
    decimal: str | None = None  # the decimal mark of a table, if the user named one

    @property
    def suffix(self) -> str:
        return suffix_of(self.name)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, self.name, line)

    def cut_short(self, missing: str) -> InputError:
        return self.error(f"the file is cut short: {missing}", self.text.rstrip().count("\n") + 1)

    def note(self, message: str) -> None:
        note(message, self.name)

    def lines(self, comments: tuple[str, ...] = ()) -> Iterator[tuple[int, str]]:
        """Numbered, stripped lines, without blank ones and comments."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if (line := line.strip()) and not line.startswith(comments):
                yield number, line

    def number(self, token: str, line: int | None) -> float:
        """A finite number that float64 holds without changing what it means."""
        if len(token) < 16 and token.isascii() and token.isdigit():
            return float(token)
        if not NUMBER.fullmatch(token):
            infinite = token.lower().lstrip("+-") in ("nan", "inf", "infinity")
            raise self.error(f"{quoted(token)} is not a {'finite ' * infinite}number", line)
        token = token.lower().replace("d", "e")
        value = float(token)
        if not SMALLEST <= abs(value) <= LARGEST and re.search("[1-9]", token.partition("e")[0]):
            raise self.error(f"{quoted(token)} is outside the supported range, {SMALLEST} to {LARGEST}", line)
        if abs(value) >= 2**53 and "e" not in token and Decimal(token) != decimal_of(value):
            raise self.error(f"{quoted(token)} has too many digits to be held exactly (the limit is 2^53)", line)
        return value

    def limit(self, token: str, line: int) -> float:
        """A number that may be infinite, as bounds are."""
        if token.lower().lstrip("+-") in ("inf", "infinity") or re.fullmatch(r"[-+]?[\d.]+[eE]\+?\d{3}", token):
            return -math.inf if token[0] == "-" else math.inf
        return self.number(token, line)

    def integer(self, token: str, line: int, what: str, low: int, high: int) -> int:
        value = whole(token)
        if value is None:
            raise self.error(f"{what} {quoted(token)} is not a whole number", line)
        if not low <= value <= high:
            limit = "the limit of " * (high in (MOST_VARIABLES, MOST_ENTRIES))
            raise self.error(f"{what} {value} is out of range ({low} to {limit}{high})", line)
        return value

    def fields(self, text: str, line: int, form: str) -> list[str]:
        """The words of a line, as many as `form` has. Words of `form` in brackets are optional."""
        words, wanted = text.split(), form.split()
        if not len(wanted) - form.count("[") <= len(words) <= len(wanted):
            raise self.error(f"expected '{form}', found {quoted(text)}", line)
        return words


def whole(token: str) -> int | None:
    if len(token) < 19 and token.isascii() and token.isdigit():
        return int(token)
    return int(token.partition(".")[0]) if _WHOLE.fullmatch(token) else None


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def suffix_of(name: FilePath) -> str:
    """The extension under any compression."""
    path = PurePath(os.fspath(name).lower())
    return PurePath(path.stem).suffix if path.suffix in COMPRESSIONS else path.suffix


def load(path: FilePath, decimal: str | None = None) -> Source:
    """The text of a file, or of standard input for "-", in any compression and common encoding."""
    name = os.fspath(path)
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is '.' or ',', not {decimal!r}")
    try:
        if name == "-":
            name = "standard input"
            data = _read(sys.stdin.buffer, name)
        else:
            with open(name, "rb") as stream:
                data = _read(stream, name)
        for magic, module in _MAGIC.items():
            if re.match(magic, data):
                data = _read(module.open(io.BytesIO(data)), name)
    except (EOFError, zlib.error, lzma.LZMAError):
        raise InputError("the compressed data is damaged or cut short", name) from None
    except OSError as error:
        raise InputError((error.strerror or f"the compressed data is damaged ({error})").lower(), name) from None
    text = _decode(data, name)
    for lookalike, meant in _LOOKALIKES.items():
        text = text.replace(lookalike, meant)
    return Source(name, text, decimal)


def _read(stream: BinaryIO, name: str) -> bytes:
    """In pieces, so that a small archive cannot make a large allocation before it is refused."""
    pieces, size = [], 0
    while piece := stream.read(2**22):
        size += len(piece)
        if size > MOST_BYTES:
            raise InputError(f"the data is larger than the limit of {MOST_BYTES // 2**20} MiB", name)
        if size <= MOST_BYTES // 16 or not stream.seekable():
            pieces.append(piece)
    if size > sum(map(len, pieces)):
        stream.seek(0)
        return stream.read(size)
    return b"".join(pieces)


def _decode(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    if encoding == "utf-8" and b"\0" in data:
        raise InputError("this is binary data, not text", name, data.count(b"\n", 0, data.index(0)) + 1)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"the {encoding.upper()} text is damaged or cut short", name) from None
    note("the text is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8", name)
    # Bytes that Windows-1252 lacks keep their Latin-1 meaning, so different names stay different.
    table = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 160)}
    return data.decode("latin-1").translate(table)
