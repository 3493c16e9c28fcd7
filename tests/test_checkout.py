"""A checkout in which git has left text files in place of the symlinks, as it does on Windows."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from helpers import ROOT

KERNEL = """
from biqkit.kernels.jit import jit

@jit()
def advanced(value):
    return value + {}
"""
CALL = """
from biqkit.formats.parameters import settings_for
from biqkit.problems import sample
from biqkit.problems.common.catalogue import problem_named
print(problem_named("maxcut").name, settings_for("sample", {}).seed, sample.advanced(1))
"""


def test_families_parameters_and_edited_kernels_are_found(here):
    ignored = shutil.ignore_patterns("__pycache__", "problems", "params")
    for name in ("biqkit", "problems", "params"):
        shutil.copytree(ROOT / name, name, ignore=ignored)
    for name in ("problems", "params"):
        Path("biqkit", name).write_text(f"../{name}")
    Path("params/sample.param").write_text("seed = 77")
    env = os.environ | {"NUMBA_CACHE_DIR": str(here / "cache")}
    for step in (1, 5):
        Path("problems/sample.py").write_text(KERNEL.format(step))
        printed = subprocess.check_output([sys.executable, "-B", "-c", CALL], env=env, text=True)
        assert printed.split() == ["maxcut", "77", str(1 + step)]
