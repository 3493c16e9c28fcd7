"""Running the subsolvers of one block: their turns, their threads, and when the block is solved.

A *block* is an independent part of the presolved program. A *member* is one of its subsolvers, with
the account of its work, and runs in short turns called *slices*.

Each member searches a *region*: all of the block's points, or those at which all penalties are
zero, or the rest. A region is *closed* once a subsolver has shown that it holds no point that
reaches the cutoff. Its members are then retired.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager

from biqkit.exact.subproblem import Region, Subproblem
from biqkit.model.settings import TREE, allowed_subsolvers
from biqkit.portfolio import proof_nodes, scheduler, tuning
from biqkit.portfolio.members import Member, Role
from biqkit.portfolio.proof_nodes import RegionProof
from biqkit.portfolio.selection import PendingMembers, Selection
from biqkit.portfolio.state import TERMWISE, Block
from biqkit.portfolio.threads import SubsolverThread
from biqkit.portfolio.time_left import Pace
from biqkit.subsolvers.protocol import Findings, Report, Snapshot

# A listener is called with each report, the seconds of its slice and the number of solutions kept.
Listener = Callable[[Block, Member, Report, float, int], None]


class Coordinator:
    """Runs the portfolio on one block.

    The `pending` members join when they are due. `spare_cores()` is the number of threads that may
    run beside the calling one.
    """

    def __init__(
        self,
        selection: Selection,
        pending: list[PendingMembers],
        listener: Listener,
        spare_cores: Callable[[], int],
    ) -> None:
        self.block = selection.block
        self.members: list[Member] = []
        self._selection = selection
        self._pending = pending
        self._listener = listener
        self._spare_cores = spare_cores
        job = selection.job
        self._may_use_threads = TREE in allowed_subsolvers(job.settings) and not job.pool_request
        self._threads: dict[Member, SubsolverThread] = {}
        self._shares: Mapping[Member, float] = {}
        # These members have stopped, but a better incumbent may still reach their dual bounds.
        self._exhausted: list[Member] = []

    def take_turn(self, nodes_left: float) -> None:
        """Collect the threads' reports, and give a slice to the member that the scheduler picks."""
        for member, thread in list(self._threads.items()):
            self._receive_from(member, thread)
            thread.snapshot = self._snapshot(member)
        self.close_regions()
        if not self.block.is_open():
            return
        self._admit()
        self._shares = shares = scheduler.shares_of(self.members, self.block.incumbent.cutoff)
        branching = self._assign_cores(shares)
        unthreaded = [member for member in self.members if member not in self._threads]
        instant = (member for member in unthreaded if member.has_instant_bound)
        chosen = next(instant, None) or scheduler.next_member(unthreaded, shares)
        if chosen.has_workers:  # While the workers search one tree, this core is free for another.
            chosen = next(
                (m for m in unthreaded if m.role is Role.TREE and not m.has_workers), chosen
            )
        # A tree with workers merely dispatches nodes, which it must do after every slice.
        dispatching = [
            member for member in unthreaded if member.has_workers and member is not chosen
        ]
        for member in [chosen, *dispatching]:
            work = scheduler.slice_of(member) if member is chosen else 0
            cores = self._spare_cores() - len(self._threads) if member is branching else 0
            snapshot = self._snapshot(member)._replace(
                nodes_left=nodes_left, leads=shares[member] == 1, spare_cores=max(cores, 0)
            )
            self._advance(member, work, snapshot)
            nodes_left -= member.report.tree.nodes if member.report.tree else 0
        self.close_regions()

    def advance_first_heuristic(self) -> bool:
        """Give the first heuristic a slice. Returns False if it has already ended."""
        self.stop_threads()
        self._admit()
        first = next((m for m in self.members if m.role is Role.FIRST_HEURISTIC), None)
        if first:
            self._advance(first, scheduler.slice_of(first), self._snapshot(first))
            self.close_regions()
        return first is not None

    def wind_up(self) -> None:
        """After a limit, take an instant bound, finish a node, and seek a missing solution."""
        self.stop_threads()
        if self.block.incumbent.point is None:
            self._admit()
        for member in list(self.members):
            is_first = member.role is Role.FIRST_HEURISTIC
            while member in self.members and (
                member.has_instant_bound
                or member.is_within_node
                or (is_first and self.block.incumbent.point is None)
            ):
                self._advance(member, 0, self._snapshot(member))

    def stop_threads(self) -> None:
        """Stop all threads and collect their reports. The next turn starts them again."""
        for member in list(self.members):
            self._stop_thread(member)

    def leading_paces(self) -> Iterator[Pace | None]:
        """For each open region, the pace of the exact subsolver that is expected to close it."""
        for part in filter(self.block.is_open, self.block.parts):
            rivals = (m for m in self.members if m.is_exact and m.region in (part, Region.WHOLE))
            leader = max(rivals, key=lambda member: self._shares.get(member, 0), default=None)
            yield leader.pace if leader else None

    def save_states(self) -> None:
        self.stop_threads()
        for member in self.members:
            if member.subsolver and (state := member.subsolver.saved()):
                self.block.saved[member.name, member.region] = state

    def proofs(self) -> Iterator[RegionProof]:
        """What each member can prove of a region that is still open."""
        self._admit()
        for member in self.members + self._exhausted:
            if (member.subsolver or member.task.saved) and (proved := member.started().proof()):
                yield proof_nodes.placed(member.task.subproblem, proved)

    def close(self) -> None:
        with ExitStack() as stack:  # All threads end, also if one of them has raised an error.
            for member in self.members + self._exhausted:
                stack.callback(self._retire, member)

    def close_regions(self) -> None:
        """Close each region that has a dual bound below the cutoff, and retire its members."""
        block, wants_proof = self.block, bool(self._selection.log)
        for member in self.members + self._exhausted:
            if block.is_open(member.region) and self._may_close(member):
                self._stop_thread(member)
                proved = member.started().proof() if wants_proof else None
                proof = proved and proof_nodes.placed(member.task.subproblem, proved)
                if not wants_proof or (proof and proof.bound < block.incumbent.cutoff):
                    block.close(member.region, member.name, proof.nodes if proof else {})
        for region in {Region.WHOLE, *block.parts}:
            if block.is_open(region) and block.bounds[TERMWISE, region] < block.incumbent.cutoff:
                block.close(region, TERMWISE, proof_nodes.termwise(block, region).nodes)
        for member in self.members + self._exhausted if block.closed else ():
            if not block.is_open(member.region):
                self._retire(member)

    def _may_close(self, member: Member) -> bool:
        """Whether the member's dual bound closes its region.

        A bound that no proof would reproduce yet counts only in a run without a proof, and only
        between two nodes.
        """
        bound = member.task.subproblem.block_bound(member.report.bound)
        is_final = member.report.is_provable or not (self._selection.log or member.is_within_node)
        return bound < self.block.incumbent.cutoff and is_final

    def _admit(self) -> None:
        """Add the pending members that are due."""
        for pending in list(self._pending):
            if pending.is_due(self.members):
                self._pending.remove(pending)
                self.members += [new for new in pending.make() if self.block.is_open(new.region)]

    def _snapshot(self, member: Member) -> Snapshot:
        """The shared state. With a proof it has no findings, which the proof could not cite."""
        known = {} if self._selection.log else self.block.findings
        return Snapshot(self.block.best, known.get(member.task.subproblem) or Findings())

    def _advance(self, member: Member, work: int, snapshot: Snapshot) -> None:
        limits = member.task.limits
        start = limits.elapsed
        with self._keeping_solutions(member):
            report = member.started().advance(int(work / member.time_per_work), snapshot)
        self._receive(member, report, limits.elapsed - start)

    @contextmanager
    def _keeping_solutions(self, member: Member) -> Iterator[None]:
        """If a slice raises an exception, keep the solutions that it has found.

        The member is retired, unless it is the semidefinite tree, whose state can still be saved.
        """
        try:
            yield
        except BaseException:
            for point in member.subsolver.incumbent.take_found() if member.subsolver else ():
                self.block.incumbent.offer(point)
            if member.name != TREE:
                self._retire(member)
            raise

    def _receive(self, member: Member, report: Report, seconds: float) -> None:
        member.note(report)
        kept = self.block.record(member.name, member.task.subproblem, report)
        for other in self.members if kept else ():
            other.note_better_solution()
        if report.is_exhausted:
            self.members.remove(member)
            self._exhausted += [member] if report.bound < math.inf else []
            if thread := self._threads.pop(member, None):
                thread.stop()
        if isinstance(report.structure, Subproblem):
            self.block.halvings = report.structure.halvings
            self._pending.append(self._selection.tree(self._selection.task(report.structure)))
        self._listener(self.block, member, report, seconds, kept)

    def _assign_cores(self, shares: Mapping[Member, float]) -> Member | None:
        """Give spare cores to the linear tree, and then to the members with the largest shares.

        A waiting member takes the core of one with a far smaller share. It gets a thread only after
        its first turn in the main thread, which loads its kernels.

        Returns the semidefinite tree that gets all the other cores, if one has branched. Members
        with a small share then get none.
        """
        trees = (member for member in self.members if member.may_share_nodes)
        branching = max(trees, key=shares.__getitem__, default=None)
        is_early = max(member.spent for member in self.members) < tuning.THREADS_AFTER_WORK
        if is_early or not self._may_use_threads:
            return branching
        cores, rival_share = self._spare_cores(), shares[branching] if branching else 0

        def priority(member: Member) -> float:
            return math.inf if member.role is Role.TREE else shares[member]

        for member in list(self._threads):
            if not cores or priority(member) < tuning.THREAD_KEEPING_SHARE * rival_share:
                self._stop_thread(member)
        waiting = [m for m in self.members if m.may_use_thread and m not in self._threads]
        for member in sorted(waiting, key=priority, reverse=True):
            if (
                not member.subsolver
                or priority(member) < tuning.THREAD_STARTING_SHARE * rival_share
            ):
                continue
            if self._threads and len(self._threads) >= cores:
                weakest = min(self._threads, key=priority)
                if priority(weakest) < tuning.THREAD_KEEPING_SHARE * priority(member):
                    self._stop_thread(weakest)
            if len(self._threads) < cores:
                self._threads[member] = SubsolverThread(member.started(), self._snapshot(member))
        return branching

    def _receive_from(self, member: Member, thread: SubsolverThread) -> None:
        for report, seconds in thread.reports():
            self._receive(member, report, seconds)

    def _stop_thread(self, member: Member) -> None:
        if thread := self._threads.pop(member, None):
            thread.stop()
            self._receive_from(member, thread)
        if member.subsolver and (report := member.subsolver.gather_threads()):
            self._receive(member, report, 0)

    def _retire(self, member: Member) -> None:
        self._stop_thread(member)
        for group in (self.members, self._exhausted):
            if member in group:
                group.remove(member)
        if member.subsolver:
            member.subsolver.close()
