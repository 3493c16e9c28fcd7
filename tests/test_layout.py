"""The layers: which folder may import which."""

import ast
import graphlib

import pytest
from helpers import ROOT

PACKAGE = ROOT / "biqkit"
# Each may import from itself and from those before it.
LAYERS = """
    runtime model exact kernels formats proof structure bounds methods heuristics search problems
    report running scoring conflicts verifying api precompiling integrations dimod pyomo qiskit web
    cli __main__
""".split()  # noqa: SIM905
ENGINES = ["admm", "lowrank", "quasi_newton"]
MOST_FILES = 15


def module_name(path):
    parts = path.relative_to(PACKAGE).with_suffix("").parts
    return ".".join(parts[:-1] if parts[-1] == "__init__" else parts)


FILES = {module_name(path): path for top in PACKAGE.iterdir() for path in (top, *top.rglob("*"))
         if path.suffix == ".py"}  # fmt: skip


def imports(module):
    """The modules of biqkit that a module imports, at once or deferred."""
    found = set()
    statements = ast.parse(FILES[module].read_text()).body
    run = [s for s in statements if getattr(getattr(s, "test", None), "id", "") != "TYPE_CHECKING"]
    for node in ast.walk(ast.Module(run, [])):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                found.add(whole if whole.removeprefix("biqkit.") in FILES else node.module)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Deferred":
            found.add(node.args[0].value)
    return {name.removeprefix("biqkit.") for name in found if name.startswith("biqkit.")}


def used_by(folder):
    members = [name for name in FILES if f"{name}.".startswith(f"{folder}.")]
    assert members
    return {name for member in members for name in imports(member)}


def test_every_folder_has_a_layer():
    assert {name.split(".")[0] for name in FILES} == {*LAYERS, "", "params"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    assert {name.split(".")[0] for name in used_by(layer)} <= {*LAYERS[: LAYERS.index(layer) + 1]}


def test_no_imports_go_in_a_circle():
    graphlib.TopologicalSorter({name: imports(name) for name in FILES}).prepare()
    assert "model.result" not in imports("report.plot")  # which `Result.plot` loads by name


def test_the_checker_shares_only_models_and_formats_with_the_solver():
    layers = {name.split(".")[0] for name in used_by("proof")}
    assert layers == {"runtime", "model", "exact", "kernels", "formats", "proof"}
    assert {name for name in used_by("proof") if name.startswith("kernels")} == {"kernels.jit"}


@pytest.mark.parametrize("folder", ["certificate", "cuts", *ENGINES])
def test_nothing_in_the_bounds_leans_on_an_engine(folder):
    others = tuple(f"bounds.{engine}" for engine in ENGINES if engine != folder)
    assert not [name for name in used_by(f"bounds.{folder}") if name.startswith(others)]


def test_no_method_imports_another():
    methods = {name.split(".")[1] for name in FILES if name.startswith("methods.")} - {
        "base",
        "table",
    }
    for method in methods:
        used = {
            name.split(".")[1]
            for name in used_by(f"methods.{method}")
            if name.startswith("methods.")
        }
        assert used <= {method, "base"}


def test_the_families_hold_no_exact_method():
    lines = sum(
        len(path.read_text().splitlines())
        for name, path in FILES.items()
        if name.startswith("problems")
    )
    assert lines < 3500
    assert {name for name in used_by("problems") if name.startswith("methods")} <= {"methods.base"}


def test_graph_formats_and_model_formats_are_apart():
    for one, other in (("graphs", "models"), ("models", "graphs")):
        assert not [name for name in used_by(f"formats.{one}") if f"formats.{other}" in name]


def test_no_folder_is_crowded():
    folders = [path.parent for path in FILES.values() if path.name != "__init__.py"]
    assert max(map(folders.count, folders)) <= MOST_FILES
