import ast

import pytest
from helpers import ROOT

CORE = ["model", "exact", "kernels", "formats", "bounds", "heuristics", "search", "proof", "problems"]
LAYERS = [*CORE, "report", "_running", "_verifying", "api", "dimod", "web", "cli"]


def imports(layer):
    place = ROOT / "biqkit" / layer
    files = list(place.rglob("*.py")) if place.is_dir() else [place.with_suffix(".py")]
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
    assert {name[1] for name in imports("proof") if name[0] == "biqkit"} == {"model", "exact", "formats", "proof"}
