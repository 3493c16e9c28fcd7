"""`verify` says what it proved, and holds a proof to what the caller demands."""

import networkx as nx
import pytest
from helpers import ROOT, cli

import biqkit
from biqkit.formats.archive import write_archive
from biqkit.proof.file import read_proof

GRAPH = ROOT / "instances" / "signed40.txt"


def test_a_bisection_does_not_pass_for_a_cut(here):
    graph = nx.petersen_graph()
    biqkit.bisect(graph, proof="p")
    verdict = biqkit.verify(graph, "p", problem="bisect", k=5, sense="minimize")
    with pytest.raises(biqkit.InputError, match="'maximize' or 'minimize', not 'min'"):
        biqkit.verify(graph, "p", sense="min")
    assert (verdict.problem, verdict.k, verdict.sense) == ("bisect", 5, "minimize")
    for demand in ({"problem": "maxcut"}, {"k": 4}, {"sense": "maximize"}):
        with pytest.raises(biqkit.ProofError, match="was demanded"):
            biqkit.verify(graph, "p", **demand)


def test_the_flags_demand_the_same(here):
    cli("kcluster", GRAPH, "-k", 6, "--unweighted", "--proof", "p")
    finished = cli("verify", GRAPH, "p", "--problem", "kcluster", "-k", 6)
    assert finished.out.startswith("verified: kcluster --unweighted -k 6: the optimum is")
    assert cli("verify", GRAPH, "p", "-k", 7).status == 1
    assert cli("verify", GRAPH, "p", "--problem", "bisect").status == 1


@pytest.mark.parametrize(
    ("command", "change"),
    [("maxcut", {"unweighted": True}), ("maxcut", {"k": 0}), ("bisect", {"maximize": True})],
)
def test_a_header_flag_that_does_not_apply_is_refused(command, change, here):
    cli(command, GRAPH, "--proof", "p")
    proof = read_proof("p")
    write_archive("p", "proof", proof["version"], proof | {"problem": proof["problem"] | change})
    finished = cli("verify", GRAPH, "p")
    assert (finished.status, finished.out) == (1, "") and "does not apply" in finished.err
