"""Splitting at small separators, at the root and after fixing, against enumeration."""

from functools import partial

import networkx as nx
import numpy as np
import pytest
from helpers import NO_HEURISTICS, all_points, best_value, program_of, run_alone

from biqkit.exact.incumbent import Incumbent
from biqkit.exact.subspace import Subspace
from biqkit.formats.parameters import settings_for
from biqkit.problems.maxcut import MaxCut
from biqkit.runtime.limits import Limits
from biqkit.subsolvers.job import Job
from biqkit.subsolvers.semidefinite import pieces
from biqkit.subsolvers.semidefinite.explorer import Explorer, Watch
from biqkit.subsolvers.separators import Separators

JOB = Job(MaxCut(None), settings_for("maxcut", NO_HEURISTICS))


def glued(seed, size=17):
    """Cliques of five or six, each of which shares up to three vertices with an earlier one."""
    rng = np.random.default_rng(seed)
    graph, cliques = nx.complete_graph(5), [range(5)]
    while len(graph) < size - 2:
        shared = rng.choice(cliques[rng.integers(len(cliques))], rng.integers(1, 4), replace=False)
        cliques.append([*shared.tolist(), *range(len(graph), len(graph) + 3)])
        graph.add_edges_from(nx.complete_graph(cliques[-1]).edges)
    for edge in graph.edges.values():
        edge["weight"] = rng.standard_normal() if seed % 2 else int(rng.integers(-9, 10))
    return graph


@pytest.mark.parametrize("seed", range(20))
def test_glued_pieces(seed):
    program = program_of("maxcut", glued(seed))
    search = Separators(program, partial(pieces.best_point, JOB, limits=Limits()))
    assert run_alone(search, program).value == best_value(program)
    assert search.finished


def test_a_graph_without_separators_is_left_to_the_tree():
    program = program_of("maxcut", nx.random_regular_graph(8, 60, 1))
    search = Separators(program, partial(pieces.best_point, JOB, limits=Limits()))
    assert run_alone(search, program).value is None
    assert not search.finished


def test_a_node_that_falls_into_blocks(monkeypatch):
    monkeypatch.setattr(pieces, "_LEAST_SPLIT", 0)
    solved = 0
    for seed in range(20):
        program = program_of("qubo", glued(seed, 14))
        space = Subspace.whole(program.size + 1).merged([(0, 1, 1), (0, 2, -1), (3, 5, -1)])
        incumbent = Incumbent(program)
        if pieces.solves_in_blocks(Explorer(JOB, incumbent, Watch(Limits())), space):
            points = (space.point(np.r_[True, z > 0]) for z in all_points(space.size - 1))
            assert incumbent.value == max(map(program.value, points))
            solved += 1
    assert solved > 10
