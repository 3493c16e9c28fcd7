"""What a proof costs to write and to check, on the rows that are proved within the limit.

BIQKIT_DATA=DATA python benchmarks/proofs.py --match '^gset-torus' --out proofs.csv
"""

import math
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from solvers import output_of
from suite import data_folder
from survey import survey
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


if __name__ == "__main__":
    survey(__doc__, measure, summary)
