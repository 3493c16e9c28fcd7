"""What the schedule costs: the default against the best single choice, on rows of 0.5 s or more.

    BIQKIT_DATA=DATA python benchmarks/schedule.py --match '^textbook' --out schedule.csv

It also bars the method that closed the default run, which shows what that method gains. All ratios
are of times plus 0.2 s.
"""

import statistics
from typing import Any

from survey import survey
from targets import solved

_SHORTEST = 0.5
_ADDED = 0.2
_SWITCHES = ["combinatorial=0", "structure=0", "methods=linear", "engine=lowrank"]


def seconds(row: dict[str, str], limit: float, setting: str) -> float:
    """A run that hits its limit counts with that limit."""
    result = solved(row, limit, "--set", setting)[0]
    return float(result["seconds"]) if result["status"] == "optimal" else limit


def measure(row: dict[str, str], limit: float) -> dict[str, Any] | None:
    result = solved(row, limit)[0]
    default, method = result["seconds"], result["proved_by"]
    if result["status"] != "optimal" or default < _SHORTEST or method in ("presolve", "termwise"):
        return None
    best, choice = default, "default"
    for setting in [f"methods={method}", *_SWITCHES]:
        if (own := seconds(row, best, setting)) < best:
            best, choice = own, setting
    without = seconds(row, 3 * default, f"methods=-{method}")
    best, choice = min((best, choice), (without, f"methods=-{method}"))
    return {
        "file": row["file"],
        "proved_by": method,
        "default": round(default, 2),
        "best_choice": choice,
        "over_best": round((default + _ADDED) / (best + _ADDED), 2),
        "gain": round((without + _ADDED) / (default + _ADDED), 2),
    }


def summary(lines: list[Any]) -> str:
    ratios = [float(line["over_best"]) for line in lines]
    mean = statistics.geometric_mean(ratios)
    return f"default over best on {len(lines)} rows: {mean:.2f}, and {max(ratios)} at worst"


if __name__ == "__main__":
    survey(__doc__, measure, summary)
