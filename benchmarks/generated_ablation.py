"""What the specialised subsolvers gain on generated kinds that they were not written for.

    python benchmarks/generated_ablation.py

On a model, the gain is the time without the subsolver over the default's, each plus 0.2 s. On a
large graph, which stays open, it is the ratio of the two gaps after one second.
"""

from itertools import combinations

import networkx as nx
import numpy as np
from suite import markdown
from survey import ADDED, solved_here

import biqkit
from biqkit.model.graph import from_networkx
from biqkit.problems.common.instances import Instance, instance_of

_MAX_GAIN = 4
_RNG = np.random.default_rng(1)


def clusters(items: int, count: int, fill: float) -> Instance:
    """Clusters that hold `fill` times the items' weight. Below 1, items may be left out."""
    model, weights = biqkit.Model(), _RNG.integers(1, 20, items)
    x = model.binary_array((items, count + (fill < 1)))
    pairs = np.triu(_RNG.integers(0, 50, (items, items)), 1)
    model.add([x.sum(1) == 1, weights @ x[:, :count] <= int(fill * weights.sum() / count)])
    within = sum(x[:, k] @ pairs @ x[:, k] for k in range(count))
    model.maximize(within if fill < 1 else -within)
    return instance_of("bqp", model)


def polynomial(size: int, degree: int, terms: int) -> Instance:
    model = biqkit.Model()
    subsets = list(combinations(model.binaries(size), degree))
    chosen = _RNG.choice(len(subsets), terms, replace=False)
    model.minimize(sum(int(_RNG.integers(-9, 10)) * np.prod(subsets[k]) for k in chosen))
    return instance_of("bqp", model)


def spin_glass(graph: nx.Graph) -> Instance:
    for edge in graph.edges:
        graph.edges[edge]["weight"] = int(_RNG.choice([-1, 1]))
    return instance_of("maxcut", from_networkx(graph))


def labelling(graph: nx.Graph, labels: int) -> Instance:
    """Each vertex takes one label. Labels have random scores, and neighbours prefer close ones."""
    model, ends = biqkit.Model(), np.array(nx.convert_node_labels_to_integers(graph).edges).T
    x = model.binary_array((len(graph), labels))
    model.add(x.sum(1) == 1)
    closeness = 3 * np.maximum(3 - abs(np.subtract.outer(range(labels), range(labels))), 0)
    scores = (_RNG.integers(0, 20, x.shape) * x).sum()
    model.maximize(scores + (x[ends[0]] @ closeness * x[ends[1]]).sum())
    return instance_of("bqp", model)


def gain_in_time(instance: Instance, name: str) -> float:
    base = solved_here(instance, 10).seconds + ADDED
    without = solved_here(instance, _MAX_GAIN * base, methods=f"-{name}").seconds + ADDED
    return min(without / base, _MAX_GAIN)


def gain_in_gap(instance: Instance, name: str) -> float:
    solved_here(instance, 1)  # This loads the kernels.
    default, without = (solved_here(instance, 1, methods=each) for each in ("all", f"-{name}"))
    best = max(default.objective, without.objective)
    return (without.bound - best) / max(default.bound - best, 1)


def main() -> None:
    line = nx.path_graph(150)
    cases = [
        ("partitioning", "22 items in 5 clusters with capacities", clusters(22, 5, 1.1)),
        ("partitioning", "28 items for 4 quadratic knapsacks", clusters(28, 4, 0.8)),
        ("enumeration", "500 cubic terms in 26 variables", polynomial(26, 3, 500)),
        ("enumeration", "700 quartic terms in 24 variables", polynomial(24, 4, 700)),
        ("cycles", "a cubic spin glass of side 35", spin_glass(nx.grid_graph([35] * 3, True))),
        ("cycles", "a King's graph of side 150", spin_glass(nx.strong_product(line, line))),
        ("cycles", "30,000 vertices of degree 6", spin_glass(nx.random_regular_graph(6, 30000, 1))),
    ]
    for kind, graph in {
        "8,000 unit disks": nx.random_geometric_graph(8000, 0.04, seed=1),
        "20,000 vertices of degree 6": nx.random_regular_graph(6, 20000, 1),
    }.items():
        cases.append(("cover", kind, instance_of("mis", from_networkx(graph, on_vertices=True))))
    cases.append(
        ("messages", "6 labels on a grid of side 30", labelling(nx.grid_graph([30] * 2), 6))
    )
    lines = []
    for name, kind, instance in cases:
        gain = gain_in_gap if name in ("cycles", "cover", "messages") else gain_in_time
        lines.append([f"`{name}`", kind, f"{gain(instance, name):.1f}"])
    print(markdown(["subsolver", "instance", "gain"], lines))


if __name__ == "__main__":
    main()
