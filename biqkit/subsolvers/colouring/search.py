"""The colouring search (see `branching`) as a subsolver for a whole independent set program.

If the plain search takes long, it restarts with one subproblem for each vertex: the sets in which
that vertex comes last in a given order. Two orders compete (see `race`), one by degeneracy and one
by a greedy clique partition.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from biqkit.exact.incumbent import IncumbentView
from biqkit.proof.steps import ColourStep
from biqkit.runtime.arrays import Array
from biqkit.subsolvers.colouring import tuning
from biqkit.subsolvers.colouring.branching import BitsetSearch
from biqkit.subsolvers.colouring.orders import by_degeneracy, greedy_clique
from biqkit.subsolvers.colouring.race import Racer, race, winner_of
from biqkit.subsolvers.protocol import Report, Subsolver, Task, coarse_cutoff, offer_work

# A search with unrounded weights takes the adjacency matrix, the weights and the cutoff. It yields
# work, and returns whether it finished, and the heaviest independent set if that reaches the
# cutoff.
ExactSearch = Callable[[Array, Array, int], Generator[int, None, tuple[bool, set[int] | None]]]


def search_extensions(
    incumbent: IncumbentView,
    adjacent: Array,
    vertices: Array,
    chosen: list[int],
    order: Array | None = None,
    exact_search: ExactSearch | None = None,
) -> Generator[int, None, None]:
    """Offer the independent sets that extend `chosen` within `vertices` and reach the cutoff.

    `adjacent` is the graph on `vertices`. Weights beyond int64 are scaled and rounded up, so a tie
    with the incumbent looks like an improvement. After many of those, `exact_search` takes over.
    """
    program = incumbent.program
    gains = program.coarse[0].gains
    weight = int(gains[chosen].sum())
    if weight >= coarse_cutoff(incumbent):
        incumbent.offer(program.point_with(chosen))
        yield offer_work(program)
    if weight + int(gains[vertices].sum()) < coarse_cutoff(incumbent):
        return
    search = BitsetSearch(
        adjacent, gains[vertices], by_degeneracy(adjacent) if order is None else order
    )
    yield tuning.SET_UP_VERTEX_WORK * len(vertices)
    ties = 0
    while not search.finished:
        left, found = search.advance(tuning.KERNEL_CALL_WORK, coarse_cutoff(incumbent) - weight)
        yield max(tuning.KERNEL_CALL_WORK - left, 0)
        if found is None:
            continue
        point = program.point_with([*chosen, *vertices[found]])
        ties += program.value(point) < incumbent.cutoff
        incumbent.offer(point)
        yield offer_work(program)
        while exact_search and ties >= tuning.MAX_FALSE_IMPROVEMENTS:
            exact_cutoff = incumbent.cutoff - int(program.gains[chosen].sum())
            is_settled, best = yield from exact_search(
                adjacent, program.gains[vertices], exact_cutoff
            )
            if is_settled and best is None:
                return
            cutoff = incumbent.cutoff
            incumbent.offer(program.point_with([*chosen, *vertices[sorted(best or ())]]))
            if incumbent.cutoff == cutoff:
                exact_search = None


@dataclass(frozen=True)
class _Orders:
    """The vertex orders of one search. `of_all` orders all vertices.

    `within[place]` orders the subproblem at that place, and is kept only for a proof. A subproblem
    keeps the order of all vertices, unless it is reordered by its own degeneracy.
    """

    of_all: list[int] = field(default_factory=list)
    reorders_subproblems: bool = False
    within: dict[int, Array] = field(default_factory=dict)


class ColouringSearch(Subsolver):
    def __init__(self, task: Task, exact_search: ExactSearch | None = None) -> None:
        super().__init__(task)
        self._exact_search = None if task.log else exact_search  # The checker could not follow it.
        self._vertices = np.flatnonzero(self.program.coarse[0].gains > 0)
        self._racers: dict[Racer, _Orders] = {}
        self._finished_orders = _Orders()

    def proof_step(self) -> ColourStep | None:
        if not self.finished:
            return None
        orders, vertices = self._finished_orders, self._vertices.astype(np.int16)
        within = [orders.within[place] for place in sorted(orders.within)]
        inner = vertices[np.concatenate(within)] if within else None
        return {"step": "colour", "order": vertices[orders.of_all], "within": inner}

    def completed(self, report: Report) -> Report:
        if winner := winner_of(self._racers):
            return report._replace(completion=winner.completion())
        least = min((racer.min_work_left for racer in self._racers), default=0)
        return report._replace(min_work_left=least)

    def run(self) -> Iterator[int]:
        program, vertices = self.program, self._vertices
        adjacent = np.zeros((program.size, program.size), bool)
        adjacent[program.exclusions] = True
        self._adjacent = (adjacent | adjacent.T)[np.ix_(vertices, vertices)]
        order = by_degeneracy(self._adjacent)
        for work in search_extensions(
            self.incumbent, self._adjacent, vertices, [], order, self._exact_search
        ):
            yield work
            if self.spent > tuning.RESTART_AFTER_WORK:
                self._finished_orders = yield from self._race(order)
                break
        else:
            self._finished_orders = _Orders(order.tolist())
        self.finished = True

    def _race(self, degeneracy_order: Array) -> Generator[int, None, _Orders]:
        """Search one subproblem for each vertex. Returns the orders of the winning racer."""
        degeneracy = _Orders(degeneracy_order.tolist(), reorders_subproblems=True)
        cliques = _Orders()
        for orders, set_up in (degeneracy, ()), (cliques, self._add_cliques(cliques.of_all)):
            solve = partial(self._search_sets_ending_at, orders)
            self._racers[Racer(set_up, solve, len(self._vertices))] = orders
        return self._racers[(yield from race(self._racers))]

    def _search_sets_ending_at(self, orders: _Orders, place: int) -> Iterator[int]:
        """Search the sets whose last vertex is the one at this place of the order."""
        last, earlier = orders.of_all[place], np.array(orders.of_all[:place], int)
        others = earlier[~self._adjacent[last, earlier]]
        adjacent = self._adjacent[np.ix_(others, others)]
        order = by_degeneracy(adjacent) if orders.reorders_subproblems else np.arange(len(others))
        if self.task.log:
            orders.within[place] = others[order]
        yield tuning.SET_UP_VERTEX_WORK
        yield from search_extensions(
            self.incumbent,
            adjacent,
            self._vertices[others],
            [self._vertices[last]],
            order,
            self._exact_search,
        )

    def _add_cliques(self, order: list[int]) -> Iterator[int]:
        """Fill the empty `order` with all vertices, clique by clique."""
        is_left, rng = np.ones(len(self._vertices), bool), np.random.default_rng(0)
        while is_left.any():
            order += greedy_clique(self._adjacent, is_left, rng)
            is_left[order] = False
            yield tuning.SET_UP_VERTEX_WORK * len(is_left)
