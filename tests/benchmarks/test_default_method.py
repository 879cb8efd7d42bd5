"""The default method on two cores, beside earlier releases. No instance here was used to tune it."""

import numpy as np
import pytest
from benchmarks.dense import dense
from benchmarks.focused import TESTING, focused
from benchmarks.peer import solved_in_turns
from oracles import outside
from scipy.stats import gmean
from timing import command, timed

from pespbench import load
from pespbench.bench.verdicts.statistics import paired_ratio

pytestmark = [pytest.mark.speed, pytest.mark.usefixtures("compiled")]
# These are lines, stations, legs, headway, kept and free changes, and the seed.
DENSE = [
    (10, 10, 5, 3, 30, 100, 101),
    (10, 10, 5, 4, 45, 100, 102),
    (11, 11, 4, 3, 50, 110, 103),
    (12, 12, 5, 4, 40, 80, 104),
    (10, 9, 4, 3, 60, 120, 105),
]
PROVEN_CYCLES = dict(zip(TESTING, (80, 105, 102, 118, 95, 150, 115, 135), strict=True))


def objective_after(results, seconds):
    return np.array(
        [
            min(value for at, value, _ in history if value is not None and at <= seconds)
            for history in results["history"]
        ]
    )


def test_proofs_of_real_networks(benchmark, measured, in_turns):
    """Only those count that take the release from 5 to 80 s."""
    instances = [focused(name, cycles) for name, cycles in PROVEN_CYCLES.items()]
    solves = [(one, {"seed": seed, "shuffle": True, "time_limit": 80}) for seed in range(2) for one in instances]
    today, released = benchmark.pedantic(in_turns, (solves,))
    counts = (released["seconds"] >= 5) & (released["status"] == "optimal")
    ratios = (released["seconds"] / today["seconds"])[counts]
    print(today.assign(release=released["seconds"])[["instance", "seconds", "release", "nodes"]])
    measured(runs=int(counts.sum()), times_as_fast=gmean(ratios), least=ratios.min(), most=ratios.max())
    assert today["objective"][counts].equals(released["objective"][counts]) and counts.sum() >= 8
    assert set(today["status"][counts]) == {"optimal"} and gmean(ratios) >= 2


def test_dense_instances(benchmark, measured, in_turns):
    """A run of the release that is cut off only flatters it."""
    solves = [(dense(*shape), {"seed": seed, "shuffle": True}) for seed in range(2) for shape in DENSE]
    today, released = benchmark.pedantic(in_turns, (solves,))
    best = np.minimum(*(own.groupby("instance")["objective"].transform("min") for own in (today, released)))
    found = [next(at for at, value, _ in run.history if value == run.objective) for run in today.itertuples()]
    ratio = gmean(today["seconds"] / released["seconds"])
    print(today.assign(found=found, release=released["seconds"])[["instance", "found", "seconds", "release", "gap"]])
    measured(
        best=int((today["objective"] == best).sum()),
        best_of_release=int((released["objective"] == best).sum()),
        proven=int((today["status"] == "optimal").sum()),
        proven_by_release=int((released["status"] == "optimal").sum()),
        ratio=ratio,
    )
    assert (today["objective"] == best).mean() >= 0.9 and ratio <= 1


def test_proofs_on_hubs(benchmark, measured, in_turns):
    sizes = [(11, 2, 70), (12, 3, 90), (9, 1, 50), (16, 4, 90), (10, 1, 40), (12, 2, 55)]
    names = [f"hub:lines={a}:tracks={b}:changes={c}:seed={seed}" for a, b, c in sizes for seed in (31, 32)]
    solves = [(load(name), {"shuffle": True, "time_limit": 30}) for name in names]
    today, released = benchmark.pedantic(in_turns, (solves,))
    ratios = today["seconds"] / released["seconds"]
    measured(ratio=gmean(ratios), least=ratios.min(), most=ratios.max(), today=today["seconds"].sum())
    assert (today["objective"] <= released["objective"]).all() and gmean(ratios) <= 1


def test_the_end_of_a_minute(benchmark, measured, earlier_release):
    """By the test that `compare` uses."""
    sizes = (400, 500, 600, 700, 800, 900, 1000)
    instances = [focused(name, cycles) for name, cycles in zip(TESTING, sizes, strict=False)]
    instances.append(load(outside("multi-period", "Schweiz_Fernverkehr-EPESP-0.3")))
    solves = [(one, {"seed": seed}) for seed in range(3) for one in instances]
    today, earlier = benchmark.pedantic(solved_in_turns, (earlier_release, solves))
    names = today["instance"].to_numpy()
    early, late = (paired_ratio(objective_after(today, at), objective_after(earlier, at), names, 1) for at in (10, 61))
    print((today["objective"] / earlier["objective"]).groupby(names).agg(gmean))
    measured(after_10=early.value, interval_10=early.interval, after_60=late.value, interval_60=late.interval)
    assert late.interval[0] <= 1 and early.value < 1


@pytest.mark.parametrize("period", [60, 3600])
def test_a_grid_of_200_by_200(benchmark, measured, period):
    words = ("solve", f"grid:rows=200:columns=200:period={period}", "--time-limit", 10)
    command(*words[:2], "--time-limit", 1)  # This compiles what a large instance needs.
    seconds, result = benchmark.pedantic(timed, (command, *words))
    first = next(at for at, value, _ in result["history"] if value is not None)
    measured(seconds=seconds, reported=result["seconds"], first=first, objective=result["objective"])
    assert result["status"] == "feasible" and result["seconds"] == pytest.approx(seconds, abs=1.5)
