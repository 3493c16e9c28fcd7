"""Edge lists: rudy and Biq Mac files, CSV and TSV, and what networkx writes."""

import csv
import io
import re
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from biqkit.formats.graphs.table import Row, Table, is_number
from biqkit.formats.source import MOST_ENTRIES, MOST_VARIABLES, Source, quoted, whole
from biqkit.formats.writing import spelled, usable_names
from biqkit.model.errors import note
from biqkit.model.graph import Graph

_END = r"(from|to|source|target|src|dst|dest|tail|head|start|end|row|col|column|(node|vertex)[ _]?[12abuvij]?)"
_END_TITLE = re.compile(rf"{_END}([ _]?(node|vertex|id))?", re.IGNORECASE)
_WEIGHT_TITLE = re.compile(r"weights?|w|value|cost|capacity|length", re.IGNORECASE)
_ATTRIBUTE = re.compile(r"""['"]weight['"]\s*:\s*(?:np\.\w+\()?([^,})\s]*)""")
_NO_HEADER = "if it is an edge, use --format edges"


def read(table: Table, header: bool | None = None) -> Graph:
    """An edge list. `header` says whether it starts with `n m`; None decides from the content."""
    source, rows = table.source, _without_titles(table, header)
    if not rows:
        raise source.error("there are no edges and no header", 1)
    if not (_starts_with_header(source, rows) if header is None else header):
        return graph_of(table, rows, None)
    line, cells = rows[0]
    cells = source.fields(" ".join(cells), line, "vertices edges")
    size = source.integer(cells[0], line, "the number of vertices", 0, MOST_VARIABLES)
    count = source.integer(cells[1], line, "the number of edges", 0, MOST_ENTRIES)
    graph = graph_of(table, rows[1:], size)
    check_count(source, count, [line for line, _ in rows[1:]], f" (line {line}; {_NO_HEADER})" * (header is None))
    return graph


def check_count(source: Source, announced: int, lines: Sequence[int], advice: str = "") -> None:
    if len(lines) < announced:
        raise source.cut_short(f"it has {len(lines)} of the {announced} entries that its header announces{advice}")
    if len(lines) > announced:
        raise source.error(f"more than the {announced} entries that the header announces{advice}", lines[announced])


def _starts_with_header(source: Source, rows: list[Row]) -> bool:
    (line, first), rest = rows[0], rows[1:]
    size, count = whole(first[0]), whole(first[-1])
    if len(first) != 2 or size is None or count is None:
        return False
    if not rest or len(rest[0][1]) != 2:
        return bool(rest) or count == 0 or size > MOST_VARIABLES or count > size + 1
    vertices = [whole(cell) for _, cells in rest for cell in cells]
    if None in vertices:
        return count == len(rest)
    largest = max(vertex or 0 for vertex in vertices)
    if count == len(rest):
        return largest <= size or count <= size * (size - 1) // 2
    if largest <= size and count > min(len(rest), size):
        cause = (
            f"'{size} {count}' may be a header, but {len(rest)} edges follow; is the file cut short? Or, {_NO_HEADER}"
        )
        raise source.error(cause, line)
    return False


def _without_titles(table: Table, header: bool | None) -> list[Row]:
    """The rows without titles and column names, and with the columns in the order tail, head, weight."""
    source, rows = table.source, table.rows
    for position, (_, cells) in enumerate(rows[:6]):
        ends = [column for column, cell in enumerate(cells) if _END_TITLE.fullmatch(cell)]
        ends = ends or (
            [0, 1] if "".join(cells[:2]).lower() in ("uv", "ij") and _all_numbers(rows[position + 1 :]) else []
        )
        if len(ends) == 1 and len(cells) == 2 and position == 0 and header is None and _is_weight_title(cells):
            raise source.error(f"the column names show only one end of each edge; {_NO_HEADER}", rows[0][0])
        if len(ends) == 2 and not any(map(is_number, cells)) and not any(_is_data(row) for row in rows[:position]):
            return [row for row in rows[:position] if _all_numbers([row])] + _by_columns(source, rows[position:], ends)
    start = 0
    while start < min(5, len(rows) - 1) and _is_title(source, rows, start, header):
        source.note(f"line {rows[start][0]} was skipped as a title")
        start += 1
    return rows[start:]


def _is_weight_title(cells: list[str]) -> bool:
    return any(len(cell) > 1 and _WEIGHT_TITLE.fullmatch(cell) for cell in cells)


def _all_numbers(rows: list[Row]) -> bool:
    return all(is_number(cell) for _, cells in rows for cell in cells[:2])


def _is_data(row: Row) -> bool:
    return len(row[1]) == 3 and is_number(row[1][2]) and is_number(row[1][1])


def _is_title(source: Source, rows: list[Row], position: int, header: bool | None) -> bool:
    (line, cells), following, width = rows[position], rows[position + 1][1], len(rows[-1][1])
    if is_number(cells[0]):
        return False
    weighted = len(cells) == 3 and (is_number(cells[2]) or cells[2][0] == "{" or cells[2].lower() in ("nan", "inf"))
    if header or not (weighted or len(cells) == width == 2):
        return header is not False or len(cells) != 2
    if header is None and len(following) == 2 and whole(following[1]) == len(rows) - position - 2 > 0:
        return whole(following[0]) is not None
    if header is None and not any(map(is_number, cells[:2])) and _all_numbers(rows[position + 1 :]):
        raise source.error(
            f"{quoted(' '.join(cells))} may be a title or an edge; start a title with #, or, {_NO_HEADER}", line
        )
    return False


def _by_columns(source: Source, rows: list[Row], ends: list[int]) -> list[Row]:
    line, titles = rows[0]
    others = [column for column in range(len(titles)) if column not in ends and titles[column]]
    weights = [column for column in others if _WEIGHT_TITLE.fullmatch(titles[column])]
    if not weights and len(others) == 1 and others[0] > ends[1]:
        weights = others
    if len(weights) > 1 or (others and not weights):
        raise source.error("it is unclear which column holds the weights; name exactly one of them 'weight'", line)
    columns = ends + weights
    for line, cells in rows[1:]:
        if not max(columns) < len(cells) <= len(titles):
            raise source.error(f"expected {len(titles)} cells, found {len(cells)}", line)
    return [(line, [cells[column] for column in columns]) for line, cells in rows[1:]]


def graph_of(table: Table, rows: list[Row], size: int | None) -> Graph:
    """The graph of rows `tail head [weight]`, on `size` vertices if a header gave their number."""
    source, width = table.source, len(rows[0][1]) if rows else 2
    weights = np.ones(len(rows))
    for position, (line, cells) in enumerate(rows):
        if len(cells) != width or width not in (2, 3) or not cells[0] or not cells[1]:
            form = {2: "vertex vertex", 3: "vertex vertex weight"}.get(width, "vertex vertex [weight]")
            raise source.error(f"expected '{form}', found {quoted(' '.join(cells))}", line)
        if width == 3 and cells[2][0] + cells[2][-1] != "{}":
            weights[position] = table.number(cells[2], line)
        elif width == 3 and (attribute := _ATTRIBUTE.search(cells[2])):
            weights[position] = source.number(attribute[1], line)
    labels, ends = _vertices(source, rows, size)
    return Graph(labels, ends[::2], ends[1::2], weights)


def _vertices(source: Source, rows: list[Row], size: int | None) -> tuple[Sequence[Hashable], np.ndarray]:
    cells = [cell for _, row in rows for cell in row[:2]]
    numbers = {cell: whole(cell) for cell in dict.fromkeys(cells)}
    if len(numbers) > MOST_VARIABLES:
        raise source.error(f"there are more vertices than the limit of {MOST_VARIABLES}")

    def line_of(cell: str) -> int:
        return rows[cells.index(cell) // 2][0]

    names = [cell for cell, number in numbers.items() if number is None]
    index: dict[str, int]
    if names and (size is None or 2 * len(names) > len(numbers)):
        if size is not None and size != len(numbers):
            raise source.error(f"the header announces {size} vertices, but the edges name {len(numbers)}", rows[0][0])
        if 2 * len(names) < len(numbers):
            source.note(
                f"line {line_of(names[0])} has the vertex {quoted(names[0])}, so all vertices were read as names"
            )
        labels: Sequence[Hashable] = list(numbers)
        index = {cell: position for position, cell in enumerate(numbers)}
    elif size is None:
        labels = used = sorted({number or 0 for number in numbers.values()})
        if used[-1] - used[0] >= len(used):
            source.note("without a header 'n m', numbers that stand in no edge are not vertices")
        position = {number: k for k, number in enumerate(used)}
        index = {cell: position[number or 0] for cell, number in numbers.items()}
    else:
        base = 0 if 0 in numbers.values() and size not in numbers.values() else 1
        labels = range(base, base + size)
        for cell, number in numbers.items():
            if number is None or number not in labels:
                source.integer(cell, line_of(cell), "vertex", base, base + size - 1)
        index = {cell: (number or 0) - base for cell, number in numbers.items()}
    return labels, np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))


def numbered(graph: Graph, format_name: str) -> Iterable[tuple[int, int, float]]:
    """The edges with vertices from 1, for formats that have no names."""
    if list(graph.labels) != list(range(1, graph.size + 1)):
        note(f"{format_name} numbers its vertices from 1, in the graph's order, so the labels changed")
    return zip((graph.tails + 1).tolist(), (graph.heads + 1).tolist(), graph.weights.tolist(), strict=True)


def write(graph: Graph) -> str:
    lines = (f"{i} {j} {spelled(weight)}\n" for i, j, weight in numbered(graph, "an edge list"))
    return f"{graph.size} {len(graph.weights)}\n{''.join(lines)}"


def write_delimited(graph: Graph, delimiter: str) -> str:
    # A name that starts with = + - or @ would be a formula in a spreadsheet, and one with # or % a comment.
    names = usable_names(graph.labels, r"-\d+|(?!//)[^\s=+\-@#%]([^\n\r\t#]*[^\s#])?", "v", "a table")
    if len(np.union1d(graph.tails, graph.heads)) < graph.size:
        note("a table of edges cannot hold vertices without edges, so those were left out")
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
    writer.writerow(["source", "target", "weight"])
    edges = zip(graph.tails.tolist(), graph.heads.tolist(), graph.weights.tolist(), strict=True)
    writer.writerows([names[i], names[j], spelled(weight)] for i, j, weight in edges)
    return text.getvalue()
