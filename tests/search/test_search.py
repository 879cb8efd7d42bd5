from dataclasses import replace

import numpy as np
import pytest
from oracles import optimum, small_instance

from pespbench import InputError, Instance, check, load, search_method, solve
from pespbench.proof.first import first_times
from pespbench.search import sat
from pespbench.search.settle import settled


def test_sat_and_the_first_timetable_agree_with_brute_force():
    for instance in map(small_instance, range(300)):
        for times in (sat.satisfy(instance), first_times(instance, np.random.default_rng(0))):
            assert (times is None) == (optimum(instance) is None)
            assert times is None or instance.admits(times)


def crowded_track(trains):
    """Trains that keep a headway of 3 in a period of 18. No single cycle shows that seven are too many."""
    return Instance.from_activities([(i, j, 3, 15, 1) for i in range(trains) for j in range(i)], 18)


def test_sat_decides_what_propagation_cannot():
    assert solve(crowded_track(6), search="anneal", moves=100).status == "feasible"
    result = solve(crowded_track(7), search="anneal", moves=100)
    assert (result.status, result.conflict) == ("infeasible", [])


@pytest.mark.parametrize("search", ["anneal", "modulo-simplex"])
def test_a_search_improves_and_repeats_under_a_seed(search):
    instance = load("lines:lines=10:changes=200:headways=30")
    first, again, other = (solve(instance, search=search, moves=30_000, seed=seed) for seed in (1, 1, 2))
    assert first.timetable == again.timetable != other.timetable
    assert check(instance, first.timetable).feasible
    assert first.objective < 0.9 * solve(instance, search=search, moves=0, seed=1).objective


def test_annealing_finds_the_optimum_of_small_instances():
    for instance in map(small_instance, range(150)):
        found = solve(instance, search="anneal", moves=20_000).objective
        assert found is optimum(instance) is None or found == pytest.approx(optimum(instance))


def test_annealing_finds_the_optimum_of_berlin():
    assert solve(load("berlin"), search="anneal", moves=3_000_000).objective == 515625


def test_settling_is_optimal_for_the_offsets():
    instance = Instance.from_activities([(1, 2, 0, 4, 1), (2, 3, 0, 4, 5), (3, 1, 5, 6, 2)], 10)
    times = settled(instance, np.array([0, 1, 5]), 10)
    assert instance.slack(times).tolist() == [4, 0, 1] and instance.objective(times) == optimum(instance)


def test_a_period_of_3600():
    minutes = load("lines:lines=4:changes=30")
    odd = np.arange(minutes.n_activities) % 2
    seconds = replace(minutes, period=3600, lower=60 * minutes.lower - odd, upper=60 * minutes.upper)
    found, coarse = (solve(instance, search="anneal", moves=100_000).objective for instance in (seconds, minutes))
    assert found <= 1.1 * 60 * coarse + seconds.weight.sum()


def test_a_search_that_yields_an_infeasible_timetable_is_refused():
    search_method("zeros")(lambda instance, times, rng, budget: [0 * times])
    with pytest.raises(InputError, match=r"'zeros'.*not feasible"):
        solve(load("lines:lines=3"), search="zeros", moves=1)
