"""How often does a quick simulated annealer find the maximum cut?"""

import networkx as nx
import numpy as np

import biqkit

RUNS, SWEEPS = 500, 30
graph = nx.gnp_random_graph(60, 0.3, seed=1)
weights = nx.to_numpy_array(graph)

rng = np.random.default_rng(1)
sides = rng.choice([-1, 1], (RUNS, len(graph)))
for temperature in np.linspace(3, 0.2, SWEEPS):
    for vertex in graph:
        gains = sides[:, vertex] * (sides @ weights[vertex])
        sides[gains > temperature * np.log(rng.random(RUNS)), vertex] *= -1

scores = biqkit.score(graph, sides, problem="maxcut")
print(f"the optimum is {scores.result.objective}; {scores.optimal_share:.1%} of the runs find it")
scores.plot("annealer.png")
