"""Bound propagation, against enumeration and against the checker's own propagation."""

from itertools import product

import numpy as np
import pytest

from biqkit import Model
from biqkit.exact.linear.form import LinearForm
from biqkit.exact.program import Program
from biqkit.proof.linear.rows import KnownRows
from biqkit.subsolvers.linear.propagation import Propagator


def linear_form(seed):
    """Five small integers and 0-1 variables, in three rows that one random point satisfies."""
    rng, model = np.random.default_rng(seed), Model()
    highest = rng.choice([1, 1, 3, 7], 5).tolist()
    x = [model.integer(f"x{i}", 0, high) for i, high in enumerate(highest)]
    point = rng.integers(0, np.add(highest, 1))
    for is_equality in (seed % 2, False, False):
        weights = rng.integers(-4, 5, 5)
        row, value = sum(int(w) * v for w, v in zip(weights, x, strict=True)), int(weights @ point)
        model.add(row == value if is_equality else row >= value - 2)
    model.maximize(sum(x))
    return LinearForm.of(Program.of(model))


def feasible_points(form):
    points = np.array(list(product(*(range(high + 1) for high in form.upper_bounds))))
    for row, is_equality in enumerate(form.equal):
        own = slice(form.starts[row], form.starts[row + 1])
        activity = points[:, form.places[own]] @ form.coefficients[own] + form.constants[row]
        points = points[activity == 0 if is_equality else activity >= 0]
    return points


@pytest.mark.parametrize("seed", range(30))
def test_one_propagator_serves_any_sequence_of_boxes(seed):
    form, rng = linear_form(seed), np.random.default_rng(seed)
    propagator, checker, points = Propagator(form), KnownRows(form), feasible_points(form)
    root = np.stack([0 * form.upper_bounds, form.upper_bounds])
    assert propagator.narrow_by_all_rows(root)
    for _ in range(40):
        drawn = np.sort(rng.integers(root[0], root[1] + 1, root.shape), 0)
        box = np.where(rng.random(root.shape[1]) < 0.4, drawn, root)
        inside = points[((box[0] <= points) & (points <= box[1])).all(1)]
        expected = checker.propagated(box)
        assert propagator.narrow(box, root) == (expected is not None)
        if expected is None:
            assert not len(inside)
        else:
            assert (box == expected).all()
            assert ((box[0] <= inside) & (inside <= box[1])).all()


def test_wide_integers_that_narrow_each_other_do_not_go_on_for_long():
    model = Model()
    x, y = (model.integer(name, 0, 2**30 - 1) for name in "xy")
    model.add(x >= y + 1)
    model.add(y >= x + 1)
    model.maximize(x + y)
    form = LinearForm.of(Program.of(model))
    box = np.stack([0 * form.upper_bounds, form.upper_bounds])
    assert Propagator(form).narrow_by_all_rows(box)
    assert 0 < box[0].max() < 1000
