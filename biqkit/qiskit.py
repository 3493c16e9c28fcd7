"""An exact solver for Qiskit's optimisation problems. It needs the `qiskit` extra."""

from biqkit.integrations.qiskit import BiqkitOptimizer

BiqkitSolver = BiqkitOptimizer  # as qiskit-addon-opt-mapper names its solvers

__all__ = ["BiqkitOptimizer", "BiqkitSolver"]
