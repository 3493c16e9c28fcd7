"""Writing the proof of a run: of its answer, or of its solution and bound if a limit ended it."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from biqkit.model.errors import InputError, note
from biqkit.model.options import FilePath
from biqkit.model.result import Result
from biqkit.portfolio.state import Forest, Tree
from biqkit.proof.file import Claim, read_proof, write_proof
from biqkit.proof.spill import Spill, SpilledRecords
from biqkit.subsolvers.semidefinite.unfinished import bounded


@contextmanager
def steps_on_disk(forest: Forest, path: FilePath) -> Iterator[None]:
    with closing(Spill(path)) as spill:
        for tree in forest.trees:
            tree.tally.records = SpilledRecords(spill, tree.tally.records)
        yield


def save_proof(path: FilePath, problem: Mapping[str, Any], result: Result, forest: Forest) -> None:
    trees = [bounded(tree) if len(tree) else _closed(tree) for tree in forest.trees]
    claim = Claim(result.status, result.objective, result.bound, forest.solution())
    highest = math.floor(forest.reduction.whole([target - 1 for target, _ in trees]))
    if forest.open_nodes and not (forest.is_settled and highest <= forest.bound):
        cause = "the search ended early" + ("" if forest.is_settled else f" ({result.status})")
        if _holds_full_proof(path, forest):
            note(f"{cause}, so the full proof in this file is kept", path)
            return
        claim = claim._replace(status="bounded", bound=forest.program.reported_bound(highest))
        note(f"{cause}, so this proves only the bound {claim.bound}", path)
    write_proof(path, problem, claim, forest.reduction, forest.split, trees)


def _holds_full_proof(path: FilePath, forest: Forest) -> bool:
    try:
        old = read_proof(path) if os.path.isfile(path) else {}
    except InputError:
        return False
    is_same = old.get("fingerprint") == forest.program.fingerprint()
    return is_same and old.get("status") in ("optimal", "infeasible")


def _closed(tree: Tree) -> tuple[int, dict[int, list[dict[str, Any]]]]:
    records = tree.tally.records
    return tree.incumbent.target, {path: records[path] for path in records if path >= 0}
