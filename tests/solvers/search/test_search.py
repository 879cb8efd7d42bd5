from dataclasses import replace

import numpy as np
import pytest
from oracles import optimum, small_instance

from pespbench import InputError, Instance, check, load, reduce, search_method, solve
from pespbench.solvers.native.feasibility import first_times
from pespbench.solvers.search import sat
from pespbench.solvers.search.anneal import evolve
from pespbench.solvers.search.annealer import Annealer
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.contraction import contraction_of
from pespbench.solvers.search.fixed_offsets import optimal_for_offsets
from pespbench.solvers.search.population import Population
from pespbench.solving.process.in_process import solve_in_process


def by_sat(instance):
    encoding = sat.Encoding(instance)
    return encoding.times() if encoding.is_satisfiable(10**9) else None


def test_sat_and_the_first_timetable_agree_with_brute_force():
    for instance in map(small_instance, range(300)):
        for times in (by_sat(instance), first_times(instance, np.random.default_rng(0))):
            assert (times is None) == (optimum(instance) is None)
            assert times is None or instance.admits(times)


def crowded_track(trains):
    """Trains that keep a headway of 3 in a period of 18. No single cycle shows that seven are too many."""
    return Instance.from_activities([(i, j, 3, 15, 1) for i in range(trains) for j in range(i)], 18)


def test_sat_decides_what_propagation_cannot():
    assert solve(crowded_track(6), search="anneal", moves=100).status == "feasible"
    result = solve(crowded_track(7), search="anneal", moves=100)
    assert (result.status, len(result.conflict)) == ("infeasible", 21) and by_sat(crowded_track(7)) is None


@pytest.mark.parametrize("search", ["anneal", "modulo-simplex", "match", "tropical", "delay-cut"])
def test_a_search_improves_and_repeats_under_a_seed(search):
    instance = load("lines:lines=24:changes=400:headways=30")
    first, again, other = (solve(instance, search=search, moves=30_000, seed=seed) for seed in (1, 1, 2))
    assert first.timetable == again.timetable != other.timetable
    assert check(instance, first.timetable).feasible
    assert first.objective < 0.9 * solve(instance, search=search, moves=0, seed=1).objective


def test_annealing_finds_the_optimum_of_small_instances():
    for instance in map(small_instance, range(150)):
        found = solve_in_process(instance, search="anneal", moves=20_000).objective
        assert found is optimum(instance) is None or found == pytest.approx(optimum(instance))


def test_annealing_finds_the_optimum_of_berlin():
    assert solve(load("berlin"), search="anneal", moves=3_000_000).objective == 515625


def test_settling_is_optimal_for_the_offsets():
    instance = Instance.from_activities([(1, 2, 0, 4, 1), (2, 3, 0, 4, 5), (3, 1, 5, 6, 2)], 10)
    times = optimal_for_offsets(instance, np.array([0, 1, 5]), np.random.default_rng(0), Budget())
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


@pytest.mark.parametrize("period", [7, 33, 63, 64, 65, 130])
def test_retiming_a_tree_is_exact_whatever_the_lanes(period):
    """Event 0 stays, and the others form a path."""
    rng = np.random.default_rng(period)
    for _ in range(10):
        times = rng.integers(0, period, 4)
        tail, head = np.array([1, 3, 0, 2, 0]), np.array([2, 2, 1, 0, 3])
        span = np.array([*rng.integers(0, (period + 1) // 2, 2), *rng.integers((period + 1) // 2, period, 3)])
        lower = (times[head] - times[tail] - rng.integers(0, span + 1)) % period
        instance = Instance(period, tail, head, lower, lower + span, rng.integers(0, 9, 5), (0, 1, 2, 3))
        a, b, c = np.ogrid[:period, :period, :period]
        slacks = [(tension - least) % period for tension, least in zip((b - a, b - c, a, -b, c), lower, strict=True)]
        best = sum(np.where(s <= most, w * s, np.inf) for s, most, w in zip(slacks, span, instance.weight, strict=True))
        found = Annealer(instance, rng, Budget()).quench(times)
        assert instance.admits(found) and instance.objective(found) == best.min()


@pytest.mark.parametrize("source", ["lines:lines=30:changes=400:headways=60", "lines:lines=30:changes=400:runs=4"])
def test_a_contraction_holds_its_timetables_and_only_feasible_ones(source):
    instance, rng = load(source), np.random.default_rng(0)
    whole, start = Annealer(instance, rng, Budget()), first_times(instance, rng)
    members = [whole.cool(whole.scatter(start.copy()), 1, 8) for _ in range(3)]
    contraction = contraction_of(instance, members)
    assert contraction.instance.n_events < instance.n_events / 2
    shifts = [contraction.project(times) for times in members]
    assert all(
        np.array_equal(instance.slack(contraction.lift(s)), instance.slack(t))
        for s, t in zip(shifts, members, strict=True)
    )
    annealer = Annealer(contraction.instance, rng, Budget())
    shifts += [annealer.scatter(shifts[0].copy()) for _ in range(20)]
    assert all(instance.admits(contraction.lift(s)) for s in shifts)
    assert len({instance.objective(contraction.lift(s)) - contraction.instance.objective(s) for s in shifts}) == 1
    assert len({contraction.instance.objective(s) for s in shifts}) > 20


def test_a_search_on_contractions_repeats_under_a_seed():
    instance = load("lines:lines=30:changes=600")
    first, again, short = (solve(instance, search="anneal", moves=moves) for moves in (1_000_000, 1_000_000, 10_000))
    assert reduce(instance).instance.n_events >= 500
    assert first.timetable == again.timetable and first.objective < short.objective


def test_the_population_has_a_member_at_every_pause():
    instance, rng, population, sizes = load("lines:lines=4"), np.random.default_rng(0), Population(), []
    list(
        evolve(
            instance,
            first_times(instance, rng),
            rng,
            Budget(moves=2000),
            population,
            lambda: sizes.append(len(population)),
        )
    )
    assert min(sizes) >= 1
