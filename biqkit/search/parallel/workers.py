"""Handing subtrees to an executor. A node stays in its tree until its outcome is back, so none can be lost."""

import math
import queue
import uuid
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from typing import Any

from biqkit.model.errors import InputError
from biqkit.search.explorer import Tally
from biqkit.search.job import Job
from biqkit.search.limits import Limits
from biqkit.search.node import Node
from biqkit.search.parallel.pool import Pool, usable_cores
from biqkit.search.parallel.tasks import Outcome, Task, run_task
from biqkit.search.tree import Forest, Tree

START_AFTER = 1.5  # seconds; a shorter run would not repay the start of processes
TASK_SECONDS = 0.5
_MOST_FED = 250  # more workers get longer tasks, so that the coordinator keeps up
_MOST_FAILURES = 10  # in a row; then the fault is in the task, not in a worker
_QUEUED = 2  # tasks for each worker, so that none waits for the coordinator


@dataclass
class _Shipment:
    """A block's job as workers get it. The next `unsure` tasks carry it along."""

    payload: bytes
    unsure: int
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


class Crew:
    def __init__(self, job: Job, forest: Forest, limits: Limits, executor: Executor | None) -> None:
        self._job, self._forest, self._limits, self._executor = job, forest, limits, executor
        self._local, self._answered, self._failures = executor is None, False, 0
        self._solo = job.settings.root or (self._local and job.settings.workers == 1)
        self._shipments: dict[Tree, _Shipment] = {}
        self._running: dict[Future[Any], tuple[Tree, Task]] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._workers, self._counted, self._promised = job.settings.workers, -math.inf, 0.0

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        if not self._local:
            for future in list(self._running):
                future.cancel()
        elif self._executor:
            self._executor.shutdown()

    def takes(self, tree: Tree) -> bool:
        """The root, and a short run, stay with the caller."""
        if self._solo or tree.root_bound is None:
            return False
        if self._executor is None and (self._workers or self._limits.elapsed > START_AFTER) and len(tree) > 1:
            self._workers = self._workers or usable_cores()
            self._solo = self._workers == 1
            self._executor = None if self._solo else Pool(self._workers)
            if self._executor:
                self._executor.submit(_wake).add_done_callback(lambda _: setattr(self, "_answered", True))
        return not self._local or self._answered

    def work(self, tree: Tree, nodes_left: float) -> int:
        """Keep the workers supplied and take in what they have done, waiting a moment. Returns the nodes searched."""
        slots = _QUEUED * self._count()
        while tree.frontier and len(self._running) < slots and nodes_left - self._promised >= 1:
            # While there are too few nodes for all workers, short tasks make more of them.
            seconds = TASK_SECONDS * max(1, self._workers / _MOST_FED)
            seconds /= 1 if len(tree.frontier) + len(self._running) > 2 * slots else 20
            share = max(1, (nodes_left - self._promised) // slots) if nodes_left < math.inf else math.inf
            self._send(tree, tree.frontier.pop(), seconds, share)
        try:
            return self._receive(self._finished.get(timeout=0.02))
        except queue.Empty:
            return 0

    def _count(self) -> int:
        """A cluster can grow and shrink, so ask now and then."""
        if not (self._local or self._job.settings.workers) and self._limits.elapsed > self._counted + 2:
            client = getattr(self._executor, "_client", None)
            count = sum(client.nthreads().values()) if client else getattr(self._executor, "_max_workers", 0)
            self._workers, self._counted = count or usable_cores(), self._limits.elapsed
        return self._workers

    def _send(self, tree: Tree, node: Node, seconds: float, nodes: float) -> None:
        assert self._executor is not None
        if tree not in self._shipments:
            import cloudpickle

            payload = cloudpickle.dumps((self._job, replace(tree.incumbent.program)))
            self._shipments[tree] = _Shipment(payload, _QUEUED * self._workers)
        shipment, incumbent = self._shipments[tree], tree.incumbent
        payload, shipment.unsure = shipment.payload if shipment.unsure else None, max(0, shipment.unsure - 1)
        deadline = max(1e-3, self._limits.seconds_left())
        task = Task(shipment.token, payload, node, incumbent.point, incumbent.target, seconds, nodes, deadline)
        tree.lent[node.path] = node
        future = self._executor.submit(run_task, task)
        self._running[future] = tree, task
        self._promised += nodes if nodes < math.inf else 0
        future.add_done_callback(self._finished.put)

    def _receive(self, future: Future[Any]) -> int:
        tree, task = self._running.pop(future)
        self._promised -= task.nodes if task.nodes < math.inf else 0
        outcome = self._outcome(future)
        if task.node.path not in tree.lent:  # a rival search has finished this tree
            return 0
        if outcome is None:
            self._shipments[tree].unsure += 4
            outcome = Outcome([task.node], None, Tally())
        if outcome.best is not None:
            tree.incumbent.offer(outcome.best)
        del tree.lent[task.node.path]
        tree.frontier.extend(outcome.remaining, may_dive=False)
        tree.tally.nodes += outcome.tally.nodes
        tree.tally.work += outcome.tally.work // (4 * self._workers)  # a rival runs here, and must not starve workers
        tree.tally.records.update(outcome.tally.records)
        return outcome.tally.nodes

    def _outcome(self, future: Future[Any]) -> Outcome | None:
        """None if the task has to be done again."""
        try:
            outcome, self._failures = future.result(), 0
        except InputError:
            raise
        except Exception:  # each executor has its own way to say that a worker died
            self._failures += 1
            if self._failures > _MOST_FAILURES + _QUEUED * self._workers:
                raise
            return None
        return outcome


def _wake() -> None:
    """Unpickling this makes a new worker import the solver."""
