"""GraphML and GML, through networkx."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from biqkit.formats.source import Source
from biqkit.formats.writing import usable_names
from biqkit.model.errors import InputError
from biqkit.model.graph import Graph, from_networkx


def read_graphml(source: Source) -> Graph:
    import networkx as nx

    if "<!ENTITY" in source.text:
        raise source.error("XML entities are not supported", source.text.partition("<!ENTITY")[0].count("\n") + 1)
    text = re.sub(r"^\s*<\?xml[^>]*\?>", lambda match: "\n" * match[0].count("\n"), source.text)  # already decoded
    return _read(source, lambda: nx.parse_graphml(text, force_multigraph=True))


def read_gml(source: Source) -> Graph:
    import networkx as nx

    def parse() -> Any:
        graph = nx.parse_gml(source.text.encode("ascii", "xmlcharrefreplace").decode(), label=None)
        labels = nx.get_node_attributes(graph, "label")
        return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph

    return _read(source, parse)


def _read(source: Source, parse: Callable[[], Any]) -> Graph:
    try:
        graph = parse()
    except Exception as error:  # networkx lets the errors of damaged input through under many types
        place = re.search(r"(?:line |at \()(\d+)", str(error))
        raise source.error(f"cannot read the graph: {error}".split("\n")[0], int(place[1]) if place else None) from None
    kinds = {
        "edge": [data for *_, data in graph.edges(data=True)],
        "node": [data for _, data in graph.nodes(data=True)],
    }
    for kind, holders in kinds.items():
        default, unused = graph.graph.get(f"{kind}_default", {}), set[str]()
        for data in holders:
            values = {str(key).lower(): value for key, value in (default | data).items()}
            if (weight := values.get("weight", values.get("value") if kind == "edge" else None)) is not None:
                data["weight"] = source.number(str(weight).strip(), None)
            elif kind == "edge":
                unused |= {key for key, value in values.items() if isinstance(value, float | int) and key != "id"}
        if unused:
            source.note(f"edges without the attribute 'weight' weigh 1; {min(unused)!r} was not used")
    try:
        result = from_networkx(graph)
        if any("weight" in data for data in kinds["node"]):
            return replace(result, vertex_weights=from_networkx(graph, on_vertices=True).vertex_weights)
    except InputError as error:
        raise source.error(error.cause) from None
    return result


def write(graph: Graph, generator: str) -> str:
    import networkx as nx

    names = usable_names(graph.labels, r"[^\x00-\x1f]+", "v", "this format")
    repeats = len(graph.simple().weights) < len(graph.weights)
    network = nx.MultiGraph() if repeats else nx.Graph()
    network.add_nodes_from(names)
    if graph.vertex_weights is not None:
        nx.set_node_attributes(network, dict(zip(names, graph.vertex_weights.tolist(), strict=True)), "weight")
    edges = zip(graph.tails.tolist(), graph.heads.tolist(), graph.weights.tolist(), strict=True)
    network.add_weighted_edges_from((names[i], names[j], weight) for i, j, weight in edges)
    return "\n".join([*getattr(nx, generator)(network), ""])
