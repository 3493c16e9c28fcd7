"""Rows of cells, as people and spreadsheets save them: any delimiter, quotes, decimal commas."""

import csv
import re
from collections.abc import Iterator

from biqkit.formats.source import MOST_ENTRIES, NUMBER, Source, quoted

Row = tuple[int, list[str]]  # a line's number and its cells
_COMMENTS = ("#", "%", "//")
_GROUPED = r"\"[^\"]*\"|'[^']*'(?!\S)|\([^()]*\)(?!\S)|\{.*\}"  # quoted names; networkx's tuples and attributes
_WORD = re.compile(rf"{_GROUPED}|\S+")
_GROUPING = re.compile("[\"'({]")
_SPACED_WITH_COMMA = re.compile(r"([^,\s]+\s+){2,}[-+]?\d+,\d+(\s+[-+]?[\d,]+)*")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Table:
    """The rows of a delimited file, without comments, blank rows, and empty cells at the end of a row."""

    def __init__(self, source: Source) -> None:
        self.source = source
        lines = list(source.lines(_COMMENTS))
        if len(lines) > MOST_ENTRIES:
            raise source.error(f"there are more lines than the limit of {MOST_ENTRIES}")
        if lines and re.fullmatch(r"(?i)sep=.?", lines[0][1]):  # Excel's hint
            del lines[0]
        self.delimiter = _delimiter([text for _, text in lines[-200:]])
        self.rows: list[Row] = list(self._split(lines))
        while self.rows and self.delimiter and not any(cells[0] for _, cells in self.rows):
            self.rows = [(line, cells[1:]) for line, cells in self.rows]
        self._marks: set[str] | None = None

    def _split(self, lines: list[tuple[int, str]]) -> Iterator[Row]:
        for line, text in lines:
            cells = self._cells(line, text)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells

    def _cells(self, line: int, text: str) -> list[str]:
        if "#" in text and '"' not in text:
            text = re.split(r"\s#(?:\s|$)" if self.delimiter else r"\s#", text, maxsplit=1)[0]
        if self.delimiter in ("", "\t") or self.delimiter not in text:
            words = text.split()
            if self.delimiter and all(map(is_number, words)):
                return words
            if not self.delimiter:
                return [_unquoted(word) for word in _WORD.findall(text)] if _GROUPING.search(text) else words
        try:
            return [cell.strip() for cell in next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))]
        except csv.Error as error:
            raise self.source.error(str(error), line) from None

    def number(self, cell: str, line: int) -> float:
        """A number with either decimal mark. `1,234` needs the rest of the file, or the user, to say which it is."""
        if "," not in cell and ("." not in cell or (self.delimiter != ";" and self.source.decimal is None)):
            return self.source.number(cell, line)
        mark = self.source.decimal or ("," if "," in cell else ".")
        if self.source.decimal is None and _THOUSANDS.fullmatch(cell) and self._decimal_marks() != {mark}:
            cause = (
                f"the mark in {cell!r} may be decimal or may group thousands; say which with --decimal , or --decimal ."
            )
            raise self.source.error(cause, line)
        grouping = "." if mark == "," else ","
        if grouping in cell:
            if self.source.decimal is None or not re.fullmatch(
                rf"[-+]?\d{{1,3}}(\{grouping}\d{{3}})+(\{mark}\d*)?", cell
            ):
                raise self.source.error(
                    f"cannot read {quoted(cell)} with the decimal mark '{mark}'; see --decimal", line
                )
            cell = cell.replace(grouping, "")
        return self.source.number(cell.replace(",", ".") if cell.count(",") == 1 else cell, line)

    def _decimal_marks(self) -> set[str]:
        """The marks that some cell uses in a way that can only be decimal."""
        if self._marks is None:
            cells = (cell for _, cells in self.rows for cell in cells if is_number(cell))
            self._marks = {m for cell in cells if not _THOUSANDS.fullmatch(cell) for m in ".," if m in cell}
            self._marks = self._marks or ({","} if self.delimiter == ";" else set())
        return self._marks


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".", 1)))


def _unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 2 and word[0] == word[-1] and word[0] in "\"'" else word


def _delimiter(sample: list[str]) -> str:
    """The delimiter of most lines, or "" for white space."""
    bare = [re.sub(_GROUPED, "x", text).split(" #")[0] for text in sample]
    for delimiter in ";\t|,":
        holders = [
            text for text in bare if delimiter in text and not (delimiter == "," and _SPACED_WITH_COMMA.fullmatch(text))
        ]
        if holders and 2 * len(holders) >= len(bare):
            return delimiter
    return ""
