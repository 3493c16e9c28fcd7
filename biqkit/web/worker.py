"""The process that runs one solve for the web page.

It starts in the folder that holds the upload, and reports in lines of JSON on standard output.
"""

import json
import os
import re
import sys
import threading
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

from biqkit.api.iis import find_iis
from biqkit.api.running import run
from biqkit.api.scoring import scored
from biqkit.formats import loading
from biqkit.formats.source import suffix_of
from biqkit.kernels.compiling import on_compilation, while_compiling
from biqkit.model.errors import InputError, MissingExtraError
from biqkit.model.model import Model
from biqkit.model.options import Options, Reading
from biqkit.model.progress import Progress, time_text
from biqkit.problems.common.catalogue import problem_named
from biqkit.problems.common.instances import WrongInputError, instance_in
from biqkit.web.form import in_page_words

_MAX_SUFFIX_LENGTH = 10
_SAMPLES = "samples"
_COMPILING = "Compiling the kernels for this machine. This happens once."


def _send(kind: str, content: Any) -> None:
    print(json.dumps([kind, content]), flush=True)


def solve(spec: dict[str, Any]) -> None:
    """Solve the upload as the request `spec` says, or score the samples that are appended to it.

    Each line of the report is a kind ("progress", "note", "result" or "error") and its content.
    """
    # Of the user's file name only the extension is used, as a clue to the format.
    path = "instance" + re.sub(r"[^.a-z0-9]", "", suffix_of(spec["name"]))[:_MAX_SUFFIX_LENGTH]
    os.rename("upload", path)
    has_samples = _split_off_samples(Path(path), spec["samples_bytes"])
    loading.MAX_BYTES = spec["most_bytes"]
    listener = _listen_for_cancel()

    def report(progress: Progress) -> bool:
        left = time_text(progress.seconds_left) if progress.seconds_left else None
        _send("progress", asdict(progress) | {"gap": progress.gap, "time_left": left})
        return not listener.is_alive()

    def end_if_cancelled() -> None:
        if not listener.is_alive():
            os._exit(0)

    def worded(message: object) -> str:
        return in_page_words(str(message)).replace(path, spec["name"] or "the instance", 1)

    warnings.showwarning = lambda message, *_: _send("note", worded(message))  # type: ignore[assignment]
    try:
        options = Options(**spec["limits"], callback=report, workers=1)
        instance = instance_in(path, spec["problem"], Reading(**spec["reading"]), **spec["choices"])
        with on_compilation(lambda: _send("note", _COMPILING)), while_compiling(end_if_cancelled):
            result = scored(instance, _SAMPLES, options) if has_samples else run(instance, options)
            content = result.to_dict()
            if content["status"] == "infeasible":
                content |= _conflict(instance.model, options, listener)
    except WrongInputError as error:
        _send("error", _advice_on(error))
    except (InputError, MissingExtraError) as error:
        _send("error", worded(error))
    else:
        _send("result", content)
        with warnings.catch_warnings(action="ignore"):
            result.plot("picture.png")


def _listen_for_cancel() -> threading.Thread:
    """A thread that ends when the server closes its pipe, on a cancel or by dying.

    The pipe arrives as standard input, and is moved away from there first. scipy's BLAS inspects
    standard input as it loads, and on Windows that waits for any pending read of the same pipe.
    """
    pipe = os.dup(sys.stdin.fileno())
    with open(os.devnull) as null:
        os.dup2(null.fileno(), sys.stdin.fileno())
    listener = threading.Thread(target=os.read, args=(pipe, 1), daemon=True)
    listener.start()
    return listener


def _conflict(model: Model, options: Options, listener: threading.Thread) -> dict[str, Any]:
    """The result's fields for an IIS. Its search gets the full time limit again."""
    plain = Options(
        time_limit=options.time_limit, callback=lambda _: not listener.is_alive(), workers=1
    )
    try:
        found = find_iis(model, plain)
    except InputError:
        return {}
    return found.to_dict() | {"summary": found.summary()}


def _split_off_samples(path: Path, length: int) -> bool:
    """Move the upload's last `length` bytes to the samples file. Returns whether there are any."""
    if length > 0:
        data = path.read_bytes()
        Path(_SAMPLES).write_bytes(data[-length:])
        path.write_bytes(data[:-length])
    return length > 0


def _advice_on(error: WrongInputError) -> str:
    menu = problem_named("bqp").menu
    if error.is_model:
        return f"This is a model, not a graph or a matrix. Under “Find”, choose “{menu}”."
    return (
        "This is a graph or a matrix, not a model. Under “Find”, choose one of the other problems."
    )


if __name__ == "__main__":
    solve(json.loads(sys.argv[1]))
