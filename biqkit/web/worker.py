"""One solve for the web page, in the folder that holds its upload. It reports as lines of JSON."""

import json
import os
import re
import sys
import threading
import warnings
from dataclasses import asdict
from typing import Any

from biqkit._running import run
from biqkit.formats import source
from biqkit.kernels.compiling import on_compilation
from biqkit.model.errors import InputError
from biqkit.model.result import Progress
from biqkit.problems._instances import instance_in


def _send(kind: str, content: Any) -> None:
    print(json.dumps([kind, content]), flush=True)


def solve(order: dict[str, Any]) -> None:
    # Only the extension of the user's file name is used, as a clue to the format.
    path = "instance" + re.sub(r"[^.a-z0-9]", "", source.suffix_of(order["name"]))[:10]
    os.rename("upload", path)
    source.MOST_BYTES = order["most_bytes"]
    # Standard input closes on a cancel, and also if the server dies.
    listener = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    listener.start()

    def report(progress: Progress) -> bool:
        _send("progress", asdict(progress) | {"gap": progress.gap})
        return not listener.is_alive()

    def named(message: object) -> str:
        return str(message).replace(path, order["name"] or "the instance", 1)

    warnings.showwarning = lambda message, *_: _send("note", named(message))  # type: ignore[assignment]
    try:
        instance = instance_in(
            path, order["problem"], **{key: order.get(key) for key in ("k", "unweighted", "maximize")}
        )
        options = {key: order.get(key) for key in ("time_limit", "node_limit", "gap")} | {
            "callback": report,
            "workers": 1,
        }
        with on_compilation(lambda: _send("note", "Compiling the kernels for this machine. This happens once.")):
            result = run(instance, options)
    except InputError as error:
        return _send("error", named(error))
    _send("result", result.to_dict())
    with warnings.catch_warnings(action="ignore"):
        result.plot("picture.png")


if __name__ == "__main__":
    solve(json.loads(sys.argv[1]))
