"""The speed on two cores, and how many tasks a second the coordinator serves.

python benchmarks/parallel.py [N SEED]    (a Max-Cut of density 0.5; pick one that takes a minute or more)
"""

import pickle
import sys
import time
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

from biqkit._running import run
from biqkit.problems._instances import instance_of
from biqkit.problems._rudy import random_graph
from biqkit.search.explorer import Tally
from biqkit.search.tasks import Outcome
from biqkit.search.workers import TASK_SECONDS


class Echo(Executor):
    """Workers that take no time. Each task and each outcome, of three real nodes, is still pickled and unpickled."""

    def __init__(self) -> None:
        self.tasks, self.start = 0, 0.0

    def submit(self, _: Any, /, *args: Any, **__: Any) -> Future[Any]:
        self.tasks, self.start = self.tasks + 1, self.start or time.perf_counter()
        node = pickle.loads(pickle.dumps(args[0])).node
        count = 3 if self.tasks < 3000 else 1  # then the tree stops growing
        nodes = [replace(node, path=4 * self.tasks + i) for i in range(count)]
        future: Future[Any] = Future()
        future.set_result(pickle.loads(pickle.dumps(Outcome(nodes, None, Tally(1)))))
        return future


def main(n: int = 120, seed: int = 1) -> None:
    instance, echo = instance_of("maxcut", random_graph(n, 0.5, seed)), Echo()
    run(instance, {"executor": echo, "workers": 1000, "time_limit": 10})
    rate = echo.tasks / (time.perf_counter() - echo.start)
    print(f"coordinator: {rate:.0f} tasks a second, enough for {rate * TASK_SECONDS:.0f} workers", flush=True)
    one, two = (run(instance, {"workers": workers}) for workers in (1, 2))
    assert one.objective == two.objective
    print(f"one core {one.seconds:.1f} s, {one.nodes} nodes; two {two.seconds:.1f} s, {two.nodes} nodes")
    print(f"speed-up {one.seconds / two.seconds:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
