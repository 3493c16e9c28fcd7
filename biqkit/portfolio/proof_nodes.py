"""Where a subproblem's nodes stand in the proof of its block.

A subsolver numbers its nodes from the path 1. In a block that is split, path 1 is the split, and
its children 2 and 3 are the roots of the broken and the held region.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from biqkit.exact.subproblem import Region, Subproblem
from biqkit.portfolio.state import TERMWISE, Block
from biqkit.proof.log import Nodes, Proved
from biqkit.proof.steps import Step

ROOTS = {Region.WHOLE: 1, Region.BROKEN: 2, Region.HELD: 3}
SPLIT: Nodes = {1: [{"step": "split"}]}
# The checker rounds in its own way, so a float bound is raised by this share of the values' range.
_MARGIN = 1e-9


class RegionProof(NamedTuple):
    """By these nodes, no point of the region that matters is above the bound, in block units."""

    region: Region
    bound: float
    nodes: Nodes


def termwise(block: Block, region: Region) -> RegionProof:
    step: Step = {"step": "penalised" if region is Region.BROKEN else "ceiling"}
    return RegionProof(region, block.bounds[TERMWISE, region], {ROOTS[region]: [step]})


def placed(subproblem: Subproblem, proved: Proved) -> RegionProof:
    bound, program = proved.bound, subproblem.program
    if not isinstance(bound, int) and math.isfinite(bound):
        bound += _MARGIN * (program.highest - program.lowest)
    nodes = block_nodes(subproblem.region, subproblem.halvings, proved.nodes)
    return RegionProof(subproblem.region, subproblem.block_bound(bound), nodes)


def block_nodes(region: Region, halvings: int | None, own: Nodes) -> Nodes:
    """The root of the broken region also says which of its forms was searched."""
    if region is Region.WHOLE:
        return own
    nodes = {block_path(region, path): steps for path, steps in own.items()}
    for root in {2, -2} & nodes.keys():
        if halvings is None:
            nodes[root] = [{"step": "elastic", "by": nodes[root][0]}]
        else:
            nodes[root] = [{"step": "weaken", "halvings": halvings}, *nodes[root]]
    return nodes


def own_nodes(region: Region, nodes: Mapping[int, list[Step]]) -> Nodes:
    """The inverse of `block_nodes`, for the semidefinite tree."""
    return {
        own_path(region, path): [step for step in steps if step["step"] != "weaken"]
        for path, steps in nodes.items()
        if is_in(region, path)
    }


def is_in(region: Region, path: int) -> bool:
    """Path 0, the reduction of the root, belongs to the held region if there is one."""
    if path == 0 or region is Region.WHOLE:
        return region is not Region.BROKEN
    return abs(path) >> max(path.bit_length() - 2, 0) == ROOTS[region]


def block_path(region: Region, path: int) -> int:
    if path <= 0:
        return path and -block_path(region, -path)
    return path + (ROOTS[region] - 1 << path.bit_length() - 1)


def own_path(region: Region, path: int) -> int:
    if path <= 0 or region is Region.WHOLE:
        return -own_path(region, -path) if path < 0 else path
    return path - (ROOTS[region] - 1 << path.bit_length() - 2)
