"""The campaign on instances of small treewidth, a good timetable early, and a conflict among thousands."""

import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import treewidth
from benchmarks.focused import TESTING, focused
from solving.test_conflicts import hidden_conflict

from pespbench import load, solve
from pespbench.cuts.cut import Cuts
from pespbench.solvers.native.first_order import lagrangian

pytestmark = pytest.mark.speed


def checks_bounds():
    """Whether one of our kernels notices an index beyond its array."""
    try:
        lagrangian(Cuts.from_cuts().rows, np.zeros(0), np.zeros(3), np.zeros(3)[:1], np.zeros(3)[:1])
    except IndexError:
        return True
    return False


def printing_faults(seed):
    faults, counts = treewidth.faults(seed)
    if faults or seed % 100 == 0:
        print(seed, *faults, flush=True)
    return faults, counts


@pytest.mark.parametrize(("seeds", "checked"), [(range(1400), False), (range(1400, 1560), True)])
def test_the_campaign(benchmark, measured, monkeypatch, seeds, checked):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", str(int(checked)))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as workers:
        assert workers.submit(checks_bounds).result() == checked
        outcomes = benchmark.pedantic(lambda: list(workers.map(printing_faults, seeds)))
    found = [fault for faults, _ in outcomes for fault in faults]
    counts = sum((counts for _, counts in outcomes), Counter())
    measured(faults=len(found), **counts)
    assert found == []
    assert checked or set(treewidth.PATHS) <= set(counts)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_good_timetable_early(benchmark, measured, threads):
    """As for someone who presses Ctrl-C after 10 s of a solve that has a longer limit."""

    def ratio(name, cycles):
        instance = focused(name, cycles)
        history = solve(instance, threads=threads, time_limit=12).history
        early = min(objective for seconds, objective, _ in history if objective and seconds <= 10)
        return early / solve(instance, threads=threads, time_limit=5, only="timetable").objective

    ratios = benchmark.pedantic(lambda: list(map(ratio, TESTING, (200, 300, 400, 500, 600, 750, 900, 1000))))
    measured(worst=max(ratios), ratios=[round(one, 4) for one in ratios])
    assert max(ratios) <= 1.02


def test_a_conflict_among_thousands(benchmark, measured):
    results = benchmark.pedantic(lambda: [solve(hidden_conflict(seed), time_limit=20) for seed in range(5)])
    measured(seconds=max(one.seconds for one in results), sizes=[len(one.conflict) for one in results])
    assert all(one.conflict_is_minimal for one in results)


# the best that any of our runs has found, of which none has a proof
CROWDED_HUBS = {
    "hub:lines=14:tracks=1:changes=100:seed=3": 343_108,
    "hub:lines=24:tracks=3:changes=120:seed=5": 327_094,
    "hub:lines=20:tracks=4:changes=200:seed=2": 741_021,
}


@pytest.mark.parametrize("name", CROWDED_HUBS)
def test_the_best_timetable_of_a_crowded_hub_in_a_minute(benchmark, measured, name):
    result = benchmark.pedantic(solve, (load(name),), {"time_limit": 60})
    found = next(seconds for seconds, objective, _ in result.history if objective == result.objective)
    measured(objective=result.objective, after=found, gap=result.gap)
    assert result.objective <= CROWDED_HUBS[name]
