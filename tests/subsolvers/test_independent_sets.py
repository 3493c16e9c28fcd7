"""Each reduction, bound and exact search for independent sets, alone and against other answers."""

import networkx as nx
import numpy as np
import pytest
from helpers import NO_HEURISTICS, advance, best_value, program_of, run_alone, task_of

import biqkit
from biqkit.exact.graphs.reduced_graph import ReducedGraph
from biqkit.exact.incumbent import Incumbent
from biqkit.model.graph import from_networkx
from biqkit.problems import clique
from biqkit.problems.common.instances import instance_of
from biqkit.problems.mis.improvement import SetImprovement
from biqkit.proof.graphs.colouring import check_coloured
from biqkit.subsolvers.branch_and_reduce import search as reducing
from biqkit.subsolvers.branch_and_reduce.sweep import narrow_order
from biqkit.subsolvers.colouring.race import race
from biqkit.subsolvers.colouring.search import ColouringSearch
from biqkit.subsolvers.cover import CliqueCover

WEIGHTS = {
    "unit": lambda rng: 1,
    "few": lambda rng: int(rng.integers(1, 4)),
    "signed": lambda rng: int(rng.integers(-10, 60)),
    "real": lambda rng: rng.random() * 10.0 ** rng.integers(-3, 3),
}


def random_graph(kind, seed, size, degrees):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(size, int(size * rng.uniform(*degrees) / 2), seed)
    nx.set_node_attributes(graph, {vertex: WEIGHTS[kind](rng) for vertex in graph}, "weight")
    return graph


def heaviest(graph, weights):
    complement = nx.complement(graph)
    nx.set_node_attributes(complement, weights, "weight")
    return nx.max_weight_clique(complement)


@pytest.mark.parametrize("kind", ["unit", "few", "signed"])
def test_the_reductions_keep_the_optimum(kind):
    removed = 0
    for seed in range(150):
        graph = random_graph(kind, seed, 16, (2, 6))
        weights = {vertex: abs(weight) + 1 for vertex, weight in graph.nodes(data="weight")}
        kernel = ReducedGraph(dict(weights), {vertex: set(graph[vertex]) for vertex in graph})
        kernel.pending = dict.fromkeys(graph)
        list(kernel.reduce())
        chosen, value = heaviest(nx.Graph(kernel.neighbours), kernel.weights)
        whole = kernel.restored(set(chosen))
        assert not graph.subgraph(whole).edges
        assert sum(map(weights.get, whole)) == value + kernel.gain == heaviest(graph, weights)[1]
        removed += len(graph) - len(kernel.weights)
    assert removed > 500


@pytest.mark.parametrize("kind", WEIGHTS)
def test_against_enumeration(kind):
    for seed in range(20):
        program = program_of("mis", random_graph(kind, seed, 14, (2, 9)))
        best, cover = best_value(program), CliqueCover(task_of(program))
        run_alone(cover)
        assert cover.bound >= best
        for search in (
            reducing.BranchAndReduce(task_of(program)),
            ColouringSearch(task_of(program)),
        ):
            assert run_alone(search, best if seed % 2 else None).value == best


@pytest.mark.parametrize("max_states", [0, 300, 10**7])
@pytest.mark.parametrize("kind", WEIGHTS)
def test_sweeps_and_branchings_agree_with_the_colouring_search(kind, max_states, monkeypatch):
    monkeypatch.setattr(
        "biqkit.subsolvers.branch_and_reduce.tuning.MAX_ROOT_SWEEP_STATES", max_states
    )
    monkeypatch.setattr(
        "biqkit.subsolvers.branch_and_reduce.tuning.MAX_NODE_SWEEP_STATES", max_states
    )
    monkeypatch.setattr("biqkit.subsolvers.branch_and_reduce.tuning.MAX_SMALL_COMPONENT", 10)
    for seed in range(6):
        program = program_of("mis", random_graph(kind, seed, 50, (5, 9)))
        best = run_alone(ColouringSearch(task_of(program))).value
        search = reducing.BranchAndReduce(task_of(program))
        assert run_alone(search, best if seed % 2 else None).value == best
        assert search.finished
        assert search.bound >= best


@pytest.mark.parametrize("seed", range(20))
def test_conflicts_prune_no_larger_set(seed):
    graph = random_graph("unit", seed, 70 + seed, (9, 35))
    program, best = program_of("mis", graph), heaviest(graph, 1)[1]
    for least in (None, best):
        assert run_alone(ColouringSearch(task_of(program)), least).value == best


def test_the_local_search_finds_a_hidden_set_of_high_degrees():
    graph = nx.gnp_random_graph(200, 0.5, 1)
    graph.remove_edges_from(list(graph.subgraph(range(14)).edges))
    graph.add_edges_from(
        (i, j) for i in range(14) for j in range(20 + 12 * i, 40 + 12 * i) if j < 200
    )
    program = program_of("mis", graph)
    incumbent, search = Incumbent(program), SetImprovement(task_of(program, seed=1))
    while search.spent < 5 * 10**8:
        advance(search, incumbent, 5 * 10**8 - search.spent)
    assert incumbent.value == 14


@pytest.mark.parametrize("kind", WEIGHTS)
def test_a_sparse_clique_needs_no_complement(kind, monkeypatch, here):
    monkeypatch.setattr(clique, "_MIN_SPARSE_SIZE", 0)
    monkeypatch.setattr(clique, "_MAX_SPARSE_DENSITY", 1)
    for seed in range(10):
        graph = random_graph(kind, seed, 13, (0, 9))
        assert isinstance(
            instance_of("clique", from_networkx(graph, on_vertices=True)).family,
            clique.SparseClique,
        )
        program = program_of("mis", nx.compose(nx.complement(graph), nx.create_empty_copy(graph)))
        result = biqkit.clique(graph, params=NO_HEURISTICS)
        assert result.objective == pytest.approx(program.reported(best_value(program)), rel=1e-15)
        assert (result.status, list(result.values)) == ("optimal", list(graph))
        assert biqkit.clique(graph, proof="p").objective == biqkit.verify(graph, "p").objective


def test_a_clique_in_a_large_sparse_graph():
    graph = nx.powerlaw_cluster_graph(8000, 6, 0.7, 1)
    assert biqkit.clique(graph).objective == max(map(len, nx.find_cliques(graph)))


def test_ordering_a_long_path_never_scans_all_vertices_for_one():
    class Counting(set):
        scanned = 0

        def __sub__(self, other):
            Counting.scanned += len(self) if isinstance(other, set) else len(other)
            return set(self) - other

    path = nx.path_graph(500)
    kernel = ReducedGraph(dict.fromkeys(path, 1), {v: Counting(path[v]) for v in path})

    assert narrow_order(kernel) in (list(path), list(path)[::-1])
    assert Counting.scanned < 20 * len(path)


def test_a_heavy_component_beside_a_light_one():
    graph = nx.disjoint_union(nx.path_graph(301), nx.petersen_graph())
    nx.set_node_attributes(graph, {v: 10**6 + v if v < 301 else 1 for v in graph}, "weight")
    program = program_of("mis", graph)
    best = sum(10**6 + v for v in range(0, 301, 2)) + 4
    assert run_alone(reducing.BranchAndReduce(task_of(program)), best - 5).value == best


def test_ties_among_irrational_weights_are_not_walked_through():
    party = nx.empty_graph(1000)
    party.add_edges_from((a, b) for a in range(60) for b in range(a) if a // 2 != b // 2)
    nx.set_node_attributes(party, {v: (2 + v // 2) ** 0.5 for v in party}, "weight")
    best = sum((2 + k) ** 0.5 for k in range(30))
    assert biqkit.clique(party).objective == pytest.approx(best)
    pairs = nx.complement(party.subgraph(range(60)))
    nx.set_node_attributes(pairs, dict(party.nodes(data="weight")), "weight")
    assert biqkit.mis(pairs).objective == pytest.approx(best)


def program_and_optimum(kind, seed):
    graph = random_graph(kind, seed, 30, (6, 9))
    program = program_of("mis", graph)
    weights = {vertex: max(gain, 0) for vertex, gain in enumerate(program.gains.tolist())}
    return program, heaviest(graph, weights)[1]


@pytest.mark.parametrize("kind", WEIGHTS)
def test_either_order_may_win_the_race(kind, monkeypatch):
    monkeypatch.setattr("biqkit.subsolvers.colouring.tuning.RESTART_AFTER_WORK", 0)
    for seed in range(4):
        program, best = program_and_optimum(kind, seed)
        with monkeypatch.context() as patch:
            if seed % 2:  # Only the order by cliques runs.
                patch.setattr("biqkit.subsolvers.colouring.search.race", lambda r: race([*r][1:]))
            search = ColouringSearch(task_of(program, proof=True))
            assert search.proof_step() is None
            assert run_alone(search).value == best
        check_coloured(program, search.proof_step(), best + 1)


@pytest.mark.parametrize("limit", ["sweep._MAX_FRONT", "sweep._MAX_LOW_BITS"])
def test_branching_replaces_a_sweep_and_gives_up_when_too_deep(limit, monkeypatch):
    monkeypatch.setattr(f"biqkit.subsolvers.branch_and_reduce.{limit}", -1000)
    program, best = program_and_optimum("few", 0)
    search = reducing.BranchAndReduce(task_of(program))
    assert run_alone(search).value == best and search.finished
    monkeypatch.setattr(reducing, "_MAX_DEPTH", -1)
    search = reducing.BranchAndReduce(task_of(program))
    run_alone(search)
    assert not search.finished and search.bound >= best


@pytest.mark.parametrize("gives_up", [False, True])
def test_the_exact_search_takes_over_without_losing_a_set(gives_up, monkeypatch):
    monkeypatch.setattr("biqkit.subsolvers.colouring.tuning.MAX_FALSE_IMPROVEMENTS", 0)
    if gives_up:
        monkeypatch.setattr("biqkit.subsolvers.branch_and_reduce.sweep._MAX_FRONT", 0)
        monkeypatch.setattr(reducing, "_MAX_DEPTH", -1)
    for seed in range(5):
        program, best = program_and_optimum("real", seed)
        assert run_alone(ColouringSearch(task_of(program), reducing.heaviest_set)).value == best


def test_a_hub_of_high_degree_is_left_to_the_rules_at_its_neighbours():
    for hub in (5, 20):
        graph = nx.wheel_graph(31)
        nx.set_node_attributes(graph, dict.fromkeys(graph, 1) | {0: hub}, "weight")
        graph = nx.relabel_nodes(graph, {0: 31}, copy=False)
        search = reducing.BranchAndReduce(task_of(program_of("mis", graph)))
        assert run_alone(search).value == max(hub, 15)
