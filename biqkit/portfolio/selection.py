"""Which subsolvers work on a block, and when each of them joins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

from biqkit.exact.elastic import Elastic
from biqkit.exact.penalties import Split
from biqkit.exact.subproblem import Region, Subproblem
from biqkit.model.settings import IMPROVEMENT, TREE, allowed_subsolvers
from biqkit.portfolio import tuning
from biqkit.portfolio.members import Member, Role
from biqkit.portfolio.state import Block
from biqkit.proof.log import ProofLog
from biqkit.runtime.limits import Limits
from biqkit.subsolvers import table
from biqkit.subsolvers.first import FirstHeuristic
from biqkit.subsolvers.job import Job
from biqkit.subsolvers.protocol import Subsolver, Task
from biqkit.subsolvers.splitting import Weakening, weakened

STRUCTURE = "structure"


class PendingMembers(NamedTuple):
    """Members that join later: `make` is called once `is_due` accepts the current members."""

    make: Callable[[], list[Member]]
    is_due: Callable[[Sequence[Member]], bool] = lambda _: True


@dataclass(frozen=True)
class Selection:
    """Chooses the members of the portfolio for one block.

    `number` is the block's index, and `make_tree` constructs a semidefinite tree.
    """

    block: Block
    number: int
    job: Job
    limits: Limits
    log: ProofLog[Any]
    make_tree: Callable[[Task], Subsolver]

    def pending(self, wants_first_heuristic: bool) -> list[PendingMembers]:
        """All members for the block, in groups that each join when they are due."""
        block, split = self.block, self.block.split
        whole = self.task(Subproblem(block.program))
        if split is None:
            return self._all_for(whole, wants_first_heuristic)
        subproblem = Subproblem(block.program, Region.HELD, split.held, split.completed)
        held = replace(self.task(subproblem), job=self.job.for_program(subproblem.program))
        # Large penalties may define most variables, so that the free ones can be enumerated.
        pending = [PendingMembers(partial(self._exact, whole, only="enumeration"))]
        if block.is_open(Region.HELD):
            pending += self._all_for(held, not block.saved)
        if split.penalties:
            pending.append(PendingMembers(partial(self._heuristics, whole, wants_first_heuristic)))
            pending += self._for_broken(split) if block.is_open(Region.BROKEN) else []
        return pending

    def task(self, subproblem: Subproblem) -> Task:
        return Task(subproblem, self.job, self.limits, self.log, self.number)

    def tree(self, task: Task) -> PendingMembers:
        """The semidefinite tree. If the settings exclude it, it joins only as a last resort."""
        terms, region = len(task.program.objective) + len(task.program.rows), task.subproblem.region
        task = replace(task, saved=self.block.saved.get((TREE, region)))
        set_up = table.MILLISECOND + tuning.TREE_SET_UP_WORK_PER_TERM * terms
        if len(task.program.equal) > tuning.FEW_ROWS:
            set_up += min(task.program.size, tuning.MAX_FACTORED_SIZE) ** 3 // tuning.CUBES_PER_WORK
        member = Member(
            TREE, Role.TREE, task, self.make_tree, set_up, time_per_work=tuning.TREE_TIME_PER_WORK
        )
        if TREE in allowed_subsolvers(task.job.settings):
            return PendingMembers(lambda: [member])
        regions = region, Region.WHOLE
        return PendingMembers(
            lambda: [member],
            lambda others: not any(m.is_exact and m.region in regions for m in others),
        )

    def _all_for(self, task: Task, wants_first_heuristic: bool) -> list[PendingMembers]:
        heuristics = PendingMembers(partial(self._heuristics, task, wants_first_heuristic))
        return [heuristics, PendingMembers(partial(self._exact, task)), self.tree(task)]

    def _exact(self, task: Task, only: str | None = None) -> list[Member]:
        """The applicable exact subsolvers of `table.TABLE`, or `only` those of this name."""
        allowed, members = allowed_subsolvers(task.job.settings), []
        for entry in table.TABLE:
            if entry.name in allowed and only in (None, entry.name) and entry.suits(task):
                own = replace(
                    task, saved=self.block.saved.get((entry.name, task.subproblem.region))
                )
                role, set_up = Role.TREE if entry.is_tree else Role.EXACT, entry.set_up_work(task)
                member = Member(entry.name, role, own, entry.make, set_up, entry.is_compiled)
                if entry.is_tree:  # Its floor should hold for the work that it really does.
                    member.prepaid = set_up
                members.append(member)
        return members

    def _heuristics(self, task: Task, wants_first: bool) -> list[Member]:
        job, members = task.job, []
        if wants_first and job.runs("before"):
            members.append(Member(IMPROVEMENT, Role.FIRST_HEURISTIC, task, FirstHeuristic))
        may_improve = job.runs("during") and job.settings.local_search
        if may_improve and (make := job.extras.improvement(task.program)):
            set_up = tuning.IMPROVEMENT_DELAY
            members.append(Member(IMPROVEMENT, Role.IMPROVEMENT, task, make, set_up, True))
        return members

    def _for_broken(self, split: Split) -> list[PendingMembers]:
        """The subsolvers for the broken region, where some penalty is positive.

        They wait for the held region's first heuristic, since a good incumbent often closes the
        broken region at once. The linear tree searches the elastic form, once all points that this
        form omits are below the cutoff. The semidefinite tree searches the form with weakened
        penalties that `Weakening` chooses.
        """
        block, size = self.block, split.program.size
        elastic = cache(partial(Elastic, split))

        def is_ready(members: Sequence[Member]) -> bool:
            is_busy = any(
                m.role is Role.FIRST_HEURISTIC and m.region is Region.HELD for m in members
            )
            return not is_busy and block.is_open(Region.BROKEN)

        def linear() -> list[Member]:
            form = elastic().case, lambda point: split.completed(point[:size])
            return self._exact(self.task(Subproblem(block.program, Region.BROKEN, *form)), "linear")

        def is_elastic(members: Sequence[Member]) -> bool:
            return is_ready(members) and elastic().floor < block.incumbent.cutoff

        if block.halvings is None:
            task = self.task(Subproblem(block.program, Region.BROKEN))
            chooser = Member(STRUCTURE, Role.STRUCTURE, task, partial(Weakening, split=split))
            semidefinite = PendingMembers(lambda: [chooser], is_ready)
        else:
            semidefinite = self.tree(self.task(weakened(split, block.halvings)))
        return [PendingMembers(linear, is_elastic), semidefinite]
