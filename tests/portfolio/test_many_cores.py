"""Threads and worker processes must give the answer of one worker."""

import threading

import networkx as nx
import numpy as np
import pytest
from helpers import NO_HEURISTICS, WEAK, noted
from kinds import KINDS

import biqkit
from biqkit.heuristics.constrained.search import LongAnnealing
from biqkit.portfolio.threads import SubsolverThread
from biqkit.subsolvers.linear.search import LinearSearch
from biqkit.subsolvers.propagation import PropagationSearch


@pytest.fixture
def early_threads(monkeypatch):
    monkeypatch.setattr("biqkit.portfolio.tuning.THREADS_AFTER_WORK", 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("full_search")
def test_many_kinds_with_threads_and_workers(kind, early_threads):
    for seed, workers in enumerate([None, 2, 8]):
        model = KINDS[kind](np.random.default_rng(seed))
        with noted():
            alone = model.solve(workers=1)
            result = model.solve(workers=workers, params=NO_HEURISTICS if seed % 2 else {})
        assert (result.status, result.objective) == (alone.status, alone.objective)


@pytest.mark.parametrize("workers", [2, 8])
def test_a_tree_that_goes_to_workers(workers):
    graph = nx.gnp_random_graph(50, 0.5, seed=workers)
    alone = biqkit.maxcut(graph, workers=1)
    assert biqkit.maxcut(graph, workers=workers, params=WEAK).objective == alone.objective


def test_nothing_reads_a_subsolver_while_its_thread_runs(early_threads, monkeypatch, here):
    owners, clashes, threads, slices = {}, [], set(), []
    advance = PropagationSearch.advance

    def watched_advance(method, *arguments):
        owners[id(method)] = threading.get_ident()
        threads.add(threading.get_ident())
        slices.append(report := advance(method, *arguments))
        del owners[id(method)]
        return report

    def watched_read(method, name):
        if owners.get(id(method), threading.get_ident()) != threading.get_ident():
            clashes.append(name)
        return object.__getattribute__(method, name)

    monkeypatch.setattr(PropagationSearch, "advance", watched_advance)
    monkeypatch.setattr(PropagationSearch, "__getattribute__", watched_read, raising=False)
    rng = np.random.default_rng(0)
    rows, Q = rng.integers(1, 100, (5, 70)), np.triu(rng.integers(-50, 50, (70, 70)))
    model = biqkit.Model.from_matrices(Q, A_ub=rows, b_ub=rows.sum(1) // 3)
    stop = {"callback": lambda _: len(threads) > 1 and len(slices) > 8}
    model.solve(workers=2, checkpoint="c", checkpoint_every=0.05, **stop)
    assert (len(threads) > 1, clashes) == (True, [])


def test_the_linear_tree_takes_the_only_spare_core_from_a_heuristic(early_threads, monkeypatch):
    threaded, turns_before_thread, advance = [], [], LinearSearch.advance

    def counted_advance(search, *arguments):
        turns_before_thread.append(LinearSearch not in threaded)
        return advance(search, *arguments)

    class Watched(SubsolverThread):
        def __init__(self, subsolver, snapshot):
            threaded.append(type(subsolver))
            super().__init__(subsolver, snapshot)

    monkeypatch.setattr(LinearSearch, "advance", counted_advance)
    monkeypatch.setattr("biqkit.portfolio.coordinator.SubsolverThread", Watched)
    monkeypatch.setattr("biqkit.portfolio.tuning.IMPROVEMENT_DELAY", 0)  # It gets the core first.
    rng = np.random.default_rng(0)
    rows, gains = rng.integers(1, 1000, (20, 200)), rng.integers(500, 600, 200)
    model = biqkit.Model.from_matrices(
        np.zeros((200, 200)), -gains, A_ub=rows, b_ub=rows.sum(1) // 2
    )
    options = {"params": {"methods": "linear,semidefinite"}, "node_limit": 30}
    model.solve(workers=2, callback=lambda _: LinearSearch in threaded, **options)
    assert threaded[:2] == [LongAnnealing, LinearSearch]
    assert sum(turns_before_thread) == 1


@pytest.mark.parametrize("proof", [None, "p"])
def test_a_bound_that_meets_the_objective_at_the_limit_is_optimal(proof, here):
    graph = nx.gnp_random_graph(22, 0.5, seed=2)
    options = {"params": NO_HEURISTICS | WEAK | {"combinatorial": 0}, "workers": 1, "proof": proof}
    whole, early = biqkit.maxcut(graph, **options), []
    for nodes in range(1, whole.nodes + 1):
        with noted():
            result = biqkit.maxcut(graph, node_limit=nodes, **options)
        assert (result.status == "optimal") == (result.bound == result.objective)
        if result.status == "optimal" and result.history[-1].open_nodes:
            early.append(biqkit.verify(graph, proof).status if proof else result.status)
    # Without a proof to complete, the search drops its open nodes as soon as the bound is met.
    assert set(early) == ({"optimal"} if proof else set())
