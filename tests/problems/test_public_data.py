"""Published optima. These skip without BIQKIT_DATA."""

import pytest
from helpers import NO_ENUMERATION, NO_HEURISTICS, cli, data_rows, set_flags

import biqkit

# The whole of both tables runs in benchmarks/optima.py.
FAST_ROWS = [
    row
    for row in data_rows("bench.csv")
    if row["command"] in ("maxcut", "qubo", "kcluster", "bisect")
]
EXAMPLES = [
    row for row in data_rows("optima.csv") if "example" in row["file"] or "randprob" in row["file"]
]


@pytest.mark.parametrize("row", FAST_ROWS, ids=lambda row: row["file"] + row["args"])
def test_the_search_finds_an_optimum_that_no_heuristic_hands_it(row, data):
    just_worse = int(row["optimum"]) + (1 if row["command"] in ("qubo", "bisect") else -1)
    flags = set_flags(NO_HEURISTICS | {"soln_value": just_worse, "workers": 1})
    result = cli(row["command"], data / row["file"], *row["args"].split(), *flags, "--json").json
    assert (result["status"], result["objective"]) == ("optimal", int(row["optimum"]))


@pytest.mark.parametrize("engine", ["lowrank", "quasi-newton"])
@pytest.mark.parametrize("row", EXAMPLES, ids=lambda row: row["file"])
def test_the_examples_of_biqcrunch(row, engine, data):
    result = cli(
        row["command"], data / row["file"], *row["args"].split(), "--engine", engine, "--json"
    ).json
    assert (result["status"], result["objective"]) == ("optimal", float(row["optimum"]))


@pytest.mark.parametrize("engine", ["lowrank", "quasi-newton"])
@pytest.mark.filterwarnings("ignore:.*was not halved")
def test_products_close_randprob_at_the_root(engine, data):
    path = data / "biqcrunch" / "generic" / "randprob.lp"
    result = biqkit.solve(path, engine=engine, params=NO_ENUMERATION)
    assert (result.objective, result.nodes) == (109, 1)
    weak = NO_ENUMERATION | {"products": 0, "withCuts": 0}
    assert biqkit.solve(path, engine=engine, params=weak).nodes > 1
