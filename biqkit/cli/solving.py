"""What the solving commands do: read each file, solve it, and print and save the results."""

import json
import os
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from biqkit.cli.display import Display
from biqkit.cli.guard import BAD_INPUT, INTERRUPTED, printable, say
from biqkit.cli.options import Shared
from biqkit.formats.atomic import check_writable, write_text
from biqkit.formats.parameters import read_parameters, settings_for
from biqkit.formats.solutions import RESULT_VERSION, read_solution
from biqkit.formats.source import suffix_of
from biqkit.model.errors import InputError
from biqkit.model.result import Result
from biqkit.model.settings import parameter
from biqkit.problems._instances import instance_in
from biqkit.report import tables

_ONE_FILE_ONLY = ("plot", "initial", "checkpoint", "resume", "proof")
_PASSED_ON = ("checkpoint", "checkpoint_every", "resume", "proof")


def solve_files(name: str, choices: Mapping[str, Any], shared: Shared) -> None:
    options = {"params": _parameters(shared), **{key: getattr(shared, key) for key in _PASSED_ON}}
    _check_files(shared)
    entries: list[tables.Entry] = []
    status = 0
    with ExitStack() as stack:
        if shared.cluster:
            from biqkit.search.parallel.cluster import connected

            options["executor"] = stack.enter_context(connected(shared.cluster))
        for file in shared.files:
            try:
                entries.append((file, _solve(file, name, choices, shared, options)))
            except (InputError, KeyboardInterrupt) as error:
                if len(shared.files) == 1 and not hasattr(error, "result"):
                    raise
                if isinstance(error, KeyboardInterrupt):
                    status = INTERRUPTED
                    break
                say(f"error: {error}")
                entries.append((file, getattr(error, "result", str(error))))
                status = BAD_INPUT
            if getattr(entries[-1][1], "status", None) == "interrupted":
                status = INTERRUPTED
                break
            if len(entries) < len(shared.files):
                _save(entries, shared)  # so that a crash in a long batch loses nothing
    print(json.dumps(_as_json(entries, shared)) if shared.json else _as_text(entries, shared), flush=True)
    _save(entries, shared)
    if shared.plot and isinstance(result := entries[0][1], Result):
        result.plot(shared.plot)
    sys.exit(status)


def _solve(file: str, name: str, choices: Mapping[str, Any], shared: Shared, options: dict[str, Any]) -> Result:
    instance = instance_in(file, name, shared.format, shared.decimal, **choices)
    initial = read_solution(shared.initial, instance.model.variables) if shared.initial else None
    from biqkit._running import run  # after reading, so that bad input is refused at once

    with Display(file, shared.quiet, shared.verbose) as display:
        try:
            return run(instance, options | {"initial": initial, "callback": display.progress}, display.log)
        except InputError as error:
            error.file = error.file or (shared.initial if "initial" in error.cause else file)
            raise


def _parameters(shared: Shared) -> dict[str, Any]:
    values = read_parameters(shared.params) if shared.params else {}
    for assignment in shared.set:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, not {assignment!r}")
        values.update([parameter(name.strip(), value)])
    for name in ("time_limit", "node_limit", "gap", "seed", "workers", "engine"):
        if getattr(shared, name) is not None:
            values.update([parameter(name, getattr(shared, name))])
    if 0 in (shared.time_limit, shared.node_limit):
        raise InputError("a limit must be positive; leave it out for none")
    values |= {"root": True} if shared.root_only else {}
    settings_for("generic", values)
    return values


def _check_files(shared: Shared) -> None:
    """Before a long run, not after it."""
    for option in _ONE_FILE_ONLY:
        if getattr(shared, option) and len(shared.files) > 1:
            raise InputError(f"--{option} needs a single instance")
    taken = {os.path.realpath(file) for file in (*shared.files, shared.params) if file}
    for path in filter(None, (shared.output, shared.plot, shared.checkpoint, shared.proof)):
        if path == "-" or os.path.realpath(path) in taken:
            raise InputError("cannot write: each output needs a file of its own, and none may replace an input", path)
        taken.add(os.path.realpath(path))
        check_writable(path)
    if shared.plot:
        from biqkit.report.plot import picture_format

        picture_format(shared.plot)


def _as_json(entries: list[tables.Entry], shared: Shared) -> dict[str, Any]:
    if len(shared.files) == 1 and isinstance(result := entries[0][1], Result):
        return result.to_dict()
    return {"results": list(map(tables.as_dict, entries))}


def _as_text(entries: list[tables.Entry], shared: Shared) -> str:
    if len(shared.files) == 1:
        return str(entries[0][1])
    return tables.as_text([(printable(file), result) for file, result in entries])


def _save(entries: list[tables.Entry], shared: Shared) -> None:
    if shared.output and suffix_of(shared.output) == ".csv":
        write_text(shared.output, tables.as_csv(entries))
    elif shared.output:
        write_text(shared.output, json.dumps({"format_version": RESULT_VERSION, **_as_json(entries, shared)}) + "\n")
