"""biqkit beside its peers on the rows of bench.csv. The same --out resumes a run.

BIQKIT_DATA=DATA python benchmarks/compare.py --out OUT --biqcrunch DIR --biqbin DIR --scip
"""

import argparse
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from itertools import product
from pathlib import Path

import solvers
from solvers import Run
from suite import Row, read_table, rows, write_table
from summary import summarise

Solver = Callable[[Row], Run | None]
_SHORT, _REPEATS = 2, 7


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--out", type=Path, required=True, help="folder for runs.csv, table.md and profile.png"
    )
    parser.add_argument(
        "--biqcrunch", type=Path, help="a built BiqCrunch 2: the folder that holds problems/"
    )
    parser.add_argument(
        "--biqbin", type=Path, help="a built serial BiqBin: the folder that holds biqbin and params"
    )
    parser.add_argument("--spike", type=Path, help="the low-rank experiment, lowrank.py")
    parser.add_argument("--scip", action="store_true", help="run SCIP through pyscipopt")
    parser.add_argument(
        "--quasi-newton", action="store_true", help="also run biqkit's published method"
    )
    parser.add_argument("--limit", type=float, default=120, help="seconds for each run")
    parser.add_argument("--scip-limit", type=float, default=40)
    parser.add_argument(
        "--match", default="", help="run just the rows whose command matches this pattern"
    )
    parser.add_argument("--only", nargs="*", help="run just these solvers")
    parser.add_argument("--again", nargs="*", default=[], help="forget these solvers' earlier runs")
    return parser.parse_args()


def _solvers(options: argparse.Namespace) -> dict[str, Solver]:
    chosen: dict[str, Solver] = {"biqkit": partial(solvers.biqkit, limit=options.limit)}
    if options.spike:
        chosen["spike"] = partial(
            solvers.spike, limit=options.limit, script=options.spike.resolve()
        )
    for name in ("biqcrunch", "biqbin"):
        if home := getattr(options, name):
            chosen[name] = partial(getattr(solvers, name), limit=options.limit, home=home.resolve())
    if options.scip:
        chosen["scip"] = partial(solvers.scip, limit=options.scip_limit)
    return chosen


def _typical(chosen: Mapping[str, Solver], row: Row) -> dict[str, Run]:
    """Short runs are noisy, so the solvers repeat them in turn and the median counts."""
    samples = {name: [run] for name, solver in chosen.items() if (run := solver(row))}
    for _, name in product(range(_REPEATS - 1), samples):
        if samples[name][0].seconds < _SHORT and (run := chosen[name](row)):
            samples[name].append(run)
    return {
        name: sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
        for name, runs in samples.items()
    }


def main() -> None:
    options = _arguments()
    path = options.out / "runs.csv"
    runs = [run for run in read_table(path) if run["solver"] not in options.again]
    chosen = _solvers(options)

    def published(row: Row) -> Run | None:
        """Only where BiqCrunch finished, and without the help that it lacks."""
        if not any(
            (run["instance"], run["solver"]) == (row.name, "biqcrunch") and run["objective"]
            for run in runs
        ):
            return None
        alone = ["--set", "combinatorial=0", "--set", "presolve=0"]
        return solvers.biqkit(row, 2 * options.limit, "--engine", "quasi-newton", *alone)

    groups = [chosen, {"quasi-newton": published}] if options.quasi_newton else [chosen]
    for row, group in product(
        (row for row in rows("bench.csv") if re.search(options.match, row.command)), groups
    ):
        done = {run["solver"] for run in runs if run["instance"] == row.name}
        due = {
            name: solver
            for name, solver in group.items()
            if name in (options.only or group) and name not in done
        }
        for name, run in _typical(due, row).items():
            if run.objective is not None and run.objective != row.optimum:
                if name in ("biqkit", "quasi-newton"):
                    sys.exit(
                        f"{name} claims {run.objective} on {row.name}, "
                        f"whose optimum is {row.optimum}"
                    )
                print(
                    f"{name} claims {run.objective} on {row.name}, whose optimum is {row.optimum}",
                    file=sys.stderr,
                )
            figures = {
                key: "" if value is None else f"{value:.10g}" for key, value in asdict(run).items()
            }
            runs.append({"instance": row.name, "command": row.command, "solver": name, **figures})
            write_table(path, runs)
            print(*runs[-1].values(), flush=True)
    summarise(runs, options.out)


if __name__ == "__main__":
    main()
