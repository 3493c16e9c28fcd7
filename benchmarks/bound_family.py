"""The study of Malick and Roupin (2013): how the bound and its cost depend on alpha.

python benchmarks/bound_family.py bound-family.png
"""

import sys
import time

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import biqkit
from biqkit.problems.common.instances import instance_of
from biqkit.problems.common.rudy import random_graph
from biqkit.problems.qubo import random_matrix

ALPHAS = np.geomspace(1e-1, 1e-5, 9)


def main(path: str) -> None:
    instances = {
        "unconstrained, n = 80": instance_of("qubo", random_matrix(80, 0.5, 1, "-5:5", "-10:10")),
        "heaviest subgraph, n = 80, k = 20": instance_of(
            "kcluster", random_graph(80, 0.5, 1), k=20
        ),
        "bisection, n = 80": instance_of("bisect", random_graph(80, 0.5, 1)),
    }
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    by_alpha, by_time = figure.subplots(1, 2, sharey=True)
    for name, instance in instances.items():
        semidefinite, excess, seconds = biqkit.bound(instance.model, 1e-7, tolerance=1e-4), [], []
        for alpha in ALPHAS:
            start = time.perf_counter()
            excess.append(100 * abs(biqkit.bound(instance.model, alpha) / semidefinite - 1))
            seconds.append(time.perf_counter() - start)
            print(
                f"{name}: alpha {alpha:.1e}, "
                f"{excess[-1]:.4f}% from the semidefinite bound, {seconds[-1]:.2f} s"
            )
        by_alpha.loglog(ALPHAS, excess, "o-", label=name)
        by_time.loglog(seconds, excess, "o-")
    by_alpha.set(xlabel="alpha", ylabel="distance from the semidefinite bound, %")
    by_alpha.legend(frameon=False, fontsize=8)
    by_time.set(xlabel="seconds")
    by_time.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    by_time.tick_params(axis="x", which="minor", labelbottom=False)
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "bound-family.png")
