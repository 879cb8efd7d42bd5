import os
import time
from pathlib import Path

import psutil
import pytest
from oracles import BERLIN_OPTIMA, outside

from pespbench import InputError, Instance, basis_heuristic, check, load, search_method, solve


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_berlin_at_83_percent(solver):
    berlin = load("berlin")
    result = solve(berlin, relax=98, basis="mst-span", cuts="cycle,change-cycle", max_cuts=200, solver=solver)
    assert (result.status, result.objective) == ("optimal", BERLIN_OPTIMA[98])
    assert check(berlin, result.timetable).objective == result.full_objective > BERLIN_OPTIMA[0]
    assert set(result.phase_seconds) == {"reduce", "basis", "model", "cuts", "branch"}


@pytest.mark.parametrize("relax", BERLIN_OPTIMA)
def test_plain_solve_proves_berlin(relax):
    result = solve(load("berlin"), relax=relax, time_limit=600)
    assert (result.status, result.objective) == ("optimal", BERLIN_OPTIMA[relax]), result.message


def test_the_bundled_berlin_is_the_reference_file():
    assert load("berlin").rows() == load(outside("berlin", "berlin.txt")).rows()


@pytest.mark.parametrize(
    "name",
    [
        "lines:lines=4:stops=5:changes=22:headways=4:period=20:seed=4",  # the native LP leaves the box
        "lines:lines=4:stops=4:changes=15:headways=5:seed=1",  # HiGHS would complete the LP solution in a smaller MIP
        *(f"lines:lines=4:stops=4:changes=16:headways={seed}:period=20:seed={seed}" for seed in range(8)),
    ],
)
def test_the_solvers_agree_beyond_brute_force(name):
    # a recipe starts with no timetable, so a wrong pruning cannot hide behind a good one
    results = [solve(load(name), basis="mst-span", solver=solver) for solver in ("native", "highs", "cbc")]
    assert {(result.status, result.objective) for result in results} == {("optimal", results[0].objective)}


@pytest.mark.parametrize("method", [{}, {"basis": "mst-span"}, {"formulation": "arc"}])
def test_an_infeasible_instance_names_its_cycle(method):
    rows = [(1, 2, 1, 2, 1), (2, 3, 1, 2, 1), (3, 1, 1, 2, 1), (3, 4, 0, 9, 1), (4, 1, 0, 3, 1)]
    result = solve(Instance.from_activities(rows, 10, activity_ids="abcde"), **method)
    assert (result.status, sorted(result.conflict)) == ("infeasible", ["a", "b", "c"])


def test_a_start_is_kept_and_an_infeasible_one_refused():
    instance = load("lines:lines=10:changes=200")
    good = solve(instance, search="anneal", moves=100_000)
    assert solve(instance, start=good.timetable, search="modulo-simplex", moves=0).objective == good.objective
    with pytest.raises(InputError, match="start timetable violates"):
        solve(instance, start=dict.fromkeys(instance.event_ids, 0))


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("method", [{}, {"cuts": "flip"}, {"cuts": "none", "solver": "cbc"}])
def test_a_limit_leaves_a_valid_bound(method):
    instance = load("lines:lines=20:changes=600")
    result = solve(instance, time_limit=1.5, **method)
    assert result.ending == "time-limit" and result.status != "optimal"
    assert result.lower_bound < solve(instance, search="anneal", moves=100_000).objective


@pytest.mark.usefixtures("compiled")
def test_a_crash_keeps_the_best_timetable_and_leaves_no_process():
    @search_method("fatal")
    def fatal(instance, times, rng, budget):
        Path("pid").write_text(str(os.getpid()))
        yield times
        os.abort()

    result = solve(load("lines:lines=3"), search="fatal")
    assert (result.status, result.ending) == ("feasible", "crashed")
    assert not psutil.pid_exists(int(Path("pid").read_text()))


def test_a_hanging_plugin_is_stopped():
    basis_heuristic("asleep")(lambda instance, rng: time.sleep(1000))
    assert solve(load("grid:rows=2"), basis="asleep", time_limit=1).ending == "time-limit"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"basis": "mst-spam"}, "did you mean 'mst-span'"),
        ({"timelimit": 3}, "did you mean 'time_limit'"),
        ({"time_limit": -1}, "at least"),
        ({"relax": 1, "focus": 90}, "not both"),
        ({"basis": "swap:move=3"}, "did you mean 'moves'"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(load("berlin"), **options)


@pytest.mark.parametrize("seed", [2, 10])
def test_an_offset_outside_its_box_does_not_stall_the_tree(seed):
    """In these orders, separation by paths misses a turnaround's cycle inequality, which costs thousands of nodes."""
    result = solve(load("berlin"), solver="native", threads=1, seed=seed, shuffle=True, time_limit=600)
    assert (result.status, result.objective) == ("optimal", BERLIN_OPTIMA[0]) and result.nodes < 1000
