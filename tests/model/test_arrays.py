"""Arrays of expressions compute what numpy computes on their values."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import biqkit

RNG = np.random.default_rng(0)
A, B, C = (RNG.integers(-5, 6, shape) for shape in ((2, 3), (4, 4), (3, 4)))
FORMULAS = [
    lambda x: (C * x).sum(),
    lambda x: x.sum(0) - 1,
    lambda x: x.sum(axis=-1, keepdims=True) * x,
    lambda x: A @ x @ B,
    lambda x: x[0] @ B @ x[1],
    lambda x: x.T @ x,
    lambda x: x @ x.T - 2,
    lambda x: (1 - x[:, ::2]) ** 2 / 4,
    lambda x: x[C > 0] + x[1, 2],
    lambda x: x[1, 2] * x[[0, 2]] - x[0, 0],
    lambda x: x[0, 0] - x,
    lambda x: x[:, None, :] * x[None, :, :],
    lambda x: x.reshape(2, 6).flatten() @ np.arange(12),
    lambda x: sparse.csr_array(A) @ x,
    lambda x: x @ sparse.csr_matrix(B),
    lambda x: np.sum(x, axis=1) + np.diag(x) + np.trace(x),
    lambda x: np.concatenate([x, np.roll(x, 1, axis=1), C]),
    lambda x: np.dot(A, x) + np.outer([1, 2], x[0]),
    lambda x: np.float64(0.5) * x + [1, 2, 3, 4],
    lambda x: sum(x) / np.array([1, 2, 4, 8]),
    lambda x: 3 * (x.flatten() @ np.ones((12, 30)) @ np.ones((30, 12)) @ x.flatten()) / 2 - x[0, 1],
    lambda x: np.zeros((2, 3)) @ x + x[:0].sum(),
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_against_numpy(formula):
    model = biqkit.Model()
    model.binary("first")
    x = model.binary_array((3, 4), "x")
    for seed in range(3):
        point = np.random.default_rng(seed).integers(2, size=(3, 4))
        found = model.evaluate([1, *point.flat], formula(x))
        assert np.array_equal(found, formula(point))


def test_an_assignment_and_its_values():
    model = biqkit.Model()
    x = model.binary_array((3, 3), "x")
    costs = np.array([[0.1, 5, 5], [5, 5, 0.2], [5, 0.4, 5]])
    model.minimize((pd.DataFrame(costs) * x).sum())
    model.add(x.sum(0) == 1, "column")
    model.add(np.ones(3) >= x.sum(1))
    model.add(x[i, i] <= 1 for i in range(3))
    result = pickle.loads(pickle.dumps(biqkit.solve(model)))
    assert result.values == {
        name: int(name in ("x[0,0]", "x[1,2]", "x[2,1]")) for name in model.variables
    }
    result = biqkit.solve(model)
    assert result[x].tolist() == [[1, 0, 0], [0, 0, 1], [0, 1, 0]]
    assert result[model.objective] == result.objective == 0.7
    assert (result[x[1, 2]], result["x[0,1]"], result[[x[0, 0], 2 * x[2, 1]]].tolist()) == (
        1,
        0,
        [1, 2],
    )
    assert str(model.constraints[1]) == "column[1]: x[0,1] + x[1,1] + x[2,1] = 1"
    with pytest.raises(biqkit.InputError, match="added after the solve"):
        result[model.binary("late")]


def test_decimals_stay_exact():
    model = biqkit.Model()
    x = model.binary_array(2)
    model.maximize(x.sum())
    model.add((3 * (np.array([0.1, 0.2]) * x)).sum() / 3 == 0.3)
    assert biqkit.solve(model).objective == 2


def test_a_model_that_was_read_can_be_inspected_and_extended(here):
    (here / "m.lp").write_text(
        "Maximize\n 2 a - b + [ 6 a * b ] / 2 + 1\n"
        "Subject To\n cap: a + b <= 2\nBinary\n a b\nEnd\n"
    )
    model = biqkit.read("m.lp")
    assert (
        str(model)
        == "maximize\n  3 a b + 2 a - b + 1\nsubject to\n  cap: a + b <= 2\nbinary\n  a b"
    )
    assert (model.evaluate({"a"}), model.sense, model.bounds["a"]) == (3, "maximize", (0, 1))
    n = model.integer("n", -1, 4)
    model.add(model["b"] + n <= 3)
    model.maximize(model.objective + n)
    assert biqkit.solve(model).values == {"a": 1, "b": 1, "n": 2}
    assert not model.is_feasible({"b": 1, "n": 3})


def test_mistakes_are_named():
    model = biqkit.Model()
    x = model.binary_array(3)
    for mistake, words in [
        (lambda: x + np.ones(4), "do not match"),
        (lambda: np.ones((2, 2)) @ x, "cannot multiply"),
        (lambda: x + biqkit.Model().binary_array(3), "two models"),
        (lambda: x * np.array([1, np.nan, 1]), "not finite"),
        (lambda: model.binary_array(2), "already a variable"),
        (lambda: model.add(x), "expected a comparison"),
        (lambda: model.minimize(x), "sum"),
    ]:
        with pytest.raises(biqkit.InputError, match=words):
            mistake()
    with pytest.raises(TypeError, match="two constraints"):
        model.add(0 <= x <= 1)
    assert len(model.binaries((3, 4))) == 2
