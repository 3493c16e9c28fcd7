"""The exact subsolvers beside the semidefinite tree: their names, and where each applies.

A subsolver's module is imported only when its first turn comes, so a short solve loads few of them.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from biqkit.exact.assignment import koopmans_beckmann_form
from biqkit.exact.forms import Form
from biqkit.exact.one_hot import one_hot_rows
from biqkit.runtime.arrays import Array
from biqkit.runtime.deferred import Deferred
from biqkit.subsolvers.protocol import Subsolver, Task

if TYPE_CHECKING:
    from biqkit.subsolvers import cover, cycles, elimination, enumeration, messages, propagation
    from biqkit.subsolvers.assignment import search as assignment
    from biqkit.subsolvers.branch_and_reduce import search as reduction
    from biqkit.subsolvers.colouring import neighbourhoods
    from biqkit.subsolvers.colouring import search as colouring
    from biqkit.subsolvers.linear import search as linear
    from biqkit.subsolvers.matching import search as matching
    from biqkit.subsolvers.partitioning import search as partitioning
else:
    assignment = Deferred("biqkit.subsolvers.assignment.search")
    colouring = Deferred("biqkit.subsolvers.colouring.search")
    cover = Deferred("biqkit.subsolvers.cover")
    cycles = Deferred("biqkit.subsolvers.cycles")
    elimination = Deferred("biqkit.subsolvers.elimination")
    enumeration = Deferred("biqkit.subsolvers.enumeration")
    linear = Deferred("biqkit.subsolvers.linear.search")
    matching = Deferred("biqkit.subsolvers.matching.search")
    messages = Deferred("biqkit.subsolvers.messages")
    neighbourhoods = Deferred("biqkit.subsolvers.colouring.neighbourhoods")
    partitioning = Deferred("biqkit.subsolvers.partitioning.search")
    propagation = Deferred("biqkit.subsolvers.propagation")
    reduction = Deferred("biqkit.subsolvers.branch_and_reduce.search")

MILLISECOND = 1_000_000  # in units of work
# Correctness: the colouring search numbers vertices in 16 bits, so this must stay below 2^15. The
# value 3000 keeps its dense tables small.
_MAX_COLOURED = 3000

# Tuning

# A program counts as sparse with at most 12 terms or edges per variable.
_MAX_SPARSE_RATIO = 12
# Below 300 variables, the semidefinite root is quicker than the subsolvers for sparse graphs.
_LARGE = 300
# Set partitioning keeps dense tables, so it takes at most 4000 variables.
_MAX_PARTITIONED = 4000
# The linear tree needs a column for each product, and takes at most 200,000 of them.
_MAX_LINEARISED = 200_000
# Defined variables are sought, and constrained programs eliminated, only up to 150,000 terms.
_MAX_DEFINING_TERMS = 150_000
# Variable elimination takes rows of at most 30 terms.
_MAX_SHORT_ROW_TERMS = 30
# Enumeration is tried where at most 40 variables may be free, that is, not defined by others.
_MAX_ENUMERATED = 40
# A variable seems free if the absolute values of its couplings sum to over 7 times the largest.
_MAX_DEFINED_COUPLING_RATIO = 7


@dataclass(frozen=True)
class Entry:
    """An exact subsolver, with the test for where it applies and its data for the scheduler.

    Attributes
    ----------
    loading_work, work_per_term, work_per_product
        The work before its first useful step: to load its code, and to set it up. If there is none,
        it takes the first turn.
    is_compiled
        It spends its time in compiled code, so a thread of its own can use another core.
    is_tree
        It is a branch-and-bound for general models, which the scheduler guarantees a larger share.
    keeps_ties
        It drops no point that reaches the cutoff, so it may run when a solution pool is wanted.
    writes_proof
        It has steps for the checker, so it may run when a proof is wanted.
    """

    name: str
    applies: Callable[[Task], bool]
    make: Callable[[Task], Subsolver]
    loading_work: int = 2 * MILLISECOND
    work_per_term: int = 200
    work_per_product: int = 0
    is_compiled: bool = False
    is_tree: bool = False
    keeps_ties: Callable[[Task], bool] = lambda _: False
    writes_proof: bool = True

    def suits(self, task: Task) -> bool:
        is_allowed = (self.writes_proof or not task.log) and (
            not task.wants_pool or self.keeps_ties(task)
        )
        return is_allowed and self.applies(task)

    def set_up_work(self, task: Task) -> int:
        objective = task.program.objective
        terms = len(objective) + len(task.program.rows)
        products = int(np.count_nonzero(objective.first != objective.second))
        return self.loading_work + self.work_per_term * terms + self.work_per_product * products


def _always(_: Task) -> bool:
    return True


def _has_positive_weights(task: Task) -> bool:
    return bool((task.program.gains > 0).all())


def _is_sparse_graph(task: Task) -> bool:
    size, terms = task.program.size, len(task.program.objective)
    return task.form is Form.UNCONSTRAINED and size >= _LARGE and terms <= _MAX_SPARSE_RATIO * size


def _has_sparse_exclusions(task: Task) -> bool:
    size, edges = task.program.size, len(task.program.equal)
    return (
        task.form is Form.INDEPENDENT_SET and size >= _LARGE and edges <= _MAX_SPARSE_RATIO * size
    )


def _has_int64_rows(task: Task) -> bool:
    """Whether it is a general model whose rows fit into int64."""
    program = task.program
    return task.form is Form.GENERAL and program.size > 0 and program.rows.value.dtype == np.int64


def _has_few_products(task: Task) -> bool:
    """Whether it is a general model whose linear form would not have too many product columns."""
    program = task.program
    products = sum(np.count_nonzero(t.first != t.second) for t in (program.objective, program.rows))
    return task.form is Form.GENERAL and program.size > 0 and bool(products <= _MAX_LINEARISED)


def _has_short_rows(task: Task) -> bool:
    program = task.program
    is_small = len(program.objective) + len(program.rows) <= _MAX_DEFINING_TERMS
    is_small &= len(program.objective) + len(program.equal) <= _MAX_SPARSE_RATIO * program.size
    return (
        task.form is Form.GENERAL
        and is_small
        and bool(np.bincount(program.rows.row).max(initial=0) <= _MAX_SHORT_ROW_TERMS)
    )


def _may_have_few_free(task: Task) -> bool:
    """Whether it is small, or has rows or dominant couplings that may define most variables."""
    program, products = task.program, task.program.objective
    if program.size <= _MAX_ENUMERATED:
        return True
    if len(products) + len(program.rows) > _MAX_DEFINING_TERMS:
        return False
    if task.form is not Form.UNCONSTRAINED:
        return task.form is Form.GENERAL
    products = products[products.first != products.second]
    ends, magnitudes = (
        np.r_[products.first, products.second],
        np.tile(abs(products.value).astype(float), 2),
    )
    largest = np.zeros(program.size)
    np.maximum.at(largest, ends, magnitudes)
    seems_free = np.bincount(ends, magnitudes, program.size) > _MAX_DEFINED_COUPLING_RATIO * largest
    return bool(0 < seems_free.sum() <= _MAX_ENUMERATED)


def _may_partition(task: Task) -> bool:
    return _has_int64_rows(task) and task.program.size <= _MAX_PARTITIONED


def _heaviest_set(
    adjacent: Array, weights: Array, cutoff: int
) -> Generator[int, None, tuple[bool, set[int] | None]]:
    """Branch-and-reduce, which the colouring search calls if rounded weights cause many ties."""
    return reduction.heaviest_set(adjacent, weights, cutoff)


TABLE = [
    Entry(
        "cover",
        lambda task: task.form is Form.INDEPENDENT_SET and task.program.size >= _LARGE,
        lambda task: cover.CliqueCover(task),
        loading_work=0,
        work_per_term=50,
        keeps_ties=_always,
        writes_proof=False,
    ),
    Entry(
        "cycles",
        _is_sparse_graph,
        lambda task: cycles.CyclePacking(task),
        is_compiled=True,
        keeps_ties=_always,
    ),
    Entry(
        "messages",
        lambda task: bool(task.program.equal.any() and one_hot_rows(task.program)),
        lambda task: messages.MessagePassing(task),
        loading_work=0,
        work_per_term=0,
        keeps_ties=_always,
    ),
    Entry("matching", _is_sparse_graph, lambda task: matching.MatchingSearch(task)),
    Entry(
        "elimination",
        lambda task: _is_sparse_graph(task) or _has_sparse_exclusions(task),
        lambda task: elimination.Elimination(task),
    ),
    Entry(
        "elimination",
        _has_short_rows,
        lambda task: elimination.Elimination(task),
        loading_work=20 * MILLISECOND,
        work_per_term=10_000,
    ),
    Entry(
        "enumeration",
        _may_have_few_free,
        lambda task: enumeration.Enumeration(task),
        loading_work=10 * MILLISECOND,
        work_per_term=3000,
        work_per_product=10_000,
        keeps_ties=_always,
    ),
    Entry("reduction", _has_sparse_exclusions, lambda task: reduction.BranchAndReduce(task)),
    Entry(
        "colouring",
        lambda task: task.form is Form.INDEPENDENT_SET and 0 < task.program.size <= _MAX_COLOURED,
        lambda task: colouring.ColouringSearch(task, _heaviest_set),
        loading_work=0,
        is_compiled=True,
        keeps_ties=_has_positive_weights,
    ),
    Entry(
        "colouring",
        lambda task: task.form is Form.COUNTED_CLIQUE,
        lambda task: neighbourhoods.NeighbourhoodSearch(task, _heaviest_set),
        loading_work=0,
        keeps_ties=_has_positive_weights,
        writes_proof=False,
    ),
    Entry(
        "assignment",
        lambda task: (
            task.form is Form.PERMUTATIONS and koopmans_beckmann_form(task.program) is not None
        ),
        lambda task: assignment.AssignmentSearch(task),
        is_compiled=True,
    ),
    Entry(
        "linear",
        _has_few_products,
        lambda task: linear.LinearSearch(task),
        work_per_term=400,
        work_per_product=20_000,
        is_compiled=True,
        is_tree=True,
        keeps_ties=_always,
    ),
    Entry(
        "propagation",
        _has_int64_rows,
        lambda task: propagation.PropagationSearch(task),
        loading_work=10 * MILLISECOND,
        work_per_term=600,
        is_compiled=True,
        keeps_ties=_always,
    ),
    Entry(
        "partitioning",
        _may_partition,
        lambda task: partitioning.PatternSearch(task),
        loading_work=30 * MILLISECOND,
        work_per_term=1000,
    ),
]
