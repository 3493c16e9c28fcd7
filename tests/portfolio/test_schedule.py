"""The table of subsolvers, the parameter that names them, and what a result says about them."""

import math

import networkx as nx
import numpy as np
import pytest
from helpers import cli, random_weights, task_of
from textbook import twins

import biqkit
from biqkit.exact.program import Program
from biqkit.model.settings import METHODS
from biqkit.portfolio import scheduler
from biqkit.portfolio.members import Member, Role
from biqkit.structure import squares
from biqkit.subsolvers.protocol import Completion, Report, Subsolver
from biqkit.subsolvers.table import TABLE


def test_the_parameter_knows_every_subsolver():
    retired = {"packing", "paths", "separators"}
    assert {entry.name for entry in TABLE} | {"semidefinite", "flow"} == set(METHODS) - retired
    for name in retired:
        assert biqkit.maxcut(nx.complete_graph(6), params={"methods": name}).objective == 9
    with pytest.raises(biqkit.InputError, match="'simplex' is none"):
        biqkit.maxcut([[0, 1], [1, 0]], params={"methods": "linear,simplex"})


@pytest.mark.usefixtures("full_search")
def test_subsolvers_are_allowed_and_barred_by_name():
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


def test_a_model_gets_the_same_subsolver_in_any_form():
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
    assert [each[::2] for each in first.methods] == [each[::2] for each in second.methods]


def test_subsolvers_run_side_by_side():
    graph = nx.gnp_random_graph(170, 0.12, seed=3)
    alone = biqkit.mis(graph, params={"methods": "colouring"})
    assert biqkit.mis(graph, workers=2).objective == alone.objective


def test_verbose_ends_with_a_table(here):
    (here / "g.txt").write_text(cli("generate", "mis", "--n", "40").out)
    finished = cli("mis", "g.txt", "-v", "--json")
    table = finished.err[finished.err.index("method ") :].splitlines()
    assert table[0].split() == ["method", "seconds", "solutions", "bound"]
    assert finished.json["proved_by"] in [line.split()[0] for line in table]


def simulated(roles, report_of, turns=3000):
    """The members after some turns, in which `report_of(number, spent)` gives their progress."""
    task = task_of(Program.of(twins("knapsacks", 1, 5)[0]))
    members = [Member("", role, task, Subsolver) for role in roles]
    for _ in range(turns):
        member = scheduler.next_member(members, scheduler.shares_of(members, cutoff=1))
        work = scheduler.slice_of(member)
        member.note(report_of(members.index(member), member.spent + work)._replace(work=work))
    return [member.spent / members[0].spent for member in members]


def test_a_hopeless_forecast_starves_nobody():
    roles = Role.TREE, Role.TREE, Role.EXACT, Role.IMPROVEMENT, Role.FIRST_HEURISTIC
    work = simulated(roles, lambda k, _: Report(work_left=math.inf if k else 0, is_promising=False))
    assert work == pytest.approx([1, 1 / 4, 1 / 32, 1 / 32, 1 / 4], rel=0.05)


def test_a_set_up_that_was_charged_in_advance_counts_once():
    task = task_of(Program.of(twins("knapsacks", 1, 5)[0]))
    member, spent = Member("", Role.TREE, task, Subsolver, set_up=100, prepaid=100), []
    for _ in range(3):
        member.note(Report(work=60))
        spent.append(member.spent)
    assert spent == [100, 120, 180]


def test_work_goes_to_the_bound_that_falls():
    def report(number, spent):
        return Report(estimate=1000 if number else 1000 - 20 * math.log2(spent / 1e6) ** 1.4)

    assert simulated((Role.EXACT, Role.EXACT), report)[1] < 0.5


def test_a_promise_that_is_never_kept_loses_the_lead():
    def report(number, spent):
        return Report(work_left=spent if number else 3e10 - spent)

    assert simulated((Role.EXACT, Role.EXACT), report, turns=1500)[1] < 0.5


def test_samples_overrule_a_bound_that_falls_fast():
    def report(number, spent):
        if number:
            estimate = 1000 - 20 * math.log2(spent / 1e6) ** 1.4
            return Report(estimate=estimate, completion=Completion(spent, 1e15))
        return Report(completion=Completion(spent, 3e10 - spent))

    assert simulated((Role.EXACT, Role.TREE), report, turns=1500)[1] < 0.1


def test_a_tree_that_cannot_finish_still_leads_the_heuristics():
    def report(number, spent):
        return Report() if number else Report(estimate=1000, completion=Completion(spent, 1e30))

    roles = Role.TREE, Role.IMPROVEMENT
    assert simulated(roles, lambda *given: report(*given)._replace(is_promising=False))[1] < 0.5


def test_a_slow_first_heuristic_does_not_hold_up_an_exact_subsolver():
    def endless(hint):
        while True:
            yield hint.rng.random(len(hint.fractional)) < 0.5

    model = twins("knapsacks", 1, 8)[0]
    result = model.solve(before=endless, workers=1)
    assert (result.status, result.objective) == ("optimal", model.solve().objective)


def test_the_first_solution_comes_before_the_search_for_penalties(monkeypatch):
    events, find_split = [], squares.find_split

    def watched(*arguments):
        events.append("search")
        return find_split(*arguments)

    monkeypatch.setattr(squares, "find_split", watched)
    weights = random_weights(np.random.default_rng(0), 60)
    Q = weights + 500 * (np.ones((60, 60)) - 2 * 20 * np.eye(60))
    biqkit.qubo(Q, workers=1, callback=lambda progress: events.append(progress.objective))
    assert any(event is not None for event in events[: events.index("search")])
