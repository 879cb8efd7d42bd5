"""Loading, and if need be compiling, what a kind of run uses, before the clock of any run starts."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from pespbench.bases.trees import mst_heavy
from pespbench.compiled import noting_compilation
from pespbench.cuts.cut import Cuts
from pespbench.cuts.exact import exact_candidates
from pespbench.demand import Demand
from pespbench.generators import grid, lines
from pespbench.guides import good_times, root_lp
from pespbench.instance import Instance
from pespbench.isolation.messages import Ending, Report
from pespbench.isolation.sandbox import Sandbox, borrowed
from pespbench.proof.tents.tree import rehearse_tents
from pespbench.proof.tree import branch_and_cut
from pespbench.registry import Method
from pespbench.solving.collector import COMPILING, Progress
from pespbench.solving.job import Job
from pespbench.solving.settings import Settings
from pespbench.tracking.tracker import Tracker

PRELOAD = __name__


@dataclass(frozen=True)
class _Rehearsal:
    """A run on a tiny instance, with built-in methods only, since it runs in the keeper.

    With `exactly`, it also loads what decides between objectives that floating point cannot separate. With
    `guided`, it loads what a basis plug-in may ask for.
    """

    settings: Settings
    exactly: bool
    guided: bool

    def __call__(self, report: Callable[..., None]) -> None:
        # HiGHS keeps a pool of threads for each thread that has called it, and a fork must not inherit one
        with noting_compilation(report), ThreadPoolExecutor(1) as thread:
            thread.submit(self._rehearse).result()

    def _rehearse(self) -> None:
        instance, settings = lines(lines=3, stops=4, changes=14, period=10), self.settings
        if settings.reroute:
            instance = _with_demand(instance)
        for each in [settings] + [Settings.of(basis="mst-heavy", solver="native", threads=1)] * self.exactly:
            Job(instance, instance.weight.astype(np.int64), each, None, Cuts.from_cuts())(lambda **_: None)
        # the rest is what a tiny instance may do without
        if self.exactly or self.guided or settings.solver == "native" or settings.search or not settings.is_recipe:
            importlib.import_module("scipy.optimize")
        if not (settings.is_recipe or settings.search or settings.reroute):
            _rehearse_both_trees()
        if self.exactly:
            importlib.import_module("networkx")
        if self.guided:
            root_lp(instance, np.random.default_rng(0))
            good_times(instance, np.random.default_rng(0), sweeps=100)
        if any(family.name == "flip" for family in settings.cuts or ()):
            exact_candidates(instance, np.zeros(instance.n_activities), np.random.default_rng(0))


def _with_demand(instance: Instance) -> Instance:
    """Each event is a stop, and all pairs have a customer."""
    stops = {event: v for v, event in enumerate(instance.event_ids)}
    return replace(instance, demand=Demand(dict.fromkeys(permutations(stops.values(), 2), 1.0), stops, stops))


def _rehearse_both_trees() -> None:
    """Which of them plain `solve` takes depends on the instance."""
    instance, rng = grid(rows=4, columns=4, period=10), np.random.default_rng(0)

    def tracker() -> Tracker:
        return Tracker(instance, instance.weight.astype(np.int64), Cuts.from_cuts(), math.inf, lambda **_: None)

    branch_and_cut(tracker(), mst_heavy(instance, rng), rng)
    rehearse_tents(tracker(), rng)
    good_times(instance, rng, sweeps=100)


def _rehearsed(settings: Settings) -> Settings:
    """The same kind of run: each plug-in replaced by a built-in method, and each number by one that ends soon."""
    stand_ins = Settings.of(basis="mst-span", cuts="flip", search="anneal")

    def plain(method: Method | None, stand_in: Method | None) -> Method | None:
        return method and (replace(method, parameters={}) if method.built_in else stand_in)

    built_in_cuts = all(family.built_in for family in settings.cuts or ())
    return Settings(
        basis=plain(settings.basis, stand_ins.basis),
        cuts=settings.cuts if built_in_cuts else stand_ins.cuts,
        search=plain(settings.search, stand_ins.search) or (None if built_in_cuts else stand_ins.search),
        formulation=settings.formulation,
        solver=settings.solver,
        stop_after=settings.stop_after,
        reroute=settings.reroute,
        moves=2000,
        time_limit=math.inf,
        threads=1,
    )


def prepare(
    sandbox: Sandbox, settings: Settings, progress: Callable[[Progress], None] | None, exactly: bool = False
) -> Ending:
    """A finished ending's `message` says whether kernels were compiled."""
    guided = bool(settings.basis and not settings.basis.built_in)
    rehearsal = _Rehearsal(_rehearsed(settings), exactly and settings.stop_after == "end", guided)
    kind, compiled_at = (*rehearsal.settings.as_dict().values(), rehearsal.exactly, guided), list[float]()
    if kind in sandbox.prepared:
        return Ending("finished")

    def take(report: Report) -> None:
        if report.content:
            compiled_at.append(report.seconds)

    def show() -> None:
        if progress and compiled_at:
            progress(Progress(compiled_at[-1], COMPILING, None, None))

    ending = sandbox.prepare(rehearsal, take, show)
    if ending.kind != "finished":
        return replace(ending, seconds=0.0)
    sandbox.prepared.add(kind)
    return Ending("finished", COMPILING if compiled_at else "")


def warm_up(settings: Settings, progress: Callable[[Progress], None] | None = None) -> bool:
    """Prepare now what the next solve would. Returns whether kernels had to be compiled."""
    with borrowed(PRELOAD) as sandbox:
        ending = prepare(sandbox, settings, progress)
    if ending.kind == "interrupted":
        raise KeyboardInterrupt
    return ending.message == COMPILING
