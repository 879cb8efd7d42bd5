"""The default method: share the cores between the search for timetables and the proof of a bound.

On a small instance all threads search briefly and then branch; if that drags on, all but the first go back to
searching. On a large one, where branching is hopeless, the first thread spends a share of the time on cuts and then
joins the search.
"""

from __future__ import annotations

import math
import threading
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pespbench.compiled import in_parallel
from pespbench.graph import cyclomatic_number, graph_of
from pespbench.instance import Array
from pespbench.mip.cut_loop import run_cut_rounds
from pespbench.mip.model import Model
from pespbench.proof.root import bound_at_root
from pespbench.proof.tree import Tree
from pespbench.registry import CUTS
from pespbench.search.anneal import Population, evolve
from pespbench.search.budget import Budget
from pespbench.solving.recipe import report_basis, settle_acyclic
from pespbench.solving.settings import DEFAULT_BASIS, Settings
from pespbench.tracking.tracker import Tracker, phase

_SMALL_CYCLES = 1000
_BRIEF_SWEEPS = 8000
_BOUND_SHARE, _HELPING_SHARE, _LONE_BRANCHING_SHARE = 0.1, 0.4, 0.7
_OPEN_ENDED_SECONDS = 3600.0
_CAP_PRICES = (0, 0.25, 1, 4, 16)


def run_driver(tracker: Tracker, settings: Settings, start: Array | None, threads: int) -> None:
    if not settle_acyclic(tracker):
        driver = _Driver(tracker, settings, start, threads)
        in_parallel(driver.work, enumerate(np.random.default_rng(settings.seed).spawn(threads)))


class _Driver:
    def __init__(self, tracker: Tracker, settings: Settings, start: Array | None, threads: int) -> None:
        self._tracker, self._settings, self._start, self._threads = tracker, settings, start, threads
        cycles = cyclomatic_number(graph_of(tracker.instance))
        self._small, self._brief_moves = (
            cycles <= _SMALL_CYCLES,
            min(_BRIEF_SWEEPS, 100 * cycles) * tracker.instance.n_events,
        )
        self._population, self._planted = Population(), threading.Event()
        self._tree: Tree | None = None

    def work(self, numbered: tuple[int, Generator]) -> None:
        thread, rng = numbered
        try:
            self._follow_plan(thread == 0, rng)
        except BaseException:
            self._tracker.stopped = True
            raise
        finally:
            if thread == 0:
                self._planted.set()

    def _follow_plan(self, leads: bool, rng: Generator) -> None:
        tracker, only = self._tracker, self._settings.only
        seconds = min(tracker.seconds_left, 1e9)
        if only == "timetable":
            pass
        elif self._small:
            self._search_briefly(rng, _BOUND_SHARE * seconds)
            share = (
                1
                if only or len(tracker.caps) or (leads and self._threads > 1)
                else _LONE_BRANCHING_SHARE
                if leads
                else _HELPING_SHARE
            )
            self._prove(leads, rng, share * seconds)
        elif leads and only == "bound":
            bound_at_root(tracker, rng, seconds, exhaustive=True, threads=self._threads)
        elif leads:
            bound_at_root(tracker, rng, _BOUND_SHARE * seconds, exhaustive=True)
        if only != "bound":
            self._search(
                rng, Budget(min(tracker.seconds_left, _OPEN_ENDED_SECONDS), stop=lambda: tracker.over), self._population
            )
        if leads and only is None and not self._small and not tracker.over:  # there was no limit, or nothing to search
            self._prove(leads, rng, math.inf)

    def _prove(self, leads: bool, rng: Generator, seconds: float) -> None:
        tracker, settings = self._tracker, self._settings
        if leads and not tracker.over:
            basis = report_basis(tracker, DEFAULT_BASIS, settings.seed).cycles
            if settings.solver in ("highs", "cbc"):
                self._planted.set()
                model = Model(tracker.instance, basis, settings.solver, settings.seed)
                model.add_rows(tracker.caps)
                with phase(tracker.report, "cuts"):
                    run_cut_rounds(model, tracker, [CUTS.choose("flip")], rng, seconds=seconds / 4)
                if not tracker.over:
                    with phase(tracker.report, "branch"):
                        model.branch(tracker, mip_pscost_minreliable=1)
                return
            self._tree = Tree(tracker, basis, bound_at_root(tracker, rng, seconds / 4, exhaustive=False))
        if leads:
            self._planted.set()
        if self._planted.wait() and self._tree:
            with phase(tracker.report, "branch"):
                self._tree.explore(rng, seconds)

    def _search_briefly(self, rng: Generator, seconds: float) -> None:
        tracker = self._tracker
        prices = _CAP_PRICES if len(tracker.caps) else (0,)
        for price in prices:
            budget = Budget(seconds / len(prices), self._brief_moves, lambda: tracker.over)
            self._search(rng, budget, Population(), price)

    def _search(self, rng: Generator, budget: Budget, population: Population, cap_price: float = 0) -> None:
        """The search knows no caps. It meets them by chance, or as capped slack costs `cap_price` top weights."""
        tracker, instance = self._tracker, self._tracker.instance
        start = self._start if tracker.times is None else tracker.times
        if start is None or budget.over:
            return
        if cap_price:
            capped = np.isin(np.arange(instance.n_activities), tracker.caps.activities)
            instance = replace(instance, weight=instance.weight + cap_price * capped * max(instance.weight.max(), 1))
        with phase(tracker.report, "search"):
            for times in evolve(instance, start, rng, budget, population):
                tracker.offer(times)
