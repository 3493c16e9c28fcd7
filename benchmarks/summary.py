"""The table, the ratios and the performance profile of a comparison."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from matplotlib.figure import Figure
from solvers import NAMES
from suite import markdown

from biqkit.formats.atomic import write_text

# By instance and solver: the seconds, and whether it finished.
Times = dict[str, dict[str, tuple[float, bool]]]
# These solvers run as commands of their own, so their whole time can be compared too.
_COMMANDS = {"biqkit", "quasi-newton", "biqcrunch", "biqbin"}
RATIOS = [
    ("maxcut qubo", "biqcrunch biqbin", "biqkit"),
    ("kcluster bisect", "biqcrunch", "biqkit"),
    ("clique bqp", "biqcrunch scip", "biqkit"),
    ("bqp", "scip cp-sat highs", "biqkit"),
    ("maxcut qubo kcluster bisect", "biqkit", "two-cores"),
    ("maxcut qubo kcluster bisect clique bqp", "biqcrunch", "quasi-newton"),
]


def summarise(runs: Sequence[Mapping[str, str]], out: Path) -> None:
    times = _times(runs, "seconds")
    walls = _times([run for run in runs if run["solver"] in _COMMANDS], "wall")
    commands = {run["instance"]: run["command"] for run in runs}
    solvers = [solver for solver in NAMES if any(solver in line for line in times.values())]
    table = [
        [name, *(_cell(line.get(solver)) for solver in solvers)] for name, line in times.items()
    ]
    ratios = [["the solve", *line] for line in _ratios(times, commands)]
    ratios += [["the whole command", *line] for line in _ratios(walls, commands)]
    text = markdown(
        ["time of", "problems", "against", "solver", "times faster", "worst row"], ratios
    )
    proved = [
        sum(line[solver][1] for line in times.values() if solver in line) for solver in solvers
    ]
    table.append([f"proved, of {len(times)}", *map(str, proved)])
    write_text(
        out / "table.md",
        f"{text}\n{markdown(['instance', *map(NAMES.__getitem__, solvers)], table)}",
    )
    print((out / "table.md").read_text())
    _profile(times, out / "profile.png")


def _times(runs: Sequence[Mapping[str, str]], column: str) -> Times:
    """A run that hit its limit has no wall time, and counts with that limit."""
    times: Times = {}
    for run in runs:
        seconds = float(run.get(column) or run["seconds"])
        times.setdefault(run["instance"], {})[run["solver"]] = seconds, bool(run["objective"])
    return times


def _cell(time: tuple[float, bool] | None) -> str:
    return "" if time is None else f"{'' if time[1] else '>'}{time[0]:.3g}"


def _ratios(times: Times, commands: Mapping[str, str]) -> list[list[str]]:
    lines = []
    for problems, peers, ours in RATIOS:
        ratios = {
            name: min(line[peer][0] for peer in peers.split() if peer in line) / line[ours][0]
            for name, line in times.items()
            if commands[name] in problems.split()
            and ours in line
            and line.keys() & set(peers.split())
        }
        if ratios:
            worst, against = (
                min(ratios, key=ratios.__getitem__),
                " / ".join(NAMES[peer] for peer in peers.split()),
            )
            figures = f"{geometric_mean(ratios.values()):.3g}", f"{ratios[worst]:.3g} ({worst})"
            lines.append([problems.replace(" ", ", "), against, NAMES[ours], *figures])
    return lines


def _profile(times: Times, path: Path) -> None:
    """The share of instances solved within each factor of the fastest (Dolan and More, 2002)."""

    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    axes = figure.subplots()
    best = {
        name: min((seconds for seconds, done in line.values() if done), default=math.inf)
        for name, line in times.items()
    }
    factors = np.geomspace(1, 1000, 600)
    for solver in list(NAMES)[:-1]:
        runs = [(line[solver], best[name]) for name, line in times.items() if solver in line]
        if runs:
            ratios = np.array(
                [seconds / fastest if done else math.inf for (seconds, done), fastest in runs]
            )
            shares = 100 * (ratios[:, None] <= factors).mean(0)
            axes.step(
                factors,
                shares,
                where="post",
                label=NAMES[solver],
                lw=3 if solver == "biqkit" else 1.5,
            )
    axes.set(
        xscale="log",
        ylim=(0, 100),
        xlabel="time, as a multiple of the fastest solver's",
        ylabel="instances proved, %",
    )
    axes.set_title(f"{len(times)} instances, one core", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)
