"""A first feasible timetable: propagation, and then local search and SAT in turns or, on a long period, branching."""

from __future__ import annotations

import itertools
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pespbench.bases.trees import mst_span
from pespbench.core.graph import cyclomatic_number, graph_of
from pespbench.core.instance import Instance, without_free_activities
from pespbench.core.tracks import overfull_track
from pespbench.cuts.cut import Cuts
from pespbench.presolve.coarse import LONG_PERIOD, coarsened
from pespbench.presolve.exact import reduce, sharpened
from pespbench.solvers.native.conflicting_cycle import conflicting_cycle
from pespbench.solvers.native.tree import branch_and_cut
from pespbench.solvers.search import sat
from pespbench.solvers.search.min_conflicts import breakout
from pespbench.solvers.search.propagate import propagate
from pespbench.solvers.state.tracker import Tracker
from pespbench.support.arrays import Array

_DIVES = 3  # Propagation gets so many tries before SAT, which is slow to start.
_CONFLICT_SECONDS = 0.2  # So long is spent on finding one cycle that shows infeasibility, which SAT is slow to see.
# The local search and SAT take turns, which start at these lengths and then double.
_FIRST_SWEEPS = 200
_FIRST_CONFLICTS = 10_000
_FEW_CYCLES = 100  # Up to here branching, whose time does not depend on the period, beats SAT on a long one.
_PATIENCE = 10  # Before branching, propagation may narrow each event about so often.


def first_times(instance: Instance, rng: Generator) -> Array | None:
    """Feasible times, or None if there are provably none.

    An instance that is too large for both exact methods is tried by propagation until the caller gives up.
    """
    loops = instance.tail == instance.head
    if np.any(-instance.lower[loops] % instance.activity_periods[loops] > instance.span[loops]):
        return None
    coarse, unit = coarsened(instance)
    binding = without_free_activities(coarse)
    branches = coarse.period > LONG_PERIOD and cyclomatic_number(graph_of(binding)) <= _FEW_CYCLES
    times = propagate(binding, rng, _PATIENCE * binding.n_events) if branches else dive(coarse, rng)
    if times is None and not overfull_track(coarse):
        times = _by_branching(binding, rng) if branches else _by_search_or_sat(coarse, binding, rng)
    return None if times is None else times * unit


def dive(instance: Instance, rng: Generator) -> Array | None:
    """A timetable from one of a few tries of propagation, which is how most are found."""
    for _ in range(_DIVES):
        if (times := propagate(instance, rng)) is not None:
            return times
    return None


def _by_search_or_sat(instance: Instance, binding: Instance, rng: Generator) -> Array | None:
    if conflicting_cycle(instance, _CONFLICT_SECONDS):
        return None
    sweeps = breakout(binding, rng) if instance.period <= LONG_PERIOD else iter(())
    with ExitStack() as stack:
        encoding = None
        effort = 1
        while True:
            for times in itertools.islice(sweeps, effort * min(_FIRST_SWEEPS, binding.n_activities)):
                if times is not None:
                    return times
            if not sat.fits(instance):
                if (times := propagate(instance, rng)) is not None:
                    return times
                continue
            encoding = encoding or stack.enter_context(closing(sat.Encoding(instance)))
            if (answer := encoding.is_satisfiable(effort * _FIRST_CONFLICTS)) is not None:
                return encoding.times() if answer else None
            effort = min(2 * effort, 1000)


def _by_branching(instance: Instance, rng: Generator) -> Array | None:
    reduction = sharpened(reduce(replace(instance, weight=np.zeros(instance.n_activities))))
    if reduction.infeasible:
        return None
    small = reduction.instance
    tracker = Tracker(small, np.zeros(small.n_activities, np.int64), Cuts.from_cuts())
    branch_and_cut(tracker, mst_span(small, rng), rng)
    return None if tracker.times is None else reduction.lift(tracker.times)
