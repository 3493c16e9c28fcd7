"""After this import, Pyomo's `SolverFactory("biqkit")` works. It needs the `pyomo` extra."""

from biqkit.integrations.pyomo import BiqkitSolver

__all__ = ["BiqkitSolver"]
