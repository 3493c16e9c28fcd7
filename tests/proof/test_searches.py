"""Proofs by probing, by symmetry and by the depth-first searches. False ones are refused."""

import itertools
from importlib import import_module

import networkx as nx
import numpy as np
import pytest
from helpers import NO_HEURISTICS, random_problem

import biqkit
from biqkit.formats.archive import write_archive
from biqkit.proof.file import VERSION, read_proof

depth_first = import_module("biqkit.subsolvers.propagation")
BY_PROPAGATION = {"methods": "propagation"}


def steps_in(path):
    return {
        step["step"] for steps in read_proof(path)["trees"][0]["nodes"].values() for step in steps
    }


def claims_less(instance, path):
    """The same steps for a cutoff that the optimum reaches must fail."""
    proof = read_proof(path)
    proof["trees"][0]["target"] -= 1
    write_archive("false", "proof", VERSION, proof)
    with pytest.raises(biqkit.ProofError, match="reaches the target"):
        biqkit.verify(instance, "false")


def test_the_search_by_propagation(monkeypatch, here):
    searched = 0
    for seed in range(120):
        problem = random_problem(seed)
        params = NO_HEURISTICS | {"structure": 0, "methods": "propagation"}
        result = biqkit.solve(problem.model(), params=params, proof="p")
        assert (
            result.objective == biqkit.verify(problem.model(), "p").objective == problem.optimum()
        )
        if "search" in steps_in("p") and result.objective is not None:
            claims_less(problem.model(), "p")
            searched += 1
    assert searched > 60


def test_the_checker_takes_negated_equalities_in_the_solvers_order(monkeypatch, here):
    """The dual ascent is weaker in another order, and the checker would have to branch on."""
    monkeypatch.setattr("biqkit.proof.propagation._MAX_EXTRA_NODES", 0)
    model = biqkit.Model()
    a, b, c, d, e, f, g, h = model.binaries("abcdefgh")
    for one, other in (a, b), (c, d), (e, f), (g, h):
        model.add(1 - one - other == 0)
    model.add(b + c >= 1)
    model.add(f + g >= 1)
    model.add(sum(model.binaries(17)) + a + e <= 17)
    model.minimize(5 * (a + d + e + h) + 10 * (b + c + f + g))
    result = biqkit.solve(model, params=BY_PROPAGATION, proof="p")
    assert "search" in steps_in("p")
    assert result.objective == biqkit.verify(model, "p").objective == 30


def test_a_search_on_one_hot_rows_and_as_a_penalty(monkeypatch, here):
    for seed in range(5):
        Q = np.triu(np.random.default_rng(seed).integers(0, 9, (20, 20)))
        A = np.kron(np.eye(5), np.ones(4))
        points = map(np.ravel, itertools.product(np.eye(4), repeat=5))
        best = min(z @ Q @ z for z in points)
        model = biqkit.Model.from_matrices(Q, A_eq=A, b_eq=np.ones(5))
        assert (
            biqkit.solve(model, proof="p", params=BY_PROPAGATION).objective
            == biqkit.verify(model, "p").objective
            == best
        )
        claims_less(model, "p")
        penalised = Q + 10**6 * (A.T @ A - 2 * np.eye(20))
        biqkit.qubo(penalised, proof="p", params=BY_PROPAGATION)
        assert biqkit.verify(penalised, "p").objective == best - 5 * 10**6
        assert "search" in steps_in("p")


def test_probing(monkeypatch, here):
    monkeypatch.setattr("biqkit.presolve.tuning.MIN_PROBING_SIZE", 0)
    probed = 0
    for seed in range(200):
        problem = random_problem(seed)
        biqkit.solve(
            problem.model(), params=NO_HEURISTICS | {"structure": 0, "combinatorial": 0}, proof="p"
        )
        assert biqkit.verify(problem.model(), "p").objective == problem.optimum()
        if "probe" in steps_in("p") and problem.optimum() is not None:
            proof = read_proof("p")
            step = proof["trees"][0]["nodes"]["0"][0]
            step["merges"] = step["merges"] * [1, 1, -1]
            write_archive("false", "proof", VERSION, proof)
            with pytest.raises(biqkit.ProofError, match="probing does not force"):
                biqkit.verify(problem.model(), "false")
            probed += 1
    assert probed > 20


@pytest.mark.parametrize("combinatorial", [0, 1])
@pytest.mark.parametrize("seed", range(4))
def test_assignments(seed, combinatorial, here):
    flow = np.random.default_rng(seed).integers(-2, 9, (6, 6))
    pair = flow, nx.floyd_warshall_numpy(nx.grid_2d_graph(2, 3))
    best = min((flow * pair[1][np.ix_(p, p)]).sum() for p in itertools.permutations(range(6)))
    biqkit.qap(*pair, params=NO_HEURISTICS | {"combinatorial": combinatorial}, proof="p")
    assert biqkit.verify(pair, "p").objective == best
    assert ("assignments" if combinatorial else "symmetry") in steps_in("p")
    if combinatorial:
        claims_less(pair, "p")
        return
    proof = read_proof("p")
    step = proof["trees"][0]["nodes"]["0"][0]
    step["images"] = np.roll(step["images"], 1, 1)
    write_archive("false", "proof", VERSION, proof)
    with pytest.raises(biqkit.ProofError, match="no symmetry"):
        biqkit.verify(pair, "false")


@pytest.mark.parametrize("seed", range(8))
def test_the_checkers_search_with_symmetries_misses_no_permutation(seed, here):
    rng = np.random.default_rng(seed)
    flow = np.triu(rng.integers(-1, 2, (7, 7)) * (rng.random((7, 7)) < 0.4), 1)
    flow, distance = flow + flow.T, nx.floyd_warshall_numpy(nx.cycle_graph(7))
    best = min((flow * distance[np.ix_(p, p)]).sum() for p in itertools.permutations(range(7)))
    biqkit.qap(flow, distance, proof="p", params={"methods": "assignment", "heur_1": 0})
    assert biqkit.verify((flow, distance), "p").objective == best
    claims_less((flow, distance), "p")
    proof = read_proof("p")
    proof["trees"][0]["nodes"]["1"][0]["distance_symmetries"] = np.array([[1, 0, 2, 3, 4, 5, 6]])
    write_archive("false", "proof", VERSION, proof)
    with pytest.raises(biqkit.ProofError, match="no symmetry"):
        biqkit.verify((flow, distance), "false")
