"""The Burer-Monteiro engine's kernels against plain numpy.

A fault in these costs speed, so no optimum would show it.
"""

import numba
import numpy as np
import pytest
from helpers import random_weights

import biqkit
from biqkit.bounds.burer_monteiro import rank, tuning
from biqkit.bounds.burer_monteiro.cushion import cushioned
from biqkit.bounds.burer_monteiro.iterate import FactorIterate
from biqkit.bounds.burer_monteiro.on_factor import list_literals, on_factor
from biqkit.bounds.burer_monteiro.on_gram import list_pairs, on_gram
from biqkit.bounds.burer_monteiro.scaling import scaled_cost
from biqkit.bounds.burer_monteiro.workspace import scratch_for
from biqkit.bounds.certificate import cholesky
from biqkit.bounds.cuts import separation
from biqkit.bounds.cuts.hypermetric import MAX_LITERALS, blank_cuts, chosen_cuts
from biqkit.bounds.node_problem import NodeProblem
from biqkit.exact.program import Program
from biqkit.exact.spin import SpinForm
from biqkit.kernels.dense import Arena, padded


def unit_rows(rng, size, width, used=None):
    V = np.zeros((size, width), np.float32)
    V[:, :used] = rng.standard_normal(V[:, :used].shape)
    return V / np.linalg.norm(V, axis=1, keepdims=True)


def vectors_of(cuts, size):
    B = np.zeros((len(cuts.sizes), size))
    for b, literals, length in zip(B, cuts.literals.astype(int), cuts.sizes, strict=True):
        np.add.at(b, literals[:length] // 2, 1 - 2 * (literals[:length] % 2))
    return B


@numba.njit
def evaluated(cost, cuts, penalty, V, G, implied, layout):
    if len(layout.gram):
        list_pairs(cuts, layout)
        return on_gram(cost.lower, cuts, penalty, V, G, implied, layout)
    list_literals(cuts, V.shape[1], layout)
    return on_factor(cost.lower, cost.terms, cuts, penalty, V, G, implied, layout)


@pytest.mark.parametrize("gram", [False, True])
@pytest.mark.parametrize(
    ("size", "width", "density"), [(10, 16, 1), (33, 32, 0.05), (48, 48, 0.5), (71, 64, 0.05)]
)
def test_the_objective_the_multipliers_and_the_gradient(size, width, density, gram):
    rng, arena = np.random.default_rng(size), Arena()
    model = biqkit.Model.from_matrices(random_weights(rng, size - 1, density), maximize=True)
    problem = NodeProblem.of(SpinForm.of(Program.of(model)), products=True)
    (cost, scale), terms, C = scaled_cost(problem, arena), problem.objective, np.zeros((size, size))
    C[terms.first, terms.second] = C[terms.second, terms.first] = (
        terms.value * (terms.second > 0) / (2 * scale)
    )
    V, G, cuts = unit_rows(rng, size, width, 3), np.empty((size, width), np.float32), blank_cuts(75)
    cuts.literals[:] = [
        2 * rng.permutation(size)[:MAX_LITERALS] + rng.integers(0, 2, MAX_LITERALS)
        for _ in range(75)
    ]
    cuts.sizes[:], cuts.weights[:] = np.sort(rng.choice([3, 5, 7, 9], 75)), rng.random(75)
    scratch, B = scratch_for(cost, V, 75, 0, gram, arena), vectors_of(cuts, size)

    value = evaluated(cost, cuts, np.float32(0.2), V, G, scratch.cut_weights, scratch.layout)

    implied = np.maximum(0, cuts.weights + 0.2 * (1 - ((B @ V) ** 2).sum(1)))
    matrix = C + B.T * implied @ B
    assert 0 < np.count_nonzero(implied) < 75 and np.allclose(
        scratch.cut_weights[:75], implied, atol=1e-4
    )
    assert value == pytest.approx((C @ V * V).sum(), abs=1e-3)
    assert np.allclose(G, (matrix - gram * np.diag(matrix.diagonal())) @ V, atol=1e-3)


@pytest.mark.parametrize("size", [7, 32, 45])
def test_separation_keeps_the_active_cuts_and_adds_violated_ones_once(size):
    V, cuts = unit_rows(np.random.default_rng(size), size, 16, 2), blank_cuts()
    for seed in range(3):
        room, active = (
            separation.workspace_for(V, 2000, Arena()),
            vectors_of(cuts, size)[cuts.weights > 0],
        )
        count, literals = separation.separate(V, cuts, room, 20, 500, 10**6 * seed)
        cuts = type(cuts)(*(part[:count] for part in room.kept))
        B, old = vectors_of(cuts, size), cuts.weights > 0
        assert np.allclose(room.X[:, :size], V @ V.T, atol=1e-5) and np.array_equal(B[old], active)
        assert (
            0 < np.count_nonzero(~old) <= 20
            and (((B @ V) ** 2).sum(1) < 1).all()
            and (B.sum(1) % 2 == 1).all()
        )
        assert len(np.unique(np.r_[B, -B], axis=0)) == 2 * count
        assert literals == cuts.sizes.sum() and (np.diff(cuts.sizes.astype(int)) >= 0).all()
        cuts.weights[::2] = 1


@pytest.mark.parametrize(
    ("width", "used", "wanted"),
    [(32, 5, 16), (32, 20, 32), (32, 32, 48), (21, 21, 32), (64, 64, 80), (96, 96, 96)],
)
def test_a_factor_gets_a_few_idle_columns_and_keeps_its_products(width, used, wanted):
    rng = np.random.default_rng(used)
    V = unit_rows(rng, 200, width, used) @ np.linalg.qr(rng.standard_normal((width, width)))[
        0
    ].astype(np.float32)
    fitted = rank.reranked(V, ranks=(16, 32, 48, 64, 80, 96))
    assert fitted.shape == (200, wanted) and np.allclose(fitted @ fitted.T, V @ V.T, atol=1e-4)


def test_the_row_with_a_direction_of_its_own_gets_the_largest_share():
    V = unit_rows(np.random.default_rng(0), 90, 32, 4)
    V[17, 9] = 0.3
    shares = rank.weak_shares(V)
    assert shares.argmax() == 17 and shares.min() > 0 and shares.sum() == pytest.approx(1)


@pytest.mark.parametrize("size", [1, 33, 130])
def test_the_inverse_of_a_triangle(size):
    L = np.tril(np.random.default_rng(size).standard_normal((size, size))) + size * np.eye(size)
    assert np.allclose(cholesky.inverted(L) @ L, np.eye(size))


@pytest.mark.parametrize("used", [1, 8, 32])
def test_a_cushion_is_semidefinite_and_costs_what_it_says(used):
    rng, arena = np.random.default_rng(used), Arena()
    model = biqkit.Model.from_matrices(random_weights(rng, 49, 0.1), maximize=True)
    cost, _ = scaled_cost(NodeProblem.of(SpinForm.of(Program.of(model)), products=True), arena)
    V = unit_rows(rng, 50, 32, used)

    cushion = cushioned(cost, V, 0.3, arena)

    lower = (cushion.cost.lower - cost.lower)[:, :50]
    P = lower + lower.T + np.diag(cushion.diagonal)
    assert np.linalg.eigvalsh(P)[0] > -1e-5
    assert (P @ V * V).sum() == pytest.approx(cushion.price, abs=1e-3)
    assert 0 < cushion.price <= 0.3 + 1e-9
    assert not len(cushion.cost.terms.value)  # or the kernels would ignore the matrix


@pytest.mark.parametrize("size", [3, 33, 64, 300])
def test_separation_finds_a_lone_violated_triangle_wherever_it_lies(size):
    for places in ([0, 1, 2], [0, size // 2, size - 1], [size - 3, size - 2, size - 1]):
        V = np.eye(size, padded(size + 2), 2, np.float32)
        V[places] = 0
        V[places, :2] = [[1, 0], [-0.5, 0.75**0.5], [-0.5, -(0.75**0.5)]]
        room = separation.workspace_for(V, 3000, Arena())

        count, _ = separation.separate(V, blank_cuts(), room, 1, 2999, 7)

        (b,) = vectors_of(chosen_cuts(room.kept, np.arange(count)), size)
        assert np.flatnonzero(b).tolist() == places
        assert abs(b.sum()) == 3


def test_a_root_does_not_branch_while_its_rank_still_grows(monkeypatch):
    ranks, ascend = [], FactorIterate.ascend

    def watched(iterate, stage, *price):
        if stage.noise:  # The stages before a certificate have none.
            ranks.append(iterate.factor.shape[1])
        return ascend(iterate, stage, *price)

    monkeypatch.setattr(FactorIterate, "ascend", watched)
    weights = np.triu(np.random.default_rng(0).integers(0, 2, (200, 200)), 1)
    biqkit.maxcut(weights + weights.T, root_only=True, workers=1, params={"patience": 0.01})
    assert ranks[-1] > ranks[0] and set(ranks[-tuning.PERIOD :]) == {ranks[-1]}
