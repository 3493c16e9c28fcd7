"""Taking one measurement on the rows of several lists. The same --out resumes a run."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from suite import listed, read_table, write_table

Measure = Callable[[dict[str, str], float], dict[str, Any] | None]


def survey(description: str, measure: Measure, summary: Callable[[list[Any]], str]) -> None:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--tables", nargs="+", default=["targets.csv", "wider.csv"])
    parser.add_argument("--match", default="", help="a pattern for 'group file'")
    parser.add_argument("--limit", type=float, default=20)
    options = parser.parse_args()
    lines: list[Any] = read_table(options.out)
    done = {line["file"] for line in lines}
    for row in (row for table in options.tables for row in listed(table)):
        is_wanted = re.search(options.match, f"{row['group']} {row['file']}")
        if is_wanted and row["file"] not in done and (line := measure(row, options.limit)):
            print(*line.values(), flush=True)
            lines.append(line)
            write_table(options.out, lines)
    if lines:
        print(summary(lines))
