"""A square matrix written out in full, bare or with labels on its rows and columns."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from biqkit.formats.graphs.table import Row, Table, is_number
from biqkit.formats.source import whole
from biqkit.model.graph import Graph, from_matrix


def _layout(table: Table) -> tuple[Sequence[Hashable], list[Row]] | None:
    """The labels and the rows of numbers, if the table has the shape of a square matrix."""
    rows = table.rows
    if len(rows) > 1 and len(rows[0][1]) == 1 < len(rows[1][1]):  # a title, or the size
        rows = rows[1:]
    if not rows:
        return None
    titles = [cell for cell in rows[0][1] if cell]
    if len(rows) > 1 and titles[-(len(rows) - 1) :] == [cells[0] for _, cells in rows[1:]]:
        names = [cells[0] for _, cells in rows[1:]]
        corner_is_data = len(titles) == len(rows) and is_number(titles[0])
        if len(set(names)) == len(names) == len(rows[1][1]) - 1 and not corner_is_data:
            labels = names if None in map(whole, names) else [whole(name) for name in names]
            return labels, [(line, cells[1:]) for line, cells in rows[1:]]
    if len(set(titles)) == len(titles) == len(rows) - 1 > 3 and not any(map(is_number, titles)):
        return titles, rows[1:]
    return (range(1, len(rows) + 1), rows) if len(rows[0][1]) == len(rows) else None


def recognises(table: Table, as_matrix: bool) -> bool:
    """Whether the table is a matrix. Two or three rows can be an edge list too."""
    layout = _layout(table)
    if layout is None or not all(is_number(cell) for cell in layout[1][0][1]):
        return False
    labels, rows = layout
    cells = [row for _, row in rows]
    if len(rows) > 3 or not isinstance(labels, range) or len(rows) == 1:
        return len(rows) > 1 or as_matrix
    if any(len(row) != len(rows) or not all(map(is_number, row)) for row in cells):
        return False
    if any(not cell.isdigit() for row in cells for cell in row[:2]):
        return True
    if as_matrix or cells == [list(column) for column in zip(*cells, strict=True)]:
        cause = "this may be a square matrix or an edge list; say which with --format matrix or --format edges"
        raise table.source.error(cause, rows[0][0])
    return False


def read(table: Table) -> Graph:
    layout = _layout(table)
    if layout is None:
        raise table.source.error("a matrix has as many rows as its first row has cells", 1)
    labels, rows = layout
    for line, cells in rows:
        if len(cells) != len(rows):
            raise table.source.error(f"expected {len(rows)} numbers, found {len(cells)}", line)
    values = np.array([[table.number(cell, line) for cell in cells] for line, cells in rows])
    return replace(from_matrix(values), labels=labels)
