"""The sparse generators, against networkx and the published sizes of D-Wave's graphs."""

import networkx as nx
import pytest
from helpers import cli


def generated(*arguments):
    lines = cli("generate", *arguments).out.splitlines()
    edges = [line.removeprefix("e ").split()[:2] for line in lines[1:] if line[0] not in "cp"]
    graph = nx.Graph(edges)
    assert graph.number_of_edges() == len(edges)
    return graph


@pytest.mark.parametrize(
    ("kind", "n", "qubits", "couplers", "degree"),
    [
        ("chimera", 16, 2048, 6016, 6),
        ("pegasus", 6, 680, 4484, 15),
        ("pegasus", 16, 5640, 40484, 15),
    ],
)
def test_the_annealers_graphs(kind, n, qubits, couplers, degree):
    graph = generated(kind, "--n", n)
    assert (len(graph), graph.number_of_edges()) == (qubits, couplers)
    assert max(count for _, count in graph.degree) == degree
    assert nx.is_bipartite(graph) == (kind == "chimera")


def test_grids():
    assert nx.is_isomorphic(generated("grid", "--n", 5), nx.grid_2d_graph(5, 5))
    full = nx.strong_product(nx.path_graph(4), nx.path_graph(4))
    assert nx.is_isomorphic(generated("kings", "--n", 4, "--d", 1), full)
    assert cli("generate", "kings", "--n", 10).out.split()[2] == "80"


@pytest.mark.parametrize(("n", "degree"), [(2, 1), (6, 3), (11, 4), (20, 10), (500, 3)])
def test_regular_graphs(n, degree):
    for seed in range(5):
        graph = generated("regular", "--n", n, "--degree", degree, "--seed", seed)
        assert [count for _, count in graph.degree] == [degree] * n


@pytest.mark.parametrize("kind", ["grid", "chimera", "pegasus", "kings", "regular", "qap"])
@pytest.mark.parametrize("n", [0, -3, 10**7 + 1])
def test_a_bad_size(kind, n):
    assert cli("generate", kind, "--n", n).status == 2
