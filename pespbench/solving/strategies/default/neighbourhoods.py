"""Large neighbourhood search (Shaw 1998) around the best timetable, for when the annealing stagnates.

A neighbourhood keeps the slacks of some activities: those in which another timetable agrees, which recombines the two
exactly, or those outside a region. It gains little, but what no move of the annealing can see.

The one in which a few lines change their shape and all others shift is left out: on PESPlib its root alone takes
seconds, and the annealing has already found the best shifts.
"""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pespbench.core.instance import Instance
from pespbench.cuts.cut import Cuts
from pespbench.presolve.coarse import rounded_to_grid
from pespbench.presolve.exact import reduce
from pespbench.solvers.native.tents.applicability import TentChoice
from pespbench.solvers.native.tents.tree import TentTree
from pespbench.solvers.state.tracker import Tracker
from pespbench.support.arrays import Array

_FIRST_REGION = 700  # The first region has so many events.
_GROWTH = 1.1  # The region grows by this factor after a proof, and shrinks by it otherwise.


class Neighbourhoods:
    """Draws neighbourhoods, and adapts their size to what the native solver can prove."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._region = float(_FIRST_REGION)

    def improve(self, times: Array, other: Array, rng: Generator, seconds: float) -> Array:
        """Times that are no worse, from a neighbourhood of either kind."""
        instance = self._tracker.instance
        # Otherwise the kept slacks would need a finer grid than the instance does.
        times = rounded_to_grid(instance, times)
        if rng.random() < 0.5:
            return self._best_keeping(times, instance.slack(times) == instance.slack(other), rng, seconds)[0]
        inside = _region(instance, int(self._region), rng)
        times, proven = self._best_keeping(times, ~inside[instance.tail] & ~inside[instance.head], rng, seconds)
        self._region = min(self._region * _GROWTH, instance.n_events) if proven else self._region / _GROWTH + 1
        return times

    def _best_keeping(self, times: Array, kept: Array, rng: Generator, seconds: float) -> tuple[Array, bool]:
        whole = self._tracker
        instance = self._tracker.instance
        lower = instance.lower + kept * instance.slack(times)
        reduction = reduce(replace(instance, lower=lower, upper=np.where(kept, lower, instance.upper)))
        weights = whole.objective.integer_weight[reduction.activities]
        deadline = time.time() + seconds
        own = Tracker(reduction.instance, weights, Cuts.from_cuts(), deadline, called_off=lambda: whole.over)
        own.offer(reduction.project(times))
        tents = TentChoice(own)
        if tents.apply and not own.over:
            TentTree(own, tents.skeleton, rng).queue.explore(rng)
        return times if own.times is None else reduction.lift(own.times), own.solved


def _region(instance: Instance, size: int, rng: Generator) -> Array:
    """The mask of the events nearest to a random one, where tight and heavy activities are short."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    loose = 2 * instance.span >= instance.activity_periods
    lengths = 1e-9 + loose * rng.exponential(size=len(loose)) / (1e-3 + instance.weight / instance.weight.max())
    ends = (instance.tail.astype(np.int32), instance.head.astype(np.int32))  # Older SciPy takes no wider indices.
    graph = coo_array((lengths, ends), (instance.n_events,) * 2)
    distance = dijkstra(graph, directed=False, indices=rng.integers(instance.n_events))
    return np.argsort(np.argsort(distance)) < size
