"""The methods that the settings allow on a tree, each with its account of work."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from biqkit.exact.incumbent import Goal
from biqkit.model.settings import IMPROVEMENT, METHODS, allowed_methods
from biqkit.portfolio.forecast import Promises, Trend
from biqkit.portfolio.threads import Background, Standing
from biqkit.runtime.deferred import Deferred
from biqkit.subsolvers.protocol import Method, Task
from biqkit.subsolvers.semidefinite.explorer import Explorer
from biqkit.subsolvers.semidefinite.node import BROKEN, HELD, WHOLE
from biqkit.subsolvers.semidefinite.pieces import best_point, may_solve_pieces
from biqkit.subsolvers.table import TABLE, may_define_most

free_variables = Deferred("biqkit.heuristics.free_variables")

# The search on free variables counts this much work for its set-up, which short runs never reach.
_LATE = 100_000_000
# A split tree's methods work on its held case. Beside that, a broken penalty is a convex cost for
# the linear method, and heavy penalties may leave few enough variables free to try all points.
_BESIDE_HELD = {BROKEN: {"linear"}, WHOLE: {"enumeration"}}


@dataclass(eq=False)
class Runner:
    """One method on one case of a tree. The method is made when its first turn comes."""

    name: str
    case: int
    goal: Goal
    make: Callable[[], Method]
    set_up_work: int
    in_kernels: bool
    is_favoured: bool = False
    wins_late: bool = False
    method: Method | None = None
    background: Background | None = None
    trend: Trend = field(default_factory=Trend)
    promises: Promises = field(default_factory=Promises)

    @property
    def spent(self) -> int:
        running = self.background.standing if self.background else self.method
        return self.set_up_work + (running.spent if running else 0)

    @property
    def standing(self) -> Standing:
        if self.background:
            return self.background.standing
        return Standing.of(self.method) if self.method else Standing()


def runners_for(explorer: Explorer, case: int, is_split: bool) -> list[Runner]:
    """The exact methods and the ongoing heuristic for an explorer's program."""
    job, goal = explorer.job, explorer.incumbent
    settings, program = job.settings, goal.program
    has_pieces = case == WHOLE and may_solve_pieces(job, program)
    task = Task(
        program,
        job.form(program),
        solver=partial(best_point, job, limits=explorer.limits) if has_pieces else None,
        lists=job.listing is not None,
        has_heuristics=settings.heur_2,
        findings=None if job.recording else explorer.findings,
        should_stop=explorer.limits.should_stop,
        megabytes=settings.memory,
    )
    is_main = case == (HELD if is_split else WHOLE)
    allowed = allowed_methods(settings) & (set(METHODS) if is_main else _BESIDE_HELD[case])
    runners = []
    for entry in TABLE:
        if entry.name in allowed and entry.applies(task):
            make = partial(entry.make, task)
            set_up = entry.set_up_work(program), entry.in_kernels
            prospects = entry.is_made_for(task), entry.wins_late(task)
            runners.append(Runner(entry.name, case, goal, make, *set_up, *prospects))
    is_improved = settings.heur_2 and settings.local_search and is_main
    if is_improved and (heuristic := job.extras.improvement(program, settings.seed)):
        runners.append(Runner(IMPROVEMENT, case, goal, lambda: heuristic, 0, True))
    if settings.heur_2 and settings.local_search and case != BROKEN and may_define_most(task):
        make = partial(_free_search, task, settings.seed)
        runners.append(Runner(IMPROVEMENT, case, goal, make, _LATE, True))
    return runners


def _free_search(task: Task, seed: int) -> Method:
    search: Method = free_variables.FreeSearch(task.program, seed)
    return search
