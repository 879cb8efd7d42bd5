import csv
import itertools
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from oracles import outside

from pespbench import (
    InputError,
    Instance,
    Notice,
    check,
    convert,
    load,
    load_results,
    read_timetable,
    run_experiment,
    solve,
)
from pespbench.core.demand import Demand
from pespbench.core.instance import times_of
from pespbench.solvers.routing.bound import travel_time_bounds
from pespbench.solvers.routing.links import links_of
from pespbench.solvers.routing.router import Router
from pespbench.solvers.search.budget import Budget
from pespbench.solving.process.in_process import solve_in_process


@cache
def network(seed, scale=1):
    """Three short lines over four stops, of which the first runs twice. Some pairs of stops have no path."""
    rng, period, rows, kinds = np.random.default_rng(seed), 6 * scale, [], []
    departures, arrivals = {}, {}
    routes = [rng.permutation(4)[:3].tolist() for _ in range(3)]
    for line, route in enumerate([*routes, routes[0]]):
        own = np.random.default_rng([seed, line % 3])
        for leg, (here, there) in enumerate(itertools.pairwise(route)):
            departures[line, leg, 0], arrivals[line, leg, 1], drive = here, there, int(own.integers(1, 9)) * scale
            rows += [((line, leg, 0), (line, leg, 1), drive, drive, 1)]
        rows += [((line, 0, 1), (line, 1, 0), 0, scale * int(own.integers(3)), 1)]
        kinds += ["drive", "drive", "wait"]
    rows += [((0, leg, 0), (3, leg, 0), 3 * scale, 3 * scale, 0) for leg in (0, 1)]
    changes = [(a, d) for a in arrivals for d in departures if arrivals[a] == departures[d] and a[0] % 3 != d[0] % 3]
    rows += [(a, d, scale, scale + period - 1, 1) for a, d in changes]
    customers = {pair: int(rng.integers(0, 20)) / 2 for pair in itertools.product(range(4), repeat=2)}
    demand = Demand(customers, departures, arrivals, float(rng.choice([0, 0.25, 2])))
    return Instance.from_activities(rows, period, kinds=kinds + ["sync"] * 2 + ["change"] * len(changes), demand=demand)


def by_networkx(instance, slack):
    graph, demand = nx.MultiDiGraph(), instance.demand
    for (tail, head, lower, *_), kind, extra in zip(instance.rows(), instance.kinds, slack, strict=True):
        if kind != "sync":
            graph.add_edge(tail, head, weight=lower + extra + demand.change_penalty * (kind == "change"))
    graph.add_weighted_edges_from((("from", stop), event, 0) for event, stop in demand.departures.items())
    graph.add_weighted_edges_from((event, ("to", stop), 0) for event, stop in demand.arrivals.items())
    lengths = {
        stop: nx.single_source_dijkstra_path_length(graph, ("from", stop)) for stop in demand.departures.values()
    }
    return math.fsum(n * lengths.get(o, {}).get(("to", d), 0) for (o, d), n in demand.customers.items() if o != d)


def least_travel_time(instance):
    best, dwells = math.inf, [range(span + 1) for span in instance.span[[2, 5, 8]]]
    for starts, extra in itertools.product(itertools.product([0], range(6), range(6)), itertools.product(*dwells)):
        times = []
        for line, start in enumerate([*starts, 3]):
            first, second = instance.lower[3 * line : 3 * line + 2]
            times += [*np.cumsum([start, first, extra[line % 3], second])]
        assert instance.admits(np.array(times))
        best = min(best, by_networkx(instance, instance.slack(np.array(times))))
    return best


@pytest.mark.parametrize("scale", [1, 600])
def test_the_travel_time_is_that_of_networkx(scale):
    for seed in range(40):
        instance = network(seed, scale)
        times = np.random.default_rng(seed).integers(instance.period, size=instance.n_events)
        found = check(instance, dict(zip(instance.event_ids, times, strict=True)))
        assert found.travel_time == by_networkx(instance, instance.slack(times))
        assert found.travel_time_bound == by_networkx(instance, 0 * instance.span)


def test_rerouting_finds_the_least_travel_time_and_claims_only_what_its_bound_shows():
    statuses, gains = set(), 0
    for instance in map(network, range(12)):
        result, least = solve_in_process(instance, reroute=True, moves=6000), least_travel_time(instance)
        assert result.objective == result.travel_time == check(instance, result.timetable).travel_time == least
        assert (result.status == "optimal") == (least == result.travel_time_bound == result.lower_bound)
        statuses.add(result.status)
        gains += solve_in_process(instance).travel_time > least
    assert statuses == {"optimal", "feasible"} and gains


def flexible(seed):
    """Two lines over three stops, one of which runs twice. Only its departures are tied, and its drives can stretch."""
    rng, rows, kinds, departures, arrivals = np.random.default_rng(seed), [], [], {}, {}
    stops, drives = [rng.permutation(3).tolist() for _ in range(2)], rng.integers(1, 7, (2, 2)).tolist()
    for run, leg in itertools.product(range(3), range(2)):
        departures[run, leg, 0], arrivals[run, leg, 1] = stops[run % 2][leg : leg + 2]
        rows += [((run, leg, 0), (run, leg, 1), drives[run % 2][leg], drives[run % 2][leg] + (run != 1), 1)]
    rows += [((run, 0, 1), (run, 1, 0), 1, 1 + (run != 1), 1) for run in range(3)]
    rows += [((0, leg, 0), (2, leg, 0), 3, 3, 0) for leg in range(2)]
    changes = [(a, d) for a in arrivals for d in departures if arrivals[a] == departures[d] and (a[0] - d[0]) % 2]
    rows += [(a, d, lower := int(rng.integers(3)), lower + 5, 1) for a, d in changes]
    kinds = ["drive"] * 6 + ["wait"] * 3 + ["sync"] * 2 + ["change"] * len(changes)
    customers = {pair: int(rng.integers(1, 9)) for pair in itertools.permutations(range(3), 2)}
    return Instance.from_activities(rows, 6, kinds=kinds, demand=Demand(customers, departures, arrivals))


def least_of_all_timetables(instance):
    """Every slack of a spanning tree that has the tightest activities."""
    graph = nx.MultiGraph()
    for a, (tail, head) in enumerate(zip(instance.tail, instance.head, strict=True)):
        graph.add_edge(tail, head, a, weight=instance.span[a])
    tree = [a for *_, a in nx.minimum_spanning_edges(graph, data=False)]
    incidence = np.eye(instance.n_events)[instance.head[tree]] - np.eye(instance.n_events)[instance.tail[tree]]
    slacks = np.array([*itertools.product(*(range(span + 1) for span in instance.span[tree]))])
    solved = np.linalg.lstsq(incidence, (instance.lower[tree] + slacks).T, rcond=None)[0].T
    timetables = np.rint(solved - solved[:, :1]).astype(int)
    return min(by_networkx(instance, instance.slack(times)) for times in timetables if instance.admits(times))


def test_the_bound_is_never_above_the_enumerated_optimum():
    cases = [(network(seed), least_travel_time) for seed in range(40)]
    cases += [(flexible(seed), least_of_all_timetables) for seed in range(20)]
    raised = 0
    for instance, least in cases:
        result = solve_in_process(instance, reroute=True, only="bound", threads=1)
        trivial = by_networkx(instance, 0 * instance.span)
        assert trivial <= result.travel_time_bound == result.lower_bound <= least(instance)
        raised += result.travel_time_bound > trivial
    assert raised >= 5


@pytest.mark.parametrize(("name", "least"), [("grid", 47_860), ("Erding", 12_209_000)])
def test_the_bound_rises_on_flat_costs_whatever_the_seed(name, least):
    instance = load(folder := outside("timpasslib", name))
    router, times = Router(instance), times_of(instance, read_timetable(folder / "Timetable.csv", instance))
    for rng in np.random.default_rng(0).spawn(2):
        assert max(travel_time_bounds(router, links_of(instance), times, rng, Budget())) >= least


def test_the_bound_is_the_same_in_seconds():
    minutes = [solve_in_process(network(seed), reroute=True, only="bound").lower_bound for seed in range(8)]
    for seed, bound in enumerate(minutes):
        instance = network(seed)
        demand = replace(instance.demand, change_penalty=600 * instance.demand.change_penalty)
        seconds = solve_in_process(replace(network(seed, 600), demand=demand), reroute=True, only="bound")
        assert seconds.lower_bound == pytest.approx(600 * bound, rel=5e-3)


def test_rerouting_with_periods_of_their_own():
    instance = network(3).subset(
        np.array([a for a, row in enumerate(network(3).rows()) if 3 not in (row[0][0], row[1][0])])
    )
    instance = replace(instance, event_periods=[3 if event[0] == 0 else 6 for event in instance.event_ids])
    assert solve_in_process(instance, reroute=True, moves=6000).travel_time == least_travel_time(network(3))


def folder():
    instance = network(1)
    number = {event: k for k, event in enumerate(instance.event_ids, 1)}
    stops = [
        {number[e]: stop for e, stop in own.items()} for own in (instance.demand.departures, instance.demand.arrivals)
    ]
    demand = Demand({**instance.demand.customers, (2, 77): 12.0}, *stops, instance.demand.change_penalty)
    convert(replace(instance, event_ids=tuple(number.values()), demand=demand), "net")
    return "net"


def test_the_commands_report_it_and_name_who_has_no_path(cli):
    fixed = cli("solve", folder(), "--out", "t.txt", "--json").json
    checked = cli("check", "net", "t.txt", "--json").json
    assert (
        fixed["status"] == "optimal"
        and "fixed routes" in fixed["message"]
        and "fixed routes" in cli("check", "net", "t.txt").err
    )
    assert fixed["travel_time"] == checked["travel_time"] >= checked["travel_time_bound"] == fixed["travel_time_bound"]
    assert all(any("no path" in note and "2 to 77" in note for note in found["notes"]) for found in (fixed, checked))
    rerouted = cli("solve", "net", "--reroute", "--start", "t.txt", "--time-limit", 1, "--json").json
    assert rerouted["travel_time"] == least_travel_time(network(1)) and "fixed routes" not in rerouted["message"]


def test_a_changed_demand_is_another_run():
    experiment = {"instances": folder(), "reroute": True, "moves": 2000}
    before = run_experiment(experiment, "out")["travel_time"][0]
    Path("net/OD.csv").write_text(Path("net/OD.csv").read_text() + "0; 1; 1000\n1; 0; 1000\n")
    assert run_experiment(experiment, "out")["travel_time"][0] == load_results("out")["objective"][0] > before


@pytest.mark.parametrize("options", [{"basis": "auto"}, {"relax": 1}, {"stop_after": "root"}])
def test_rerouting_takes_no_recipe(options):
    with pytest.raises(InputError, match="reroute is a search of its own"):
        solve(network(0), reroute=True, **options)


def test_rerouting_needs_a_demand():
    with pytest.raises(InputError, match="needs a demand"):
        solve(load("grid:seed=1"), reroute=True)


def test_a_demand_that_nothing_serves():
    instance = replace(network(0), demand=Demand({(8, 9): 5.0}, {}, {}))
    with pytest.warns(Notice, match="5 passengers have no path.*8 to 9"):
        assert solve(instance, reroute=True).travel_time == 0


@pytest.mark.parametrize("name", ["Hamburg", "Schweiz_Fernverkehr", "grid", "regional", "toy_2"])
def test_the_supplied_timetables_have_their_listed_travel_times(name):
    listed = {
        row["instance"]: row for row in csv.DictReader(outside("timpasslib", "records.csv").read_text().splitlines())
    }[name]
    instance = load(outside("timpasslib", name))
    found = check(instance, read_timetable(outside("timpasslib", name, "Timetable.csv"), instance))
    assert found.travel_time_bound <= int(listed["best_lower_bound"])
    assert found.travel_time == int(listed["travel_time_of_Timetable_csv"])
