"""`biqkit.relax` against Clarabel and enumeration, and its multipliers against its bound."""

import itertools
import math

import clarabel
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import biqkit
from biqkit.bounds.converged import tuning

N = 9
KINDS = ["maxcut", "qubo", "ising", "kcluster", "bisect", "uneven", "mis", "knapsack", "one-hot"]


def homogeneous(Q=0.0, c=0.0, constant=0.0):
    """The symmetric M with `x'Mx = z'Qz + c'z + constant`, for `z_i = (1 + x_0 x_i) / 2`."""
    M = np.zeros((N + 1, N + 1))
    M[0, 0], M[0, 1:], M[1:, 1:] = constant, c, Q
    T = np.eye(N + 1) / 2
    T[:, 0] += 0.5
    return T.T @ (M + M.T) @ T / 2


def case(kind, badly_scaled):
    """The arguments of `relax`, 1 or -1 for the sense, the objective, and the rows by name."""
    rng = np.random.default_rng(KINDS.index(kind))
    scales = 10.0 ** rng.uniform(-3, 5, (N, N)) if badly_scaled else 1
    U = np.triu(rng.integers(1, 10, (N, N)) * (rng.random((N, N)) < 0.5) * scales, 1)
    W, Q, c = U + U.T, U * rng.choice([-1, 1], (N, N)), rng.integers(-9, 10, N)
    cut = homogeneous(-W, W.sum(1))
    if kind in ("kcluster", "bisect", "uneven"):
        rows = {0: (homogeneous(0, 1, -4), "linear =")}
        if kind == "kcluster":
            return (W, kind, 4), 1, homogeneous(U), rows
        if kind == "bisect":
            return (W, kind), -1, cut, rows
        return (W, "bisect", 2), -1, cut, {0: (homogeneous(0, 1, -2), "linear =")}
    if kind == "maxcut":
        return (W, kind), 1, cut, {}
    if kind == "qubo":
        return ((Q + np.diag(c), 7), kind), -1, homogeneous(Q, c, 7), {}
    if kind == "ising":
        fields = 2 * c - 2 * (Q + Q.T).sum(1)
        return ((list(c), Q), kind), -1, homogeneous(4 * Q, fields, Q.sum() - c.sum()), {}
    if kind == "mis":
        graph, weights, unit = nx.from_numpy_array(W), 1 + W.max(1), np.eye(N)
        nx.set_node_attributes(graph, dict(enumerate(weights)), "weight")
        products = [homogeneous(np.outer(unit[i], unit[j])) for i, j in sorted(graph.edges)]
        return (
            (graph, kind),
            1,
            homogeneous(0, weights),
            dict(enumerate((G, "=") for G in products)),
        )
    model = biqkit.Model()
    z = model.binary_array(N)
    if kind == "knapsack":
        sizes = rng.integers(1, 30, N) / 10
        model.maximize(z @ U @ z)
        model.add(sizes @ z <= 5.5, "room")
        model.add(z[0] + z[1] <= 1)
        model.add(2 * z[2] + 2 * z[3] + 2 * z[4] >= 2, "some")
        first = np.arange(N)
        rows = {
            "room": (homogeneous(0, sizes, -5.5), "<="),
            1: (homogeneous(0, first < 2, -1), "<="),
            "some": (homogeneous(0, 2 * np.isin(first, [2, 3, 4]), -2), ">="),
        }
        return (model,), 1, homogeneous(U), rows
    model.minimize(z @ Q @ z + c @ z)
    groups = [np.arange(N) // 3 == i for i in range(3)] + [np.arange(N) % 3 == i for i in range(2)]
    for group in groups:
        model.add(group.astype(int) @ z == 1)
    rows = {at: (homogeneous(0, group, -1), "linear =") for at, group in enumerate(groups)}
    return (model,), -1, homogeneous(Q, c), rows


def vector(G):
    """The a of a linear row `x_0 a'x`."""
    return np.r_[G[0, 0], 2 * G[0, 1:]]


def by_clarabel(sense, C, rows):
    """The relaxation's value, from its dual."""
    A = np.array([vector(G) for G, kind in rows.values() if kind == "linear ="]).reshape(-1, N + 1)
    F = np.linalg.svd(A)[2][len(A) :].T if len(A) else np.eye(N + 1)
    i, j = np.tril_indices(F.shape[1])
    others = [(G, kind) for G, kind in rows.values() if kind != "linear ="]
    matrices = [*map(np.diag, np.eye(N + 1)), *(G if kind == "<=" else -G for G, kind in others)]
    scale = np.abs(C).max()
    packed = [(F.T @ M @ F)[i, j] * np.where(i == j, 1, 2**0.5) for M in (*matrices, C / scale)]
    signs = np.eye(len(matrices))[[False] * (N + 1) + [kind != "=" for _, kind in others]]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sp.csc_matrix((len(matrices), len(matrices))),
        np.r_[np.ones(N + 1), np.zeros(len(others))],
        sp.csc_matrix(-np.vstack([np.array(packed[:-1]).T, signs])),
        np.r_[-sense * packed[-1], np.zeros(len(signs))],
        [clarabel.PSDTriangleConeT(F.shape[1]), clarabel.NonnegativeConeT(len(signs))],
        settings,
    ).solve()
    return sense * scale * solution.obj_val


def by_enumeration(sense, C, rows):
    x = np.array([(1, *point) for point in itertools.product([-1, 1], repeat=N)])
    for G, kind in rows.values():
        values = np.round((x @ G * x).sum(1), 9)
        x = x[values <= 0 if kind == "<=" else values >= 0 if kind == ">=" else values == 0]
    return sense * (sense * (x @ C * x).sum(1)).max()


def check_dual(result, sense, rows):
    """The multipliers are feasible for the dual in docs/relaxation.md, and worth the bound."""
    dual, place = result.multipliers, {label: at for at, label in enumerate(result.labels)}
    Z = np.diag(dual.diagonal) - result.cost
    for (G, kind), multiplier in zip(rows.values(), dual.constraints.values(), strict=True):
        if kind == "linear =":
            Z -= np.outer(vector(G), multiplier)
        else:
            assert sense * multiplier * {"<=": -1, "=": 0, ">=": 1}[kind] >= 0
            Z -= multiplier * G
    for coefficients, multiplier in dual.cuts:
        b = np.array([coefficients.get(label, 0) for label in result.labels])
        assert b.sum() % 2 == 1
        assert sense * multiplier > 0
        Z -= multiplier * np.outer(b, b)
    for terms, kind, multiplier in dual.implied:
        assert kind == "=" or sense * multiplier > 0
        for (one, other), value in terms.items():
            Z[place[one], place[other]] -= multiplier * value
    assert np.linalg.eigvalsh(sense * (Z + Z.T))[0] >= -1e-11 * np.abs(Z).max()
    value = result.constant + dual.diagonal.sum() - sum(cut.multiplier for cut in dual.cuts)
    assert value == pytest.approx(result.bound, rel=1e-9, abs=1e-12 * np.abs(Z).max())


@pytest.mark.parametrize("badly_scaled", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_bounds_matrices_and_multipliers(kind, badly_scaled):
    arguments, sense, C, rows = case(kind, badly_scaled)
    plain, tight = biqkit.relax(*arguments, cuts=False), biqkit.relax(*arguments)
    noise = 1e-7 * np.abs(C).max()
    assert plain.bound == pytest.approx(by_clarabel(sense, C, rows), rel=1e-5, abs=noise)
    assert sense * by_enumeration(sense, C, rows) <= sense * tight.bound <= sense * plain.bound
    assert not plain.multipliers.cuts + plain.multipliers.implied
    for result in (plain, tight):
        X = result.matrix
        assert result.status == "converged"
        assert (result.labels[0] is None) == (kind != "maxcut")
        assert np.allclose(X, result.vectors @ result.vectors.T)
        assert np.allclose(X.diagonal(), 1)
        value = result.constant + np.vdot(result.cost, X)
        assert value == pytest.approx(result.bound, rel=1e-4, abs=100 * noise)
        check_dual(result, sense, rows)
    if kind == "knapsack":
        assert list(plain.multipliers.constraints) == list(rows)


@pytest.mark.parametrize("kind", ["maxcut", "kcluster", "mis", "knapsack"])
def test_the_proximal_method_agrees(kind, monkeypatch):
    for name in ("MAX_ORDER", "MAX_ORDER_PER_VARIABLE", "MAX_FALLBACK_ORDER"):
        monkeypatch.setattr(tuning, name, 0)
    arguments, sense, C, rows = case(kind, False)
    result = biqkit.relax(*arguments, cuts=False)
    assert result.bound == pytest.approx(by_clarabel(sense, C, rows), rel=1e-4)
    check_dual(result, sense, rows)


def test_known_values():
    petersen = nx.petersen_graph()
    assert biqkit.relax(nx.cycle_graph(5), "mis", cuts=False).bound == pytest.approx(5**0.5)
    assert biqkit.relax(petersen, "maxcut", cuts=False).bound == pytest.approx(12.5)
    halves = biqkit.relax(petersen, "bisect", cuts=False)
    assert halves.bound == pytest.approx(5)
    assert halves.labels == tuple(petersen)
    assert np.allclose(halves.matrix.sum(1), 0, atol=1e-6)
    balance = np.zeros((10, 10))
    balance[0], balance[1:, 0] = 0.25, 0.25
    balance[0, 0] = 0.5
    check_dual(halves, -1, {0: (balance, "linear =")})


def test_cuts_go_further_than_the_root():
    graph = nx.gnp_random_graph(60, 0.5, 1)
    result, root = biqkit.relax(graph, "maxcut"), biqkit.maxcut(graph, root_only=True, workers=1)
    assert result.status == "converged"
    assert root.objective <= result.bound < root.root_bound + 1
    check_dual(result, 1, {})


def test_a_time_limit_leaves_a_valid_bound():
    arguments, sense, C, rows = case("kcluster", False)
    result = biqkit.relax(*arguments, time_limit=1e-9)
    assert result.status == "unconverged"
    assert by_enumeration(sense, C, rows) <= result.bound < math.inf
    check_dual(result, sense, rows)


def test_an_inexact_equality_has_one_multiplier():
    sizes, model = np.sqrt(np.arange(2, N + 2)), biqkit.Model()
    z = model.binary_array(N)
    model.maximize(np.arange(N) @ z)
    model.add(sizes @ z == sizes[:4].sum())
    model.add(z[7] + z[8] + z[6] <= 1)
    rows = {
        0: (homogeneous(0, sizes, -sizes[:4].sum()), "="),
        1: (homogeneous(0, np.arange(N) >= 6, -1), "<="),
    }
    result = biqkit.relax(model, cuts=False)
    assert result.bound == pytest.approx(by_clarabel(1, homogeneous(0, np.arange(N)), rows), 1e-4)
    check_dual(result, 1, rows)


@pytest.mark.parametrize("cuts", [False, True])
@pytest.mark.parametrize(
    "rows",
    [
        lambda a, b, c: [a + b + c >= 4],
        lambda a, b, c: [a + b + c == 4],
        lambda a, b, c: [a + b == 1, a + b == 2],
        lambda a, b, c: [a == 1, b == 1, c == 1, a + b + c == 1],
        lambda a, b, c: [a * b >= 1, a + b + c <= 0],
        lambda a, b, c: [a - a >= 1],
    ],
)
def test_infeasible_models(rows, cuts):
    model = biqkit.Model()
    a, b, c = model.binaries("abc")
    model.minimize(a - b * c)
    model.add(rows(a, b, c))
    result = biqkit.relax(model, cuts=cuts)
    assert (result.status, result.bound, result.matrix) == ("infeasible", math.inf, None)
    assert repr(result) == "<Relaxation: infeasible>"


def test_tiny_models():
    model = biqkit.Model()
    model.maximize(3)
    assert biqkit.relax(model).labels == (None,)
    assert 3 <= biqkit.relax(model).bound < 3 + 1e-6
    model.maximize(3 - 2 * model.binary("a"))
    result = biqkit.relax(model)
    assert (result.labels, result.status) == ((None, "a"), "converged")
    assert 3 <= result.bound < 3 + 1e-6
    assert np.allclose(result.matrix, [[1, -1], [-1, 1]])
    assert 0 <= biqkit.relax(nx.empty_graph(5), "maxcut").bound < 1e-6


def test_integers_spins_and_dimod():
    model = biqkit.Model()
    n, s, (a, b) = model.integer("n", 0, 5), model.spin("s"), model.binaries("ab")
    model.maximize(n * s - n * n / 4 + a * b * n)
    model.add(n + s <= 4)
    assert biqkit.relax(model).bound >= model.solve().objective
    dimod = pytest.importorskip("dimod")
    result = biqkit.relax(dimod.BQM({}, {"ab": 1, "bc": 1, "ac": 1}, 2, "SPIN"), cuts=False)
    assert result.bound == pytest.approx(0.5)
    assert sorted(result.labels) == ["a", "b", "c"]


def test_a_generated_assignment_problem_needs_no_name():
    instance = biqkit.generate("qap", n=4, seed=1)
    assert biqkit.relax(instance).bound == pytest.approx(biqkit.solve(instance).objective, rel=1e-5)


def test_bad_input():
    with pytest.raises(biqkit.InputError, match="name its problem"):
        biqkit.relax(nx.path_graph(3))
    with pytest.raises(biqkit.InputError, match="up to 2,000"):
        biqkit.relax(nx.path_graph(2001), "maxcut")
    with pytest.raises(biqkit.InputError, match="time_limit"):
        biqkit.relax(nx.path_graph(3), "maxcut", time_limit=-1)
