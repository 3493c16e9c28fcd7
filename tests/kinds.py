"""Small random models of many kinds. Each function takes a generator of random numbers."""

import biqkit

KINDS = {}


def kind(make):
    def model_of(rng):
        model = biqkit.Model()
        make(model, rng)
        return model

    KINDS[make.__name__] = model_of
    return model_of


def products(rng, x, density=0.5):
    n = len(x)
    return x @ (rng.integers(-9, 10, (n, n)) * (rng.random((n, n)) < density)) @ x


@kind
def shifts(model, rng):
    x = model.binary_array((14, 3))
    model.minimize((rng.integers(1, 30, x.shape) * x).sum())
    model.add(x.sum(1) == 1)
    model.add(x[rng.choice(14, 5, replace=False), row % 3].sum() >= 3 for row in range(3))


@kind
def huge_cardinality(model, rng):
    x, big = model.binary_array(18), 2**44
    model.maximize(products(rng, x))
    model.add(big * x[0] * (x.sum() - 6) == 0)
    model.add(big * x.sum() == big * 6)


@kind
def multicover(model, rng):
    x = model.binary_array(24)
    model.minimize(rng.integers(1, 50, 24) @ x)
    model.add((rng.random((14, 24)) < 0.3) * rng.integers(1, 3, (14, 24)) @ x >= 2)


@kind
def real_knapsacks(model, rng):
    x, weights = model.binary_array(18), rng.random((3, 18))
    model.maximize(rng.random(18) @ x + 0.1 * products(rng, x, 0.1))
    model.add(weights @ x <= weights.sum(1) / 2)


@kind
def big_m(model, rng):
    x, opened = model.binary_array((4, 4)), model.binary_array(4, "open")
    model.minimize((rng.integers(1, 40, (4, 4)) * x).sum() + rng.integers(10, 60, 4) @ opened)
    model.add(x.sum(0) == 1)
    model.add(x.sum(1) <= 10**9 * opened)


@kind
def integers(model, rng):
    n = [model.integer(k, int(rng.integers(-9, 0)), int(rng.integers(1, 12))) for k in range(4)]
    model.minimize(0.3 * n[0] * n[1] - 0.7 * n[2] * n[3] + n[0] ** 2 + n[3])
    model.add(sum(int(a) * v for a, v in zip(rng.integers(-5, 6, 4), n, strict=True)) == 3)
    model.add(n[0] + 2 * n[2] <= n[1] + 4)


@kind
def equalities(model, rng):
    x, A = model.binary_array(18), rng.integers(0, 30, (2, 18))
    model.minimize(rng.integers(-9, 10, 18) @ x)
    model.add(A @ x == A.sum(1) // 2)


@kind
def quadratic_rows(model, rng):
    x = model.binary_array(16)
    model.maximize(products(rng, x))
    model.add([products(rng, x, 0.2) <= 3, products(rng, x, 0.1) >= -4])


@kind
def bins(model, rng):
    x, sizes = model.binary_array((3, 6)), rng.integers(2, 9, 6)
    model.minimize(sum(products(rng, row) for row in x))
    model.add([x.sum(0) == 1, x @ sizes <= int(sizes.sum() // 3 + 3)])


@kind
def permutation(model, rng):
    x = model.binary_array((4, 4))
    model.minimize(products(rng, x.flatten()))
    model.add([x.sum(0) == 1, x.sum(1) == 1])


@kind
def penalties(model, rng):
    x = model.binary_array((5, 4))
    model.minimize(products(rng, x.flatten(), 0.2) + 60 * ((x.sum(1) - 1) ** 2).sum())


@kind
def exclusions(model, rng):
    x = model.binary_array(22)
    model.maximize(rng.integers(1, 9, 22) @ x)
    model.add(x[i] + x[j] <= 1 for i in range(22) for j in range(i) if rng.random() < 0.2)


@kind
def spin_glass(model, rng):
    model.minimize(products(rng, 2 * model.binary_array(22) - 1, 0.15))
