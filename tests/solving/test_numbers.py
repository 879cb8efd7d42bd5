"""Right at every scale of weight and period, and whatever an LP does."""

import csv
import math
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import campaign
import numpy as np
import pytest
import scipy.optimize
from oracles import ROOT, optimum, small_instance

from pespbench import Instance, check, load, reduce, solve
from pespbench.solvers.mip.formulations.arc import ArcFormulation
from pespbench.solvers.mip.model import Model
from pespbench.solvers.native import first_order
from pespbench.solvers.native.tree import Tree
from pespbench.solvers.state.messages import BoundRaised
from pespbench.solving.problem import Problem
from pespbench.solving.process.collector import Collector
from pespbench.solving.process.in_process import solve_in_process
from pespbench.solving.strategies.resolving import resolve
from pespbench.support.isolation.messages import Ending, Report

CASES = ROOT / "tests" / "cases" / "solver"
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))
BRANCHING = "lines:lines=4:stops=4:changes=16:headways=2:period=20:seed=2"


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: f"{case['file']} {case['flags']}")
def test_cases(case, cli):
    found = cli("solve", CASES / case["file"], *case["flags"].split(), "--json").json
    assert (found["status"], found["ending"]) == (case["status"], "finished")
    assert found["objective"] == (pytest.approx(float(case["objective"]), 1e-15, 0) if case["objective"] else None)


@pytest.mark.parametrize("half", [0, 1])
def test_the_oracle_of_the_campaign_agrees_with_brute_force(half):
    drawn = [campaign.drawn_instance(seed)[0] for seed in range(half, 120, 2)]
    small = [replace(one, weight=np.arange(one.n_activities)) for one in drawn if one.period**one.n_events < 10**5]
    assert len(small) > 10
    assert [campaign.exact_optimum(one, range(one.n_activities)) for one in small] == list(map(optimum, small))


@pytest.mark.parametrize("part", range(4))
def test_a_slice_of_the_campaign(part):
    for seed in range(12):
        run = solve if seed % 4 == part else solve_in_process  # a process costs more than such a solve
        assert campaign.faults(seed, campaign.METHODS[part::4], run) == []


@pytest.mark.parametrize("seed", [1063, 1078, 1769])
def test_where_the_mip_solvers_cut_off_the_optimum(seed):
    assert campaign.faults(seed) == []


@pytest.mark.parametrize("method", [{"threads": 1}, {"cuts": "flip"}, {"basis": "mst-span", "solver": "cbc"}])
def test_scaling_the_weights_changes_nothing(method):
    instance = load(BRANCHING)
    plain = solve(instance, **method)
    for factor in (1e-9, 1e-9 / 7, math.pi, 1e8):
        scaled = solve(replace(instance, weight=instance.weight * factor), **method)
        assert (scaled.status, scaled.message) == ("optimal", "")
        assert check(instance, scaled.timetable).objective == plain.objective


def test_a_difference_that_no_float_can_show_is_decided_exactly():
    rows = [("a", "b", 0, 9, 1e12), ("b", "a", 1, 10, 1e12), ("a", "b", 4, 13, 1e-9)]
    for method in campaign.METHODS[::3]:
        result = solve(Instance.from_activities(rows, 10), **method)
        assert (result.status, (result.timetable["b"] - result.timetable["a"]) % 10) == ("optimal", 4)


def test_a_bound_that_only_rounds_to_the_objective_is_no_proof():
    instance = Instance.from_activities([(0, 1, 1, 9, 1e12), (0, 1, 0, 9, 1e-9)], 10)
    collector = Collector(instance, resolve(), Problem.of(instance, np.array([0, 5])))
    collector.take(Report(0, BoundRaised(4 * 10**21)))
    result = collector.result(Ending("time-limit"))
    assert result.status == "feasible" and Fraction(result.lower_bound) <= 4 * 10**12 and result.gap > 0


def _raises(*_, **__):
    raise ValueError("the LP is broken")


def _not_a_number(weight, matrix, *_, **__):
    nans = SimpleNamespace(marginals=np.full(matrix.shape[0], np.nan))
    return SimpleNamespace(status=0, x=np.full(len(weight), np.nan), ineqlin=nans)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "linprog", [_raises, _not_a_number, *(lambda *_, s=s, **__: SimpleNamespace(status=s) for s in (2, 4))]
)
def test_a_failing_lp_never_prunes(monkeypatch, linprog, threads):
    real, calls = first_order._round, []

    def every_other_round_fails(by_arc, node, *rest):
        calls.append(len(calls) % 2)
        broken = node._replace(slack=node.slack * math.nan, multipliers=node.multipliers * math.nan)
        return real(by_arc, broken if calls[-1] else node, *rest)

    monkeypatch.setattr(scipy.optimize, "linprog", linprog)
    monkeypatch.setattr(first_order, "_round", every_other_round_fails)
    monkeypatch.setenv("PESPBENCH_THREADS", "")
    for seed in range(12):
        instance, meant = campaign.drawn_instance(seed)
        result = solve_in_process(instance, basis="mst-span", solver="native", threads=threads)
        assert campaign.fault_of(instance, meant, campaign.exact_optimum(instance, meant), result) is None
    assert calls


@pytest.mark.parametrize("status", ["ERROR", "INFEASIBLE"])
def test_a_failing_mip_solver_costs_no_answer(monkeypatch, status):
    Model(ArcFormulation(load("grid:rows=2")))  # python-mip must be imported by us
    import mip

    monkeypatch.setattr(mip.Model, "optimize", lambda *_, **__: mip.OptimizationStatus[status])
    monkeypatch.setenv("PESPBENCH_THREADS", "")
    for instance in map(small_instance, range(40)):
        assert solve_in_process(instance, cuts="flip").objective == pytest.approx(optimum(instance))


def test_a_thread_that_raises_does_not_hang_the_other(monkeypatch):
    monkeypatch.setattr(Tree, "_children", _raises)
    monkeypatch.setenv("PESPBENCH_THREADS", "")
    with pytest.raises(ValueError, match="broken"):
        solve_in_process(load(BRANCHING), basis="mst-span", solver="native", threads=2)


def test_a_root_bound_proves_an_instance_of_any_size():
    """One block of 1,199 cycles, which is too large to branch on."""
    rows = [row for k in range(600) for row in ((k, k + 1, 2, 11, 500 + k), (k + 1, k, 3, 12, 500 + k))]
    rows += [(k, k + 2, 0, 9, 0) for k in range(599)]
    result = solve(Instance.from_activities(rows, 10), reduce=False)
    assert (result.status, result.objective) == ("optimal", sum(5 * (500 + k) for k in range(600)))
    assert "branch" not in result.phase_seconds


@pytest.mark.parametrize("method", [{}, {"threads": 1}, {"solver": "highs"}, *campaign.METHODS[2:20:3]], ids=str)
def test_blocks_are_solved_apart_and_add_up(method):
    """Twenty blocks in a row, each sharing one event with the next."""
    blocks = [one for seed in range(250) if (one := campaign.drawn_instance(seed)[0]).period in (10, 20)]
    blocks = [replace(one, period=20, weight=np.arange(1, one.n_activities + 1)) for one in blocks]
    optima = {one: campaign.exact_optimum(one, one.weight.tolist()) for one in blocks}
    blocks = [one for one in blocks if optima[one] is not None][:20]
    rows = [
        ((k, tail) if tail else (k - 1, 1), (k, head) if head else (k - 1, 1), *numbers)
        for k, one in enumerate(blocks)
        for tail, head, *numbers in one.rows()
    ]
    whole = Instance.from_activities(rows, 20)
    result = solve(whole, **method)
    assert len(blocks) == 20 and reduce(whole).instance.n_activities > 80
    assert (result.status, result.objective) == ("optimal", sum(optima[one] for one in blocks))
    assert all(bound <= result.objective for *_, bound in result.history if bound)


def test_hard_blocks_share_the_time():
    one = reduce(load("lines:lines=14:changes=300")).instance
    rows = [((k, tail), (k, head), *numbers) for k in range(3) for tail, head, *numbers in one.rows()]
    instance = Instance.from_activities(rows, one.period)
    result = solve(instance, time_limit=3)
    costs = (instance.weight * instance.slack(np.array(list(result.timetable.values())))).reshape(3, -1).sum(axis=1)
    assert result.ending == "time-limit" and costs.max() < 1.2 * costs.min()
    assert result.lower_bound > costs.max()


@pytest.mark.parametrize("period", [3599, 86_399])
def test_the_search_works_on_a_long_period(period):
    instance = replace(load(CASES / "day-period-feasible.txt"), period=period)
    assert solve(instance, search="anneal", moves=5000).objective <= 1.02 * solve(instance).objective
