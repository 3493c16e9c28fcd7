"""The race between two orders of the colouring search, and its forecast."""

import networkx as nx
import pytest

import biqkit
from biqkit.subsolvers.colouring.race import Racer, race


def racer_with(costs, solved, set_up=()):
    def solve(number):
        yield from [1] * costs[number]
        solved.append(number)

    return Racer(set_up, solve, len(costs))


@pytest.mark.parametrize("count", [0, 1, 7, 16, 17, 100])
def test_the_winner_solves_each_subproblem_once(count):
    solved = []
    assert sum(race([racer_with([2] * count, solved, set_up=[5])])) == 5 + 2 * count
    assert sorted(solved) == list(range(count))


def test_the_cheaper_racer_wins_although_the_other_starts_faster():
    steady, steep = [100] * 320, [1] * 300 + [20_000] * 20
    by_steady, by_steep = [], []
    work = sum(race([racer_with(steep, by_steep), racer_with(steady, by_steady)]))
    assert len(by_steady) == 320 and len(by_steep) < 20
    assert work < 1.1 * sum(steady)


def test_the_sample_forecasts_growing_subproblems():
    costs = [round(1.03**number) for number in range(250)]
    racer = racer_with(costs, [])
    while not racer.has_sample:
        next(racer.steps)
    done, left = racer.completion()
    assert done < sum(costs) / 10
    assert done + left == pytest.approx(sum(costs), rel=0.1)


def test_a_racer_that_is_stuck_early_in_its_sample_says_so():
    costs = [1] * 100 + [1000] * 700
    racer = racer_with(costs, [])
    for _ in range(500):
        next(racer.steps)
    assert sum(costs) / 3 < racer.min_work_left < sum(costs)


def test_a_long_search_for_a_clique_says_how_much_time_is_left(monkeypatch):
    monkeypatch.setattr("biqkit.subsolvers.colouring.tuning.RESTART_AFTER_WORK", 0)
    result = biqkit.clique(
        nx.gnp_random_graph(400, 0.65, seed=0),
        workers=1,
        params={"methods": "colouring"},
        callback=lambda progress: bool(progress.seconds_left),
    )
    assert result.status != "optimal" and result.seconds_left > 0
