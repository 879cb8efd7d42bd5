"""A seeded sample of the campaign on instances of small treewidth, and the cases that once crashed or stalled."""

import os

import numpy as np
import pytest
import treewidth
from oracles import ROOT, optimum, small_instance

import pespbench as pb
from pespbench.core.instance import times_of
from pespbench.cuts.cut import Cuts
from pespbench.presolve.skeleton import skeleton_of
from pespbench.solvers.native.tents.applicability import TentChoice
from pespbench.solvers.native.tents.relaxation import Relaxation
from pespbench.solvers.search.landscape import landscape_of
from pespbench.solvers.state.tracker import Tracker
from pespbench.solving.process.in_process import solve_in_process

pytestmark = pytest.mark.usefixtures("compiled")
CASES = ROOT / "tests" / "cases" / "solver"


def test_the_oracle_agrees_with_brute_force():
    for instance in map(small_instance, range(60)):
        rows = [
            (t, h, *rest) for t, h, *rest in zip(*(getattr(instance, name).tolist() for name in COLUMNS), strict=True)
        ]
        if all(tail != head and weight == int(weight) for tail, head, *_, weight in rows):
            assert treewidth.optimum(rows, instance.periods.tolist(), instance.period) == optimum(instance)


COLUMNS = ("tail", "head", "lower", "upper", "weight")


@pytest.mark.parametrize("seed", [*range(8), 11])  # 11 has many idle activities, for a sharp forest
def test_a_sample_of_the_campaign(seed):
    assert treewidth.faults(seed)[0] == []


@pytest.mark.parametrize("eliminates", [True, False])
@pytest.mark.parametrize(
    ("name", "options", "best"),
    [
        ("ladder", {}, 88_766),
        ("wide-weights", {}, 164_000_573),
        ("only-bound", {"only": "bound", "seed": 1018}, 16_920),
    ],
)
def test_easy_instances_do_not_stall(eliminates, name, options, best):
    solver = f"native:elimination={eliminates}"
    result = solve_in_process(pb.load(CASES / f"{name}.txt"), solver=solver, threads=1, time_limit=40, **options)
    assert (result.status, result.lower_bound) == ("optimal", best) and result.nodes < 500


# In the first, half of the weights are a million times the others. In the second, most cycles pass idle activities.
@pytest.mark.parametrize("number", [1326, 1421])
def test_the_tree_on_the_offsets_does_not_stall(number):
    instance, best, _ = treewidth.drawn(number)
    options = {"solver": "native:elimination=false", "reduce": False, "threads": 1, "time_limit": 40}
    for result in (solve_in_process(instance, seed=seed, **options) for seed in range(3)):
        assert (result.status, result.objective) == ("optimal", best) and result.nodes < 500


@pytest.mark.parametrize("eliminates", [True, False])
def test_a_start_off_the_grid(eliminates):
    solver = f"native:elimination={eliminates}"
    instance = pb.load(CASES / "off-grid.txt")
    start = times_of(instance, pb.read_timetable(CASES / "off-grid-start.txt", instance))
    assert solve_in_process(instance, start, only="timetable", solver=solver, threads=1, time_limit=2).objective == 8080


def test_kernels_refuse_what_their_integers_cannot_hold():
    rows = [(u, v, 1, 200, 1) for u in range(4) for v in range(u)]
    instance = pb.Instance.from_activities(rows, 257)
    tracker = Tracker(instance, np.ones(6, np.int64), Cuts.from_cuts())
    with pytest.raises(ValueError, match="do not apply"):
        _ = TentChoice(tracker).skeleton
    with pytest.raises(OverflowError, match="the period, 257"):
        Relaxation(tracker, skeleton_of(instance))
    with pytest.raises(OverflowError, match="the period, 40000"):
        landscape_of(pb.Instance.from_activities(rows, 40_000), np.random.default_rng(0))


def test_a_crash_keeps_the_timetable_and_says_so(cli):
    pb.search_method("dies")(lambda instance, times, rng, budget: os.abort())
    done = cli("solve", "grid:rows=3", "--search", "dies", "--out", "times.txt")
    assert done.status == 3 and "the solver crashed" in done.err and "best timetable so far is kept" in done.err
    assert cli("check", "grid:rows=3", "times.txt").status == 0
