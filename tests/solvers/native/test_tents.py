"""Branch and cut on the skeleton. The other tests' instances are mostly so small that no skeleton is left."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from oracles import optimum, small_instance

from pespbench import Instance, load
from pespbench.cuts.cut import Cuts
from pespbench.presolve.exact import reduce
from pespbench.presolve.skeleton import skeleton_of
from pespbench.solvers.native.parameters import TreeParameters
from pespbench.solvers.native.tents import tree
from pespbench.solvers.native.tents.relaxation import Relaxation
from pespbench.solvers.native.tents.rows import lagrangian
from pespbench.solvers.state.tracker import Tracker
from pespbench.solving.problem import Problem
from pespbench.solving.process.in_process import solve_in_process
from pespbench.solving.strategies.default.kernels import load_simplex
from pespbench.solving.strategies.resolving import resolve


def tracker_of(instance):
    return Tracker(instance, instance.weight.astype(np.int64), Cuts.from_cuts())


def dense_instance(seed):
    """Most pairs of five or six events are joined, so a skeleton is left. Some have no timetable."""
    rng = np.random.default_rng(seed)
    n, period, rows = int(rng.integers(5, 7)), int(rng.integers(2, 10)), []
    for tail, head in itertools.permutations(range(n), 2):
        if rng.random() < 0.55:
            lower, span = int(rng.integers(2 * period)), int(period - rng.choice([1, 1, 1, 2, period // 2 + 1]))
            rows.append((tail, head, lower, lower + span, int(rng.integers(3 if seed % 2 else 10**5))))
    return Instance.from_activities(rows, period, events=range(n))


def test_the_skeleton_keeps_the_optimum():
    for instance in [*map(small_instance, range(150)), *map(dense_instance, range(10))]:
        doubled = replace(instance, period=2 * instance.period, lower=2 * instance.lower, upper=2 * instance.upper)
        skeleton, best = skeleton_of(doubled), optimum(instance)
        assert np.diff(skeleton.graph.start).min(initial=3) >= 3
        others = itertools.product(range(skeleton.period), repeat=max(len(skeleton.junctions) - 1, 0))
        times = min((np.array([0, *own])[: len(skeleton.junctions)] for own in others), key=skeleton.value)
        assert skeleton.value(times) == pytest.approx(math.inf if best is None else 2 * best)
        if best is not None:
            assert doubled.admits(lifted := skeleton.lift(times)) and doubled.objective(lifted) == pytest.approx(
                2 * best
            )


@pytest.mark.parametrize("helped", [True, False], ids=["rounding", "branching alone"])
def test_the_tree_agrees_with_brute_force(helped):
    """Without rounding only leaves find timetables, and a wrongly pruned node shows."""
    outcomes = set()
    for seed in range(120):
        instance, rng = dense_instance(seed), np.random.default_rng(seed)
        tracker = tracker_of(instance)
        tree.TentTree(tracker, skeleton_of(tracker.scaled), rng, TreeParameters(primal_heuristic=helped)).queue.explore(
            rng
        )
        assert tracker.solved and (None if tracker.infeasible else tracker.bound) == optimum(instance), seed
        outcomes.add(tracker.infeasible)
    assert outcomes == {True, False}


@pytest.mark.parametrize("source", ["grid:rows=5:columns=6:period=17", "lines:lines=5:changes=36:period=60", "hub"])
def test_plain_solve_agrees_with_branching_on_offsets(source):
    for seed in range(4):
        instance = load(f"{source}:seed={seed}")
        results = [
            solve_in_process(instance, threads=2),
            solve_in_process(instance, basis="mst-heavy", solver="native"),
        ]
        assert {(result.status, result.objective) for result in results} == {("optimal", results[1].objective)}


def test_tents_are_valid_and_their_bound_is_what_exact_arithmetic_gives():
    instance = reduce(load("lines:lines=6:changes=60:period=20")).instance
    tracker = tracker_of(instance)
    skeleton, period = skeleton_of(tracker.scaled), 20
    lp = Relaxation(tracker, skeleton)
    tents = next(itertools.islice(lp.rounds(lp.root, np.random.default_rng(0).spawn(2)), 30, None)).node.tents
    costs = [{d: Fraction(cost) for d, cost in enumerate(row) if cost < math.inf} for row in skeleton.cost.tolist()]
    for r, (peak, multiplier) in enumerate(zip(tents.peaks.tolist(), tents.multipliers.tolist(), strict=True)):
        steps, flow = tents.steps[tents.starts[r] : tents.starts[r + 1]], np.zeros(len(skeleton.junctions))
        steps = steps[["chain", "centre", "sign"]].tolist()
        assert multiplier >= 0 and 0 < peak == -sum(sign * centre for _, centre, sign in steps) % period
        for chain, centre, sign in steps:
            flow[[skeleton.graph.tail[chain], skeleton.graph.head[chain]]] += -sign, sign
            for d in costs[chain]:
                z = sign * (d - centre) % period
                costs[chain][d] -= Fraction(multiplier) * min(Fraction(z, peak), Fraction(period - z, period - peak))
        assert not flow.any()
    exact = sum(map(Fraction, tents.multipliers.tolist())) + sum(min(row.values()) for row in costs)
    assert (
        0 < exact * (1 - Fraction(1, 10**8)) < lagrangian(tents, skeleton.cost, np.empty_like(skeleton.cost)) <= exact
    )


def test_tents_pass_the_bound_of_flip_cuts():
    instance = load("lines:lines=7:stops=6:changes=70:headways=12:period=30:turnarounds=200:seed=24")
    flips = solve_in_process(instance, solver="native", stop_after="root").root_bound
    assert 1.02 * flips < (plain := solve_in_process(instance)).root_bound <= plain.objective


def test_the_warm_up_of_plain_solve_compiles_only_what_all_instances_need():
    assert resolve().kernels_for(Problem.of(resolve().sample_instance())) == {load_simplex}
