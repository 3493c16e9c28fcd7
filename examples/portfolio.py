"""Choosing 8 of 40 assets, with at most 3 from a sector, for several prices of risk."""

import matplotlib.pyplot as plt
import numpy as np

import biqkit

ASSETS, CHOSEN, SECTORS = 40, 8, 5
rng = np.random.default_rng(1)
loadings = rng.normal(0.05, 0.08, (ASSETS, 3))
covariance = loadings @ loadings.T + np.diag(rng.uniform(0.005, 0.03, ASSETS))
returns = rng.uniform(0, 0.05, ASSETS) + 0.4 * np.sqrt(covariance.diagonal())
in_sector = np.arange(SECTORS)[:, None] == rng.integers(SECTORS, size=ASSETS)

model = biqkit.Model()
x = model.binary_array(ASSETS, "asset")
model.add(x.sum() == CHOSEN)
model.add(in_sector @ x <= 3)
gain = returns @ x / CHOSEN
variance = x @ covariance @ x / CHOSEN**2

frontier = []
for price in (0.1, 1, 2, 4, 8, 16, 100):
    model.maximize(gain - price * variance)
    result = biqkit.solve(model)
    frontier.append((result[variance] ** 0.5, result[gain]))
    print(f"price {price:5}: {result.status}, assets {np.flatnonzero(result[x])}")

plt.figure(figsize=(6, 4), layout="constrained")
plt.scatter(np.sqrt(covariance.diagonal()), returns, color="lightgray", label="single assets")
plt.plot(*zip(*frontier, strict=True), "o-", label="proved optimal portfolios")
plt.xlabel("risk")
plt.ylabel("return")
plt.legend()
plt.savefig("portfolio.png")
