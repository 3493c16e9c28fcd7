"""Solve the rows of targets.csv or wider.csv on one core each. The same --out resumes a run.

    BIQKIT_DATA=DATA python benchmarks/targets.py --match '^qaplib' --limit 120 --out qaplib.csv

A claim that contradicts a listed optimum or a best known value stops the run.
"""

import argparse
import json
import math
import re
import shlex
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from solvers import output_of
from suite import data_folder, listed, read_table, write_table

_AGREEMENT = 1e-9  # some listed values have only ten digits
_READING_SECONDS = 120


def solved(row: dict[str, str], limit: float, *flags: object) -> tuple[dict[str, Any], int]:
    """The result of one row on one core, and the megabytes that it took."""
    command = [sys.executable, "-m", "biqkit", row["command"], data_folder() / row["file"]]
    command += [*shlex.split(row.get("args", "")), "--json", "-q", "--workers", 1]
    text, megabytes = output_of([*command, "--time-limit", limit, *flags], limit + _READING_SECONDS)
    return json.loads(text), megabytes


def measure(row: dict[str, str], options: argparse.Namespace) -> dict[str, Any]:
    flags = [word for setting in options.set for word in ("--set", setting)]
    result, megabytes = solved(row, options.limit, *flags)
    figures = {key: result[key] for key in ("status", "objective", "bound", "nodes", "proved_by")}
    place = {key: row[key] for key in ("group", "file", "best")}
    return place | figures | {"seconds": round(result["seconds"], 2), "megabytes": megabytes}


def is_contradicted(row: dict[str, str], line: dict[str, Any]) -> bool:
    """Whether a proved optimum differs from the result, or lies beyond its bound."""
    best, objective, bound = float(row["best"]), line["objective"], line["bound"]
    if bound is None:
        return True
    if objective is None or any(
        math.isclose(best, x, rel_tol=_AGREEMENT) for x in (objective, bound)
    ):
        return False
    if objective == bound:
        print(f"{row['file']}: the optimum {objective} is not the listed value", file=sys.stderr)
        return row["best_is"] == "optimum"  # the sense is unknown here, so a reader must judge
    is_beyond_bound = (best - bound) * (bound - objective) > 0
    is_beaten = (objective - best) * (bound - objective) > 0
    return is_beyond_bound or (is_beaten and row["best_is"] == "optimum")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--table", default="targets.csv")
    parser.add_argument("--match", default="", help="a pattern for 'group file'")
    parser.add_argument("--limit", type=float, default=120)
    parser.add_argument(
        "--jobs", type=int, default=1, help="rows at a time; more disturb the times"
    )
    parser.add_argument("--set", nargs="*", default=[], metavar="NAME=VALUE")
    options = parser.parse_args()
    lines: list[Any] = read_table(options.out)
    done = {line["file"] for line in lines}
    due = [
        row
        for row in listed(options.table)
        if row["file"] not in done and re.search(options.match, f"{row['group']} {row['file']}")
    ]
    with ThreadPoolExecutor(options.jobs) as executor:
        for row, line in zip(
            due, executor.map(partial(measure, options=options), due), strict=True
        ):
            print(*line.values(), flush=True)
            if is_contradicted(row, line):
                executor.shutdown(cancel_futures=True)
                sys.exit(f"{row['file']}: the result contradicts the listed value {row['best']}")
            lines.append(line)
            write_table(options.out, lines)
    proved = Counter(line["group"] for line in lines if line["status"] == "optimal")
    for group, count in Counter(line["group"] for line in lines).items():
        print(f"{group}: {proved[group]} of {count} proved")


if __name__ == "__main__":
    main()
