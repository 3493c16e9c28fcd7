"""A cached kernel is used only if it is whole and was made from today's sources."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

KERNEL = """
from biqkit.kernels.constant import STEP
from biqkit.kernels.jit import jit

@jit()
def advanced(value):
    return value + STEP
"""
CALL = """
from biqkit.kernels import compiling, sample
with compiling.on_compilation(lambda: print("compiling")):
    print(sample.advanced(1))
"""
WITHOUT_PRIVATE_PARTS = "from biqkit.kernels import cache\ncache.is_supported = lambda _: False\n"


@pytest.fixture
def run(here):
    """Calls a kernel in a copy of the package, and returns the words printed."""
    shutil.copytree(ROOT / "biqkit", "biqkit", ignore=shutil.ignore_patterns("__pycache__"))
    Path("biqkit/kernels/sample.py").write_text(KERNEL)
    Path("biqkit/kernels/constant.py").write_text("STEP = 1")
    env = os.environ | {"XDG_CACHE_HOME": str(here / "home"), "TMPDIR": str(here)}
    env.pop("NUMBA_CACHE_DIR", None)

    def run(prelude="", **settings):
        command = [sys.executable, "-B", "-c", prelude + CALL]
        return subprocess.check_output(command, env=env | settings, text=True).split()

    return run


def entries():
    return [path for path in Path().rglob("*advanced-*") if path.is_file()]


@pytest.mark.parametrize("prelude", ["", WITHOUT_PRIVATE_PARTS], ids=["own", "public"])
def test_a_changed_constant_in_another_file_compiles_again(run, prelude):
    assert (run(prelude), run(prelude)) == (["compiling", "2"], ["2"])
    before = entries()
    Path("biqkit/kernels/constant.py").write_text("STEP = 5")
    assert (run(prelude), run(prelude)) == (["compiling", "6"], ["6"])
    assert before and not any(path.exists() for path in before)


@pytest.mark.parametrize("prelude", ["", WITHOUT_PRIVATE_PARTS], ids=["own", "public"])
def test_an_empty_or_half_written_entry_compiles_again(run, prelude):
    run(prelude)
    for share in (0, 0.5):
        for path in entries():
            path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
        assert (run(prelude), run(prelude)) == (["compiling", "2"], ["2"])


def test_one_changed_byte_of_machine_code_compiles_again(run):
    run()
    (path,) = entries()
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)
    assert run() == ["compiling", "2"]


def test_another_processor_or_numba_compiles_again(run):
    run()
    assert run(NUMBA_CPU_NAME="generic") == ["compiling", "2"]
    assert run("import numba\nnumba.__version__ += '.1'\n") == ["compiling", "2"]


def test_the_entries_of_the_first_release_are_removed(run):
    old = Path("biqkit/bounds/__pycache__/ascent.ascend-92.py311.nbi")
    old.parent.mkdir()
    old.touch()
    run()
    assert not old.exists()


def test_unwritable_places_are_passed_over(run):
    for blocked in ("biqkit/__pycache__", "home"):  # files in place of folders stop even root
        Path(blocked).touch()
    assert (run(), run()) == (["compiling", "2"], ["2"])
    (path,) = entries()
    shutil.rmtree(path.parts[0])
    Path(path.parts[0]).touch()
    assert run() == run() == ["compiling", "2"]
