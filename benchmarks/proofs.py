"""What a proof costs to write and to check, on the rows that are proved within the limit.

BIQKIT_DATA=DATA python benchmarks/proofs.py --match '^gset-torus' --out proofs.csv
"""

import argparse
import math
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from solvers import output_of
from suite import data_folder, listed, read_table, write_table
from targets import solved

_LONGEST_CHECK = 600


def measure(row: dict[str, str], limit: float) -> dict[str, Any] | None:
    plain = solved(row, limit)[0]
    if plain["status"] != "optimal":
        return None
    with tempfile.TemporaryDirectory() as folder:
        proof = Path(folder) / "proof"
        proving = solved(row, 3 * limit + 1, "--proof", proof)[0]
        start = time.perf_counter()
        command = [sys.executable, "-m", "biqkit", "verify", data_folder() / row["file"], proof]
        text, megabytes = output_of(command, _LONGEST_CHECK)
        return {
            "file": row["file"],
            "plain": round(plain["seconds"], 2),
            "proving": round(proving["seconds"], 2) if proving["status"] == "optimal" else math.inf,
            "checking": round(time.perf_counter() - start, 2) if "verified" in text else math.inf,
            "file_mb": round(proof.stat().st_size / 1e6, 2),
            "checking_mb": megabytes,
        }


def summary(lines: list[Any]) -> str:
    times = [[float(line[key]) for key in ("plain", "proving", "checking")] for line in lines]
    written = sum(proving <= 3 * plain + 1 for plain, proving, _ in times)
    checked = sum(checking <= 10 * proving + 5 for _, proving, checking in times)
    return f"of {len(lines)}: {written} written in 3 t + 1 s, {checked} checked in 10 t + 5 s"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--tables", nargs="+", default=["targets.csv", "wider.csv"])
    parser.add_argument("--match", default="", help="a pattern for 'group file'")
    parser.add_argument("--limit", type=float, default=20)
    options = parser.parse_args()
    lines: list[Any] = read_table(options.out)
    done = {line["file"] for line in lines}
    for row in (row for table in options.tables for row in listed(table)):
        is_due = row["file"] not in done and re.search(
            options.match, f"{row['group']} {row['file']}"
        )
        if is_due and (line := measure(row, options.limit)):
            print(*line.values(), flush=True)
            lines.append(line)
            write_table(options.out, lines)
    if lines:
        print(summary(lines))


if __name__ == "__main__":
    main()
