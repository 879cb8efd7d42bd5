"""From tensions back to times."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pespbench.core.graph import Graph, graph_of, greedy_forest, potentials, rooted
from pespbench.core.instance import Instance
from pespbench.core.periods.levels import prime_powers
from pespbench.support.arrays import Array

# Fractional times are all rounded at one threshold, which keeps them feasible, and optimal if they were. It is an odd
# one, far from the halves and thirds of an LP solution.
_THRESHOLD = 0.4371


def times_from_slack(instance: Instance, slack: Array, usable: Array | None = None) -> Array:
    """The times that give the `usable` activities these slacks, if any times do."""
    tension = instance.lower % instance.period + slack
    return (
        times_with(graph_of(instance), tension, instance.activity_periods, instance.period, usable) % instance.periods
    )


def times_with(graph: Graph, tension: Array, periods: Array, common: int, usable: Array | None = None) -> Array:
    """Times modulo `common` at which the `usable` arcs have this tension modulo their `periods`, if any times do."""
    if np.all(periods == common):
        return _along(graph, usable, tension) % common
    times = np.zeros(len(graph.start) - 1, np.int64)
    for power, forest in _forests(graph, periods, common, usable):
        times += _along(graph, forest, tension) % power * (common // power * pow(common // power, -1, power))
    return times % common


def prime_forests(instance: Instance, usable: Array | None = None) -> list[Array]:
    """Forests of the `usable` activities. Tensions that add up around the cycles of all belong to a timetable."""
    return [forest for _, forest in _forests(graph_of(instance), instance.activity_periods, instance.period, usable)]


def _forests(graph: Graph, periods: Array, common: int, usable: Array | None) -> Iterator[tuple[int, Array]]:
    """Each prime's highest power, and a forest of the arcs with most of it. If a sharp forest exists, all are that."""
    arcs = np.arange(len(periods)) if usable is None else np.flatnonzero(usable)
    for *_, power in prime_powers(common).values():
        yield power, greedy_forest(graph, arcs[np.lexsort((-periods[arcs], -np.gcd(periods[arcs], power)))])


def _along(graph: Graph, usable: Array | None, tension: Array) -> Array:
    return np.floor(potentials(graph, rooted(graph, usable), tension.astype(float))[1] + _THRESHOLD).astype(np.int64)
