"""What a checkpoint holds: the reduction, and each tree's incumbent, open nodes and records."""

import math
import os
from typing import Any

import numpy as np

from biqkit.bounds.cuts.cuts import LONGEST, Cuts
from biqkit.bounds.multipliers import Multipliers, Products, WarmStart
from biqkit.exact.cutoff import least_better
from biqkit.exact.legacy import matching
from biqkit.exact.listing import SolutionList
from biqkit.exact.penalties import Split
from biqkit.exact.program import Program
from biqkit.exact.reduction import replayed
from biqkit.exact.subspace import Subspace
from biqkit.formats.archive import read_archive, write_archive
from biqkit.model.errors import InputError
from biqkit.model.numbers import Array
from biqkit.model.options import FilePath
from biqkit.model.settings import METHODS
from biqkit.portfolio.state import TERMWISE, Forest, Tree
from biqkit.subsolvers.job import Job
from biqkit.subsolvers.semidefinite.node import Node

VERSION = 4
Stored = dict[str, Any]
# Only so many bytes of warm starts are kept, so that writing takes a moment. Others resume cold.
_MOST_START_BYTES = 2**25


def write_checkpoint(path: FilePath, forest: Forest, recording: bool) -> None:
    room = _MOST_START_BYTES // max(1, len(forest.trees))
    content = {
        "fingerprint": forest.program.fingerprint(),
        "least": forest.least,
        "recording": recording,
        "reduction": forest.reduction.stored(),
        "penalties": forest.split and forest.split.stored(),
        "listing": forest.listing and forest.listing.stored(),
        "trees": [_stored_tree(tree, room) for tree in forest.trees],
    }
    write_archive(path, "checkpoint", VERSION, content)


def read_checkpoint(path: FilePath) -> Stored:
    return read_archive(path, "checkpoint", range(1, VERSION + 1))


def _stored_tree(tree: Tree, room: int) -> Stored:
    """The best nodes keep their warm starts, as far as `room` bytes go. Siblings share one."""
    nodes = sorted(tree, key=lambda node: -node.estimate)
    numbers: dict[int, int] = {}
    starts: list[Stored] = []
    for node in nodes:
        is_stored = node.start and not node.start.splitting  # ADMM's matrices are too large
        if is_stored and node.start and node.origin and id(node.start) not in numbers:
            room -= node.start.bytes
            if room > 0:
                numbers[id(node.start)] = len(starts)
                starts.append(_stored_start(node.start, node.origin))
    shape = len(nodes), tree.incumbent.program.size + 1
    listed = tree.incumbent.kept() if isinstance(tree.incumbent, SolutionList) else []
    states = {key: state for key, method in tree.methods.items() if (state := method.stored())}
    return {
        "methods": [[*key, state] for key, state in (tree.resumed_methods | states).items()],
        "ceilings": [[*key, value] for key, value in tree.ceilings.items() if math.isfinite(value)],
        "best": tree.incumbent.point,
        "listed": np.packbits(np.array(listed, bool).reshape(len(listed), shape[1] - 1), 1),
        "target": tree.incumbent.target,
        "nodes": tree.tally.nodes,
        "relaxations": tree.tally.relaxations,
        "closed_by": tree.closed_by,
        "root_bound": tree.root_bound,
        "records": {f"{path:x}": steps for path, steps in tree.tally.records.items()},
        "starts": starts,
        "open": [
            [f"{node.path:x}", node.bound, node.estimate, numbers.get(id(node.start))]
            for node in nodes
        ],
        "cases": [node.case for node in nodes],
        "where": np.array([node.space.where for node in nodes], np.int32).reshape(shape),
        "sign": np.array([node.space.sign for node in nodes], np.int8).reshape(shape),
    }


def _stored_start(start: WarmStart, origin: Subspace) -> Stored:
    multipliers = start.multipliers
    return {
        "where": origin.where,
        "sign": origin.sign,
        "factor": start.factor,
        "scale": multipliers.scale,
        "diagonal": multipliers.diagonal,
        "cuts": multipliers.cuts,
        "products": multipliers.products,
    }


def resumed(path: FilePath, program: Program, job: Job) -> tuple[Forest, str | None]:
    """The stored search, and any reason why its closed nodes do not hold for today's program."""
    content = read_checkpoint(path)
    try:
        match = matching(job.family.model, program, content["fingerprint"])
        if match is None:
            raise InputError(
                "the checkpoint belongs to another instance, or to another problem on it"
            )
        _check_settings(content, match.program, job)
        reduction = replayed(match.program, content["reduction"])
        penalties = content.get("penalties")
        split = None if penalties is None else Split.replayed(reduction.last.program, penalties)
        forest = Forest(reduction, content["least"], job.settings.memory, split, job.listing)
        for tree, stored in zip(forest.trees, content["trees"], strict=True):
            _restore(tree, stored, job.recording)
    except InputError as error:
        raise InputError(error.cause, os.fspath(path)) from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"the checkpoint is damaged ({error!r})", os.fspath(path)) from None
    doubt = match.doubt or ("it loosened the constraints" if match.is_looser else None)
    return forest, doubt and f"version {match.version} wrote this checkpoint, and {doubt}"


def _check_settings(content: Stored, program: Program, job: Job) -> None:
    settings = job.settings
    if settings.soln_value_provided and content["least"] != least_better(
        program, settings.soln_value
    ):
        raise InputError("the checkpoint was made with another soln_value")
    if content.get("listing") != (job.listing and job.listing.stored()):
        raise InputError("the checkpoint was made with another choice of all_optima and solutions")
    if job.recording and not content["recording"]:
        raise InputError("the checkpoint was made without --proof, so it lacks the closed nodes")
    is_presolved = content["reduction"] or content.get("penalties") is not None
    if is_presolved and (job.hooks or not (job.extras.reducible or job.extras.divisible)):
        raise InputError(
            "the checkpoint is of a presolved problem, which these heuristics cannot work on"
        )


def _restore(tree: Tree, stored: Stored, recording: bool) -> None:
    incumbent, program = tree.incumbent, tree.incumbent.program
    if stored["best"] is not None:
        incumbent.offer(stored["best"].astype(bool).reshape(program.size))
    for packed in stored.get("listed", ()):
        incumbent.offer(np.unpackbits(packed, count=program.size).astype(bool))
    if stored["target"] >= incumbent.target + program.step:
        raise ValueError("the solution does not have the recorded value")
    tree.tally.nodes = int(stored["nodes"])
    tree.tally.relaxations = int(stored.get("relaxations", tree.tally.nodes))
    tree.closed_by = (
        stored.get("closed_by") if stored.get("closed_by") in (*METHODS, TERMWISE) else None
    )
    for name, case, state in stored.get("methods", ()):
        tree.resumed_methods[name, case] = state
    for name, case, ceiling in stored.get("ceilings", ()):
        tree.lower_ceiling(name, case, ceiling)
    tree.root_bound = stored["root_bound"]
    if recording:
        tree.tally.records.update(
            {int(path, 16): steps for path, steps in stored["records"].items()}
        )
    starts = [_restored_start(start, program) for start in stored["starts"]]
    cases = stored.get("cases", [0] * len(stored["open"]))
    lines = zip(stored["open"], stored["where"], stored["sign"], cases, strict=True)
    for (path, bound, estimate, number), where, sign, case in lines:
        if not isinstance(bound, int | float):
            raise TypeError("a bound is not a number")
        start = (None, None) if number is None else starts[number]
        node = Node(int(path, 16), _space(where, sign, program), bound, float(estimate), *start)
        node.case = int(case)
        tree.frontier.extend([node], may_dive=False)


def _space(where: Array, sign: Array, program: Program) -> Subspace:
    """Kernels do not check indices, so all of them are checked here."""
    has_no_gaps = np.diff(np.maximum.accumulate(where)).max(initial=0) <= 1
    is_ordered = where[0] == where.min() == 0 and has_no_gaps
    fits = where.shape == sign.shape == (program.size + 1,)
    if not (fits and is_ordered and (abs(sign) == 1).all()):
        raise ValueError("a node is not a subspace")
    return Subspace(where.astype(np.int32), sign.astype(np.int8), int(where.max()) + 1)


def _restored_start(stored: Stored, program: Program) -> tuple[WarmStart, Subspace]:
    origin = _space(stored["where"], stored["sign"], program)
    cuts, products = Cuts(*stored["cuts"]), Products(*stored["products"])
    limits = [
        (cuts.literals, 2 * origin.size),
        (cuts.sizes, LONGEST + 1),
        (products.literals, 2 * origin.size),
        (products.rows, math.inf),  # The explorer drops those of rows that it lacks.
    ]
    in_range = all(((array >= 0) & (array < limit)).all() for array, limit in limits)
    groups = cuts, products, (stored["factor"], stored["diagonal"], origin.leaders)
    lengths_agree = all(len({*map(len, group)}) == 1 for group in groups)
    are_cuts = cuts.literals.shape[1] == LONGEST and (cuts.sizes % 2 == 1).all()
    if not (in_range and lengths_agree and are_cuts):
        raise ValueError("a warm start does not fit its node")
    multipliers = Multipliers(stored["diagonal"], cuts, products, float(stored["scale"]))
    return WarmStart(stored["factor"], multipliers), origin
