"""All ground states of a small spin glass, and the levels above them."""

from collections import Counter

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import biqkit

SIDE = 6
rng = np.random.default_rng(4)
J = {edge: rng.choice([-1, 1]) for edge in nx.grid_2d_graph(SIDE, SIDE, periodic=True).edges}

ground = biqkit.ising({}, J, all_optima=True)
assert ground.solutions_complete
print(f"{len(ground.solutions)} ground states with the energy {ground.objective}")

lowest = biqkit.ising({}, J, solutions=len(ground.solutions) + 1)
print(f"the gap to the first excited state is {lowest.solutions[-1].objective - ground.objective}")

# How firmly each spin is tied to the first one, over all ground states.
ties = Counter()
for state in ground.solutions:
    ties.update({site: spin * state.values[0, 0] for site, spin in state.values.items()})
picture = [
    [ties[row, column] / len(ground.solutions) for column in range(SIDE)] for row in range(SIDE)
]
plt.figure(figsize=(5, 4), layout="constrained")
plt.colorbar(plt.imshow(picture, cmap="RdBu", vmin=-1, vmax=1), label="mean of s(0, 0) s(i, j)")
plt.title(f"{len(ground.solutions)} ground states; pale spins are loose")
plt.savefig("spin_glass.png")
