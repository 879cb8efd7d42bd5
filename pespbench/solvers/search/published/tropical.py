"""Tropical neighbourhood search (Bortoletto, Lindner and Masing 2022).

With all offsets fixed, the timetables form a polytrope, and its best one is an LP. A neighbouring polytrope differs in
the offset of one activity, by 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from pespbench.core.instance import Instance
from pespbench.core.parameters import takes
from pespbench.core.registry import search_method
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.published.descent import Descent, DescentParameters
from pespbench.solvers.search.published.offsets_lp import Forces, augment
from pespbench.solvers.search.published.shifts import Timetable
from pespbench.support.arrays import Array
from pespbench.support.jit.kernels import kernel, subkernel

_NEIGHBOURS_PER_CALL = 10  # So many are tried between two looks at the budget.


@search_method("tropical")
@takes(DescentParameters)
def tropical(instance: Instance, times: Array, rng: Generator, budget: Budget, **parameters: Any) -> Iterator[Array]:
    """The simplex, whose local optima it leaves by changing one offset (Bortoletto, Lindner and Masing 2022)."""
    descent = Descent(instance, times, rng, budget)
    return descent.timetables(DescentParameters(**parameters).restarts, partial(try_neighbours, descent))


def try_neighbours(descent: Descent, share: float) -> None:
    now = descent.now
    arcs = descent.rng.permutation(np.flatnonzero((now.slack == 0) | (now.slack == now.span)))
    for some in descent.in_calls(arcs[: math.ceil(share * len(arcs))], _NEIGHBOURS_PER_CALL):
        cross_bounds(now, descent.forces, some, 2 * now.weight.sum() + 1)


@kernel
def cross_bounds(now: Timetable, forces: Forces, arcs: Array, drive: float) -> None:
    """Try the neighbour beyond each of these activities' bound, and move there if it is better.

    The LP must have been solved. By duality, a lower bound whose force is at most the weight hides no gain.
    """
    for arc in arcs:
        is_at_lower = now.slack[arc] == 0 and forces.force[arc] > now.weight[arc]
        if is_at_lower or now.slack[arc] == now.span[arc]:
            times, slack, force, pull = now.times.copy(), now.slack.copy(), forces.force.copy(), forces.pull.copy()
            if not _gains(now, forces, arc, 1 if is_at_lower else -1, drive):
                for v in range(len(times)):
                    now.times[v], forces.pull[v] = times[v], pull[v]
                for a in range(len(slack)):
                    now.slack[a], forces.force[a] = slack[a], force[a]


@subkernel
def _gains(now: Timetable, forces: Forces, arc: int, step: int, drive: float) -> bool:
    """Change the activity's offset by the `step`, and solve the LP from the optimum at hand.

    The activity is then out of its bounds, and `drive`, a force above all weights, moves it back. The `resistance` is
    the part of that force which the other activities have taken up. It only grows, so it bounds the cost of the rest.
    """
    source, sink = now.graph.tail[arc], now.graph.head[arc]
    if step < 0:
        source, sink = sink, source
    resistance = -step * forces.force[arc]
    now.slack[arc] += step * now.periods[arc]
    forces.force[arc] = -step * drive
    forces.pull[source] = drive - resistance
    forces.pull[sink] = resistance - drive
    change = step * now.periods[arc] * now.weight[arc]
    while forces.pull[source] > 0 and change + _least_rest(now, arc, step, resistance) < 0:
        before = now.slack[arc]
        augment(now, forces, source)
        change += resistance * abs(now.slack[arc] - before)
        resistance = -step * forces.force[arc] - forces.pull[source]
    return 0 <= now.slack[arc] <= now.span[arc] and change < 0


@subkernel
def _least_rest(now: Timetable, arc: int, step: int, resistance: float) -> float:
    """The activity has to reach its nearer bound, and may go on to the farther one."""
    to_farther = now.slack[arc] if step > 0 else now.span[arc] - now.slack[arc]
    return resistance * (max(0, to_farther - now.span[arc]) if resistance > 0 else to_farther)
