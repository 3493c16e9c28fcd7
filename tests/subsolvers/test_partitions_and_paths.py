"""The searches for set partitionings and for quadratic shortest paths, against enumeration."""

from fractions import Fraction
from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
import pytest
from helpers import NO_HEURISTICS, Problem, all_points, run_alone

import biqkit
from biqkit.exact.incumbent import Incumbent
from biqkit.exact.program import Program
from biqkit.proof import partitions, paths
from biqkit.proof.file import read_proof
from biqkit.subsolvers.partitioning import assembly
from biqkit.subsolvers.partitioning.search import PatternSearch
from biqkit.subsolvers.paths.search import PathSearch

CHECKS = {"partition": partitions.check_partition, "paths": paths.check_paths}


def answer_of(search, problem):
    """The optimum that a search proves alone, and whether it took the problem on."""
    program = Program.of(problem.model())
    search = search(program)
    incumbent = run_alone(search, program)
    found = None if incumbent.value is None else program.reported(incumbent.value)
    assert found is None or search.ceiling >= incumbent.value or search.finished
    if search.finished:
        the_checker_agrees(search, program, incumbent.value)
    return found, search.finished


def the_checker_agrees(search, program, best):
    """It accepts the search's step for all that is better than the optimum, and for no more."""
    step = search.proof_step()
    CHECKS[step["step"]](program, step, program.lowest if best is None else best + 1)
    if best is not None:
        with pytest.raises(biqkit.ProofError, match="reaches the target"):
            CHECKS[step["step"]](program, step, best)


def in_blocks(seed):
    """Shuffled variables in three blocks with rows of their own, tied by one-hot rows."""
    rng = np.random.default_rng(seed)
    block = rng.permutation(np.arange(15) % 3)
    is_inside = block[:, None] == block
    item = rng.integers(0, 7, 15)
    rows = [(np.diag((item == own) * 1), "=", 1) for own in set(item) - {6}]
    rows += [(np.diag((rng.random(15) < 0.3) * 1), "=", 1)] * (seed % 3 == 0)
    for own in rng.integers(0, 3, 4):
        Q = rng.integers(-2, 5, (15, 15)) * (is_inside & (block == own)) * (rng.random() < 0.9)
        Q = Q if rng.random() < 0.5 else np.diag(Q.diagonal())
        rows.append([(Q, "<=", 9), (Q, ">=", 1), (Q, "<=", 5), (Q, "=", 2)][rng.integers(4)])
    return Problem(rng.integers(-9, 10, (15, 15)) * is_inside, rows, bool(seed % 2))


def test_blocks_under_one_hot_rows():
    taken = feasible = 0
    for seed in range(100):
        problem = in_blocks(seed)
        found, is_proved = answer_of(PatternSearch, problem)
        assert not is_proved or found == problem.optimum(), seed
        taken += is_proved
        feasible += found is not None
    assert taken > 60 and feasible > 20


def clustering(seed, one_is_apart, dropped=None):
    """Five items, with rows on the pairs of single items. One transitive row may be dropped."""
    rng = np.random.default_rng(seed)
    variable = np.zeros((5, 5), int)
    variable[np.triu_indices(5, 1)] = rng.permutation(10)
    variable += variable.T
    unit, rows = np.eye(10, dtype=int), []
    for i, j, k in permutations(range(5), 3):
        if i < j:
            row = np.diag(unit[variable[i, k]] + unit[variable[j, k]] - unit[variable[i, j]])
            rows.append((row, ">=", 0) if one_is_apart else (row, "<=", 1))
    if dropped is not None:
        rows[dropped] = rows[dropped - 1]
    for item in rng.permutation(5)[: seed % 5]:
        star = np.isin(np.arange(10), np.delete(variable[item], item))
        Q = rng.integers(-1, 4, (10, 10)) * np.outer(star, star)
        sense = str(rng.choice(["<=", ">=", "="], p=[0.45, 0.45, 0.1]))
        rows.append((Q, sense, int(rng.integers(0, 12))))
    return Problem(np.diag(rng.integers(-9, 10, 10)), rows, bool(rng.integers(2)))


@pytest.mark.parametrize("one_is_apart", [False, True])
def test_clique_partitionings(one_is_apart):
    for seed in range(100):
        problem = clustering(seed, one_is_apart)
        assert answer_of(PatternSearch, problem) == (problem.optimum(), True), seed


@pytest.mark.parametrize("one_is_apart", [False, True])
def test_what_only_resembles_a_clique_partitioning_is_left_to_the_tree(one_is_apart):
    for dropped in range(30):
        assert not answer_of(PatternSearch, clustering(5, one_is_apart, dropped))[1]
    problem = clustering(5, one_is_apart)
    problem.rows.append((np.eye(10, dtype=int), "<=", 4))
    assert not answer_of(PatternSearch, problem)[1]


def packing(costs, weights, capacity):
    """Items in bins, with a cost for each two that share a bin."""
    model = biqkit.Model()
    x = model.binary_array((len(costs), len(weights)), "x")
    model.add(x.sum(0) == 1)
    model.add(x @ weights <= capacity)
    model.minimize(sum(own @ cost @ own for own, cost in zip(x, costs, strict=True)))
    return model


@pytest.mark.parametrize("seed", range(12))
def test_costs_that_differ_only_beyond_the_rounding(seed):
    rng = np.random.default_rng(seed)
    costs = np.triu(2**44 + rng.integers(0, 9, (3, 6, 6)))
    weights = rng.integers(1, 6, 6)
    placings = [np.arange(3)[:, None] == bins for bins in product(range(3), repeat=6)]
    best = min(
        sum(int(own @ cost @ own) for own, cost in zip(placing, costs, strict=True))
        for placing in placings
        if (placing @ weights <= 11).all()
    )
    program = Program.of(packing(costs, weights, 11))
    search = PatternSearch(program)
    value = run_alone(search, program).value
    assert Fraction(program.reported(value)) == best and search.finished
    the_checker_agrees(search, program, value)


def test_too_many_states_prove_nothing(monkeypatch):
    monkeypatch.setattr(assembly, "_MOST_STATES", 2)
    program = Program.of(packing(np.triu(np.ones((3, 8, 8), int)), np.ones(8, int), 4))
    search = PatternSearch(program)
    run_alone(search, program)
    assert not search.finished and program.reported(search.ceiling) <= 15  # bins of 3, 3 and 2


@pytest.mark.parametrize("seed", range(3))
def test_a_larger_packing_agrees_with_the_tree(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    model = packing(np.triu(rng.integers(-9, 30, (4, 12, 12))), rng.integers(3, 9, 12), 20)
    program = Program.of(model)
    best = biqkit.solve(model, params={"combinatorial": 0}, workers=1).objective
    search = PatternSearch(program)
    value = run_alone(search, program).value
    assert program.reported(value) == best and search.finished
    monkeypatch.setattr(partitions, "_ENTRIES_AT_ONCE", 500)
    monkeypatch.setattr(partitions, "_MOST_UNSORTED", 20)
    the_checker_agrees(search, program, value)


def test_no_prices_and_no_order_hide_the_optimum_from_the_checker():
    for seed in range(60):
        rng, problem = np.random.default_rng(seed), clustering(seed, bool(seed % 2))
        program = Program.of(problem.model())
        feasible = all_points(10)[problem.table()[1]] > 0
        best = max(map(program.value, feasible), default=None)
        prices = rng.integers(-(2**40), 2**40, 5) >> seed % 8
        step = {"prices": prices, "order": rng.permutation(5)}
        partitions.check_partition(program, step, program.lowest if best is None else best + 1)
        if best is not None:
            with pytest.raises(biqkit.ProofError, match="reaches the target"):
                partitions.check_partition(program, step, best)


def test_the_checker_refuses_steps_that_do_not_fit_the_program():
    clusters, network = Program.of(clustering(0, False).model()), Program.of(flow(2).model())
    step = {"prices": np.zeros(5, int), "order": np.arange(5)}
    for program, check, false, cause in [
        (clusters, partitions.check_partition, step | {"order": [0, 1, 2, 3, 3]}, "misses a block"),
        (clusters, partitions.check_partition, step | {"prices": [0] * 6}, "not those of the"),
        (clusters, partitions.check_partition, step | {"prices": [2**62] * 5}, "out of range"),
        (network, partitions.check_partition, step, "no set partitioning"),
        (clusters, paths.check_paths, {"negated": [False] * 30}, "not those of a network"),
        (network, paths.check_paths, {"negated": [False] * 6}, "two heads|one unit"),
    ]:
        with pytest.raises(biqkit.ProofError, match=cause):
            check(program, false, program.highest + 1)


@pytest.mark.parametrize(("method", "kind"), [("partitioning", "partition"), ("paths", "paths")])
def test_a_solve_writes_the_step_into_its_proof(method, kind, here):
    params = NO_HEURISTICS | {"structure": 0, "methods": method}
    written = 0
    for seed in range(30):
        problem = clustering(seed, True) if kind == "partition" else flow(seed)
        biqkit.solve(problem.model(), params=params, proof="p")
        assert biqkit.verify(problem.model(), "p").objective == problem.optimum()
        written += any(step["step"] == kind for step in read_proof("p")["trees"][0]["nodes"]["1"])
    assert written > 15


def flow(seed, has_cycle=False):
    """One unit through a random network, with rows of either sign. One may be left out."""
    rng = np.random.default_rng(seed)
    arcs = np.sort([rng.choice(6, 2, replace=False) for _ in range(13)])
    if has_cycle:
        arcs[0] = arcs[1, ::-1]
    source, sink = (0, 5) if seed % 4 else rng.choice(6, 2, replace=False)
    rows = []
    for vertex in rng.permutation(6)[seed % 2 :]:
        sign = rng.choice([-1, 1])
        balance = (arcs[:, 0] == vertex) * 1 - (arcs[:, 1] == vertex)
        supply = int(vertex == source) - int(vertex == sink)
        rows.append((np.diag(sign * balance), "=", sign * supply))
    return Problem(rng.integers(-9, 10, (13, 13)), rows, bool(rng.integers(2)))


def test_paths():
    taken = 0
    for seed in range(200):
        problem = flow(seed)
        found, is_proved = answer_of(PathSearch, problem)
        assert not is_proved or found == problem.optimum(), seed
        taken += is_proved
    assert taken > 140


def test_what_only_resembles_a_path_is_not_misread():
    for seed in range(60):
        assert not answer_of(PathSearch, flow(seed, has_cycle=True))[1]
        problem = flow(seed)
        Q, sense, side = problem.rows[0]
        changes = (abs(Q), sense, side), (Q, sense, side + 1), (Q, "<=", side)
        problem.rows[0] = changes[seed % 3]
        found, is_proved = answer_of(PathSearch, problem)
        assert not is_proved or found == problem.optimum(), seed


def test_the_path_search_offers_every_path_that_reaches_the_target():
    class Collector(Incumbent):
        def offer(self, point):
            offered.append(point.tolist())

    for seed in range(1, 40, 4):
        problem, offered = flow(seed), []
        program = Program.of(problem.model())
        PathSearch(program).advance(10**9, Collector(program, -5))
        feasible = all_points(13)[problem.table()[1]] > 0
        assert sorted(offered) == sorted(z.tolist() for z in feasible if program.value(z) >= -5)


def test_a_grid_with_real_costs_against_all_its_paths(monkeypatch):
    monkeypatch.setattr(paths, "_BATCH", 3)
    grid = nx.DiGraph(nx.grid_2d_graph(8, 8).edges)
    number = {arc: k for k, arc in enumerate(grid.edges)}
    Q = np.triu(np.random.default_rng(0).random((len(number),) * 2))
    routes = nx.all_simple_edge_paths(grid, (0, 0), (7, 7))
    chosen = [sorted(number[arc] for arc in path) for path in routes]
    best = min(sum(Q[a, b] for a, b in combinations(own, 2)) + Q[own, own].sum() for own in chosen)
    model = biqkit.Model()
    x = model.binary_array(len(number), "x")
    model.add(nx.incidence_matrix(grid, oriented=True).toarray() @ x == supplies(grid))
    model.minimize(x @ Q @ x)
    program = Program.of(model)
    search = PathSearch(program)
    value = run_alone(search, program).value
    assert program.reported(value) == pytest.approx(best, rel=1e-12)
    the_checker_agrees(search, program, value)
    result = biqkit.solve(model, params=NO_HEURISTICS, workers=1)
    assert search.finished and result.objective == pytest.approx(best, rel=1e-12)


def supplies(grid):
    return np.array([int(vertex == (7, 7)) - int(vertex == (0, 0)) for vertex in grid])
