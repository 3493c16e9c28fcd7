"""Ising models, lists and integers by dimod's conventions, against its exact solvers."""

import json

import dimod
import networkx as nx
import numpy as np
import pytest
from dimod.serialization import coo
from helpers import cli, noted

import biqkit
from biqkit.dimod import BiqkitSampler


def rows(samples):
    return {tuple(sorted(sample.items(), key=str)) for sample in samples.samples()}


@pytest.mark.parametrize("seed", range(4))
def test_every_form_of_input(seed, here):
    rng = np.random.default_rng(seed)
    h, J = rng.integers(-2, 3, 7) / 2, rng.integers(-2, 3, (7, 7)) / 4
    bqm = dimod.BQM(h, J, 0, "SPIN")
    fields, pairs, offset = bqm.to_ising()
    energy = dimod.ExactSolver().sample(bqm).first.energy
    graph = nx.Graph((i, j, {"weight": value}) for (i, j), value in pairs.items())
    for given in ((h, J), (list(h), J.tolist()), (bqm,)):
        result = biqkit.ising(*given)
        assert result.objective == bqm.energy(result.values) == energy
        assert set(result.solution) == {spin for spin, value in result.values.items() if value == 1}
    for given in ((fields, pairs), (fields, graph)):
        assert biqkit.ising(*given, proof="p").objective == energy - offset
        assert biqkit.verify(given, "p", problem="ising").objective == energy - offset
    lines = [
        f"{i} {j} {value}\n" for (i, j), value in (pairs | {(i, i): h[i] for i in range(7)}).items()
    ]
    (here / "list.txt").write_text("".join(lines))
    (here / "m.coo").write_text(coo.dumps(bqm, vartype_header=True))
    for file in ("list.txt", "m.coo"):
        assert cli("ising", file, "--json").json["objective"] == energy - offset
    (here / "b.json").write_text(json.dumps(bqm.change_vartype("BINARY", False).to_serializable()))
    finished = cli("ising", "b.json", "--json")
    assert (finished.json["objective"], "are 0-1" in finished.err) == (energy, True)


def test_a_spin_is_not_coupled_to_itself():
    with pytest.raises(biqkit.InputError, match="belongs in h"):
        biqkit.ising({}, {("a", "a"): 1})
    assert biqkit.ising({"a": 1, "b": -2}, {}).values == {"a": -1, "b": 1}


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("seed", range(4))
def test_the_lowest_samples_are_those_of_the_exact_solver(seed, vartype):
    bqm = dimod.generators.ran_r(1, nx.gnm_random_graph(11, 20, seed), seed=seed)
    bqm.change_vartype(vartype)
    exact = dimod.ExactSolver().sample(bqm)
    found = BiqkitSampler().sample(bqm, all_optima=True)
    assert rows(found.lowest()) == rows(found) == rows(exact.lowest())
    assert found.info["solutions_complete"]
    found = BiqkitSampler().sample(bqm, solutions=40)
    assert found.record.energy.tolist() == sorted(exact.record.energy)[:40]


def test_a_constrained_model_with_integers():
    n, m = dimod.Integer("n", lower_bound=-3, upper_bound=6), dimod.Integer("m", upper_bound=200)
    cqm = dimod.CQM()
    cqm.set_objective(n * n - 3 * n * dimod.Spin("s") - m + dimod.Binary("b") * m)
    cqm.add_constraint(m + 10 * n <= 150)
    exact = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    assert rows(BiqkitSampler().sample_cqm(cqm, all_optima=True)) == rows(exact.lowest())
    cqm.add_constraint(dimod.Integer("free") >= 1)
    with pytest.raises(biqkit.InputError, match="'free' is unbounded"):
        BiqkitSampler().sample_cqm(cqm)


def test_scoring_a_sample_set(here):
    bqm = dimod.generators.ran_r(1, 9, seed=1)
    samples = dimod.RandomSampler().sample(bqm, num_reads=600, seed=1).aggregate()
    energy = dimod.ExactSolver().sample(bqm).first.energy
    share = samples.record.num_occurrences[samples.record.energy == energy].sum() / 600
    (here / "m.coo").write_text(coo.dumps(bqm, vartype_header=True))
    (here / "s.json").write_text(json.dumps(samples.to_serializable()))
    samples.to_pandas_dataframe().to_csv("s.csv")
    for given in (samples, "s.json", "s.csv", samples.to_pandas_dataframe()):
        assert biqkit.score(bqm, given).optimal_share == share > 0
    assert [s.distance for s in biqkit.score(bqm, samples).samples] == list(
        samples.record.energy - energy
    )
    with noted():
        finished = cli("score", "m.coo", "s.json", "--problem", "ising", "--json")
    assert finished.json["optimal_share"] == share
