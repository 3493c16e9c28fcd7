"""Checking a proof's claim and its trees. It shares only the exact model layer with the solver."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from biqkit.exact.program import Program, objective_at
from biqkit.exact.reduction import Reduction
from biqkit.exact.spin import SpinForm, Subspace
from biqkit.model.errors import ProofError
from biqkit.model.model import Model
from biqkit.model.numbers import Array
from biqkit.model.terms import Terms
from biqkit.proof.duality import Duality, demand, indices, on_subspace


@dataclass(frozen=True)
class Verdict:
    """What a proof establishes. `status` is "optimal", "infeasible", or "cutoff": nothing beats `bound`."""

    status: str
    objective: float | None
    bound: float | None
    nodes: int


def check(model: Model, proof: dict[str, Any]) -> Verdict:
    """Raises ProofError unless the proof establishes its claim on this model."""
    try:
        with np.errstate(all="ignore"):
            return _check(model, proof)
    except ProofError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ProofError(f"the proof is malformed ({error!r})") from None


def _check(model: Model, proof: dict[str, Any]) -> Verdict:
    program = Program.of(model)
    demand(proof["fingerprint"] == program.fingerprint(), "the proof belongs to another instance")
    reduction = Reduction.replayed(program, proof["reduction"])
    demand(all(type(tree["target"]) is int for tree in proof["trees"]), "a target is not an integer")
    highest = math.floor(reduction.whole([tree["target"] - 1 for tree in proof["trees"]]))
    objective = bound = None
    if proof["status"] == "optimal":
        point = indices(proof["solution"], 2).astype(bool)
        demand(point.shape == (program.size,) and program.is_feasible(point), "the solution is not feasible")
        objective = bound = objective_at(model, point)
        demand(
            objective == proof["objective"] == proof["bound"],
            f"the solution has the value {objective}, not the claimed one",
        )
        demand(highest < program.value(point) + program.step, "the trees leave room for a better solution")
    elif proof["status"] == "cutoff":
        bound = program.reported_bound(highest)
        demand(bound == proof["bound"], f"the trees are for the bound {bound}, not the claimed one")
    else:
        demand(proof["status"] == "infeasible" and highest < program.lowest, "the trees leave room for a solution")
    trees = zip(reduction.programs, proof["trees"], strict=True)
    return Verdict(proof["status"], objective, bound, sum(_check_tree(block, tree) for block, tree in trees))


def _check_tree(program: Program, tree: dict[str, Any]) -> int:
    """No feasible point reaches the target. The walk starts from the whole space, so the leaves cover it."""
    form, pending, count = SpinForm.of(program), [("1", Subspace.whole(program.size + 1))], 0
    while pending:
        path, space = pending.pop()
        demand(path in tree["nodes"], f"node {path} is missing, so the leaves do not cover all solutions")
        try:
            children = _check_node(program, form, space, tree["nodes"][path], tree["target"])
        except ProofError as error:
            raise ProofError(f"node {path}: {error}") from None
        pending += [(f"{path}{bit}", child) for bit, child in enumerate(children)]
        count += 1
    return count


def _check_node(program: Program, form: SpinForm, space: Subspace, steps: Any, target: int) -> list[Subspace]:
    for step in steps:
        match step["step"]:
            case "imply":
                rows, merges = on_subspace(form.rows, space), _merges(step["merges"], space)
                for row, (i, j, sign) in zip(
                    indices(step["rows"], len(form.equal)).tolist(), merges.tolist(), strict=True
                ):
                    demand(
                        _is_broken(_row(rows, row), form.equal[row], (i, j, -sign)), "a row does not force its merge"
                    )
                space = space.merged(merges.tolist())
            case "fix":
                merges = _merges(step["merges"], space)
                demand(Duality(form, space, step).forces(merges, step["shift"], target), "a merge is not proved")
                space = space.merged(merges.tolist())
            case "branch":
                i, j, sign = _merges([step["merge"]], space)[0].tolist()
                return [space.merged([(i, j, side)]) for side in (-sign, sign)]
            case "bound":
                demand(Duality(form, space, step).is_below(target), "the bound does not hold")
                return []
            case "refute":
                row = int(indices(step["row"], len(form.equal)))
                demand(_is_broken(on_subspace(_row(form.rows, row), space), form.equal[row]), "the row can hold")
                return []
            case "point":
                point = space.point()
                demand(space.size == 1, "more than one point is left")
                demand(program.value(point) < target or not program.is_feasible(point), "its point reaches the target")
                return []
    raise ProofError("it is neither closed nor branched")


def _merges(stored: Any, space: Subspace) -> Array:
    merges = np.asarray(stored)
    ordered = (indices(merges[:, 0], space.size) < indices(merges[:, 1], space.size)).all()
    demand(merges.shape[1] == 3 and ordered and np.isin(merges[:, 2], (-1, 1)).all(), "a merge is invalid")
    return merges.astype(np.int64)


def _row(rows: Terms, row: int) -> Terms:
    return rows[slice(*np.searchsorted(rows.row, [row, row + 1]))]


def _is_broken(row: Terms, equal: bool, assumed: tuple[int, int, int] = (0, 0, 1)) -> bool:
    """Whether a row fails at every point with `x_j = sign x_i`, by the range or the divisibility of its values."""
    values = row.value.astype(np.int64)
    constant, known = row.second == 0, (row.first == assumed[0]) & (row.second == assumed[1]) & (row.second != 0)
    centre, free = values[constant].sum() + assumed[2] * values[known].sum(), np.abs(values[~constant & ~known])
    if equal and (centre > free.sum() or (len(free) and (centre + free.sum()) % (2 * np.gcd.reduce(free)))):
        return True
    return bool(centre + free.sum() < 0)
