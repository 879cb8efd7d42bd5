"""Exact separation of flip inequalities, by shortest paths on (event, residue modulo the period).

A step takes an arc in either direction at one of its bounds, and pays its distance from that bound. For a given `b`,
a closed walk with residue `-b` and `forward / b + backward / (T - b) < 1` is a violated inequality, and one of the
simple cycles in such a walk is violated too. Reversing a walk turns `b` into `T - b`, so `b <= T / 2` is enough.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from pespbench.compiled import heap_pop, heap_push, kernel
from pespbench.cycles import Cycles, walk
from pespbench.graph import Graph, graph_of
from pespbench.instance import Array, Instance
from pespbench.periods.levels import levels_of
from pespbench.reducing.coarse import LONG_PERIOD, coarsened

MAX_STATES = 20_000_000
_ROOTS_PER_CALL = 64


def exact_candidates(instance: Instance, slack: Array, rng: Generator, deadline: float = math.inf) -> Cycles:
    """Cycles of which one has a violated flip inequality if any cycle has.

    It stops early when it has enough, or at the `deadline` (as `time.time()`). Its time grows with the square of the
    period, so it finds only loops where that is long, or where the states do not fit in memory.
    """
    loops = np.flatnonzero(instance.tail == instance.head)
    parts, found = [walk(graph_of(instance), np.arange(len(loops) + 1), loops)], 0
    for cycles in _searches(instance, slack, rng):
        parts.append(cycles)
        if time.time() > deadline or (found := found + len(cycles)) > instance.n_activities:
            break
    return Cycles.join(parts)


def _searches(instance: Instance, slack: Array, rng: Generator) -> Iterator[Cycles]:
    coarse, unit = coarsened(instance)
    slack = np.clip(slack / unit, 0, coarse.max_slack)
    distances = np.stack([slack, coarse.max_slack - slack], axis=1)
    for level in levels_of(instance):
        if (period := level.period // unit) > LONG_PERIOD or instance.n_events * period > MAX_STATES:
            continue
        bounds = np.stack([coarse.lower, coarse.lower + coarse.max_slack], axis=1) % max(period, 1)
        for b in rng.permutation(np.arange(1, period // 2 + 1)):
            deleted = np.zeros(instance.n_events, bool)  # a walk through an earlier root has been found from there
            for roots in np.array_split(rng.permutation(level.events), len(level.events) // _ROOTS_PER_CALL + 1):
                yield walk(level.graph, *_violated_walks(level.graph, bounds, distances, period, roots, deleted, b))


@kernel
def _violated_walks(
    graph: Graph, bounds: Array, distances: Array, period: int, roots: Array, deleted: Array, b: int
) -> tuple[Array, Array]:
    n = len(graph.start) - 1
    cost, seen_at = np.empty(n * period), np.full(n * period, -1, np.int32)
    came_from, came_by = np.empty(n * period, np.int32), np.empty(n * period, np.int32)
    keys, items = np.empty(4 * len(graph.arc) + 4), np.empty(4 * len(graph.arc) + 4, np.int64)
    starts, arcs, used, search = [0], np.empty(2 * n + 2, np.int32), 0, 0
    path_events, path_arcs, position = np.empty(n + 1, np.int64), np.empty(n + 1, np.int64), np.full(n, -1)
    for root in roots:
        source, target, search = root * period, root * period + period - b, search + 1
        cost[source], seen_at[source] = 0.0, search
        size, limit = heap_push(keys, items, 0, 0.0, source), 1 - 1e-3
        while size and items[0] != target:
            state, reached = items[0], keys[0]
            size = heap_pop(keys, items, size)
            if reached > cost[state]:
                continue
            u, residue = divmod(state, period)
            if size + 2 * len(graph.arc) >= len(keys):
                keys, items = np.concatenate((keys, keys)), np.concatenate((items, items))
            for i in range(graph.start[u], graph.start[u + 1]):
                v, a = graph.other[i], graph.arc[i]
                along = graph.tail[a] == u
                for side in range(2 - 2 * deleted[v]):
                    total = reached + distances[a, side] / (b if along == (side == 0) else period - b) + 1e-6
                    if total >= limit:
                        continue
                    turned = residue + (bounds[a, side] if along else period - bounds[a, side])
                    following = v * period + (turned - period if turned >= period else turned)
                    if seen_at[following] != search or total < cost[following]:
                        cost[following], seen_at[following] = total, search
                        came_from[following], came_by[following] = state, a
                        size = heap_push(keys, items, size, total, following)
                        if following == target:
                            limit = total
        deleted[root] = True
        if size == 0:
            continue
        state, length = target, 0
        path_events[0], position[root] = root, 0
        while state != source:
            path_arcs[length], state = came_by[state], came_from[state]
            length += 1
            v = state // period
            if position[v] < 0:
                path_events[length], position[v] = v, length
                continue
            if used + n + 1 > len(arcs):
                arcs = np.concatenate((arcs, arcs))
            if path_arcs[position[v]] != path_arcs[length - 1]:  # else it went there and back
                for k in range(position[v], length):
                    arcs[used] = path_arcs[k]
                    used += 1
                starts.append(used)
            for k in range(position[v] + 1, length):
                position[path_events[k]] = -1
            length = position[v]
        position[root] = -1
    return np.array(starts), arcs[:used]
