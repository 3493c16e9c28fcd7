"""Handing subtrees to an executor.

A node stays open in its tree until its outcome is back, so no failure can lose it. When the workers
are out of reach, the search goes on in this process.
"""

import math
import queue
import uuid
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from biqkit.model.errors import InputError, note
from biqkit.portfolio.state import Tree
from biqkit.runtime.deferred import Deferred
from biqkit.runtime.limits import Limits
from biqkit.subsolvers.job import Job
from biqkit.subsolvers.semidefinite.explorer import Tally
from biqkit.subsolvers.semidefinite.workers import cluster
from biqkit.subsolvers.semidefinite.workers.tasks import Outcome, Task, run_task

cloudpickle = Deferred("cloudpickle")
pool = Deferred("biqkit.subsolvers.semidefinite.workers.pool")

START_AFTER = 1.5  # seconds; a shorter run would not repay the start of processes
TASK_SECONDS = 0.5
_SHORT_TASK = 1 / 20  # of that, while there are too few nodes for all workers
_MOST_FED = 250  # more workers get longer tasks, so that the coordinator keeps up
_MOST_FAILURES = 10  # in a row; then the fault is in the task, not in a worker
_QUEUED = 2  # tasks for each worker, so that none waits for the coordinator
_RESENT = 4  # tasks that carry the job again after a worker has asked for it
_WAIT_SECONDS = 0.02
_COUNT_SECONDS = 2  # between two counts of a cluster's workers
# The other methods get this share of their usual turns, since the workers need the coordinator too.
_METHODS_SHARE = 1 / 4


@dataclass
class _Payload:
    """A tree's pickled job. The next `carriers` tasks take it along; others only name `token`."""

    content: bytes
    carriers: int
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


class Dispatcher:
    """Supplies the caller's executor with tasks, or a pool that it starts when that pays."""

    def __init__(self, job: Job, limits: Limits, executor: Executor | None) -> None:
        self._job = job
        self._limits = limits
        self._executor = executor
        self._owns_pool = executor is None
        self._was_asked = executor is not None or job.settings.workers > 1
        self._is_off = job.settings.root or (executor is None and job.settings.workers == 1)
        self._is_ready = executor is not None
        self._workers = job.settings.workers
        self._counted_at = -math.inf
        self._is_waiting = False
        self._failures = 0
        self._promised = 0.0  # nodes that the running tasks may still search under a node limit
        self._payloads: dict[Tree, _Payload] = {}
        self._running: dict[Future[Any], tuple[Tree, Task]] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def __enter__(self) -> "Dispatcher":
        return self

    def __exit__(self, *_: object) -> None:
        self._release()

    def takes(self, tree: Tree, is_leading: bool) -> bool:
        """Whether workers should search this tree now.

        The root stays here. Unless workers were asked for, so do a short run and a tree that
        another method is likely to beat.
        """
        if self._is_off or tree.root_bound is None:
            return False
        is_due = self._was_asked or (is_leading and self._limits.elapsed > START_AFTER)
        if self._executor is None and is_due and len(tree) > 1:
            self._start_pool(tree)
        return self._is_ready and not self._is_off

    def work(self, tree: Tree, nodes_left: float, may_wait: bool) -> int:
        """Keep the workers supplied, and take an outcome if one comes. Returns its nodes."""
        payload = self._payload(tree)
        try:
            if cluster.is_disconnected(self._executor):
                raise ConnectionError("the scheduler does not answer")
            self._supply(tree, payload, nodes_left)
        except (OSError, RuntimeError) as error:  # BrokenExecutor is a RuntimeError
            self._go_on_alone(error)
            return 0
        try:
            future = self._finished.get(may_wait, _WAIT_SECONDS)
        except queue.Empty:
            return 0
        return self._receive(future)

    def _start_pool(self, tree: Tree) -> None:
        """The search goes on here until the first worker has answered."""
        self._workers = self._workers or pool.spare_cores()
        if self._workers == 1:
            self._is_off = True
            return
        try:
            if not pool.may_start_processes():
                raise InputError(
                    "workers cannot start inside a multiprocessing.Pool; use workers=1"
                )
            self._payload(tree)
            self._executor = pool.Pool(self._workers)
            self._executor.submit(_wake).add_done_callback(self._become_ready)
        except (InputError, OSError, RuntimeError):
            if self._was_asked:
                raise
            self._is_off = True

    def _become_ready(self, _: Future[Any]) -> None:
        self._is_ready = True

    def _payload(self, tree: Tree) -> _Payload:
        if tree not in self._payloads:
            program = replace(tree.incumbent.program)  # a copy without the cached properties
            try:
                content = cloudpickle.dumps(
                    (self._job, program, tree.split and tree.split.penalties)
                )
            except Exception as error:  # a user's object may refuse in any way
                raise InputError(
                    f"a heuristic or family cannot be sent to workers ({error}); use workers=1"
                ) from error
            self._payloads[tree] = _Payload(content, _QUEUED * max(1, self._workers))
        return self._payloads[tree]

    def _supply(self, tree: Tree, payload: _Payload, nodes_left: float) -> None:
        slots = _QUEUED * self._count()
        while tree.frontier and len(self._running) < slots and nodes_left - self._promised >= 1:
            seconds = TASK_SECONDS * max(1, self._workers / _MOST_FED)
            if len(tree.frontier) + len(self._running) <= 2 * slots:
                seconds *= _SHORT_TASK
            nodes = math.inf
            if nodes_left < math.inf:
                nodes = max(1, (nodes_left - self._promised) // slots)
                self._promised += nodes
            self._send(tree, payload, seconds, nodes)

    def _count(self) -> int:
        """The number of workers to supply. A cluster can grow and shrink, so ask now and then."""
        assert self._executor is not None
        if not self._owns_pool and self._limits.elapsed > self._counted_at + _COUNT_SECONDS:
            count = cluster.worker_count(self._executor)
            self._counted_at = self._limits.elapsed
            if count == 0 and not self._is_waiting:
                note("the cluster has no workers; waiting for one to join")
            self._is_waiting = count == 0
            self._workers = self._job.settings.workers or count or pool.spare_cores()
        return self._workers

    def _send(self, tree: Tree, payload: _Payload, seconds: float, nodes: float) -> None:
        assert self._executor is not None
        content = payload.content if payload.carriers else None
        payload.carriers = max(0, payload.carriers - 1)
        deadline = max(1e-3, self._limits.seconds_left())  # 0 would mean no limit
        best, target = tree.incumbent.point, tree.incumbent.target
        task = Task(payload.token, content, tree.take(), best, target, seconds, nodes, deadline)
        try:
            future = self._executor.submit(run_task, task)
        except Exception as error:  # each executor has its own way to say that it is closed
            tree.replace(task.node, [task.node], may_dive=False)
            raise BrokenExecutor(error) from error
        self._running[future] = tree, task
        future.add_done_callback(self._finished.put)

    def _receive(self, future: Future[Any]) -> int:
        tree, task = self._running.pop(future)
        if task.nodes < math.inf:
            self._promised -= task.nodes
        if task.node.path not in tree.in_progress:  # Another method has closed its case.
            return 0
        outcome = self._outcome(future)
        if outcome is None:
            self._payloads[tree].carriers += _RESENT
            outcome = Outcome([task.node], None, Tally())
        if outcome.best is not None:
            tree.incumbent.offer(outcome.best)
        for point in outcome.listed:
            tree.incumbent.offer(point)
        tree.replace(task.node, outcome.remaining, may_dive=False)
        tree.tally.nodes += outcome.tally.nodes
        tree.tally.work += int(outcome.tally.work * _METHODS_SHARE / self._workers)
        tree.tally.relaxations += outcome.tally.relaxations
        tree.tally.records.update(outcome.tally.records)
        return outcome.tally.nodes

    def _outcome(self, future: Future[Any]) -> Outcome | None:
        """None if the task has to be done again."""
        try:
            outcome = future.result()
        except InputError:
            raise
        except Exception as error:  # each executor has its own way to say that a worker died
            self._failures += 1
            if self._failures > _MOST_FAILURES + _QUEUED * self._workers:
                if self._was_asked and not cluster.is_disconnected(self._executor):
                    raise
                self._go_on_alone(error)
            return None
        self._failures = 0
        return outcome

    def _go_on_alone(self, error: Exception) -> None:
        """Take back the nodes that are out, and send no more."""
        if self._was_asked:
            note(f"the workers are out of reach ({error}); the search goes on in this process")
        for tree, task in self._running.values():
            if task.node.path in tree.in_progress:
                tree.replace(task.node, [task.node], may_dive=False)
        self._release()
        self._running.clear()
        self._is_off = True

    def _release(self) -> None:
        if self._owns_pool and self._executor:
            self._executor.shutdown()
        for future in list(self._running):
            with suppress(Exception):  # the executor may be gone
                future.cancel()


def _wake() -> None:
    """Unpickling this makes a new worker import the solver."""
