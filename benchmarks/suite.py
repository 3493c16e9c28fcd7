"""Generated instances, public ones in BIQKIT_DATA, and the tables that keep measurements."""

import csv
import io
import os
import resource
import subprocess
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biqkit.formats.atomic import write_text
from biqkit.model.model import Model
from biqkit.problems.common.instances import Instance, instance_in

_EXTENSIONS = {"qubo": ".sparse", "mis": ".clq", "clique": ".clq", "qap": ".dat", "bqp": ".lp"}


def data_folder() -> Path:
    if "BIQKIT_DATA" not in os.environ:
        sys.exit("Set BIQKIT_DATA to the folder of public instances; see benchmarks/instances.")
    return Path(os.environ["BIQKIT_DATA"]).resolve()


@dataclass(frozen=True)
class Row:
    file: str
    command: str
    args: str
    optimum: float | None = None

    @property
    def name(self) -> str:
        return f"{Path(self.file).name} {self.args}".strip()

    @property
    def path(self) -> Path:
        return Path(self.file) if Path(self.file).is_absolute() else data_folder() / self.file

    @property
    def k(self) -> int | None:
        words = self.args.split()
        return int(words[words.index("-k") + 1]) if "-k" in words else None

    def instance(self) -> Instance:
        flags = {name: f"--{name}" in self.args for name in ("unweighted", "maximize")}
        with warnings.catch_warnings(action="ignore"):
            return instance_in(self.path, self.command, k=self.k, **flags)

    def model(self) -> Model:
        return self.instance().model


def listed(table: str) -> list[dict[str, str]]:
    """The lines of a list in `instances`, or of one at an absolute path."""
    path = Path(__file__).parent / "instances" / table
    if not path.is_file():
        sys.exit(f"There is no list {path}.")
    return read_table(path)


def rows(table: str) -> list[Row]:
    return [
        Row(line["file"], line["command"], line["args"], float(line.get("optimum") or line["best"]))
        for line in listed(table)
    ]


def generated(folder: Path, recipe: str, command: str, args: str = "") -> Row:
    """What `biqkit generate` makes of a recipe, as a file in the folder."""
    name = recipe.replace("--", "").replace(":", " to ")
    path = folder.resolve() / (name + _EXTENSIONS.get(command, ".txt"))
    making = [sys.executable, "-m", "biqkit", "generate", *recipe.split()]
    path.write_bytes(subprocess.run(making, check=True, capture_output=True).stdout)
    return Row(str(path), command, args)


def read_table(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def write_table(path: Path, lines: Iterable[Mapping[str, Any]]) -> None:
    lines, text = list(lines), io.StringIO()
    writer = csv.DictWriter(text, list(lines[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(lines)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text.getvalue())


def markdown(heading: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    return "".join(
        f"| {' | '.join(map(str, line))} |\n" for line in (heading, ["---"] * len(heading), *lines)
    )


def peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
