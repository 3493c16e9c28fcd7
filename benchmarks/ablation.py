"""What each subsolver gains: the time without it, over the default's time.

    BIQKIT_DATA=DATA python benchmarks/ablation.py --limit 10 --out ablation.csv

A run without a subsolver ends at 4 times the default's time, so no gain is above 4. The linear
tree also shares cuts. Any other subsolver that neither closed a row nor found a solution there has
only cost its own time, and needs no run.
"""

import json
import statistics
from collections import defaultdict
from typing import Any

from survey import ADDED, instance_of, solved_here, survey

from biqkit.subsolvers.table import TABLE

_MAX_GAIN = 4
_LARGE_GAIN = 3
_NAMES = {entry.name for entry in TABLE}


def measure(row: dict[str, str], limit: float) -> dict[str, Any] | None:
    instance = instance_of(row)
    default = solved_here(instance, limit)
    if default.proved_by is None:
        return None
    gains, base = {}, default.seconds + ADDED
    for name, seconds, solutions, _ in default._methods:  # noqa: SLF001
        if name not in _NAMES:
            continue
        if name in (default.proved_by, "linear") or solutions:
            without = solved_here(instance, _MAX_GAIN * base - ADDED, methods=f"-{name}")
            gains[name] = round(min((without.seconds + ADDED) / base, _MAX_GAIN), 2)
        else:
            gains[name] = round((base - seconds) / base, 2)
    return {"group": row["group"], "file": row["file"], "gains": json.dumps(gains)}


def summary(lines: list[Any]) -> str:
    by_name = defaultdict(list)
    for line in lines:
        for name, gain in json.loads(line["gains"]).items():
            by_name[name].append((gain, line["group"]))
    table = ["| subsolver | rows | mean gain | rows with a gain of 3 or more | in groups |"]
    table.append("|---|---|---|---|---|")
    for name, pairs in sorted(by_name.items()):
        mean = statistics.geometric_mean(gain for gain, _ in pairs)
        large = [group for gain, group in pairs if gain >= _LARGE_GAIN]
        groups = ", ".join(sorted(set(large)))
        table.append(f"| `{name}` | {len(pairs)} | {mean:.2f} | {len(large)} | {groups} |")
    return "\n".join(table)


if __name__ == "__main__":
    survey(__doc__, measure, summary)
