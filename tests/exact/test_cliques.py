"""Rows for cliques of exclusions cut off no solution."""

import itertools

import numpy as np
import pytest
from helpers import ENGINE_ALONE, NO_HEURISTICS, Problem

import biqkit
from biqkit.exact.program import Program
from biqkit.exact.spin import SpinForm


def spelled_out(seed, n=12):
    """Groups of four with most of their pairs excluded, and a covering row for each."""
    rng = np.random.default_rng(seed)
    rows = []
    for i, j in itertools.combinations(range(n), 2):
        if rng.random() < (0.9 if i // 4 == j // 4 else 0.2):
            rows.append((np.diag(np.isin(np.arange(n), [i, j]) * 1), "<=", 1))
    for group in range(rng.integers(1, 4)):
        rows.append((np.diag((np.arange(n) // 4 == group) * rng.choice([-1, 1, 1, 2], n)), ">=", 1))
    return Problem(rng.integers(-9, 20, (n, n)), rows, True)


@pytest.mark.parametrize("seed", range(25))
def test_against_enumeration(seed, here):
    problem = spelled_out(seed)
    result = biqkit.solve(problem.model(), params=NO_HEURISTICS | ENGINE_ALONE, proof="p")
    assert result.objective == biqkit.verify(problem.model(), "p").objective == problem.optimum()


def test_pairs_and_a_covering_row_make_a_one_hot_row():
    model = biqkit.Model()
    x = model.binaries(range(4))
    for i, j in itertools.combinations(range(4), 2):
        model.add(x[i] + x[j] <= 1)
    model.add(sum(x) >= 1)
    form = SpinForm.of(Program.of(model))
    assert (form.equal & form.linear).tolist() == [False] * (len(form.equal) - 1) + [True]
