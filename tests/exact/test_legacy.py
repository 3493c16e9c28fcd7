"""Proofs and checkpoints that version 0.1.0 wrote for real data."""

import pytest
from helpers import ROOT, cli

STORED = ROOT / "tests" / "stored"
# The command, what the note says, and the true optimum by enumeration.
SAMPLES = {
    "real.txt": ("maxcut", "", 49.34175083353366),
    "big-m.lp": ("bqp", "hides", 101.99581253024186),
    "penalty.lp": ("bqp", "hides the smaller coefficients", -79999999999.1094),
    "shares.lp": ("bqp", "no tolerance", 0),
    "float32.npy": ("qubo", "float32", -9.004888),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_an_old_proof_opens_and_says_what_it_hides(name):
    doubt = SAMPLES[name][1]
    finished = cli("verify", STORED / name, STORED / f"{name}.v1.proof")
    assert finished.status == 0 and doubt in finished.err
    assert bool(finished.err) == ("only as version 0.1.0 rounded" in finished.out) == bool(doubt)


@pytest.mark.parametrize("name", SAMPLES)
def test_an_old_checkpoint_resumes_to_the_true_optimum(name, here):
    command, doubt, optimum = SAMPLES[name]
    flags = "--resume", STORED / f"{name}.v1.checkpoint", "--proof", "p", "--json", "-q"
    finished = cli(command, STORED / name, *flags)
    assert finished.json["status"] == "optimal"
    assert finished.json["objective"] == pytest.approx(optimum, abs=1e-4)
    assert ("starts again" in finished.err) == bool(doubt)
    verified = cli("verify", STORED / name, "p")
    assert (verified.status, verified.err) == (0, "")
