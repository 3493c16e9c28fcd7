"""The public instances, found through BIQKIT_DATA, and the table in which measurements are kept."""

import csv
import io
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from biqkit.formats.atomic import write_text
from biqkit.formats.files import read_instance
from biqkit.model.model import Model
from biqkit.problems._catalogue import family_of

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def data_folder() -> Path:
    if "BIQKIT_DATA" not in os.environ:
        sys.exit("Set BIQKIT_DATA to the folder that holds bench.csv and optima.csv.")
    return Path(os.environ["BIQKIT_DATA"]).resolve()


@dataclass(frozen=True)
class Row:
    file: str
    command: str
    args: str
    optimum: float
    recorded: Mapping[str, str]

    @property
    def name(self) -> str:
        return f"{Path(self.file).name} {self.args}".strip()

    @property
    def path(self) -> Path:
        return data_folder() / self.file

    @property
    def k(self) -> int | None:
        words = self.args.split()
        return int(words[words.index("-k") + 1]) if "-k" in words else None

    def model(self) -> Model:
        with warnings.catch_warnings(action="ignore"):
            instance = read_instance(self.path, as_matrix=self.command == "qubo")
        if isinstance(instance, Model):
            return instance
        return family_of(self.command, instance, self.k, "--unweighted" in self.args, "--maximize" in self.args).model


def rows(table: str) -> list[Row]:
    lines = read_table(data_folder() / table)
    return [Row(line["file"], line["command"], line["args"], float(line["optimum"]), line) for line in lines]


def read_table(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def write_table(path: Path, lines: Iterable[Mapping[str, Any]]) -> None:
    lines, text = list(lines), io.StringIO()
    writer = csv.DictWriter(text, list(lines[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(lines)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text.getvalue())
