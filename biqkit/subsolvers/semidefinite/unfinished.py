"""The best bound that the steps of an unfinished tree prove, and the nodes which prove it.

Every step that holds for a target holds for a higher one. So under a target above an inner node's
certified bound, that node is a leaf, and whatever is still open below it does not matter.
"""

import math
from collections.abc import Mapping
from typing import Any

from biqkit.exact.penalties import Case
from biqkit.exact.program import Program
from biqkit.portfolio.state import Tree
from biqkit.subsolvers.semidefinite.node import HELD, WHOLE

Nodes = dict[int, list[dict[str, Any]]]
Proved = tuple[int, Nodes]  # No point that matters is above the bound, by these nodes.

# The checker rounds in its own way, so a bound is raised by this share of the objective's range.
_MARGIN = 1e-9


def bounded(tree: Tree) -> tuple[int, Nodes]:
    """A target that no point reaches, and the nodes of its proof."""
    records, program, split = tree.tally.records, tree.incumbent.program, tree.split
    options = [_of_case(tree, WHOLE, 1, program, None, has_nodes=split is None)]
    if split and records.get(1) == [{"step": "split"}]:
        cases = [_of_case(tree, HELD, 3, split.held.program, split.held)]
        if split.penalties:
            cases.append(_of_broken_case(tree))
        nodes = {path: steps for _, own in cases for path, steps in own.items()}
        options.append((max(bound for bound, _ in cases), {1: records[1], **nodes}))
    bound, nodes = min(options, key=lambda option: option[0])
    return max(bound + 1, tree.incumbent.target), nodes


def _of_broken_case(tree: Tree) -> Proved:
    split, records = tree.split, tree.tally.records
    assert split is not None
    options: list[Proved] = [(split.broken_ceiling, {2: [{"step": "penalised"}]})]
    if steps := records.get(2) or records.get(-2):
        case = split.broken(steps[0].get("halvings", 0))
        options += _of_nodes(records, 2, case.program, case, tree.incumbent.target - 1)
    return min(options, key=lambda option: option[0])


def _of_case(
    tree: Tree, number: int, root: int, program: Program, case: Case | None, has_nodes: bool = True
) -> Proved:
    """The best of the termwise bound, the nodes and each method."""
    records = tree.tally.records
    options: list[Proved] = [(_whole(program.ceiling, case), {root: [{"step": "ceiling"}]})]
    reduced = {0: records[0]} if 0 in records else {}
    if has_nodes:
        found = _of_nodes(records, root, program, case, tree.incumbent.target - 1)
        options += [(bound, nodes | reduced) for bound, nodes in found]
    for (_, own), method in tree.methods.items():
        if own == number and (proved := method.bound_step()) and math.isfinite(proved[0]):
            options.append((_whole(_raised(proved[0], program), case), {root: [proved[1]]}))
    return min(options, key=lambda option: option[0])


def _of_nodes(
    records: Mapping[int, list[dict[str, Any]]],
    root: int,
    program: Program,
    case: Case | None,
    floor: int,
) -> list[Proved]:
    """Nothing if an open node has no bound above it. A closed node counts as `floor`."""
    paths, caps, branches = [root], {}, set()
    for path in paths:
        if -path in records:
            caps[path] = _whole(_raised(records[-path][-1]["value"], program), case)
        if path in records and records[path][-1]["step"] == "branch":
            branches.add(path)
            paths += [2 * path, 2 * path + 1]
    bounds: dict[int, float] = {}
    for path in reversed(paths):
        below = floor if path in records else math.inf
        if path in branches:
            below = max(bounds[2 * path], bounds[2 * path + 1])
        bounds[path] = min(below, caps.get(path, math.inf))
    if bounds[root] == math.inf:
        return []
    nodes, kept = {}, [root]
    for path in kept:
        is_capped = caps.get(path, math.inf) <= bounds[root]
        nodes[path] = records[-path if is_capped else path]
        kept += [2 * path, 2 * path + 1] if path in branches and not is_capped else []
    return [(int(bounds[root]), nodes)]


def _raised(bound: float, program: Program) -> float:
    return bound if isinstance(bound, int) else bound + _MARGIN * (program.highest - program.lowest)


def _whole(bound: float, case: Case | None) -> int:
    """In the units of the tree's own program."""
    return math.floor(case.offset + case.unit * math.floor(bound) if case else bound)
