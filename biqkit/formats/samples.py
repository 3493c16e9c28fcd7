"""Samples to be scored: bit strings, vectors, lists of labels, or a sample set of dimod's."""

import os
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from biqkit.formats.graphs.tables.cells import Row, Table
from biqkit.formats.loading import load_text
from biqkit.formats.source import Source, quoted, whole
from biqkit.model.errors import InputError, note, require
from biqkit.model.integers import Encoding
from biqkit.model.numbers import Array
from biqkit.model.points import point_of

_BITS = re.compile(r"[01]+|[-+]+")
_WORD = re.compile(r'"[^"]*"|[^\s,;{}\[\]]+')
_COUNT_COLUMNS = ("num_occurrences", "count", "counts")

_USUAL_COLUMNS = ("", "energy", "chain_break_fraction", "is_feasible")  # of dimod's tables

Entry = tuple[int | None, Any, Any]  # a line's number, a solution, and how often it occurs


class Samples(NamedTuple):
    """The 0-1 points as rows, and how often each occurs."""

    points: Array
    counts: Array


def samples_of(given: Any, encoding: Encoding) -> Samples:
    """The samples in a file or in a Python object."""
    source = load_text(given) if isinstance(given, str | os.PathLike) else None
    points, counts = [], []
    entries = _in_file(source, encoding) if source else _in_object(given, encoding)
    for number, (line, solution, count) in enumerate(entries, 1):
        try:
            points.append(point_of(encoding, _plain(solution, encoding)))
            if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 0:
                raise InputError(f"the count {count!r} is not a whole number from 0 on")
        except (InputError, TypeError) as error:
            cause = f"sample {number}: {getattr(error, 'cause', 'this is not a solution')}"
            raise InputError(cause, source and source.name, line) from None
        counts.append(int(count))
    if not sum(counts):
        raise InputError("there are no samples", source and source.name)
    return Samples(np.array(points, bool).reshape(len(points), -1), np.array(counts))


def _plain(solution: Any, encoding: Encoding) -> Any:
    """With bit strings spelled out, and the spin -1 as 0."""
    names = encoding.variables
    if isinstance(solution, str):
        if not _BITS.fullmatch(solution) or len(solution) != len(names):
            raise InputError(f"expected {len(names)} bits, found {quoted(solution)}")
        return {name: int(bit in "1+") for name, bit in zip(names, solution, strict=True)}
    if isinstance(solution, np.ndarray) and solution.dtype.kind in "biuf":
        if solution.shape != (len(names),):
            raise InputError(f"expected {len(names)} values, found {solution.size}")
        solution = dict(zip(names, solution.tolist(), strict=True))
    if isinstance(solution, Mapping):
        return {n: 0 if v == -1 and n not in encoding.ranges else v for n, v in solution.items()}
    return solution


def _in_object(given: Any, encoding: Encoding) -> Iterator[Entry]:
    names = encoding.variables
    if hasattr(given, "record") and hasattr(given, "variables"):  # a sample set
        labels = _matched(given.variables, names)
        for row, count in zip(
            given.record.sample.tolist(), given.record.num_occurrences, strict=True
        ):
            yield None, dict(zip(labels, row, strict=True)), count
    elif isinstance(given, Mapping):
        note("the first variable was taken from the left of the bits; Qiskit has it on the right")
        yield from ((None, bits, count) for bits, count in given.items())
    elif hasattr(given, "to_dict") and hasattr(given, "columns"):
        for row in given.to_dict("records"):
            yield (
                None,
                {name: row[name] for name in _matched(names, names) if name in row},
                row.get(_COUNT_COLUMNS[0], 1),
            )
    elif isinstance(given, Iterable):
        rows = list(given)
        are_vectors = all(_is_vector(row, encoding) for row in rows)
        yield from ((None, np.array(row) if are_vectors else row, 1) for row in rows)
    else:
        raise InputError(f"expected samples or the path of a file, not {type(given).__name__}")


def _is_vector(row: Any, encoding: Encoding) -> bool:
    if not isinstance(row, list | tuple) or len(row) != len(encoding.variables):
        return False
    are_numbers = all(isinstance(entry, int | float | np.number) for entry in row)
    return are_numbers and bool(encoding.ranges or set(row) <= {-1, 0, 1})


def _matched(labels: Iterable[Hashable], names: tuple[Hashable, ...]) -> list[Hashable]:
    """The instance's names for these labels, which must cover all. Files spell numbers as text."""
    known = {str(name): name for name in names} | {name: name for name in names}
    matched = [known.get(label, known.get(str(label), label)) for label in labels]
    for name in set(names) - set(matched):
        raise InputError(f"the samples have no value for {name!r}")
    return matched


def _in_file(source: Source, encoding: Encoding) -> Iterator[Entry]:
    try:
        if re.match(r'\s*(\{\s*"|\[\s*["\[{])', source.text):
            yield from _in_json(source, encoding)
        else:
            yield from _in_lines(source, encoding)
    except InputError as error:
        raise source.error(error.cause, error.line) from None


def _in_json(source: Source, encoding: Encoding) -> Iterator[Entry]:
    content = source.json()
    if isinstance(content, dict) and content.get("type") == "SampleSet":
        try:
            content = require("dimod", "dimod").SampleSet.from_serializable(content)
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise source.error(f"the sample set is malformed ({error!r})") from None
    elif isinstance(content, dict) and "solution" in content:  # a saved result
        listed = content.get("solutions") or [content]
        content = [each.get("values", each.get("solution")) for each in listed]
    if isinstance(content, list):
        known = {str(name): name for name in encoding.variables}
        content = [
            {known.get(key, key): value for key, value in row.items()}
            if isinstance(row, dict)
            else row
            for row in content
        ]
    yield from _in_object(content, encoding)


def _in_lines(source: Source, encoding: Encoding) -> Iterator[Entry]:
    """All lines are read in the same way, so that no sample is a guess of its own."""
    known = {str(name): name for name in encoding.variables}
    rows = [
        (line, [word.strip('"') for word in _WORD.findall(text)])
        for line, text in source.lines(("#",))
    ]
    numbers = [[whole(word) for word in words] for _, words in rows]
    are_labels = all(
        len(set(words)) == len(words) and set(words) <= known.keys() for _, words in rows
    )
    are_bits = all(len(words) == 1 and _BITS.fullmatch(words[0]) for _, words in rows)
    are_values = all(
        None not in row and (encoding.ranges or set(row) <= {-1, 0, 1}) for row in numbers
    )
    if not are_labels and are_bits:
        yield from ((line, words[0], 1) for line, words in rows)
    elif not are_labels and (table := _table_in(source, known)):
        yield from _in_table(source, table, known)
    elif not are_labels and are_values:
        yield from ((line, np.array(row), 1) for (line, _), row in zip(rows, numbers, strict=True))
    else:
        yield from ((line, {known.get(word, word) for word in words}, 1) for line, words in rows)


def _table_in(source: Source, known: dict[str, Hashable]) -> list[Row] | None:
    """The rows of a table whose first row names every variable."""
    rows = Table(source).rows
    is_named = len(rows) > 1 and set(rows[0][1]) >= known.keys()
    may_be_vector = is_named and set(rows[0][1]) <= {"0", "1"}
    return rows if is_named and not may_be_vector else None


def _in_table(source: Source, rows: list[Row], known: dict[str, Hashable]) -> Iterator[Entry]:
    """A column for each variable, as pandas writes a sample set."""
    heading = rows[0][1]
    others = [name for name in heading if name not in known]
    counted = next((name for name in others if name in _COUNT_COLUMNS), None)
    for name in others:
        if name != counted and name not in _USUAL_COLUMNS:
            source.note(
                f"the column {quoted(name)} is no variable and no count, so it was not used"
            )
    for line, cells in rows[1:]:
        if len(cells) != len(heading):
            raise source.error(f"expected {len(heading)} cells, found {len(cells)}", line)
        values = {
            name: cell if whole(cell) is None else whole(cell)
            for name, cell in zip(heading, cells, strict=True)
        }
        yield (
            line,
            {name: values[text] for text, name in known.items()},
            values[counted] if counted else 1,
        )
