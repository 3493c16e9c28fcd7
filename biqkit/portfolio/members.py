"""A subsolver as a member of the portfolio: its role, its account of work and its last report."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

from biqkit.exact.subproblem import Region
from biqkit.portfolio.forecast import Forecast
from biqkit.portfolio.time_left import Pace
from biqkit.subsolvers.protocol import Report, Subsolver, Task


class Role(Enum):
    TREE = auto()  # the semidefinite or the linear branch-and-bound
    EXACT = auto()  # any other subsolver that can close its subproblem
    FIRST_HEURISTIC = auto()
    IMPROVEMENT = auto()
    STRUCTURE = auto()


@dataclass(eq=False)
class Member:
    """A subsolver with its scheduling data.

    The subsolver is constructed at its first turn, so a short solve loads few of them.

    Attributes
    ----------
    set_up, spent
        The estimated work to load it and set it up, and its work so far, which includes that.
    may_use_thread
        It spends its time in compiled code, so a thread of its own can use another core.
    time_per_work
        The time that a unit of its work takes, relative to other subsolvers.
    prepaid
        The part of `set_up` that its steps will report again, and that is not charged twice.
    """

    name: str
    role: Role
    task: Task
    make: Callable[[Task], Subsolver]
    set_up: float = 0
    may_use_thread: bool = False
    time_per_work: float = 1
    prepaid: float = 0
    subsolver: Subsolver | None = None
    report: Report = field(default_factory=Report)
    forecast: Forecast = field(default_factory=Forecast)
    pace: Pace = field(default_factory=Pace)

    def __post_init__(self) -> None:
        self.spent = self._trial_start = self.set_up

    @property
    def work_on_trial(self) -> float:
        return self.spent - self._trial_start

    def note_better_solution(self) -> None:
        """A subsolver's own forecast was for the old cutoff, so it gets a new trial."""
        if self.report.work_left is not None:
            self._trial_start = self.spent

    @property
    def region(self) -> Region:
        return self.task.subproblem.region

    @property
    def is_exact(self) -> bool:
        return self.role in (Role.TREE, Role.EXACT)

    @property
    def has_instant_bound(self) -> bool:
        """Whether it is exact and has not started, although it needs no set-up."""
        return self.is_exact and not (self.set_up or self.subsolver)

    @property
    def has_workers(self) -> bool:
        return bool(self.report.tree and self.report.tree.has_workers)

    @property
    def may_share_nodes(self) -> bool:
        """Whether it is a semidefinite tree whose nodes could go to several threads."""
        tree = self.report.tree
        return bool(tree and tree.root_bound is not None and not self.task.job.has_users_code)

    @property
    def is_within_node(self) -> bool:
        return bool(self.report.tree and self.report.tree.is_within_node)

    def started(self) -> Subsolver:
        self.subsolver = self.subsolver or self.make(self.task)
        return self.subsolver

    def note(self, report: Report) -> None:
        self.report = report._replace(solutions=(), findings=None)
        work = self.time_per_work * report.work
        self.spent += max(work - self.prepaid, 0)
        self.prepaid = max(self.prepaid - work, 0)
        self.forecast.note(self.spent, self.task.subproblem.block_estimate(report.estimate))
        self.pace.note(self.task.limits.elapsed, report.completion)
