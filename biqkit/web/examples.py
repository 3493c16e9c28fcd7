"""The page's examples."""

from functools import cache
from typing import Any

from biqkit.formats.graphs import dimacs, edges
from biqkit.formats.models import lp
from biqkit.problems import _generators
from biqkit.problems._rudy import random_graph


@cache
def examples() -> list[dict[str, Any]]:
    made = [
        ("Max-Cut, 30 vertices", "maxcut", "", edges.write(random_graph(30, 0.15, 1))),
        ("Max-Cut, 100 vertices (takes some seconds)", "maxcut", "", edges.write(random_graph(100, 0.5, 2))),
        ("Spin glass, 12 by 12", "maxcut", "", edges.write(_generators.torus(12, 2, 1))),
        ("k-cluster, 20 of 80 vertices", "kcluster", "20", edges.write(random_graph(80, 0.25, 1))),
        ("Independent set, 50 vertices", "mis", "", dimacs.write(random_graph(50, 0.1, 1))),
        ("Quadratic knapsack, 40 items", "bqp", "", lp.write(_generators.model("knapsack", 40, 0.5, 1))),
    ]
    return [dict(zip(("title", "problem", "k", "text"), example, strict=True)) for example in made]
