"""biqkit's use of HiGHS beside the caller's own.

HiGHS has a scheduler for each thread, so a test in a new thread starts without one.
"""

import multiprocessing
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from helpers import ROOT, all_points

import biqkit
from biqkit.runtime.highs import isolated
from biqkit.subsolvers.linear.heuristics.neighbourhoods import Neighbourhoods

RNG = np.random.default_rng(1)
WEIGHTS = RNG.integers(1, 1000, (3, 16))
GAINS = WEIGHTS.sum(0) // 3 + RNG.integers(0, 300, 16)
CAPACITIES = WEIGHTS.sum(1) // 2
OPTIMUM = (all_points(16) @ GAINS)[(all_points(16) @ WEIGHTS.T <= CAPACITIES).all(1)].max()
Highs = highspy.Highs


@pytest.fixture(autouse=True)
def runs(monkeypatch):
    """The outcomes of biqkit's runs. The linear tree would hide failures by branching."""
    outcomes = []

    class Watched(Highs):
        def run(self):
            outcomes.append((super().run(), self.getOptionValue("threads")[1]))
            return outcomes[-1][0]

    monkeypatch.setattr(highspy, "Highs", Watched)
    monkeypatch.setattr(
        "biqkit.subsolvers.linear.tuning.SUB_MIP_START_WORK", 0
    )  # so that the MIP solver runs too
    return outcomes


def by_biqkit(callback=None):
    model = biqkit.Model()
    x = model.binary_array(16)
    model.maximize(GAINS @ x)
    model.add(WEIGHTS @ x <= CAPACITIES)
    params = {"methods": "linear", "heur_1": 0}
    return model.solve(workers=1, params=params, callback=callback).objective


def by_highs(threads, callback=None):
    highs = Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    x = highs.addBinaries(16)
    for weights, capacity in zip(WEIGHTS, CAPACITIES, strict=True):
        highs.addConstr((x * weights).sum() <= float(capacity))
    if callback:
        highs.cbMipInterrupt.subscribe(callback)
    highs.maximize((x * GAINS).sum())
    return round(highs.getObjectiveValue())


def in_new_thread(function):
    with ThreadPoolExecutor(1) as executor:
        return executor.submit(function).result()


def were_serial_and_sound(runs):
    return runs and all(status != highspy.HighsStatus.kError and n == 1 for status, n in runs)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("first", ["before", "in a callback", "after"])
def test_the_callers_highs_may_run_at_any_time(first, threads, runs):
    found = []

    def callback(_):
        if runs and len(found) < 4:
            found.append(by_highs(threads))

    def scenario():
        if first == "before":
            found.append(by_highs(threads))
        found.append(by_biqkit(None if first == "after" else callback))
        found.append(by_highs(threads))

    in_new_thread(scenario)
    assert set(found) == {OPTIMUM}
    assert len(found) > (1 if first == "after" else 2)
    assert were_serial_and_sound(runs)
    assert "biqkit-highs" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("threads", [1, 3])
def test_a_solve_within_a_callback_of_highs(threads, runs):
    found = []

    def callback(_):
        if len(found) < 2:
            found.append(by_biqkit())

    assert in_new_thread(lambda: by_highs(threads, callback)) == OPTIMUM
    assert set(found) == {OPTIMUM}
    assert were_serial_and_sound(runs)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
@pytest.mark.parametrize("moment", ["after biqkit", "after both", "in a callback"])
def test_a_forked_process_solves(moment, runs):
    found = []

    def fork(_=None):
        if runs and not found:
            with multiprocessing.get_context("fork").Pool(1) as pool:
                found.append(pool.apply_async(by_biqkit).get(120))
                if moment != "after both":  # HiGHS cannot use its own threads after a fork.
                    found.append(pool.apply_async(by_highs, (3,)).get(120))

    def scenario():
        if moment == "after both":
            by_highs(3)
        by_biqkit(fork if moment == "in a callback" else None)
        fork()

    in_new_thread(scenario)
    assert set(found) == {OPTIMUM}


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        isolated(lambda: 1 / 0)


def test_no_other_module_makes_or_runs_a_solver():
    direct = re.compile(r"highspy\.Highs\(|highs\.run\(|\b(linprog|milp)\b")
    paths = [*(ROOT / "biqkit").rglob("*.py"), *(ROOT / "problems").rglob("*.py")]
    assert [path.name for path in paths if direct.search(path.read_text())] == ["highs.py"]


@pytest.mark.parametrize(
    ("product_gain", "delay", "has_sub_mips"),
    [(0, 10**15, True), (50, 10**15, False), (50, 0, True)],
)
def test_only_a_model_with_products_delays_its_sub_mips(
    monkeypatch, product_gain, delay, has_sub_mips
):
    searches, search = [], Neighbourhoods.search
    monkeypatch.setattr(Neighbourhoods, "search", lambda *args: searches.append(1) or search(*args))
    monkeypatch.setattr("biqkit.subsolvers.linear.tuning.PRODUCT_SUB_MIP_DELAY", delay)
    model, points = biqkit.Model(), all_points(16)
    x = model.binary_array(16)
    model.maximize(GAINS @ x + product_gain * x[:8] @ x[8:])
    model.add(WEIGHTS @ x <= CAPACITIES)
    values = points @ GAINS + product_gain * (points[:, :8] * points[:, 8:]).sum(1)
    result = model.solve(workers=1, params={"methods": "linear"})
    assert result.objective == values[(points @ WEIGHTS.T <= CAPACITIES).all(1)].max()
    assert bool(searches) == has_sub_mips
