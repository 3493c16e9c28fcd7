"""Binary quadratic problems, solved to proven optimality with semidefinite branch-and-bound."""

import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

if TYPE_CHECKING:
    from biqkit.api.functions import bisect, clique, ising, kcluster, maxcut, mis, qap, qubo, solve
    from biqkit.api.instances import generate, read, write
    from biqkit.api.judging import conflict, score, verify
    from biqkit.api.relaxation import bound, relax
    from biqkit.model.algebra.maxima import maximum, minimum
    from biqkit.model.errors import InputError, InputWarning, ProofError
    from biqkit.model.model import Model
    from biqkit.model.progress import Progress
    from biqkit.model.result import Result
    from biqkit.subsolvers.family import Family
    from biqkit.subsolvers.hint import Hint

# Names load on first use, so that `import biqkit` costs next to nothing.
_HOMES = {
    "api.functions": "bisect clique ising kcluster maxcut mis qap qubo solve",
    "api.instances": "generate read write",
    "api.judging": "conflict score verify",
    "api.relaxation": "bound relax",
    "model.algebra.maxima": "maximum minimum",
    "model.errors": "InputError InputWarning ProofError",
    "model.model": "Model",
    "model.progress": "Progress",
    "model.result": "Result",
    "subsolvers.hint": "Hint",
    "subsolvers.family": "Family",
}
__all__ = [
    "Family",
    "Hint",
    "InputError",
    "InputWarning",
    "Model",
    "Progress",
    "ProofError",
    "Result",
    "bisect",
    "bound",
    "clique",
    "conflict",
    "generate",
    "ising",
    "kcluster",
    "maxcut",
    "maximum",
    "minimum",
    "mis",
    "qap",
    "qubo",
    "read",
    "relax",
    "score",
    "solve",
    "verify",
    "write",
]


class _LinkedFolders:
    """Finds `biqkit.problems` and `biqkit.params` at the top level of a checkout.

    They are symlinks, but where git cannot make those, as on Windows, it leaves text files.
    """

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in ("biqkit.problems", "biqkit.params"):
            return None
        return PathFinder.find_spec(name, [os.path.dirname(__path__[0])])


if os.path.isfile(os.path.join(__path__[0], "problems")):
    sys.meta_path.insert(0, _LinkedFolders())


def __getattr__(name: str) -> Any:
    if name in ("dimod", "pyomo", "qiskit"):
        return import_module(f"biqkit.{name}")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"biqkit.{home}"), name)
    raise AttributeError(f"module 'biqkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
