"""Reading and writing any instance: which format a file is in, and which function handles it."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from biqkit.formats.atomic import write_text
from biqkit.formats.graphs import dat, dense, dimacs, edges, market, markup
from biqkit.formats.graphs.table import Table
from biqkit.formats.source import FilePath, Source, load, suffix_of
from biqkit.model.errors import InputError, note
from biqkit.model.graph import Graph
from biqkit.model.model import Model

MODEL_FORMATS = ("lp", "bc", "mps", "qplib", "opb")  # each is a module, imported when it is needed
_GRAPH_READERS: dict[str, Callable[[Source], Graph]] = {
    "rudy": lambda source: edges.read(Table(source), header=True),
    "edges": lambda source: edges.read(Table(source), header=False),
    "sparse": lambda source: edges.read(Table(source)),
    "triplets": lambda source: replace(edges.read(Table(source)), is_matrix=True),
    "matrix": lambda source: dense.read(Table(source)),
    "dat": lambda source: dat.read(Table(source)),
    "dimacs": dimacs.read,
    "mtx": market.read,
    "graphml": markup.read_graphml,
    "gml": markup.read_gml,
}
_GRAPH_WRITERS: dict[str, Callable[[Graph], str]] = {
    "rudy": edges.write,
    "sparse": edges.write,
    "edges": partial(edges.write_delimited, delimiter=" "),
    "csv": partial(edges.write_delimited, delimiter=","),
    "tsv": partial(edges.write_delimited, delimiter="\t"),
    "dat": dat.write,
    "dimacs": dimacs.write,
    "mtx": market.write,
    "graphml": partial(markup.write, generator="generate_graphml"),
    "gml": partial(markup.write, generator="generate_gml"),
}
FORMATS = (*MODEL_FORMATS, *_GRAPH_READERS, "csv", "tsv")
_SUFFIXES = {f".{name}": name for name in (*MODEL_FORMATS, "dimacs", "mtx", "graphml", "gml")}
_SUFFIXES |= {".clq": "dimacs", ".col": "dimacs", ".mis": "dimacs", ".qps": "mps"}
_WRITTEN_SUFFIXES = _SUFFIXES | {f".{name}": name for name in _GRAPH_WRITERS} | {".mc": "rudy"}
_SIGNATURES = {
    "mtx": r"\A\s*%%MatrixMarket",
    "graphml": r"\A\s*<(\?xml|graphml|!--)",
    "gml": r"^[ \t]*graph\s*\[",
    "dimacs": r"^[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*$",
    "mps": r"^[ \t]*ROWS[ \t]*$",
    "qplib": r"^[ \t]*[LDCQ][CBMIG][NBLDCQ]\b.*\n\s*(min|max)imi[sz]e",
    "opb": r"\A\s*\*.*#variable=|^[ \t]*(min|max):[^;]*;|=[ \t]*[-+]?\d+[ \t]*;[ \t]*$",
    "lp": r"^[ \t]*((max|min)imi[sz]e\b|(max|min)(imum)?[ \t]*($|\w*:))",
    "bc": r"\A(\s*[#*;].*\n)*\s*[-+]?1([ \t]*=.*|[ \t]+[a-z(].*)?\s*\n\s*\d+([ \t]*=.*|[ \t]+[a-z(].*)?\s*\n\s*[12]\b",
}


def detect(source: Source) -> str | None:
    """The format that the name or the content shows. None is a plain table."""
    if source.suffix in _SUFFIXES:
        return _SUFFIXES[source.suffix]
    head = "\n".join(line[:500] for line in re.sub(r"(?m)^[ \t]*#.*\n", "", source.text[:2_000_000]).split("\n")[:500])
    head = re.sub(r"\n\s*\n", "\n", head)
    return next((name for name, pattern in _SIGNATURES.items() if re.search(pattern, head, re.I | re.M)), None)


def read_instance(
    path: FilePath, format: str | None = None, decimal: str | None = None, *, as_matrix: bool = False
) -> Model | Graph:
    """The model or graph in a file. `as_matrix` says that a table is the Q of x'Qx."""
    if format is not None and (format := format.lower()) not in FORMATS:
        raise InputError(f"unknown format {format!r}; the formats are {', '.join(FORMATS)}")
    source = load(path, decimal)
    if not source.text.strip():
        raise source.error("the file is empty", 1)
    format = format or detect(source)
    if format in MODEL_FORMATS:
        return import_module(f"biqkit.formats.models.{format}").read(source)
    if format in _GRAPH_READERS:
        graph = _GRAPH_READERS[format](source)
    else:
        table = Table(source)
        reader = dense.read if dense.recognises(table, as_matrix) else dat.read if dat.recognises(table) else edges.read
        graph = reader(table)
    if not graph.is_matrix:
        _report_repeats(source, graph, refuse_mirrors=as_matrix and format != "sparse")
    return graph


def _report_repeats(source: Source, graph: Graph, refuse_mirrors: bool) -> None:
    graph = graph.without_loops()
    arcs = np.sort(graph.tails * graph.size + graph.heads)  # np.unique would spend 20 ms on importing numpy.ma
    pairs, directed = len(graph.simple().weights), np.count_nonzero(np.diff(arcs, prepend=-1))
    if refuse_mirrors and directed > pairs:
        raise source.error(
            "both (i, j) and (j, i) are listed, but this format holds one triangle of Q; "
            "use --format triplets if each entry counts once, or --format sparse if each counts twice"
        )
    if directed == 2 * pairs > 0:
        source.note("every edge is listed both ways; repeated edges add up, so each weight counts twice")
    elif pairs < len(graph.weights):
        source.note(f"{len(graph.weights) - pairs} edges repeat an earlier one; their weights add up")


def format_named_by(path: FilePath) -> str | None:
    return _WRITTEN_SUFFIXES.get(suffix_of(path))


def written_format(path: FilePath, format: str | None) -> str:
    format = format.lower() if format else format_named_by(path) or ("rudy" if suffix_of(path) == ".txt" else None)
    if format not in MODEL_FORMATS and format not in _GRAPH_WRITERS:
        known = ", ".join([*MODEL_FORMATS, *_GRAPH_WRITERS])
        raise InputError(f"the format to write is unclear; name one of {known} as the extension or with --to", path)
    return str(format)


def write_instance(instance: Model | Graph, path: FilePath, format: str | None = None) -> None:
    format = written_format(path, format)
    if isinstance(instance, Model) != (format in MODEL_FORMATS):
        cause = "a model is not a graph" if isinstance(instance, Model) else "say with --problem which model is meant"
        raise InputError(f"cannot write {format}: {cause}", os.fspath(path))
    if isinstance(instance, Model):
        return write_text(path, import_module(f"biqkit.formats.models.{format}").write(instance))
    if instance.is_matrix and format == "sparse":  # keep x'Qx, in which an entry of this format counts twice
        ends = np.sort([instance.tails, instance.heads], axis=0)
        weights = instance.weights / np.where(ends[0] == ends[1], 1, 2)
        instance = replace(instance, tails=ends[0], heads=ends[1], weights=weights, is_matrix=False)
    if instance.vertex_weights is not None and format not in ("dimacs", "graphml", "gml"):
        note(f"{format} has no vertex weights, so they were left out")
    return write_text(path, _GRAPH_WRITERS[format](instance if format == "mtx" else instance.undirected()))
