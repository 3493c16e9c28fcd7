"""The linear bound, against enumeration and against scipy's assignment solver."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import random_problem
from scipy.optimize import linear_sum_assignment

import biqkit
from biqkit.bounds.certificate.tightening import tighten
from biqkit.bounds.linear import linear_bound
from biqkit.bounds.subproblem import Subproblem
from biqkit.exact.program import Program
from biqkit.exact.spin import SpinForm


def test_the_bound_holds_and_is_often_tight():
    node = SimpleNamespace(rng=np.random.default_rng(0), seconds_left=lambda: 10)
    tight = 0
    for seed in range(150):
        problem = random_problem(seed)
        program = Program.of(problem.model())
        if problem.optimum() is None or not program.is_constrained:
            continue
        certificate = linear_bound(Subproblem.of(SpinForm.of(program), True), node).certificate
        tighten(certificate, lambda: False)
        best = (problem.optimum() - program.offset) / program.unit
        assert certificate.bound >= best, seed
        tight += certificate.bound < best + 1e-3
    assert tight > 30


@pytest.mark.parametrize("divisor", [1, np.pi])
def test_a_matching_closes_at_the_root(divisor, here):
    rng = np.random.default_rng(0)
    gains = rng.integers(1, 1000, (20, 25)) + (divisor > 1) * rng.random((20, 25))
    A = np.r_[np.kron(np.eye(20), np.ones(25)), np.tile(np.eye(25), 20)]
    model = biqkit.Model.from_matrices(
        np.diag(gains.ravel() / divisor), A_ub=np.r_[A, A], b_ub=np.ones(90), maximize=True
    )
    result = biqkit.solve(model, proof="p")
    best = gains[linear_sum_assignment(gains, maximize=True)].sum() / divisor
    assert result.nodes == 1
    assert result.objective == biqkit.verify(model, "p").objective == pytest.approx(best)
