"""What a worker does: search one subtree for a while, and hand back what is left of it."""

import pickle
import threading
from collections.abc import Sequence
from dataclasses import dataclass

from biqkit.exact.incumbent import Incumbent
from biqkit.exact.listing import SolutionList, incumbent_for
from biqkit.exact.penalties import Split
from biqkit.kernels.threads import one_thread
from biqkit.model.numbers import Array
from biqkit.portfolio.cases import CaseExplorer, explorer_for
from biqkit.runtime.limits import Limits
from biqkit.subsolvers.semidefinite.explorer import Explorer, Tally, Watch
from biqkit.subsolvers.semidefinite.frontier import Frontier
from biqkit.subsolvers.semidefinite.node import Node

_KEPT = 8  # explorers that a worker remembers


@dataclass(frozen=True)
class Task:
    """One subtree to search.

    `payload` is the pickled job, program and penalties. It is sent only until the workers know
    `token`. No new node starts after `seconds` or `nodes`, and all work ends after `deadline`
    seconds.
    """

    token: str
    payload: bytes | None
    node: Node
    best: Array | None
    target: int
    seconds: float
    nodes: float
    deadline: float


@dataclass(frozen=True)
class Outcome:
    """The nodes of a task that are still open, and what the others gave."""

    remaining: list[Node]
    best: Array | None
    tally: Tally
    listed: Sequence[Array] = ()


class _Memory(threading.local):
    def __init__(self) -> None:
        self.explorers: dict[str, tuple[Explorer | CaseExplorer, Incumbent]] = {}


_memory = _Memory()


def run_task(task: Task) -> Outcome | None:
    """Search a subtree depth first. None asks for the task again, with its payload."""
    explorers = _memory.explorers
    if task.token not in explorers:
        if task.payload is None:
            return None
        job, program, penalties = pickle.loads(task.payload)
        split = None if penalties is None else Split(program, penalties)
        incumbent = incumbent_for(program, None, job.listing)
        explorers[task.token] = explorer_for(job, split, incumbent, Watch(Limits())), incumbent
        if len(explorers) > _KEPT:
            del explorers[next(iter(explorers))]
    explorer, incumbent = explorers[task.token]
    explorer.watch.tally = tally = Tally()
    explorer.watch.limits = limits = Limits(task.deadline)
    if isinstance(incumbent, SolutionList):  # what earlier tasks found may not have arrived
        incumbent.forget(task.target)
    if task.best is not None:
        incumbent.offer(task.best)
    incumbent.target = max(incumbent.target, task.target)
    frontier = Frontier(diving=True)
    with one_thread():
        frontier.extend(explorer.explore(task.node))
        while (
            frontier
            and limits.elapsed < task.seconds
            and tally.nodes < task.nodes
            and not limits.should_stop()
        ):
            frontier.extend(explorer.explore(frontier.pop()))
    listed = incumbent.kept() if isinstance(incumbent, SolutionList) else ()
    return Outcome(list(frontier), incumbent.point, tally, listed)
