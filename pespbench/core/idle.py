"""Idle activities, which are free and have no weight. They forbid no timetable, and an LP gives them any slack."""

from __future__ import annotations

import numpy as np

from pespbench.core.cycles import Cycles, tree_cycles
from pespbench.core.graph import graph_of, rooted
from pespbench.core.instance import Instance
from pespbench.core.periods.times import prime_forests
from pespbench.support.arrays import Array


def is_idle(instance: Instance) -> Array:
    """The mask of the idle activities."""
    return instance.is_free & (instance.weight == 0)


def avoids_idle(instance: Instance, cycles: Cycles) -> Array:
    """The mask of the cycles that have no idle activity."""
    return cycles.total(is_idle(instance).astype(np.int64)) == 0


def cycles_avoiding_idle(instance: Instance) -> Cycles:
    """Cycles without idle activities. Tensions that add up around all of them belong to a timetable."""
    graph = graph_of(instance)
    usable = ~is_idle(instance)
    forests = np.unique(prime_forests(instance, usable), axis=0)
    return Cycles.join([tree_cycles(graph, rooted(graph, one), np.flatnonzero(usable & ~one)) for one in forests])
