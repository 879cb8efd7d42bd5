"""Rerouting: minimise the travel time of passengers who choose their routes, and bound it."""

from __future__ import annotations

import math
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import permutations
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from pespbench.core.demand import Demand
from pespbench.core.instance import Instance
from pespbench.solvers.routing.bound import travel_time_bounds
from pespbench.solvers.routing.links import links_of
from pespbench.solvers.routing.rerouting import Rerouter
from pespbench.solvers.routing.router import Router
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.landscape import LONGEST_PERIOD
from pespbench.solvers.search.population import Population
from pespbench.solvers.state.messages import BoundRaised, Message, Reporter, TimetableFound, phase
from pespbench.solving.pricing import Pricing
from pespbench.solving.problem import Problem
from pespbench.solving.strategies.default.method import DefaultMethod
from pespbench.solving.strategies.kernels import FOR_SEARCHES, Loader, WarmUp
from pespbench.solving.strategies.strategy import DEFAULT_TIME_LIMIT, REHEARSAL_MOVES, Goal, Idle, Strategy, Yields
from pespbench.solving.strategies.workspace import Workspace
from pespbench.support.arrays import Array
from pespbench.support.errors import InputError, Notice
from pespbench.support.machine import usable_cores
from pespbench.support.parallel import in_parallel

_BOUND_SHARE = 0.2  # The first thread spends at most this share of its time on the bound.
_FIXED_ROUTES_SHARE = 0.1  # The default method gets this share of the time, to find a start under fixed routes.


@dataclass(frozen=True, kw_only=True)
class Rerouting(Strategy):
    name = "rerouting"
    title = "rerouting"

    reroute: bool = True
    only: str | None = None
    moves: int | None = None

    @classmethod
    def is_asked_for(cls, options: Mapping[str, Any]) -> bool:
        return "reroute" in options

    def refusals(self, unread: Mapping[str, Any]) -> Iterator[str]:
        if "stop_after" in unread:
            yield "reroute is a search of its own, and cannot stop early"
        for name in (*unread, *(name for name in ("relax", "focus", "solver_log") if getattr(self, name) is not None)):
            yield f"reroute is a search of its own on the whole instance, and cannot take {name}"

    def idle(self) -> Iterator[Idle]:
        if self.only == "bound":
            yield Idle("moves", "there is no search")
        elif self.moves is not None:
            yield Idle("only", "with moves, rerouting only searches in any case")
            if (self.threads or 1) > 1:
                yield Idle("threads", "with moves, rerouting runs on one thread, so that it repeats")

    def fitted_to(self, instance: Instance) -> Self:
        if instance.demand is None:
            raise InputError(f"reroute needs a demand, such as that in OD.csv, and {instance.name} has none")
        if instance.period > LONGEST_PERIOD:
            raise InputError(
                f"reroute takes periods up to {LONGEST_PERIOD}; give {instance.name} in a larger unit of time"
            )
        return self

    @property
    def goal(self) -> Goal:
        return Goal.BOUND if self.only == "bound" else Goal.TIMETABLE

    @property
    def yields(self) -> Yields:
        return Yields(timetable=True, bound=self.only == "bound")

    @property
    def solver_name(self) -> str:
        return "native"

    def pricing(self, whole: Instance, problem: Problem) -> Pricing:
        return _TravelTime(whole, problem)

    def digest_of(self, instance: Instance) -> str:
        return instance.digest + (instance.demand.digest if instance.demand else "")

    def warm_up(self) -> WarmUp:
        own = WarmUp((self.rehearsal(only=None, moves=REHEARSAL_MOVES),)) + FOR_SEARCHES
        return own if self.ends_by_itself else DefaultMethod().warm_up() + own

    @property
    def optional_kernels(self) -> frozenset[Loader]:
        return frozenset() if self.ends_by_itself else DefaultMethod().optional_kernels

    def sample_instance(self) -> Instance:
        """The sample network with each event as a stop, and a customer between any two."""
        instance = super().sample_instance()
        stops = {event: v for v, event in enumerate(instance.event_ids)}
        return replace(instance, demand=Demand(dict.fromkeys(permutations(stops.values(), 2), 1.0), stops, stops))

    @property
    def ends_by_itself(self) -> bool:
        return self.moves is not None

    def run(self, work: Workspace) -> None:
        work.check_tracks()
        first = work.first_timetable()
        starts = [work.reduction.lift(first) if work.problem.start is None else work.problem.start]
        threads = 1
        if self.moves is None:
            starts.append(self._best_for_fixed_routes(work, first))
            threads = usable_cores()
        with phase(work.report, "search"):
            _anneal_travel_time(work.problem.instance, starts, self, work.tracker.deadline, threads, work.report)

    def _best_for_fixed_routes(self, work: Workspace, first: Array) -> Array:
        """The default method for a share of the time. Its bounds are not on the travel time, and are kept back."""

        def timetables_only(message: Message) -> None:
            if isinstance(message, TimetableFound):
                work.report(message)

        seconds = _FIXED_ROUTES_SHARE * min(work.tracker.seconds_left, 10 * DEFAULT_TIME_LIMIT)
        tracker = work.problem.tracker_of(work.reduction, timetables_only, time.time() + seconds)
        tracker.offer(first)
        with phase(work.report, "fixed routes"):
            DefaultMethod(seed=self.seed).solve_parts(tracker, first, [])
        return work.reduction.lift(first if tracker.times is None else tracker.times)


class _TravelTime(Pricing):
    """The travel time, with every passenger on a shortest path."""

    def __init__(self, whole: Instance, problem: Problem) -> None:
        self._travel = Router(whole)
        self.unit = Fraction(1)
        self.first_bound = self._travel.bound
        self.remark = ""

    def value(self, times: Array) -> float:
        return self._travel.travel_time(times)

    def objective(self, times: Array) -> float:
        return self.value(times)

    def figures(self, times: Array, bound: float | None) -> dict[str, Any]:
        value = self.value(times)
        return {"full_objective": value, "travel_time": value, "travel_time_bound": bound}


def _anneal_travel_time(
    instance: Instance, starts: list[Array], strategy: Rerouting, deadline: float, threads: int, report: Reporter
) -> None:
    """Anneal the travel time on all threads, from the best of the feasible `starts`. One begins with a bound."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)  # The caller has had them.
        router = Router(instance)
    links = links_of(instance)
    population = Population()
    lock = threading.Lock()
    best = math.inf
    bound = router.bound

    def offer(travel_time: float, times: Array) -> None:
        nonlocal best
        with lock:
            if travel_time < best:
                best = travel_time
                report(TimetableFound(times % instance.periods))

    def raise_bound(rng: Generator, budget: Budget) -> None:
        nonlocal bound
        with phase(report, "bound"):
            for found in travel_time_bounds(router, links, start, rng, budget):
                if found > bound:
                    bound = found
                    report(BoundRaised(found))

    def budget(share: float) -> Budget:
        return Budget(share * min(deadline - time.time(), 1e9), strategy.moves, lambda: best <= bound)

    def work(numbered: tuple[int, Generator]) -> None:
        thread, rng = numbered
        if thread == 0 and strategy.moves is None and strategy.only != "timetable":
            raise_bound(rng, budget(1 if strategy.only else _BOUND_SHARE))
        if strategy.only != "bound" and best > bound:
            for found in Rerouter(router, links, rng, budget(1)).timetables(start, population):
                offer(*found)

    start = min(starts, key=router.travel_time)
    offer(router.travel_time(start), start)
    population.add(best, links.project(start))
    if best > bound:
        in_parallel(work, enumerate(np.random.default_rng(strategy.seed).spawn(threads)))
