"""The scheduler, which decides which subsolver of a block runs next.

This is weighted fair queueing. Each subsolver, or *member*, has an account of work (deterministic
time, in units of about a nanosecond) and a share. The next turn, or *slice*, goes to the member
whose work after that slice, divided by its share, is smallest.

An exact subsolver's *distance* is the number of times that the total work must still double before
it finishes (see `forecast`). The nearest one *leads*, with the share 1. Shares fall with the cube
of the distance, so one that is twice as far gets 1/8.

No share falls below a floor, so a wrong forecast costs at most a fixed factor. The floor is 1/4 for
the semidefinite and the linear tree where both apply, and for any exact subsolver during a short
trial. The first heuristic and the search for structure end by themselves, so their floors are also
high. All others get at least 1/32.
"""

from collections.abc import Iterable, Mapping, Sequence

from biqkit.exact.subproblem import Region
from biqkit.portfolio.forecast import doublings
from biqkit.portfolio.members import Member, Role

# Tuning

# Every member gets at least 1/32 of the leader's work, and those named above at least 1/4.
_FLOOR = 1 / 32
_HIGH_FLOOR = 1 / 4
# A forecast says little until it rests on 40 milliseconds of work, plus as much as the set-up.
_TRIAL_WORK = 40_000_000
# The search for structure gets 4 times the leader's work, so that it ends early.
_STRUCTURE_SHARE = 4
# A heuristic's distance is 8 doublings while it is promising, and 11 afterwards.
_HEURISTIC_DISTANCES = {True: 8, False: 11}
# A slice is a quarter of the member's work so far, but between about 1 and 20 milliseconds.
_MIN_SLICE = 1_000_000
_MAX_SLICE = 20_000_000


def slice_of(member: Member) -> int:
    return int(min(max(member.spent / 4, _MIN_SLICE), _MAX_SLICE))


def next_member(members: Iterable[Member], shares: Mapping[Member, float]) -> Member:
    return min(members, key=lambda member: (member.spent + slice_of(member)) / shares[member])


def shares_of(members: Sequence[Member], cutoff: int) -> dict[Member, float]:
    """Each member's share. Every region of a split block must be closed, so each has a leader."""
    total = _MIN_SLICE + sum(member.spent - member.set_up for member in members)
    exact = [member for member in members if member.is_exact]
    distances = {
        one: doublings(_work_left(one, _rivals(one, exact), cutoff), total) for one in exact
    }
    shares = {}
    for member in members:
        rivals = _rivals(member, exact)
        distance = distances.get(member) or _HEURISTIC_DISTANCES[member.report.is_promising]
        nearest = min((distances[rival] for rival in rivals), default=distance)
        shares[member] = max(min((nearest / distance) ** 3, 1), _floor(member, rivals))
    return shares


def _floor(member: Member, rivals: Sequence[Member]) -> float:
    if member.role is Role.STRUCTURE:
        return _STRUCTURE_SHARE
    if member.role is Role.FIRST_HEURISTIC:
        return 1 if member.report.is_promising else _HIGH_FLOOR
    if member.role is Role.TREE and sum(rival.role is Role.TREE for rival in rivals) > 1:
        return _HIGH_FLOOR
    is_on_trial = member.is_exact and member.work_on_trial < _TRIAL_WORK + member.set_up
    return _HIGH_FLOOR if is_on_trial else _FLOOR


def _rivals(member: Member, exact: Sequence[Member]) -> list[Member]:
    """The exact subsolvers whose regions overlap this member's, including itself if it is exact."""
    return [
        other
        for other in exact
        if other.region is member.region or Region.WHOLE in (other.region, member.region)
    ]


def _work_left(member: Member, rivals: Sequence[Member], cutoff: int) -> float:
    """An exact subsolver's remaining work: from its own guess, its samples or its dual bound.

    A forecast from samples is capped at the forecast for a bound that has stopped falling. A tree
    that cannot finish thus keeps its share, with which it still lowers the bound.
    """
    report, forecast = member.report, member.forecast
    if report.work_left is not None:
        return forecast.from_own_guess(member.spent, report.work_left)
    work, narrowest = member.spent + _MIN_SLICE, min(r.forecast.gap(cutoff) for r in rivals)
    if (sampled := member.pace.left) is not None:
        left = min(member.time_per_work * sampled, forecast.if_stalled(work, cutoff, narrowest))
    else:
        left = forecast.from_bound(work, cutoff, narrowest)
    least = member.time_per_work * report.min_work_left
    return max(left, least) * forecast.lag(cutoff, narrowest)
