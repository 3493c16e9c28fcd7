"""Dynamic programming for a QUBO or an independent set whose graph has a small treewidth.

Variables are eliminated one at a time (Bertele and Brioschi, 1972). All tables that hold a variable
are added up, and its better value is noted for each setting of their other variables. That leaves
one table without it. All sums are integers, so the result is exact.
"""

import heapq
from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from biqkit.exact.grids import integers
from biqkit.exact.program import Program
from biqkit.methods.base import Stepwise
from biqkit.model.numbers import Array
from biqkit.model.terms import Terms
from biqkit.structure.domination import settled_vertices

Neighbours = list[set[int]]
Plan = list[list[int]]  # for each step, its variable and then the others of its table, in order

_MOST_OTHERS = 22  # variables in a table, beside the eliminated one
_MOST_ENTRIES = 2**31  # in all tables; an eighth of a byte is kept for each
_AT_ONCE = 20_000  # edges that are listed
_BIG_INTEGERS = 32  # Python's integers take so many times the time and the memory of int64

# Nominal nanoseconds.
_ENTRY_WORK = 4
_STEP_WORK = 20_000
_NEIGHBOUR_WORK = 500


class Elimination(Stepwise):
    """It gives up if no order of the variables is good enough."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._needed: float | None = None  # It is known once the order is chosen.

    def work_left(self) -> float | None:
        return None if self._needed is None else max(self._needed - self.spent, 0)

    def run(self) -> Iterator[int]:
        if self._program.is_constrained:
            self._program = penalised(self._program)
        self._weight = 1 if self._program.objective.value.dtype == np.int64 else _BIG_INTEGERS
        best: Plan = []
        most = _MOST_ENTRIES // self._weight
        for order_of in (_by_least_degree, _by_sweep):
            neighbours = yield from _neighbours(self._program)
            plan: Plan = []
            entries = 0
            for variable in order_of(neighbours):
                others = neighbours[variable]
                entries += 2 << len(others)
                if entries > most or self._weight << len(others) > 1 << _MOST_OTHERS:
                    break
                plan.append([variable, *others])
                for other in others:
                    neighbours[other] |= others
                    neighbours[other] -= {other, variable}
                yield _STEP_WORK // 2 + _NEIGHBOUR_WORK * len(others) ** 2 // 4
            else:
                best, most = plan, entries
        if best:
            self._needed = self.spent + _ENTRY_WORK * self._weight * most + _STEP_WORK * len(best)
            yield from self._solve(best)

    def _solve(self, plan: Plan) -> Iterator[int]:
        position = np.argsort([scope[0] for scope in plan]).tolist()
        plan = [sorted(scope, key=position.__getitem__) for scope in plan]
        buckets = self._first_buckets(position)
        choices = []
        for scope in plan:
            table: Array = np.zeros(
                (2,) + (1,) * (len(scope) - 1), self._program.objective.value.dtype
            )
            for own, part in sorted(buckets[scope[0]], key=lambda entry: len(entry[0])):
                table = table + part.reshape([1 + (variable in own) for variable in scope])
            buckets[scope[0]] = []
            at_zero, at_one = np.broadcast_to(table, (2,) * len(scope)).reshape(2, -1)
            choices.append(np.packbits(at_one > at_zero, bitorder="little"))
            if scope[1:]:
                buckets[scope[1]].append((scope[1:], np.maximum(at_zero, at_one)))
            yield _STEP_WORK + (_ENTRY_WORK * self._weight << len(scope))
        point = [0] * len(plan)
        for scope, bits in zip(reversed(plan), reversed(choices), strict=True):
            index = sum(point[other] << shift for shift, other in enumerate(reversed(scope[1:])))
            point[scope[0]] = int(bits[index >> 3]) >> (index & 7) & 1
        self.goal.offer(np.array(point, bool))
        self.finished = True

    def _first_buckets(self, position: list[int]) -> list[list[tuple[list[int], Array]]]:
        """Each term as a table, under the first of its variables to be eliminated."""
        terms = self._program.objective
        tables = np.zeros((len(terms), 4), terms.value.dtype)
        tables[:, 3] = terms.value
        buckets: list[list[tuple[list[int], Array]]] = [[] for _ in position]
        for i, j, table in zip(terms.first.tolist(), terms.second.tolist(), tables, strict=True):
            scope = sorted({i, j}, key=position.__getitem__)
            buckets[scope[0]].append((scope, table[-(2 ** len(scope)) :]))
        return buckets


def penalised(program: Program) -> Program:
    """An unconstrained program whose optima are heaviest independent sets.

    An edge costs more than its lighter end gains. Settled vertices lose their edges, and keep only
    a gain that says their value.
    """
    settled = settled_vertices(program)
    gains = program.gains.astype(object)
    gains[list(settled)] = [1 if taken else -1 for taken in settled.values()]
    first, second = program.exclusions
    is_open = ~(np.isin(first, list(settled)) | np.isin(second, list(settled)))
    first, second = first[is_open], second[is_open]
    costs = 1 + np.maximum(np.minimum(gains[first], gains[second]), 0)
    each = np.arange(program.size)
    terms = Terms.join([Terms.of(each, each, gains), Terms.of(first, second, -costs)]).merged()
    return Program(program.size, terms.valued(integers(terms.value)), terms[:0], np.zeros(0, bool))


def _neighbours(program: Program) -> Generator[int, None, Neighbours]:
    neighbours: Neighbours = [set() for _ in range(program.size)]
    pairs = program.objective[program.objective.first != program.objective.second]
    for start in range(0, len(pairs), _AT_ONCE):
        part = pairs[start : start + _AT_ONCE]
        for i, j in zip(part.first.tolist(), part.second.tolist(), strict=True):
            neighbours[i].add(j)
            neighbours[j].add(i)
        yield _NEIGHBOUR_WORK * len(part)
    return neighbours


def _by_least_degree(neighbours: Neighbours) -> Iterator[int]:
    """It suits graphs like trees. The caller updates the neighbours after each variable."""
    heap = sorted((len(others), variable) for variable, others in enumerate(neighbours))
    is_gone = [False] * len(neighbours)
    while heap:
        degree, variable = heapq.heappop(heap)
        if not is_gone[variable] and degree == len(neighbours[variable]):
            is_gone[variable] = True
            yield variable
            for other in neighbours[variable]:
                heapq.heappush(heap, (len(neighbours[other]), other))


def _by_sweep(neighbours: Neighbours) -> Iterator[int]:
    """It suits strips: one front moves from a far end, and always grows as little as it can."""
    is_gone = [False] * len(neighbours)
    for seed in range(len(neighbours)):
        if is_gone[seed]:
            continue
        far_end = next(reversed(_breadth_first(neighbours, seed)))
        ranks = _breadth_first(neighbours, far_end)
        front = {far_end}
        while front:
            variable = min((len(neighbours[other]), ranks[other], other) for other in front)[2]
            is_gone[variable] = True
            yield variable
            front = neighbours[variable]


def _breadth_first(neighbours: Neighbours, start: int) -> dict[int, int]:
    """The variables that can be reached, numbered in the order in which they are."""
    ranks = {start: 0}
    queue = deque([start])
    while queue:
        for other in sorted(neighbours[queue.popleft()]):
            if other not in ranks:
                ranks[other] = len(ranks)
                queue.append(other)
    return ranks
