"""Placing twelve departments in a grid of rooms, so that their traffic travels least."""

import matplotlib.pyplot as plt
import numpy as np

import biqkit

ROWS, COLUMNS = 3, 4
rooms = np.array([(column, row) for row in range(ROWS) for column in range(COLUMNS)])
distance = np.abs(rooms[:, None] - rooms).sum(2)
rng = np.random.default_rng(2)
traffic = np.triu(rng.integers(1, 10, distance.shape) * (rng.random(distance.shape) < 0.35), 1)

result = biqkit.qap(traffic, distance)
print(f"{result.status}: the traffic travels {result.objective}, in the rooms {result.permutation}")

places = rooms[list(result.permutation)]
plt.figure(figsize=(5.5, 4), layout="constrained")
for i, j in zip(*traffic.nonzero(), strict=True):
    plt.plot(*places[[i, j]].T, color="tab:orange", linewidth=traffic[i, j], alpha=0.5, zorder=1)
plt.scatter(*places.T, s=900, marker="s")
for name, place in zip("ABCDEFGHIJKL", places, strict=True):
    plt.text(*place, name, color="white", ha="center", va="center")
plt.margins(0.12)
plt.axis("off")
plt.title("The best layout; thick lines carry more traffic")
plt.savefig("facility_layout.png")
