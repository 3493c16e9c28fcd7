"""biqkit beside its peers on the rows of bench.csv. Run it again with the same --out to resume.

BIQKIT_DATA=DATA python benchmarks/compare.py --out OUT --biqcrunch DIR --biqbin DIR --spike FILE --scip
"""

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

import solvers
from solvers import Run
from suite import Row, read_table, rows, write_table
from summary import summarise

_SHORT, _REPEATS = 2, 5


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True, help="folder for runs.csv, table.md and profile.png")
    parser.add_argument("--biqcrunch", type=Path, help="a built BiqCrunch 2: the folder that holds problems/")
    parser.add_argument("--biqbin", type=Path, help="a built serial BiqBin: the folder that holds biqbin and params")
    parser.add_argument("--spike", type=Path, help="the low-rank experiment, lowrank.py")
    parser.add_argument("--scip", action="store_true", help="run SCIP through pyscipopt")
    parser.add_argument("--quasi-newton", action="store_true", help="also run biqkit's published method")
    parser.add_argument("--limit", type=float, default=120, help="seconds for each run")
    parser.add_argument("--scip-limit", type=float, default=40)
    parser.add_argument("--match", default="", help="run just the rows whose command matches this pattern")
    parser.add_argument("--only", nargs="*", help="run just these solvers")
    parser.add_argument("--again", nargs="*", default=[], help="forget these solvers' earlier runs")
    return parser.parse_args()


def _solvers(options: argparse.Namespace) -> dict[str, Callable[[Row], Run | None]]:
    chosen: dict[str, Callable[[Row], Run | None]] = {"biqkit": partial(solvers.biqkit, limit=options.limit)}
    if options.spike:
        chosen["spike"] = partial(solvers.spike, limit=options.limit, script=options.spike.resolve())
    for name in ("biqcrunch", "biqbin"):
        if home := getattr(options, name):
            chosen[name] = partial(getattr(solvers, name), limit=options.limit, home=home.resolve())
    if options.scip:
        chosen["scip"] = partial(solvers.scip, limit=options.scip_limit)
    return chosen


def _typical(solver: Callable[[Row], Run | None], row: Row) -> Run | None:
    """A short run is at the mercy of the machine, so it is the median of several."""
    first = solver(row)
    if first is None or first.seconds >= _SHORT:
        return first
    runs = [first, *filter(None, (solver(row) for _ in range(_REPEATS - 1)))]
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def main() -> None:
    options = _arguments()
    path = options.out / "runs.csv"
    runs = [run for run in read_table(path) if run["solver"] not in options.again]
    chosen = _solvers(options)

    def published(row: Row) -> Run | None:
        """Only where BiqCrunch finished, and without the help that it lacks."""
        if not any((run["instance"], run["solver"]) == (row.name, "biqcrunch") and run["objective"] for run in runs):
            return None
        alone = ["--set", "combinatorial=0", "--set", "presolve=0"]
        return solvers.biqkit(row, 2 * options.limit, "--engine", "quasi-newton", *alone)

    if options.quasi_newton:
        chosen["quasi-newton"] = published
    for row in (row for row in rows("bench.csv") if re.search(options.match, row.command)):
        for name, solver in chosen.items():
            done = any((run["instance"], run["solver"]) == (row.name, name) for run in runs)
            if done or name not in (options.only or chosen) or (run := _typical(solver, row)) is None:
                continue
            if run.objective is not None and run.objective != row.optimum:
                if name in ("biqkit", "quasi-newton"):
                    sys.exit(f"{name} claims {run.objective} on {row.name}, whose optimum is {row.optimum}")
                print(f"{name} claims {run.objective} on {row.name}, whose optimum is {row.optimum}", file=sys.stderr)
            figures = {key: "" if value is None else f"{value:.10g}" for key, value in asdict(run).items()}
            runs.append({"instance": row.name, "command": row.command, "solver": name, **figures})
            write_table(path, runs)
            print(*runs[-1].values(), flush=True)
    summarise(runs, options.out)


if __name__ == "__main__":
    main()
