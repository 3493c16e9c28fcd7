"""The state of a search on disk."""

import os
from typing import Any

import numpy as np

from biqkit.bounds.cuts.cuts import LONGEST, Cuts
from biqkit.bounds.multipliers import Multipliers, Products, WarmStart
from biqkit.exact.program import Program
from biqkit.exact.reduction import Reduction
from biqkit.exact.spin import Subspace
from biqkit.formats.archive import read_archive, write_archive
from biqkit.formats.source import FilePath
from biqkit.model.errors import InputError, note
from biqkit.search.job import Job
from biqkit.search.limits import Limits
from biqkit.search.node import Node
from biqkit.search.tree import Forest, Tree

VERSION = 1
_MOST_START_BYTES = 2**25  # of warm starts, so that writing takes a moment. The other nodes resume cold.


class Checkpoints:
    def __init__(self, path: FilePath | None, every: float, forest: Forest, job: Job, limits: Limits) -> None:
        self._path, self._every, self._forest, self._job, self._limits = path, every, forest, job, limits
        self._due = min(every, 1.0)

    def write_if_due(self) -> None:
        if self._path and self._limits.elapsed >= self._due:
            self.write()
            self._due = self._limits.elapsed + self._every

    def write(self) -> None:
        """A failure, such as a full disk, leaves the last checkpoint whole and the search running."""
        if not self._path:
            return
        forest = self._forest
        content = {
            "fingerprint": forest.program.fingerprint(),
            "least": forest.least,
            "recording": self._job.recording,
            "reduction": forest.reduction.stored(),
            "trees": [_stored_tree(tree, _MOST_START_BYTES // len(forest.trees)) for tree in forest.trees],
        }
        try:
            write_archive(self._path, "checkpoint", VERSION, content)
        except InputError as error:
            note(f"{error}; the last checkpoint is unchanged")


def _stored_tree(tree: Tree, room: int) -> dict[str, Any]:
    nodes = sorted(tree, key=lambda node: -node.estimate)
    numbers: dict[int, int] = {}
    starts: list[dict[str, Any]] = []
    for node in nodes:
        if node.start and node.origin and id(node.start) not in numbers and (room := room - node.start.bytes) > 0:
            numbers[id(node.start)] = len(starts)
            starts.append(_stored_start(node.start, node.origin))
    shape = len(nodes), tree.incumbent.program.size + 1
    return {
        "best": tree.incumbent.point,
        "target": tree.incumbent.target,
        "nodes": tree.tally.nodes,
        "root_bound": tree.root_bound,
        "records": {f"{path:x}": steps for path, steps in tree.tally.records.items()},
        "starts": starts,
        "open": [[f"{node.path:x}", node.bound, node.estimate, numbers.get(id(node.start))] for node in nodes],
        "where": np.array([node.space.where for node in nodes], np.int32).reshape(shape),
        "sign": np.array([node.space.sign for node in nodes], np.int8).reshape(shape),
    }


def _stored_start(start: WarmStart, origin: Subspace) -> dict[str, Any]:
    multipliers = start.multipliers
    parts = {"diagonal": multipliers.diagonal, "cuts": multipliers.cuts, "products": multipliers.products}
    return {"where": origin.where, "sign": origin.sign, "factor": start.factor, "scale": multipliers.scale, **parts}


def resumed(path: FilePath, program: Program, least: int | None, job: Job) -> Forest:
    content, name = read_archive(path, "checkpoint", [VERSION]), os.fspath(path)
    try:
        if content["fingerprint"] != program.fingerprint():
            raise InputError("the checkpoint belongs to another instance, or to another problem on it", name)
        if job.settings.soln_value_provided and least != content["least"]:
            raise InputError("the checkpoint was made with another soln_value", name)
        if job.recording and not content["recording"]:
            raise InputError("the checkpoint was made without --proof, so it lacks the closed nodes", name)
        if content["reduction"] and (job.hooks or not job.extras.reducible):
            raise InputError("the checkpoint is of a presolved problem, which these heuristics cannot work on", name)
        forest = Forest(Reduction.replayed(program, content["reduction"]), content["least"], job.settings.memory)
        for tree, stored in zip(forest.trees, content["trees"], strict=True):
            _restore(tree, stored, job.recording)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"the checkpoint is damaged ({error!r})", name) from None
    return forest


def _restore(tree: Tree, stored: dict[str, Any], recording: bool) -> None:
    incumbent = tree.incumbent
    if stored["best"] is not None:
        incumbent.offer(stored["best"].astype(bool).reshape(incumbent.program.size))
    if not 0 <= stored["target"] - incumbent.target < incumbent.program.step and stored["target"] > incumbent.target:
        raise ValueError("the solution does not have the recorded value")
    tree.tally.nodes, tree.root_bound = int(stored["nodes"]), stored["root_bound"]
    tree.tally.records.update({int(path, 16): steps for path, steps in stored["records"].items() if recording})
    starts = [_restored_start(start, incumbent.program) for start in stored["starts"]]
    lines = zip(stored["open"], stored["where"], stored["sign"], strict=True)
    for (path, bound, estimate, number), where, sign in lines:
        start = (None, None) if number is None else starts[number]
        node = Node(int(path, 16), _space(where, sign, incumbent.program), bound + 0, float(estimate), *start)
        tree.frontier.extend([node], may_dive=False)


def _space(where: Any, sign: Any, program: Program) -> Subspace:
    """Kernels do not check indices, so all of them are checked here."""
    ordered = where[0] == where.min() == 0 and np.diff(np.maximum.accumulate(where)).max(initial=0) <= 1
    if not (where.shape == sign.shape == (program.size + 1,) and ordered and (abs(sign) == 1).all()):
        raise ValueError("a node is not a subspace")
    return Subspace(where.astype(np.int32), sign.astype(np.int8), int(where.max()) + 1)


def _restored_start(stored: dict[str, Any], program: Program) -> tuple[WarmStart, Subspace]:
    origin, cuts, products = (
        _space(stored["where"], stored["sign"], program),
        Cuts(*stored["cuts"]),
        Products(*stored["products"]),
    )
    limits = (cuts.literals, 2 * origin.size), (cuts.sizes, LONGEST + 1), (products.literals, 2 * origin.size)
    in_range = all(
        ((array >= 0) & (array < limit)).all() for array, limit in (*limits, (products.rows, 4 * len(program.equal)))
    )
    lengths = [{*map(len, group)} for group in (cuts, products, (stored["factor"], stored["diagonal"], origin.leaders))]
    if (
        not in_range
        or any(len(group) > 1 for group in lengths)
        or cuts.literals.shape[1] != LONGEST
        or (cuts.sizes % 2 == 0).any()
    ):
        raise ValueError("a warm start does not fit its node")
    return WarmStart(stored["factor"], Multipliers(stored["diagonal"], cuts, products, float(stored["scale"]))), origin
