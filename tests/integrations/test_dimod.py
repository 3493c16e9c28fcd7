from unittest import TestCase

import dimod
import dimod.testing
import pytest

import biqkit
from biqkit.dimod import BiqkitSampler


@dimod.testing.load_sampler_bqm_tests(BiqkitSampler)
class TestAsDimodDoes(TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(BiqkitSampler())


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("seed", range(6))
def test_the_ground_state_is_the_exact_solvers(vartype, seed):
    bqm = dimod.generators.gnp_random_bqm(12, 0.6, vartype, random_state=seed)
    bqm.add_linear_from((v, -1.5 - seed) for v in list(bqm.variables)[::2])
    samples = BiqkitSampler().sample(bqm)
    dimod.testing.assert_sampleset_energies(samples, bqm)
    assert samples.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)
    assert samples.info["status"] == "optimal" and samples.info["bound"] == pytest.approx(
        samples.first.energy
    )


def test_constrained_models():
    cqm = dimod.generators.random_knapsack(9, seed=1)
    spin = dimod.Spin("s")
    cqm.add_constraint(spin * dimod.Binary("x_0") + spin >= 2)
    samples = BiqkitSampler().sample_cqm(cqm)
    exact = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    assert samples.first.is_feasible and samples.first.energy == exact.first.energy
    cqm.add_constraint(spin <= 0)
    samples = BiqkitSampler().sample_cqm(cqm)
    assert (len(samples), samples.info["status"]) == (0, "infeasible")
    cqm.add_variable("INTEGER", "i")
    with pytest.raises(biqkit.InputError, match="integer"):
        BiqkitSampler().sample_cqm(cqm)
