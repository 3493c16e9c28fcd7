"""Dense problems as users run them: on all cores, with a forecast, and in a loop of small solves.

python benchmarks/parallel.py [cores] [forecast] [small] [coordinator] [memory]
"""

import pickle
import sys
import time
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import replace
from statistics import geometric_mean, median
from typing import Any

import numpy as np
import psutil

import biqkit
from biqkit.api.running import run
from biqkit.model.options import Options
from biqkit.problems.common.instances import instance_of
from biqkit.problems.common.rudy import random_graph
from biqkit.subsolvers.semidefinite.node import SavedTree
from biqkit.subsolvers.semidefinite.tree import Outcome
from biqkit.subsolvers.semidefinite.tuning import ORDER_SECONDS


class Echo(Executor):
    """Stands in for workers. It pickles real tasks and outcomes; `theirs` is the workers' share."""

    def __init__(self) -> None:
        self.tasks, self.start, self.theirs = 0, 0.0, 0.0

    def submit(self, _: Any, /, *args: Any, **__: Any) -> Future[Any]:
        self.tasks, self.start = self.tasks + 1, self.start or time.perf_counter()
        sent, arrival = pickle.dumps(args[0], 5), time.perf_counter()
        node, count = (
            pickle.loads(sent).node,
            3 if self.tasks < 3000 else 1,
        )  # then the tree stops growing
        nodes = [replace(node, path=4 * self.tasks + i) for i in range(count)]
        answer = pickle.dumps(Outcome(SavedTree(nodes, {}), nodes=1), 5)
        self.theirs += time.perf_counter() - arrival
        future: Future[Any] = Future()
        future.set_result(pickle.loads(answer))
        return future


def coordinator() -> None:
    echo, instance = Echo(), instance_of("maxcut", random_graph(180, 0.5, 1))
    run(instance, Options(executor=echo, workers=1000, time_limit=10))
    rate = echo.tasks / (time.perf_counter() - echo.start - echo.theirs)
    print(
        f"coordinator: {rate:.0f} tasks/s, for {rate * ORDER_SECONDS:.0f} workers",
        flush=True,
    )


def solved(problem: str, size: int, seed: int, **options: Any) -> biqkit.Result:
    """A graph of density 0.5, or a dense QUBO with entries up to 100."""
    rng = np.random.default_rng([size, seed])
    if problem == "qubo":
        return biqkit.qubo(np.triu(rng.integers(-100, 101, (size, size))), **options)
    edges = np.triu(rng.integers(0, 2, (size, size)), 1)
    if problem == "kcluster":
        return biqkit.kcluster(edges + edges.T, size // 4, **options)
    solve = biqkit.maxcut if problem == "maxcut" else biqkit.bisect
    return solve(edges + edges.T, **options)


def cores() -> None:
    """The default settings against one worker, in turn, on solves that take it 0.3 to 6 s."""
    ratios = []
    for problem, size in {"maxcut": 120, "qubo": 195, "kcluster": 145, "bisect": 130}.items():
        solved(problem, size, 0, node_limit=3)  # This loads the kernels.
        for seed in range(1, 6):
            one = solved(problem, size, seed, workers=1, time_limit=6)
            if one.status == "optimal" and one.seconds >= 0.3:
                default = solved(problem, size, seed)
                assert default.objective == one.objective
                ratios.append(one.seconds / default.seconds)
                print(f"{problem} {seed}: {one.seconds:.2f} s, {ratios[-1]:.2f} times", flush=True)
    print(f"{len(ratios)} solves: {geometric_mean(ratios):.2f} times, at least {min(ratios):.2f}")


def forecast() -> None:
    """The forecast after a tenth of each run of 5 to 30 s, over the time that was really left."""
    ratios = []
    for problem, size in {"maxcut": 142, "qubo": 245, "kcluster": 185, "bisect": 155}.items():
        for seed in range(1, 6):
            reports: list[biqkit.Progress] = []
            result = solved(problem, size, seed, callback=reports.append, time_limit=30)
            if result.status == "optimal" and result.seconds >= 5:
                early = next(each for each in reports if each.seconds >= result.seconds / 10)
                ratios.append((early.seconds_left or 0) / (result.seconds - early.seconds))
                print(f"{problem} {seed}: {result.seconds:.1f} s, {ratios[-1]:.2f}", flush=True)
    near = sum(0.4 <= ratio <= 2.5 for ratio in ratios)
    print(f"{near} of {len(ratios)} within a factor of 2.5: {min(ratios):.2f} to {max(ratios):.2f}")


def small() -> None:
    """The median time of the whole call, for dense QUBOs that are solved one after another."""
    for size in (20, 60):
        times = []
        for seed in range(100):
            start = time.perf_counter()
            solved("qubo", size, seed)
            times.append(time.perf_counter() - start)
        print(f"{size} variables: {1000 * median(times):.1f} ms")


def memory() -> None:
    """The peak resident memory of each process, in five minutes on a Max-Cut of 190 vertices."""
    main = psutil.Process()
    peaks: dict[int, int] = {}

    def sample(_: biqkit.Progress) -> None:
        for process in (main, *main.children()):
            with suppress(psutil.NoSuchProcess):
                peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss >> 20)

    solved("maxcut", 190, 1, callback=sample, time_limit=300)
    print(f"{peaks.pop(main.pid)} MB, and {max(peaks.values(), default=0)} MB for a worker")


if __name__ == "__main__":
    for part in (cores, forecast, small, coordinator, memory):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
