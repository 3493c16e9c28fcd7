import ast
import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

CORE = ["model", "kernels", "formats", "bounds", "heuristics", "search", "proof", "problems"]
LAYERS = [*CORE, "report", "_running", "_verifying", "api", "dimod", "web", "cli"]


def imports(layer):
    place = ROOT / "biqkit" / layer
    files = list(place.glob("*.py")) if place.is_dir() else [place.with_suffix(".py")]
    assert files
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_text()))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (f"{prefix}{alias.name}".split(".") for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    used = {name[1] for name in imports(layer) if name[0] == "biqkit"} - {"__version__"}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_checker_shares_only_models_and_formats_with_the_solver():
    assert {name[1] for name in imports("proof") if name[0] == "biqkit"} == {"model", "formats", "proof"}


def test_kernels_are_cached_when_neither_the_package_nor_the_home_is_writable(here):
    shutil.copytree(ROOT / "biqkit", "biqkit", ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in ("biqkit/bounds/__pycache__", "home"):  # files in place of folders stop even root
        (here / blocked).touch()
    code = (
        "from biqkit.bounds import cuts\n"
        "from biqkit.kernels import clock\n"
        "with clock.on_compilation(lambda: print('compiling')):\n"
        "    cuts.renamed(cuts.blank_cuts(), cuts.hash_table(1))"
    )
    env = os.environ | {"HOME": str(here / "home"), "XDG_CACHE_HOME": str(here / "home"), "TMPDIR": str(here)}
    env.pop("NUMBA_CACHE_DIR", None)
    runs = [subprocess.check_output([sys.executable, "-c", code], env=env, text=True) for _ in range(2)]
    assert runs == ["compiling\n", ""] and list(here.glob("biqkit-kernels-*/*/*.nbc"))
