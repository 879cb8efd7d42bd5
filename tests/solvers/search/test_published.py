"""The parts of the published searches, against brute force and a general LP solver."""

import itertools

import numpy as np
import pytest
from oracles import multi_period_instance, optimum, small_instance
from scipy.optimize import linprog

import pespbench as pb
from pespbench.core.registry import SEARCHES
from pespbench.solvers.native.feasibility import first_times
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.published.connected_sets import room_for_sets
from pespbench.solvers.search.published.descent import Descent
from pespbench.solvers.search.published.maximum_cut import by_minimum_cuts, by_mip, cut_problem
from pespbench.solvers.search.published.pivots import best_changes, tree_at_bounds
from pespbench.solvers.search.published.shifts import timetable_of
from pespbench.solvers.search.published.tropical import cross_bounds

PUBLISHED = ["modulo-simplex", "match", "tropical", "delay-cut"]


def started(count=40):
    """Small reduced instances of both kinds, each with a feasible timetable and a generator."""
    grids = [pb.load(f"grid:rows=3:columns=3:period=12:seed={seed}:runs={1 + seed % 3}") for seed in range(count // 2)]
    for seed, whole in enumerate(
        [*map(small_instance, range(count)), *map(multi_period_instance, range(count)), *grids]
    ):
        reduction = pb.reduce(whole)
        rng = np.random.default_rng(seed)
        if reduction.instance.n_activities and (times := first_times(reduction.instance, rng)) is not None:
            yield reduction.instance, times, rng


def change_by(instance, times, mask, shift):
    moved = times + shift * np.asarray(mask)
    return instance.objective(moved) - instance.objective(times) if instance.admits(moved) else np.inf


def lp_optimum(now, slack):
    incidence = np.eye(len(now.times))[now.graph.head] - np.eye(len(now.times))[now.graph.tail]
    room = np.concatenate([now.span - slack, slack])
    found = linprog(now.weight @ incidence, np.vstack([incidence, -incidence]), room, bounds=(None, None))
    return found.fun + now.weight @ slack if found.success else np.inf


def test_each_fundamental_cut_gets_its_best_shift():
    for instance, times, rng in started():
        now = timetable_of(instance, times)
        forest, _ = tree_at_bounds(now, rng)
        below = np.eye(instance.n_events, dtype=int)
        for v in forest.order[::-1][forest.up[forest.order[::-1]] >= 0]:
            below[forest.parent[v]] += below[v]
        best = [min(change_by(instance, times, mask, shift) for shift in range(instance.period)) for mask in below]
        assert best_changes(now, forest, room_for_sets(now, rng)) == pytest.approx(best)


def test_the_lp_and_its_neighbours():
    gains = 0
    for instance, times, rng in started(30):
        descent = Descent(instance, times, rng, Budget())
        now = descent.now
        expected = lp_optimum(now, now.slack)
        descent.solve_lp()
        assert descent.objective == pytest.approx(expected)
        for arc in range(instance.n_activities):
            steps = [step for step, bound in ((1, 0), (-1, now.span[arc])) if now.slack[arc] == bound]
            beyond = [now.slack + step * now.periods * (np.arange(len(now.slack)) == arc) for step in steps[:1]]
            before = descent.objective
            expected = min([before, *(lp_optimum(now, slack) for slack in beyond)])
            cross_bounds(now, descent.forces, np.array([arc]), 2 * now.weight.sum() + 1)
            assert descent.objective == pytest.approx(expected) or len(steps) == 2
            assert instance.admits(descent.times)
            gains += descent.objective < before
    assert gains > 20


def test_the_best_delay_cut():
    exact = by_flows = 0.0
    for instance, times, rng in started(10):
        delay = int(rng.integers(1, instance.period))
        masks = itertools.product([0, 1], repeat=instance.n_events)
        best = min(change_by(instance, times, mask, delay) for mask in masks)
        problem = cut_problem(timetable_of(instance, times), delay)
        found = [
            problem.gaining_parts(one)[problem.node] for one in (by_mip(problem, 60), by_minimum_cuts(problem, rng))
        ]
        changes = [change_by(instance, times, mask, delay) for mask in found]
        assert changes[0] == pytest.approx(best) and changes[1] <= 0
        exact += best
        by_flows += changes[1]
    assert by_flows < 0.8 * exact < 0


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_yields_feasible_timetables_and_spends_its_budget(name):
    for instance, times, rng in started():
        budget = Budget(moves=300)
        found = [times, *(one.copy() for one in SEARCHES.choose(name)(instance, times.copy(), rng, budget))]
        assert all(map(instance.admits, found)) and instance.objective(found[-1]) <= instance.objective(times)
        assert budget.over or instance.objective(found[-1]) == 0


def test_restarts_find_the_optimum_of_small_instances():
    for instance, times, rng in (one for one in started() if one[0].n_events < 6):
        *_, found = SEARCHES.choose("modulo-simplex")(instance, times, rng, Budget(moves=1500))
        assert instance.objective(found) == pytest.approx(optimum(instance))


@pytest.mark.parametrize("name", ["tropical", "delay-cut"])
def test_an_escape_leaves_local_optima_of_the_simplex(name):
    """With one seed, both begin with the same descent."""
    instance = pb.load("lines:lines=14:changes=500")
    pairs = [
        [pb.solve(instance, search=f"{one}:restarts=false", seed=seed).objective for one in (name, "modulo-simplex")]
        for seed in range(3)
    ]
    assert all(own <= simplex for own, simplex in pairs) and any(own < simplex for own, simplex in pairs)


def test_match_is_exact_on_a_chain_of_lines():
    drives = [(f"{line}a", f"{line}b", 5, 7, 1000) for line in range(4)]
    changes = [(f"{k}b", f"{k + 1}a", 2 + j * k, 61 + j * k, 1 + j) for k in range(3) for j in (3, 7)]
    changes += [(f"{k + 1}b", f"{k}a", 3, 62, 2) for k in range(3)]
    instance = pb.Instance.from_activities(drives + changes, 60)
    assert pb.solve(instance, search="match", moves=100).objective == pb.solve(instance).objective


def test_match_repairs_crowded_tracks():
    instance = pb.load("hub:lines=9:tracks=1:changes=40")
    assert (
        pb.solve(instance, search="match", moves=5000).objective < pb.solve(instance, search="match", moves=0).objective
    )
