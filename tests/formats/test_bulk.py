"""Plain lines that are read at once give what the line-by-line way gives, errors included."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import biqkit
from biqkit.formats.files import read_instance, write_instance
from biqkit.formats.graphs import dimacs, market
from biqkit.formats.models import lp, mps
from biqkit.model.graph import Graph

DAMAGE = [
    "1,5",
    "nan",
    "1e999",
    "0",
    "77",
    "x999",
    "end",
    "$",
    "*",
    "\n",
    "9007199254740993",
    "",
    "-",
]


def instance(format, rng):
    tails, heads = np.triu_indices(20, 1)
    weights = rng.standard_normal(len(tails)) * 10.0 ** rng.integers(-8, 8, len(tails))
    if format in ("dimacs", "mtx"):
        return Graph(range(1, 21), tails, heads, weights)
    Q = np.zeros((20, 20))
    Q[tails, heads] = weights
    return biqkit.Model.from_matrices(Q, A_eq=rng.integers(-5, 5, (6, 20)), b_eq=np.ones(6))


def outcome(path):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        try:
            found = read_instance(path)
        except biqkit.InputError as error:
            return str(error)
    if isinstance(found, Graph):
        content = [
            list(found.labels),
            *(a.tolist() for a in (found.tails, found.heads, found.weights)),
        ]
    else:
        content = [str(found.objective), *map(str, found.constraints), found.variables]
    return content, [str(note.message) for note in notes]


@pytest.mark.parametrize("format", ["dimacs", "mtx", "lp", "mps"])
def test_both_ways_agree(format, monkeypatch, here):
    rng, path = np.random.default_rng(0), Path(f"f.{format}")
    with warnings.catch_warnings(action="ignore"):
        write_instance(instance(format, rng), path)
    words = re.split(r"(\s+)", path.read_text())
    for trial in range(120):
        changed = list(words)
        if trial:
            changed[2 * rng.integers(len(words) // 2)] = rng.choice(DAMAGE)
        path.write_text("".join(changed))
        quick = outcome(path)
        with monkeypatch.context() as slowly:
            for module in (dimacs, market):
                slowly.setattr(module, "plain_entries", lambda *_: None)
            slowly.setattr(lp, "_PLAIN_TERM", re.compile("(?!)"))
            slowly.setattr(mps, "_PLAIN_LINES", re.compile("(?!)"))
            assert quick == outcome(path)
