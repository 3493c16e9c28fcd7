"""The table of methods, the parameter that names them, and what a result says about them."""

import networkx as nx
import numpy as np
import pytest
from helpers import cli, task_of
from textbook import twins

import biqkit
from biqkit.exact.program import Program
from biqkit.model.settings import METHODS
from biqkit.portfolio.forecast import Promises, Trend, shares
from biqkit.subsolvers.table import TABLE


def test_the_parameter_knows_every_method():
    assert {entry.name for entry in TABLE} | {"semidefinite", "flow"} == set(METHODS)
    with pytest.raises(biqkit.InputError, match="'simplex' is none"):
        biqkit.maxcut([[0, 1], [1, 0]], params={"methods": "linear,simplex"})


def test_methods_are_allowed_and_barred_by_name():
    graph = nx.gnp_random_graph(60, 0.3, seed=1)
    by = {
        methods: biqkit.mis(graph, params={"methods": methods})
        for methods in ("colouring", "-colouring", "matching")
    }
    assert [result.proved_by for result in by.values()] == [
        "colouring",
        "semidefinite",
        "semidefinite",
    ]
    assert len({result.objective for result in by.values()}) == 1
    assert biqkit.mis(graph, params={"combinatorial": 0}).proved_by == "semidefinite"
    assert biqkit.maxcut(nx.wheel_graph(9)).proved_by == "presolve"
    assert biqkit.maxcut(nx.gnp_random_graph(90, 0.5, seed=1), root_only=True).proved_by is None


def test_a_model_gets_the_same_method_in_any_form():
    graph, model = nx.gnp_random_graph(80, 0.4, seed=2), biqkit.Model()
    x = model.binary_array(80)
    model.maximize(x.sum())
    model.add(x[i] + x[j] <= 1 for i, j in graph.edges)
    results = biqkit.mis(graph), model.solve(), biqkit.qubo(nx.to_numpy_array(graph) - np.eye(80))
    assert {(result.proved_by, abs(result.objective)) for result in results} == {
        ("colouring", results[0].objective)
    }


def test_a_run_with_one_worker_repeats():
    model = twins("knapsacks", 1, 12)[0]
    first, second = (model.solve(workers=1) for _ in range(2))
    assert first == second
    assert [each[::2] for each in first._methods] == [each[::2] for each in second._methods]  # noqa: SLF001


def test_methods_run_side_by_side():
    graph = nx.gnp_random_graph(170, 0.12, seed=3)
    alone = biqkit.mis(graph, params={"methods": "colouring"})
    assert biqkit.mis(graph, workers=2).objective == alone.objective


def test_verbose_ends_with_a_table(here):
    (here / "g.txt").write_text(cli("generate", "mis", "--n", "40").out)
    finished = cli("mis", "g.txt", "-v", "--json")
    table = finished.err[finished.err.index("method ") :].splitlines()
    assert table[0].split() == ["method", "seconds", "solutions", "bound"]
    assert finished.json["proved_by"] in [line.split()[0] for line in table]


def test_work_goes_to_what_progresses_and_nothing_starves():
    falling, stalled = Trend(), Trend()
    for work, bound in ((1, 40), (2, 30), (4, 20)):
        falling.note(work, bound)
        stalled.note(work, 20)
    assert falling.work_left(4, 1, 20) < stalled.work_left(4, 1, 20)
    kept, broken = Promises(), Promises()
    for work in (1, 2, 4):
        left = kept.corrected(work, 8 - work), broken.corrected(work, work)
    assert left[0] == 4 < left[1]
    assert shares([2, 4, 200], 2) == [1, 0.125, 0.03]


def test_only_a_dense_independent_set_counts_on_colouring_late():
    def late_winners(density):
        graph = nx.gnp_random_graph(100, density, seed=1)
        pairs = np.eye(100)[np.array(graph.edges)].sum(1)
        model = biqkit.Model.from_matrices(
            np.eye(100), A_ub=pairs, b_ub=np.ones(len(pairs)), maximize=True
        )
        task = task_of(Program.of(model))
        return [entry.name for entry in TABLE if entry.applies(task) and entry.wins_late(task)]

    assert (late_winners(0.5), late_winners(0.05)) == (["colouring"], [])
