"""A race between ways to split one search into independent subproblems.

Each way, or *racer*, has subproblems that get harder with their number. It solves them in 16
passes, each of which takes every 16th one. So the first pass is a sample, which tells the work of
the whole search to within about a fifth. The racers take turns until one of them has finished its
sample, and that one does the rest alone.
"""

from collections.abc import Callable, Collection, Generator, Iterable, Iterator

from biqkit.subsolvers.colouring import tuning
from biqkit.subsolvers.protocol import Completion


class Racer:
    """Runs `set_up`, and then `solve` for each number below `count`. Both yield their work.

    Attributes
    ----------
    steps
        The whole search, which yields the work of each step.
    """

    def __init__(
        self, set_up: Iterable[int], solve: Callable[[int], Iterator[int]], count: int
    ) -> None:
        self._passes = _passes(count)
        self._set_up_work = self._search_work = 0
        self._current_work = 0  # of the subproblem that is being solved
        self._solved = 0
        self._pass_ends: list[int] = []  # the search's work at the end of each pass
        self.steps = self._run(set_up, solve)

    def _run(self, set_up: Iterable[int], solve: Callable[[int], Iterator[int]]) -> Iterator[int]:
        for work in set_up:
            self._set_up_work += work
            yield work
        for numbers in self._passes:
            for number in numbers:
                self._current_work = 0
                for work in solve(number):
                    self._current_work += work
                    self._search_work += work
                    yield work
                self._solved += 1
            self._pass_ends.append(self._search_work)

    @property
    def has_sample(self) -> bool:
        return bool(self._pass_ends)

    @property
    def min_total_work(self) -> int:
        """The whole search's work, if the rest of the sample took none."""
        return self._set_up_work + tuning.PASSES * self._search_work

    @property
    def min_work_left(self) -> int:
        """The work left, if each unsolved subproblem took what the current one has so far."""
        return tuning.PASSES * (len(self._passes[0]) - self._solved) * self._current_work

    def completion(self) -> Completion:
        """The work done and left, if the remaining passes take as long as the finished ones."""
        total = tuning.PASSES * self._pass_ends[-1] / len(self._pass_ends)
        # A subproblem that outlasts the forecast is assumed to be half done.
        return Completion(self._search_work, max(total - self._search_work, self._current_work))


def race(racers: Collection[Racer]) -> Generator[int, None, Racer]:
    """Yields work until one racer has solved all its subproblems, and returns that racer.

    Until one has its sample, each step goes to the racer that could still be the cheapest.
    """
    while not (winner := winner_of(racers)):
        yield next(min(racers, key=lambda racer: racer.min_total_work).steps, 0)
    yield from winner.steps
    return winner


def winner_of(racers: Collection[Racer]) -> Racer | None:
    return next((racer for racer in racers if racer.has_sample), None)


def _passes(count: int) -> list[range]:
    """The subproblems of each pass.

    The last few subproblems take most of the work, so a pass that ended at the very last one would
    overestimate it. The first pass therefore ends 8 before that, and the next ones 7 and 9 before.
    """
    step = tuning.PASSES
    distances_from_end = sorted(range(step), key=lambda distance: abs(distance - step / 2))
    return [range((count - 1 - distance) % step, count, step) for distance in distances_from_end]
