"""This biqkit in turns with another installation, on generated dense problems or on bench.csv.

    python benchmarks/versions.py OTHER/bin/python
    BIQKIT_DATA=DATA python benchmarks/versions.py OTHER/bin/python --table bench.csv --repeats 5

No constant was tuned on these instances.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import solvers
from suite import Row, generated, markdown, rows

_LIMIT = 600
_INSTANCES = [  # command, recipe, arguments
    ("maxcut", "rudy --n 120 --d 0.5", ""),
    ("maxcut", "rudy --n 130 --d 0.9 --weights -10:10", ""),
    ("maxcut", "rudy --n 140 --d 0.5 --weights 1:10", ""),
    ("maxcut", "rudy --n 150 --d 0.5", ""),
    ("maxcut", "rudy --n 170 --d 0.1", ""),
    ("maxcut", "rudy --n 200 --d 0.1 --weights pm1", ""),
    ("qubo", "qubo --n 200 --d 0.8", ""),
    ("qubo", "qubo --n 200 --d 1", ""),
    ("kcluster", "rudy --n 140 --d 0.5", "-k 35"),
    ("kcluster", "rudy --n 160 --d 0.25", "-k 40"),
    ("kcluster", "rudy --n 160 --d 0.75", "-k 40"),
    ("kcluster", "rudy --n 180 --d 0.5", "-k 90"),
    ("bisect", "rudy --n 130 --d 0.5", ""),
    ("bisect", "rudy --n 150 --d 0.25", ""),
    ("bisect", "rudy --n 180 --d 0.1", ""),
]


def measure(row: Row, other: str, repeats: int) -> tuple[float, float]:
    """The best times of this installation and of the other."""
    turns = [
        [solvers.biqkit(row, _LIMIT, python=python) for python in (sys.executable, other)]
        for _ in range(repeats)
    ]
    if len({run.objective for turn in turns for run in turn} - {None}) > 1:
        sys.exit(f"the versions disagree on {row.name}: {turns}")
    ours, theirs = (min(run.seconds for run in runs) for runs in zip(*turns, strict=True))
    print(row.name, turns[0], file=sys.stderr, flush=True)
    return ours, theirs


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("other", help="the Python that has the other biqkit")
    parser.add_argument("--table", help="a list of public instances")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--seed", type=int, default=71)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.table:
            chosen = rows(options.table)
        else:
            chosen = [
                generated(Path(folder), f"{recipe} --seed {options.seed}", command, args)
                for command, recipe, args in _INSTANCES
            ]
        times = [measure(row, options.other, options.repeats) for row in chosen]
    lines = [
        [row.command, row.name, f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.2f}"]
        for row, (ours, theirs) in zip(chosen, times, strict=True)
    ]
    print(markdown(["problem", "instance", "this, s", "the other, s", "times faster"], lines))
    print(f"geometric mean: {geometric_mean(theirs / ours for ours, theirs in times):.2f}")


if __name__ == "__main__":
    main()
