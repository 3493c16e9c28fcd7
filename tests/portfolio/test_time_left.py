"""The forecast of the remaining time. Its accuracy is judged in work, which needs no clock."""

import networkx as nx
import numpy as np
import pytest
from helpers import WEAK, cli

import biqkit
from biqkit.model.progress import time_text
from biqkit.portfolio.time_left import Pace, seconds_left
from biqkit.report.progress import progress_text
from biqkit.subsolvers.protocol import Completion
from biqkit.subsolvers.semidefinite.node import Node
from biqkit.subsolvers.semidefinite.tree_size import NodeSample, WorkForecast


def test_a_balanced_tree_is_forecast_from_one_dive():
    forecast = WorkForecast()
    forecast.add(NodeSample(100 * level - 50, 100, 2 * (level > 1), 1000) for level in range(1, 13))
    left = forecast.work_left(0, [Node(2, None, np.inf, 1150)], 0)
    assert 0.4 < left / (1000 * (2**12 - 1)) < 2.5


@pytest.mark.parametrize("seed", range(3))
def test_the_work_is_known_roughly_after_a_fifth_of_it(seed, monkeypatch):
    notes, note = [], Pace.note

    def watched(pace, seconds, completion):
        notes.extend([completion] * (completion is not None))
        note(pace, seconds, completion)

    monkeypatch.setattr(Pace, "note", watched)
    result = biqkit.maxcut(nx.gnp_random_graph(50, 0.5, seed=seed), params=WEAK, workers=1)
    early = next(each for each in notes if each.done >= notes[-1].done / 5)
    assert result.nodes > 80 and 0.4 < early.left / (notes[-1].done - early.done) < 2.5
    assert result.seconds_left == result.history[-1].seconds_left == 0


def test_work_becomes_time_at_the_recent_rate():
    slow, fast = Pace(), Pace()
    for second in range(1, 31):
        slow.note(second, Completion(10 * second, 300))
        fast.note(second, Completion(max(second, 40 * second - 200), 200))
    assert seconds_left([slow]) == pytest.approx(30)
    assert seconds_left([slow, fast]) == pytest.approx(10)
    assert seconds_left([slow, Pace()]) is seconds_left([slow, None]) is None


def test_a_stopped_run_says_what_the_proof_would_take(here):
    (here / "g.txt").write_text(cli("generate", "rudy", "--n", "140", "--d", "0.5").out)
    result = biqkit.maxcut("g.txt", node_limit=60, workers=1)
    assert result.seconds_left > result.seconds
    assert f"to prove   {time_text(result.seconds_left)} more" in str(result)
    assert progress_text(result.history[-1]).endswith(" left")
    assert (
        cli("maxcut", "g.txt", "--node-limit", 30, "--workers", 1, "--json").json["seconds_left"]
        > 0
    )
    assert cli("maxcut", "g.txt", "--node-limit", 1, "--json").json["seconds_left"] is None


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0.2, "about 1 second"),
        (97, "about 95 seconds"),
        (250, "about 4 minutes"),
        (7 * 86400, "about 7 days"),
        (1e20, "over a century"),
    ],
)
def test_a_forecast_is_rounded_in_words(seconds, text):
    assert time_text(seconds) == text
