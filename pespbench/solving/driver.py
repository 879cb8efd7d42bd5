"""The default method: share the cores between the search for timetables and the proof of a bound.

On a small instance all threads search briefly and then branch; if that drags on, all but the first go back to
searching. On a large one, where branching is hopeless, the first thread spends a share of the time on cuts and then
joins the search. Independent parts each have a driver of their own.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.random import Generator

from pespbench.compiled import in_parallel
from pespbench.cuts.separating import Families
from pespbench.cycles import Cycles
from pespbench.graph import cyclomatic_number, graph_of
from pespbench.instance import Array
from pespbench.mip.cut_loop import run_cut_rounds
from pespbench.mip.model import Model
from pespbench.proof.root import bound_at_root
from pespbench.proof.tree import Tree, settle_acyclic
from pespbench.search.anneal import Population, evolve
from pespbench.search.budget import Budget
from pespbench.solving.recipe import branch_by_solver, report_basis
from pespbench.solving.settings import DEFAULT_BASIS, Settings
from pespbench.solving.sharing import solve_parts
from pespbench.tracking.parts import Part, split
from pespbench.tracking.tracker import Tracker, phase

_SMALL_CYCLES = 1000
_BRIEF_SWEEPS = 8000
_BOUND_SHARE, _HELPING_SHARE, _LONE_BRANCHING_SHARE = 0.1, 0.4, 0.7
_OPEN_ENDED_SECONDS = 3600.0
_CAP_PRICES = (0, 0.25, 1, 4, 16)


def run_driver(tracker: Tracker, settings: Settings, start: Array | None, threads: int) -> None:
    """`start` is feasible but for the caps."""
    if settle_acyclic(tracker):
        return
    basis = cache(lambda: report_basis(tracker, DEFAULT_BASIS, settings.seed).cycles)
    drivers = {part: _Driver(part, settings, start, basis) for part in split(tracker)}
    lanes = 1 if settings.solver in ("highs", "cbc") else threads  # neither can run twice in one process
    solve_parts(tracker, list(drivers), lambda part, own: drivers[part].run(own), threads, lanes)


class _Driver:
    """When it is run again, it goes on with the same tree."""

    def __init__(self, part: Part, settings: Settings, start: Array | None, whole_basis: Callable[[], Cycles]) -> None:
        self._part, self._tracker, self._settings, self._whole_basis = part, part.tracker, settings, whole_basis
        self._start = None if start is None else start[part.events]
        cycles = cyclomatic_number(graph_of(part.tracker.instance))
        self._small = cycles <= _SMALL_CYCLES
        self._brief_moves = min(_BRIEF_SWEEPS, 100 * cycles) * part.tracker.instance.n_events
        self._rng, self._planted = np.random.default_rng(settings.seed), threading.Event()
        self._tree: Tree | None = None

    def run(self, threads: int) -> None:
        self._planted.clear()
        in_parallel(partial(self._work, threads, Population()), enumerate(self._rng.spawn(threads)))

    def _work(self, threads: int, population: Population, numbered: tuple[int, Generator]) -> None:
        thread, rng = numbered
        try:
            with self._tracker.stopping_on_error():
                self._follow_plan(thread == 0, threads, population, rng)
        finally:
            if thread == 0:
                self._planted.set()

    def _follow_plan(self, leads: bool, threads: int, population: Population, rng: Generator) -> None:
        tracker, only = self._tracker, self._settings.only
        seconds = min(tracker.seconds_left, 1e9)
        if only == "timetable":
            pass
        elif self._small:
            self._search_briefly(rng, _BOUND_SHARE * seconds)
            to_the_end = only or len(tracker.caps) or (leads and threads > 1)
            self._prove(leads, rng, seconds * (1 if to_the_end else _LONE_BRANCHING_SHARE if leads else _HELPING_SHARE))
        elif leads and only == "bound":
            bound_at_root(tracker, rng, seconds, exhaustive=True, threads=threads)
        elif leads:
            bound_at_root(tracker, rng, _BOUND_SHARE * seconds, exhaustive=True)
        if only != "bound":
            budget = Budget(min(tracker.seconds_left, _OPEN_ENDED_SECONDS), stop=lambda: tracker.over)
            self._search(rng, budget, population)
        if leads and only is None and not self._small and not tracker.over:  # there was no limit, or nothing to search
            self._prove(leads, rng, math.inf)

    def _prove(self, leads: bool, rng: Generator, seconds: float) -> None:
        tracker, settings = self._tracker, self._settings
        if leads and not tracker.over and not self._tree:
            basis = self._part.own_cycles(self._whole_basis())
            if settings.solver in ("highs", "cbc"):
                self._planted.set()
                self._prove_by_solver(basis, settings.solver, rng, seconds)
                return
            self._tree = Tree(tracker, basis, bound_at_root(tracker, rng, seconds / 4, exhaustive=False))
        if leads:
            self._planted.set()
        if self._planted.wait() and self._tree:
            with tracker.branching():
                self._tree.explore(rng, seconds)

    def _prove_by_solver(self, basis: Cycles, solver: str, rng: Generator, seconds: float) -> None:
        tracker = self._tracker
        model = Model(tracker.scaled, basis, solver, self._settings.seed)
        model.add_rows(tracker.caps)
        with phase(tracker.report, "cuts"):
            run_cut_rounds(model, tracker, Families.flip_alone(), rng, seconds=seconds / 4)
        branch_by_solver(model, tracker, basis, rng, mip_pscost_minreliable=1)

    def _search_briefly(self, rng: Generator, seconds: float) -> None:
        tracker = self._tracker
        prices = _CAP_PRICES if len(tracker.caps) else (0,)
        for price in prices:
            budget = Budget(seconds / len(prices), self._brief_moves, lambda: tracker.over)
            self._search(rng, budget, Population(), price)

    def _search(self, rng: Generator, budget: Budget, population: Population, cap_price: float = 0) -> None:
        """The search knows no caps. It meets them by chance, or as capped slack costs `cap_price` top weights."""
        tracker, instance = self._tracker, self._tracker.scaled
        start = self._start if tracker.times is None else tracker.times
        if start is None or budget.over:
            return
        if cap_price:
            capped = np.isin(np.arange(instance.n_activities), tracker.caps.activities)
            instance = replace(instance, weight=instance.weight + cap_price * capped * max(instance.weight.max(), 1))
        with phase(tracker.report, "search"):
            for times in evolve(instance, start, rng, budget, population):
                tracker.offer(times)
