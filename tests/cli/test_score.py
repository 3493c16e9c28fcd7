"""Scoring samples, in each form that a heuristic may write them."""

import networkx as nx
import numpy as np
import pytest
from helpers import cli

import biqkit

PATH = "4 3\n1 2 1\n2 3 2\n3 4 4\n"
MODEL = "Maximize\n 0.3 a + 0.1 b + 0.2 c\nSubject To\n a + b <= 1\nBinary\n a b c\nEnd\n"


@pytest.mark.parametrize(
    "text",
    [
        "0101\n1010\n0011\n0000\n",
        "-+-+\n+-+-\n--++\n----\n",
        "0 1 0 1\n1 0 1 0\n0 0 1 1\n0 0 0 0\n",
        "# spins\n-1,1,-1,1\n1,-1,1,-1\n-1,-1,1,1\n-1,-1,-1,-1\n",
        "2 4\n1, 3\n3 4\n{}\n",
        "[[2, 4], [1, 3], [3, 4], []]",
        "[[0, 1, 0, 1], [1, 0, 1, 0], [0, 0, 1, 1], [0, 0, 0, 0]]",
        '["0101", "1010", "0011", "0000"]',
        "4,3,2,1\n1,0,1,0\n0,1,0,1\n1,1,0,0\n0,0,0,0\n",
        "sep=;\n1; 2; 3; 4; count \n0;1;0;1;1\n;;;;\n1;0;1;0;1\n0;0;1;1;1\n0;0;0;0;1.0\n",
    ],
)
def test_the_forms_of_a_file(text, here):
    (here / "g.txt").write_text(PATH)
    (here / "s").write_text(text)
    scores = cli("score", "g.txt", "s", "--problem", "maxcut", "--json").json
    assert [sample["distance"] for sample in scores["samples"]] == [0, 0, 5, 7]
    assert (scores["objective"], scores["optimal_share"], scores["mean_distance"]) == (7, 0.5, 3)


def test_feasibility_a_picture_and_a_table(here):
    (here / "m.lp").write_text(MODEL)
    (here / "s").write_text("a c\nb c\na b c\n")
    finished = cli("score", "m.lp", "s", "--plot", "s.png", "-o", "s.csv")
    assert "3 samples: 66.7% feasible, 33.3% optimal" in finished.out
    assert (here / "s.png").read_bytes().startswith(b"\x89PNG")
    lines = (here / "s.csv").read_text().splitlines()
    assert lines[2:] == ["0.3,True,0.2,False,1,1", "0.6,False,,False,1,1"]
    assert "may not replace an input" in cli("score", "m.lp", "s", "-o", "s").err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("101\n10\n", "2: sample 2: expected 3 bits"),
        ("a\nb d\n", "2: sample 2: the solution names 'd'"),
        ("1 0 1\n1 0\n", "2: sample 2: expected 3 values"),
        ("# none\n", "there are no samples"),
        ('{"101": -2}', "the count -2"),
        ('[{"a": 2}]', "not 0 or 1"),
        ('[{"a": 1}, 5]', "sample 2"),
        ('{"a"', "not valid JSON"),
    ],
)
def test_bad_samples(text, words, here):
    (here / "m.lp").write_text(MODEL)
    (here / "s").write_text(text)
    finished = cli("score", "m.lp", "s")
    assert finished.status == 2
    assert words in finished.err


def test_without_a_proof_the_distances_are_from_the_bound():
    graph = nx.gnp_random_graph(110, 0.5, 1)
    samples = np.random.default_rng(0).integers(2, size=(5, 110))
    scores = biqkit.score(graph, samples, problem="maxcut", root_only=True)
    cuts = [nx.cut_size(graph, np.flatnonzero(row)) for row in samples]
    assert [sample.distance for sample in scores.samples] == [
        scores.result.bound - cut for cut in cuts
    ]
    assert (scores.proved, scores.optimal_share, scores.samples[0].optimal) == (False, None, None)
