"""The k-cluster classes of Krislock, Malick and Roupin (2016), beside that paper's times.

python benchmarks/classes.py --out classes.csv --sizes 80 100 120
"""

import argparse
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

from suite import markdown, peak_megabytes, read_table, write_table

from biqkit.model.options import Options
from biqkit.problems.common.instances import instance_of
from biqkit.problems.common.rudy import random_graph
from biqkit.running import run

QUARTERS, DENSITIES = (1, 2, 3), (25, 50, 75)
# Seconds in Tables 1 and 2 of the paper, for k = n/4, n/2 and 3n/4, each at the three densities.
PAPER = {
    80: (3.2, 6.1, 9.5, 1.1, 0.8, 8.0, 1.1, 0.8, 0.7),
    100: (31.3, 41.6, 32.3, 5.3, 46.1, 2.1, 1.9, 3.8, 1.6),
    120: (315.8, 425.1, 889.8, 198.5, 263.2, 143.0, 6.8, 96.9, 3.0),
    140: (1165.8, 2888.6, 4079.5, 543.0, 3035.3, 202.9, 14.1, 61.5, 34.8),
    160: (2856.4, 37565.2, 26302.6, 1835.2, 4654.5, 18653.9, 219.8, 143.4, 82.2),
}


def _table(lines: list[dict[str, Any]]) -> str:
    classes: dict[tuple[int, int, int], list[dict[str, Any]]] = {}
    for line in lines:
        classes.setdefault((int(line["n"]), int(line["k"]), int(line["density"])), []).append(line)
    table: dict[tuple[int, int], list[str]] = {}
    for (n, k, density), graphs in sorted(classes.items()):
        paper = PAPER[n][3 * (4 * k // n - 1) + DENSITIES.index(density)]
        unproved = any(graph["status"] != "optimal" for graph in graphs)
        seconds = fmean(float(graph["seconds"]) for graph in graphs)
        table.setdefault((n, k), []).append(f"{'>' * unproved}{seconds:.3g} ({paper:g})")
    return markdown(
        ["n", "k", *(f"density {d}%" for d in DENSITIES)],
        [[*key, *cells] for key, cells in table.items()],
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--sizes", type=int, nargs="*", default=list(PAPER), choices=PAPER)
    parser.add_argument(
        "--seed", type=int, nargs="+", default=[1, 2, 3, 4, 5], help="one for each graph of a class"
    )
    parser.add_argument("--limit", type=float, default=300)
    options = parser.parse_args()
    lines: list[Any] = read_table(options.out)
    for n, quarter, density, seed in product(options.sizes, QUARTERS, DENSITIES, options.seed):
        key = {"n": str(n), "k": str(n * quarter // 4), "density": str(density), "seed": str(seed)}
        if not any(key.items() <= line.items() for line in lines):
            instance = instance_of(
                "kcluster", random_graph(n, density / 100, seed), k=n * quarter // 4
            )
            result = run(instance, Options(workers=1, time_limit=options.limit)).to_dict()
            lines.append(
                key
                | {
                    name: result[name]
                    for name in ("status", "objective", "bound", "nodes", "seconds")
                }
            )
            lines[-1]["megabytes"] = peak_megabytes()
            write_table(options.out, lines)
    print(_table(lines))


if __name__ == "__main__":
    main()
