"""The ground state of an Ising model: minimise `sum h_i s_i + sum J_ij s_i s_j` over s = +-1.

It is a QUBO in `z = (1 + s) / 2`.
"""

from dataclasses import replace

from biqkit.model.errors import note
from biqkit.model.graph import Graph
from biqkit.model.model import assemble
from biqkit.problems.common.declaration import Example, Problem
from biqkit.problems.common.lattices import torus
from biqkit.problems.qubo import Qubo


class Ising(Qubo):
    in_spins = True


def formulate(couplings: Graph) -> Ising:
    """Each off-diagonal entry is a coupling and counts once. A diagonal entry is a field."""
    if couplings.is_binary:
        note("the file's variables are 0-1; they keep their energies, and 0 is reported as -1")
    matrix = replace(couplings, is_matrix=True, in_spins=not couplings.is_binary)
    return Ising(assemble(matrix.labels, matrix.quadratic_form(), False))


PROBLEM = Problem(
    name="ising",
    help="Find the ground state of an Ising model. The file is COO, bqpjson, or lines 'i j J'.",
    menu="the ground state of an Ising model",
    formulate=formulate,
    takes="couplings",
    examples=(Example("Ising model, 6 by 6", lambda: torus(6, weights="pm1"), "rudy"),),
    uses=("model.coo", "couplings.txt --all-optima --json"),
    position=3,
)
