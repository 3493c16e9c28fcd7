"""Textbook models with their rows, and with squared penalties (Lucas, 2014; Glover et al., 2019).

Each function takes a generator of random numbers and a scale, and returns a model, its objective
and its rows. A row is an expression with the least and the most that it may be.
"""

import itertools

import numpy as np

import biqkit

ENCODINGS = {}


def encoding(make):
    ENCODINGS[make.__name__] = make
    return make


def twins(name, seed, scale, penalty=None):
    """The constrained model, and the QUBO of the same optimum if the penalty is enough."""
    models = []
    for is_penalised in (False, True):
        model = biqkit.Model()
        objective, rows, enough = ENCODINGS[name](model, np.random.default_rng(seed), scale)
        for number, (body, low, high) in enumerate(rows):
            if not is_penalised:
                model.add([body == low] if low == high else [body >= low, body <= high])
            elif high - low <= 1:
                objective += (penalty or enough) * (body - low) * (body - high) / (1 + high - low)
            else:
                slack = model.integer(f"slack{number}", 0, high - low)
                objective += (penalty or enough) * (body + slack - high) ** 2
        model.minimize(objective)
        models.append(model)
    return models


def one_each(x):
    return [(row.sum(), 1, 1) for row in x]


def random_edges(rng, n, degree):
    return [(i, j) for i, j in itertools.combinations(range(n), 2) if rng.random() < degree / n]


@encoding
def colouring(model, rng, scale):
    x = model.binary_array((2 + 3 * scale, 3 + scale // 4))
    apart = [
        (x[i, c] + x[j, c], 0, 1)
        for i, j in random_edges(rng, len(x), 3)
        for c in range(x.shape[1])
    ]
    return (rng.integers(1, 20, x.shape) * x).sum(), one_each(x) + apart, 100


@encoding
def tour(model, rng, scale):
    n = 3 + scale // 2
    x, distances = (
        model.binary_array((n, n)),
        rng.integers(1, 30, (n, n)) * (1 - np.eye(n, dtype=int)),
    )
    length = sum(x[t] @ distances @ x[(t + 1) % n] for t in range(n))
    return length, one_each(x) + one_each(x.T), 200


@encoding
def exact_cover(model, rng, scale):
    items, sets = 3 + 3 * scale, 6 + 10 * scale
    holds = np.c_[np.eye(items, dtype=int), rng.random((items, sets - items)) < 3 / items]
    x = model.binary_array(sets)
    return rng.integers(1, 30, sets) @ x, [(row @ x, 1, 1) for row in holds], 200


@encoding
def queens(model, rng, scale):
    n = 4 + scale // 2
    x = model.binary_array((n, n))
    diagonals = [(y.diagonal(k).sum(), 0, 1) for y in (x, x[::-1]) for k in range(2 - n, n - 1)]
    return (rng.integers(1, 20, x.shape) * x).sum(), one_each(x) + one_each(x.T) + diagonals, 100


@encoding
def latin_square(model, rng, scale):
    n = 2 + scale // 3
    x = model.binary_array((n, n, n))
    lines = [(line, 1, 1) for axis in range(3) for line in x.sum(axis).flatten()]
    return (rng.integers(1, 30, x.shape) * x).sum(), lines, 100


@encoding
def facilities(model, rng, scale):
    x, opened = (
        model.binary_array((2 + 2 * scale, 2 + scale // 2)),
        model.binary_array(2 + scale // 2, "y"),
    )
    served = [(opened[j] - row[j], 0, 1) for row in x for j in range(len(opened))]
    cost = (rng.integers(1, 40, x.shape) * x).sum() + rng.integers(20, 60, len(opened)) @ opened
    return cost, one_each(x) + served, 200


@encoding
def dominating_set(model, rng, scale):
    n = 3 + 4 * scale
    x, near = model.binary_array(n), np.eye(n, dtype=int)
    for i, j in random_edges(rng, n, 3):
        near[i, j] = near[j, i] = 1
    return rng.integers(1, 9, n) @ x, [(row @ x, 1, int(row.sum())) for row in near], 20


@encoding
def knapsacks(model, rng, scale):
    x, weights = model.binary_array(4 + 4 * scale), rng.integers(1, 30, (2, 4 + 4 * scale))
    return (
        -rng.integers(1, 50, len(x)) @ x,
        [(row @ x, 0, int(row.sum()) // 2) for row in weights],
        50,
    )


@encoding
def partition(model, rng, scale):
    x = model.binary_array(4 + 6 * scale)
    cut = sum((x[i] - x[j]) ** 2 for i, j in random_edges(rng, len(x), 6))
    return cut + 0 * x[0], [(x.sum(), len(x) // 2, len(x) // 2)], 10


@encoding
def portfolio(model, rng, scale):
    x = model.binary_array((2 + 2 * scale, 2))
    amounts, returns = x @ [1, 2], rng.integers(-5, 6, (20, len(x)))
    risk = amounts @ (returns.T @ returns) @ amounts - rng.integers(0, 200, len(x)) @ amounts
    return risk, [(amounts.sum(), len(x), len(x))], 5000
