"""biqkit as one of Pyomo's solvers: after this import, both solver factories know "biqkit"."""

from biqkit.integrations.pyomo import newer
from biqkit.integrations.pyomo.legacy import BiqkitSolver

__all__ = ["BiqkitSolver", "newer"]
