"""Files as other tools write them, and ours as other tools read them."""

import json
import pickle
import re
import shutil
from pathlib import Path

import dimod
import highspy
import networkx as nx
import numpy as np
import pandas as pd
import pulp
import pyomo.environ as pyo
import pyscipopt
import pytest
import scipy.io
import scipy.sparse as sp
from dimod.serialization import coo
from helpers import all_points, cli, data_rows, graph_values, random_weights, values

import biqkit

pytestmark = pytest.mark.filterwarnings("ignore::biqkit.InputWarning", "ignore::DeprecationWarning")
SEEDS = range(4)


@pytest.mark.parametrize("case", data_rows("exports/expected.csv"), ids=lambda case: case["file"])
def test_the_collected_exports(case, data):
    path = data / "exports" / case["file"]
    finished = cli(case["command"], path, *case["args"].split(), "--json", "-q")
    if finished.status:
        outcomes = {"error"} if re.fullmatch(r"error: [^\n]+\n", finished.err) else set()
    else:
        value = str(finished.json["objective"])
        outcomes = {value, f"{value} noted"} if "note:" in finished.err else {value}
    assert outcomes & set(case["expected"].split(" or ")), finished


class Sample:
    """Maximise or minimise `x'Qx + 7`, with `4 <= a'x <= 9`. Without `pairs`, Q is diagonal."""

    def __init__(self, seed, pairs=True):
        rng = np.random.default_rng(seed)
        Q = np.triu(rng.integers(1, 9, (6, 6)) * rng.choice([-1, 1], (6, 6)))
        self.Q, self.a = Q if pairs else np.diag(Q.diagonal()), rng.integers(1, 5, 6)
        self.maximize = seed % 2 == 1
        loads = all_points(6) @ self.a
        objectives = values(self.Q, all_points(6))[(loads >= 4) & (loads <= 9)] + 7
        self.optimum = objectives.max() if self.maximize else objectives.min()

    def objective(self, x):
        terms = [(int(self.Q[i, j]), i, j) for i, j in zip(*np.nonzero(self.Q), strict=True)]
        return sum(q * x[i] * x[j] if i != j else q * x[i] for q, i, j in terms) + 7

    def load(self, x):
        return sum(int(self.a[i]) * x[i] for i in range(6))

    def write(self, path):
        model = biqkit.Model()
        x = model.binaries(f"x[{i}]" for i in range(6))
        (model.maximize if self.maximize else model.minimize)(self.objective(x))
        model.add(self.load(x) >= 4)
        model.add(self.load(x) <= 9)
        biqkit.write(model, path)


def write_with_pyomo(sample, path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(6), domain=pyo.Binary)
    sense = pyo.maximize if sample.maximize else pyo.minimize
    model.objective = pyo.Objective(expr=sample.objective(model.x), sense=sense)
    model.load_row = pyo.Constraint(expr=(4, sample.load(model.x), 9))
    model.write(path)


def write_with_scip(sample, path):
    model = pyscipopt.Model()
    x = [model.addVar(f"x{i}", "B") for i in range(6)]
    model.setObjective(sample.objective(x), "maximize" if sample.maximize else "minimize")
    model.addCons(4 <= (sample.load(x) <= 9))  # noqa: SIM300
    model.writeProblem(path, verbose=False)


def write_with_highs(sample, path):
    model = highspy.Highs()
    model.silent()
    x = [model.addBinary(name=f"x{i}") for i in range(6)]
    model.addConstr(4 <= sample.load(x) <= 9)
    (model.maximize if sample.maximize else model.minimize)(sample.objective(x))
    model.writeModel(path)


def write_with_pulp(sample, path):
    model = pulp.LpProblem("m", pulp.LpMaximize if sample.maximize else pulp.LpMinimize)
    x = [pulp.LpVariable(f"x{i}", cat="Binary") for i in range(6)]
    seven = pulp.LpVariable("seven", 7, 7)  # PuLP's writers drop a constant
    model += sample.objective(x) - 7 + seven
    model += sample.load(x) >= 4
    model += sample.load(x) <= 9
    (model.writeLP if path.endswith("lp") else model.writeMPS)(path)


@pytest.mark.parametrize("path", ["m.lp", "m.mps"])
@pytest.mark.parametrize(
    "write", [write_with_pyomo, write_with_scip, write_with_highs, write_with_pulp]
)
def test_models_from_modelling_tools(write, path, here):
    for seed in SEEDS:
        write(sample := Sample(seed, pairs=write is write_with_pyomo), path)
        assert biqkit.solve(path).objective == sample.optimum


def test_scips_opb_with_its_scale_and_offset(here):
    for seed in SEEDS:
        write_with_scip(sample := Sample(seed, pairs=False), "m.opb")
        assert biqkit.solve("m.opb").objective == sample.optimum


def test_dimod_and_biqkit_read_each_others_lp(here):
    for seed in (0, 2, 4):
        sample = Sample(seed)
        sample.write("ours.lp")
        cqm = dimod.lp.load("ours.lp")
        samples = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
        Path("theirs.lp").write_text(dimod.lp.dumps(cqm))
        assert samples.first.energy == biqkit.solve("theirs.lp").objective == sample.optimum


@pytest.mark.parametrize("path", ["m.lp", "m.mps"])
def test_solvers_read_what_biqkit_writes(path, here):
    for seed in SEEDS:
        (sample := Sample(seed)).write(path)
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(path)
        scip.optimize()
        assert round(scip.getObjVal()) == biqkit.solve(path).objective == sample.optimum
        assert len(biqkit.read(path).variables) == 6
        (sample := Sample(seed, pairs=False)).write(path)
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(path)
        highs.run()
        assert round(highs.getObjectiveValue()) == sample.optimum


def test_an_lp_objective_ends_in_no_bare_number(here):
    Sample(0).write("m.lp")
    objective = Path("m.lp").read_text().partition("Subject To")[0]
    assert not re.search(r"[-+] ?[\d.]+\s*([-+\]]|$)", objective)


def test_a_slack_that_a_row_defines_is_eliminated(here):
    text = "max\n 3a + 2b + c + 2t\nst\n 2a + 4b + c - 2t = 1\nbounds\n {}\nbin\n a b c\nend\n"
    for bounds, optimum in (("t <= 1", 6), ("t free", 12), ("t = 0.5", 4), ("-1 <= t <= 0", 1)):
        Path("m.lp").write_text(text.format(bounds))
        assert biqkit.solve("m.lp").objective == optimum


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_dimods_models(vartype, here):
    for seed in SEEDS:
        bqm = dimod.generators.randint(7, vartype, -9, 9, seed=seed)
        ground = dimod.ExactSolver().sample(bqm).first.energy
        terms = [
            {"id_tail": int(u), "id_head": int(v), "coeff": q / 2}
            for u, v, q in bqm.iter_quadratic()
        ]
        bqpjson = {
            "variable_ids": list(bqm.variables),
            "variable_domain": "spin" if vartype == "SPIN" else "boolean",
            "scale": 2.0,
            "offset": bqm.offset / 2,
            "linear_terms": [{"id": v, "coeff": q / 2} for v, q in bqm.iter_linear()],
            "quadratic_terms": terms,
        }
        for content in (bqm.to_serializable(), bqpjson):
            Path("m.json").write_text(json.dumps(content))
            assert biqkit.qubo("m.json").objective == ground
        Path("m.coo").write_text(coo.dumps(bqm, vartype_header=True))
        assert biqkit.qubo("m.coo").objective == ground - bqm.offset


def write_metis(graph, path):
    lines = [" ".join(f"{v + 1} {graph[u][v]['weight']}" for v in graph[u]) for u in graph]
    Path(path).write_text("\n".join([f"{len(graph)} {graph.size()} 001", *lines, ""]))


def named(graph):
    return nx.relabel_nodes(graph, lambda vertex: f"Store #{vertex}")


WEIGHTED_WRITERS = {
    "g.gexf": nx.write_gexf,
    "g.net": nx.write_pajek,
    "named.net": lambda g, path: nx.write_pajek(named(g), path),
    "g.adjlist": nx.write_multiline_adjlist,
    "g.json": lambda g, path: Path(path).write_text(json.dumps(nx.node_link_data(g))),
    "g.graph": write_metis,
    "metis.txt": write_metis,
    "commas.csv": lambda g, path: nx.write_edgelist(g, path, delimiter=","),
    "g.npy": lambda g, path: np.save(path, nx.to_numpy_array(g)),
    "dense.npz": lambda g, path: np.savez_compressed(path, W=nx.to_numpy_array(g)),
    "sparse.npz": lambda g, path: sp.save_npz(path, nx.to_scipy_sparse_array(g)),
    "g.mtx": lambda g, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(g, dtype=np.uint32)),
    "index.csv": lambda g, path: nx.to_pandas_edgelist(g).to_csv(path),
    "stores.csv": lambda g, path: nx.to_pandas_edgelist(named(g)).to_csv(path, index=False),
    "plain.csv": lambda g, path: pd.DataFrame(g.edges(data="weight")).to_csv(path),
    "matrix.csv": lambda g, path: nx.to_pandas_adjacency(g).to_csv(path),
    "shuffled.csv": lambda g, path: nx.to_pandas_adjacency(named(g)).iloc[:, ::-1].to_csv(path),
    "columns.csv": lambda g, path: nx.to_pandas_adjacency(g).to_csv(path, index=False),
    "rows.csv": lambda g, path: nx.to_pandas_adjacency(g).to_csv(path, header=False),
    "blank.csv": lambda g, path: nx.to_pandas_adjacency(named(g), nonedge=np.nan).to_csv(path),
}
PLAIN_WRITERS = {
    "g.g6": nx.write_graph6,
    "g.s6": nx.write_sparse6,
    "plain.adjlist": nx.write_adjlist,
}


@pytest.mark.parametrize("path", WEIGHTED_WRITERS | PLAIN_WRITERS)
def test_graphs_from_networkx_pandas_numpy_and_scipy(path, here):
    for seed in SEEDS:
        W = random_weights(
            np.random.default_rng(seed), 8, 0.6, 1, 9 if path in WEIGHTED_WRITERS else 1
        )
        (WEIGHTED_WRITERS | PLAIN_WRITERS)[path](nx.from_numpy_array(W), path)
        assert biqkit.maxcut(path).objective == graph_values("maxcut", W)[0].max()


def test_networkx_and_pandas_read_what_biqkit_writes(here):
    W = random_weights(np.random.default_rng(0), 8, 0.9)
    np.save("g.npy", W)
    readers = {
        "g.gml": nx.read_gml,
        "g.graphml": nx.read_graphml,
        "g.csv": lambda path: nx.from_pandas_edgelist(pd.read_csv(path, dtype=str), edge_attr=True),
    }
    for path, read in readers.items():
        cli("convert", "g.npy", path)
        assert np.array_equal(nx.to_numpy_array(read(path), list(map(str, range(8)))), W)


PAIRS = "1 1 -3\n2 2 -3\n1 2 2\n3 3 1\n"
GUESSES = [
    # The command, the text, the optimum, the flag that the note names, and what that flag gives.
    ("qubo", PAIRS, -4, "--format sparse", -3),
    ("qubo", f"3 4\n{PAIRS}", -3, "--format triplets", -4),
    ("qubo --maximize", "2\n2 1\n1 2 4\n2 1\n1 1 3\n", 8, "--entry 2", 3),
    ("maxcut", "# FromNodeId\tToNodeId\n0\t1\n1\t0\n1\t2\n2\t1\n", 4, "--once", 2),
    ("maxcut", "source,target,year\na,b,2001\n", 2001, "--weight none", 1),
    ("maxcut", "a,b,2\n#solar,a,5\nb,c,1\n", 8, "--comments", 3),
    ("maxcut", "a b 2\n#solar a 5\nb c 1\n", 3, "--no-comments", 8),
    ("maxcut", "left,right\na,b\nb,c\nc,d\n", 3, "--no-header", 4),
    ("maxcut", "0,1\n0,2\n2,3\n3,1\n", 4, "--header", 3),
    ("maxcut", "4 3\n3 2\n2 1\n1 4\n", 3, "--format edges", 4),
]


@pytest.mark.parametrize(("command", "text", "guessed", "flags", "settled"), GUESSES)
def test_a_guess_names_the_flag_that_settles_it(command, text, guessed, flags, settled):
    words = *command.split(), "-", "--json", "-q"
    first = cli(*words, stdin=text.encode())
    assert first.json["objective"] == guessed and flags.split()[0] in first.err
    second = cli(*words, *flags.split(), stdin=text.encode())
    assert (second.json["objective"], second.err) == (settled, "")


def test_python_can_settle_a_guess_too(here):
    Path("g.csv").write_text("source,target,year,cost\na,b,2001,4\nb,a,2002,4\n")
    assert biqkit.maxcut("g.csv", weight="cost", reading={"once": True}).objective == 4


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (lambda: scipy.io.savemat("f", {"A": np.eye(3)}, appendmat=False), "MATLAB"),
        (lambda: Path("f").write_bytes(pickle.dumps(np.eye(3))), "pickle"),
        (lambda: shutil.copyfileobj(dimod.BQM("SPIN").to_file(), Path("f").open("wb", 0)), "dimod"),  # noqa: SIM115
        (lambda: Path("f").write_text("graph G {\n a -- b\n}\n"), "Graphviz"),
        (lambda: Path("f").write_bytes(np.arange(64).tobytes()), "binary data"),
        (
            lambda: Path("f").write_bytes(np.random.default_rng(0).random(64).tobytes()),
            "binary data",
        ),
    ],
)
def test_a_format_that_is_not_read_is_refused_by_its_name(write, name, here):
    write()
    finished = cli("maxcut", "f")
    assert finished.status == 2 and name in finished.err


@pytest.mark.filterwarnings("ignore:.*may be a comment")
@pytest.mark.parametrize(
    "text",
    [
        "\tu\tv\tw\n0\t1\t2\t5\n1\t2\t3\t7\n2\t1\t3\t1\n",
        "\ta\tb\tc\na\t0\t5\t1\nb\t5\t0\t7\nc\t1\t7\t0\n",
        ",u,v,w\n0,1,2,5\n#DIV/0!,2,3,7\n2,1,3,1\n",
    ],
)
def test_an_index_column_loses_no_row(text, here):
    (here / "triangle.txt").write_text(text)
    assert biqkit.maxcut("triangle.txt").objective == 12
