"""Start-up, compilation, reading at two sizes, and large graphs under a time limit.

python benchmarks/overheads.py [startup] [large] [reading]
"""

import json
import os
import sys
import tempfile
import time

import numpy as np
from solvers import output_of
from suite import markdown

from biqkit.formats.files import MODEL_FORMATS, write_instance
from biqkit.model.graph import Graph
from biqkit.model.model import assemble
from biqkit.problems.common.lattices import regular
from biqkit.problems.common.rudy import random_graph

BIQKIT = [sys.executable, "-m", "biqkit"]
READ = """
import re, sys, time
from biqkit.formats.files import read_instance
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) // 1024
before, start = peak(), time.perf_counter()
read_instance(sys.argv[1])
print(f"{time.perf_counter() - start:.2f} s, {peak() - before} MB")
"""


def _wall(*arguments: object, **env: str) -> float:
    start = time.perf_counter()
    output_of([*BIQKIT, *arguments], 600, **env)
    return time.perf_counter() - start


def startup() -> None:
    for size in (12, 60, 100):
        write_instance(random_graph(size, 0.5, 1), f"{size}.txt")
    first = min(
        _wall("maxcut", "100.txt", "-q", NUMBA_CACHE_DIR=os.path.abspath(cache)) for cache in "ab"
    )
    print(f"the first solve, on 100 vertices: {first:.1f} s")
    for arguments in (["--help"], ["maxcut", "12.txt", "-q"], ["maxcut", "60.txt", "-q"]):
        print(f"{' '.join(arguments)}: {min(_wall(*arguments) for _ in range(12)):.2f} s")


def reading() -> None:
    lines = []
    for format in ("txt", "csv", "dimacs", "mtx", *MODEL_FORMATS):
        lines.append([format])
        for count in (10**5, 10**6):
            tails, size = np.arange(count) // 10, count // 10 + 10
            graph = Graph(
                range(1, size + 1),
                tails,
                tails + 1 + np.arange(count) % 10,
                1.0 + np.arange(count) % 7,
            )
            model = assemble(graph.labels, graph.quadratic_form()[:count], maximize=False)
            write_instance(model if format in MODEL_FORMATS else graph, f"file.{format}")
            lines[-1].append(
                output_of([sys.executable, "-W", "ignore", "-c", READ, f"file.{format}"], 600)[
                    0
                ].strip()
            )
    print(markdown(["format", "10^5 edges or terms", "10^6"], lines))


def large() -> None:
    graphs = {
        "dense, 2,000 vertices": (random_graph(2000, 0.5, 1), 10),
        "degree 6, 10,000 vertices": (regular(10_000, 6), 60),
        "degree 6, 100,000 vertices": (regular(100_000, 6), 60),
    }
    lines = []
    for name, (graph, limit) in graphs.items():
        write_instance(graph, "graph.txt")
        text, memory = output_of(
            [*BIQKIT, "maxcut", "graph.txt", "--json", "-q", "--workers", 1, "--time-limit", limit],
            600,
        )
        result = json.loads(text)
        lines.append(
            [name, limit, f"{result['seconds']:.2f}", result["objective"], result["bound"], memory]
        )
    print(markdown(["graph", "limit, s", "took, s", "cut", "bound", "MB"], lines))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for part in (
            startup,
            large,
            reading,
        ):  # a child's peak memory starts at ours, which reading inflates
            if part.__name__ in (sys.argv[1:] or [part.__name__]):
                part()
