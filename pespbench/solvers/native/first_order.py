"""The LP of the flip cuts under a first-order solver, which keeps tens of thousands of cuts cheap.

The LP is `min weight . slack` over `low <= slack <= high` and the cuts; the cycle rows add nothing to it. A sweep is
dual coordinate ascent on that LP with a proximal term around the last slacks, and costs one pass over the cuts. Any
multipliers give a valid Lagrangian bound, so it may stop at any time, and it goes on warm as cuts come and go.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pespbench.core.cycles import Cycles, cycle_periods
from pespbench.core.instance import Instance
from pespbench.cuts.cut import Cuts
from pespbench.cuts.families import BEST, flip_rows
from pespbench.support.arrays import Array
from pespbench.support.jit.kernels import kernel, stage, subkernel, vector_stage

Rows = tuple[Array, Array, Array, Array]
_Walks = tuple[Array, Array, Array]
_EPSILON = 2.0**-52


class Node(NamedTuple):
    """One LP and where its solver stands. The first `permanent` rows are constraints; the others are cuts."""

    bound: float
    low: Array
    high: Array
    slack: Array
    rows: Rows
    multipliers: Array
    permanent: int

    def restricted(self, row: Cuts) -> Node:
        rows = Cuts.join([row, Cuts(*self.rows)]).rows
        multipliers = np.concatenate([np.zeros(len(row)), self.multipliers])
        return self._replace(rows=rows, multipliers=multipliers, permanent=self.permanent + len(row))


class _Arcs(NamedTuple):
    """What all nodes share. `probe` has a random number for each arc, by which rows are hashed."""

    lower: Array
    weight: Array
    step: Array
    probe: Array


class FirstOrder:
    """Solves the LPs of one instance's nodes."""

    def __init__(self, instance: Instance, step_size: float) -> None:
        self._instance = instance
        self._probe = np.random.default_rng(0).integers(2**62, size=instance.n_activities)
        self.set_step_size(step_size)

    def set_step_size(self, step_size: float) -> None:
        """Scale the proximal step: more makes the bound follow the slacks sooner, but less steadily."""
        instance = self._instance
        weight = instance.weight
        step = step_size / 60 * np.sqrt(instance.activity_periods) / (weight + 0.1 * _typical(weight))
        self._by_arc = _Arcs(instance.lower % instance.period, weight.copy(), step, self._probe)

    def root(self, constraints: Cuts) -> Node:
        zeros = np.zeros(self._instance.n_activities)
        empty = Node(0.0, zeros, self._instance.max_slack.astype(float), zeros, Cuts.from_cuts().rows, np.zeros(0), 0)
        return empty.restricted(constraints)

    def round(self, node: Node, cycles: Cycles, extra: Cuts, sweeps: int, cutoff: float) -> tuple[Node, int]:
        """Add the violated flip cuts of `cycles` and the `extra` ones, drop idle cuts, sweep, and narrow the slacks.

        The result holds for every timetable whose objective is at most `cutoff`. Also counts the new flip cuts.
        """
        candidates = (cycles.starts, cycles.activities, cycles.signs)
        periods = cycle_periods(self._instance, cycles)
        solved, added = _round(self._by_arc, node, candidates, periods, extra.rows, sweeps, cutoff)
        if added < 0:  # The sweep has overflowed, so the next one starts afresh.
            return node._replace(slack=node.low.copy(), multipliers=np.zeros(len(node.multipliers))), 0
        return solved, added


def _typical(weight: Array) -> float:
    """The median of the positive weights, or a tenth of their mean if that is more.

    A multiplier grows at the pace of its cut's lightest activity, and must be able to reach the heavy weights.
    """
    positive = weight[weight > 0]
    return max(np.median(positive), positive.mean() / 10) if len(positive) else 1.0


@kernel
def _round(
    by_arc: _Arcs, node: Node, cycles: _Walks, periods: Array, extra: Rows, sweeps: int, cutoff: float
) -> tuple[Node, int]:
    """The new node, and the number of its new flip cuts, which is -1 if its numbers are not finite."""
    lower, span, local_slack, step = _within_limits(by_arc.lower, by_arc.step, node.low, node.high, node.slack)
    flips = flip_rows(cycles, lower, span, periods, local_slack, BEST)
    _count_from_zero(flips, node.low)
    rows, multipliers, added = _merged(node.rows, node.multipliers, node.permanent, flips, by_arc.probe)
    if len(extra[3]):
        rows, multipliers, _ = _merged(rows, multipliers, len(multipliers), extra, by_arc.probe)
    low = node.low.copy()
    high = node.high.copy()
    slack = node.slack.copy()
    _sweep(rows, multipliers, slack, by_arc.weight, low, high, step, sweeps)
    bound, reduced_cost = lagrangian(rows, multipliers, by_arc.weight, low, high)
    _narrow(low, high, slack, reduced_cost, cutoff - bound)
    for value in slack:
        added = added if np.isfinite(bound + value) else -1
    return Node(max(bound, node.bound), low, high, slack, rows, multipliers, node.permanent), added


@stage
def _within_limits(
    lower: Array, unit_step: Array, low: Array, high: Array, slack: Array
) -> tuple[Array, Array, Array, Array]:
    """Lower bounds, spans, slacks and steps of the instance whose slacks start at `low` and end at `high`."""
    m = len(low)
    local_lower = np.empty(m, np.int64)
    local_span = np.empty(m, np.int64)
    local_slack = np.empty(m)
    step = np.empty(m)
    for a in range(m):
        local_lower[a] = lower[a] + low[a]
        local_span[a] = high[a] - low[a]
        local_slack[a] = slack[a] - low[a]
        step[a] = unit_step[a] * np.sqrt(local_span[a] + 1e-3)
    return local_lower, local_span, local_slack, step


@subkernel
def _count_from_zero(rows: Rows, low: Array) -> None:
    """Turn rows on the slacks above `low` into rows on the whole slacks."""
    starts, arcs, coefficients, at_least = rows
    for c in range(len(at_least)):
        for i in range(starts[c], starts[c + 1]):
            at_least[c] += coefficients[i] * low[arcs[i]]


@subkernel
def _narrow(low: Array, high: Array, slack: Array, reduced_cost: Array, gap: float) -> None:
    """Reduced-cost fixing: cut off the slacks that alone would lift the bound by more than `gap`."""
    for a in range(len(low)):
        if 0 <= gap < abs(reduced_cost[a]) * (high[a] - low[a]):
            room = np.floor(gap / abs(reduced_cost[a]))
            low[a], high[a] = (low[a], low[a] + room) if reduced_cost[a] > 0 else (high[a] - room, high[a])
            slack[a] = min(max(slack[a], low[a]), high[a])


@kernel
def lagrangian(rows: Rows, multipliers: Array, weight: Array, low: Array, high: Array) -> tuple[float, Array]:
    """The bound that any multipliers of at least 0 prove, and the reduced costs.

    No sum here has more terms than there are rows and slacks, each term is rounded once, and `size` is above every
    partial sum. So what is taken off at the end is more than rounding can have added, also after fixing a slack.
    """
    starts, arcs, coefficients, at_least = rows
    reduced_cost = weight.copy()
    bound = 0.0
    size = 0.0
    for c in range(len(at_least)):
        bound += multipliers[c] * at_least[c]
        size += abs(multipliers[c] * at_least[c])
        for i in range(starts[c], starts[c + 1]):
            reduced_cost[arcs[i]] -= multipliers[c] * coefficients[i]
            size += abs(multipliers[c] * coefficients[i]) * high[arcs[i]]
    for a in range(len(weight)):
        bound += reduced_cost[a] * (low[a] if reduced_cost[a] > 0 else high[a])
        size += weight[a] * high[a]
    return bound - (len(at_least) + len(weight) + 4) * _EPSILON * size, reduced_cost


@stage
def _merged(old: Rows, old_multipliers: Array, permanent: int, new: Rows, probe: Array) -> tuple[Rows, Array, int]:
    """The old rows that are permanent or in use, then the new ones that a lossy hash table has not seen."""
    room = len(old[3]) + len(new[3])
    entries = len(old[1]) + len(new[1])
    starts = np.zeros(room + 1, np.int64)
    arcs = np.empty(entries, np.int32)
    coefficients = np.empty(entries)
    at_least = np.empty(room)
    multipliers = np.zeros(room)
    seen = np.zeros(8 * room + 1, np.int64)
    count = added = 0
    for is_new, source in enumerate((old, new)):
        for c in range(len(source[3])):
            if not is_new and c >= permanent and old_multipliers[c] == 0:
                continue
            used = starts[count]
            signature = np.int64(source[3][c])
            for i in range(source[0][c], source[0][c + 1]):
                arcs[used] = source[1][i]
                coefficients[used] = source[2][i]
                signature += np.int64(source[2][i]) * probe[source[1][i]]
                used += 1
            if is_new and seen[signature % len(seen)] == signature:
                continue
            seen[signature % len(seen)] = signature
            at_least[count] = source[3][c]
            multipliers[count] = 0.0 if is_new else old_multipliers[c]
            count += 1
            added = added + is_new
            starts[count] = used
    used = starts[count]
    return (starts[: count + 1], arcs[:used], coefficients[:used], at_least[:count]), multipliers[:count], added


@vector_stage
def _sweep(
    rows: Rows, multipliers: Array, slack: Array, weight: Array, low: Array, high: Array, step: Array, sweeps: int
) -> None:
    starts, arcs, coefficients, at_least = rows
    # `free[a]` is the slack that minimises the proximal Lagrangian, before it is clipped to its bounds.
    free = np.empty(len(slack))
    curvature = np.zeros(len(at_least))
    for a in range(len(slack)):
        free[a] = slack[a] - step[a] * weight[a]
    for c in range(len(at_least)):
        for i in range(starts[c], starts[c + 1]):
            free[arcs[i]] += step[arcs[i]] * coefficients[i] * multipliers[c]
            curvature[c] += step[arcs[i]] * coefficients[i] * coefficients[i]
    for sweep in range(sweeps):
        for c in range(len(at_least)):
            missing = at_least[c]
            entries = range(np.uint64(starts[c]), np.uint64(starts[c + 1]))
            for i in entries:
                arc = np.uint32(arcs[i])  # An unsigned index spares the check for a negative one.
                missing -= coefficients[i] * min(max(free[arc], low[arc]), high[arc])
            change = max(missing / curvature[c], -multipliers[c])
            if change != 0.0:
                multipliers[c] += change
                for i in entries:
                    arc = np.uint32(arcs[i])
                    free[arc] += change * step[arc] * coefficients[i]
        if sweep % 2:
            for a in range(len(slack)):
                moved = min(max(free[a], low[a]), high[a])
                free[a] += moved - slack[a]
                slack[a] = moved
