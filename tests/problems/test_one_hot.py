"""Models with one-hot rows and other rows: ADMM, annealing and the search by propagation."""

import numpy as np
import pytest
from helpers import ENGINE_ALONE, NO_HEURISTICS, Problem, random_problem

import biqkit
from biqkit.exact.program import Program
from biqkit.problems.generic.depth_first import PropagationSearch
from biqkit.search.incumbent import Incumbent


def with_one_hots(seed):
    """Rows that may overlap, with a covering row, a capacity, and a random problem's first row."""
    rng = np.random.default_rng(seed)
    base = random_problem(seed, sizes=(8, 15))
    n = len(base.Q)
    sets = [np.arange(n) % 4 == rest for rest in range(3)] + [rng.random(n) < 0.3] * (seed % 2)
    rows = [(np.diag(members.astype(int)), "=", 1) for members in sets]
    rows += [(np.diag(rng.integers(0, 3, n)), ">=", 2), (np.diag(rng.integers(0, 9, n)), "<=", 20)]
    Q = abs(base.Q) if seed % 3 else base.Q
    return Problem(Q, rows + base.rows[:1], base.maximize)


def problem_of(seed):
    return random_problem(seed) if seed % 4 == 0 else with_one_hots(seed)


@pytest.mark.parametrize("seed", range(80))
def test_admm_alone_and_its_proof(seed, here):
    problem = problem_of(seed)
    params = NO_HEURISTICS | ENGINE_ALONE | {"products": int(seed % 7 > 0)}
    result = biqkit.solve(problem.model(), engine="admm", params=params, proof="p")
    assert result.objective == problem.optimum()
    assert biqkit.verify(problem.model(), "p").objective == problem.optimum()


@pytest.mark.parametrize("work", [1, 10**9])
def test_propagation_alone(work):
    for seed in range(300):
        problem = problem_of(seed) if seed % 2 else random_problem(seed)
        program = Program.of(problem.model())
        incumbent, search = Incumbent(program), PropagationSearch(program)
        while not search.finished:
            search.advance(work, incumbent)
        found = None if incumbent.value is None else program.reported(incumbent.value)
        assert found == problem.optimum(), seed


def test_annealing_finds_a_planted_colouring():
    rng = np.random.default_rng(0)
    n, k = 60, 4
    hidden = rng.integers(0, k, n)
    edges = np.triu(rng.random((n, n)) < 0.3) & (hidden[:, None] != hidden)
    model = biqkit.Model.from_matrices(
        np.kron(edges, np.eye(k)), A_eq=np.kron(np.eye(n), np.ones(k)), b_eq=np.ones(n)
    )
    result = biqkit.solve(model, params={"heur_2": 0, "heur_3": 0}, node_limit=1)
    assert (result.status, result.objective) == ("optimal", 0)
