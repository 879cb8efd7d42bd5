"""Cycles on which a cut is likely to be violated: those whose slacks are all near a bound."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from pespbench.compiled import heap_pop, heap_push, kernel
from pespbench.cycles import Cycles, fundamental_cycles, spanning_forest
from pespbench.graph import Graph
from pespbench.instance import Array, Instance
from pespbench.periods.levels import levels_of


def distance_to_bound(instance: Instance, slack: Array) -> Array:
    return np.maximum(np.minimum(slack, instance.max_slack - slack), 0)


def tree_candidates(instance: Instance, slack: Array, rng: Generator) -> Cycles:
    """The cycles of minimum forests under the slacks and under their distance to a bound, and of a random forest."""
    noise = rng.random((3, instance.n_activities))
    lengths = (slack + noise[0], distance_to_bound(instance, slack) + noise[1], noise[2])
    return Cycles.join([fundamental_cycles(instance, spanning_forest(instance, length)) for length in lengths])


def path_candidates(
    instance: Instance,
    slack: Array,
    rng: Generator,
    roots: int = 1000,
    reach: int = 400,
    per_root: int = 4,
    hop: float = 0.006,
    limits: tuple[Array, Array] | None = None,
) -> Cycles:
    """Cycles with a violated flip inequality, from shortest-path trees of `reach` events around random roots.

    Such cycles are far shorter than those of a spanning tree, which keeps the LP sparse. Each arc is up to `hop`
    periods longer at random, which favours cycles with few arcs. `limits` narrows the slacks.
    """
    low, high = limits or (0, instance.max_slack)
    above, below = slack - low, high - slack
    distance = np.maximum(np.minimum(above, below), 0)
    parts = []
    for period, graph, events in levels_of(instance):
        arcs = (distance + hop * period * rng.random(len(slack)), distance, above < below, instance.lower + slack)
        own_roots = rng.permutation(events)[: -(-roots * len(events) // max(instance.n_events, 1))]
        parts.append(Cycles(*_path_cycles(graph, arcs, period, own_roots, reach, per_root)))
    return Cycles.join(parts)


@kernel
def _path_cycles(
    graph: Graph, by_arc: tuple[Array, Array, Array, Array], period: int, roots: Array, reach: int, per_root: int
) -> tuple[Array, Array, Array]:
    (lengths, distance, upward, tension), n = by_arc, len(graph.start) - 1
    # along the tree path from the root: signed tension, and distance to the bounds on the forward and backward side
    key, time, forward, backward = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    up, branch, depth = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    seen_at, settled_at = np.full(n, -1), np.full(n, -1)
    keys, items = np.empty(len(graph.arc) + 2), np.empty(len(graph.arc) + 2, np.int64)
    scores, closers = np.empty(per_root + 2), np.empty(per_root + 2, np.int64)
    starts, arcs = np.zeros(per_root * len(roots) + 1, np.int64), np.empty(2 * n + 2, np.int32)
    signs, count, used = np.empty(len(arcs), np.int8), 0, 0
    for root in roots:
        key[root] = time[root] = forward[root] = backward[root] = 0.0
        up[root], branch[root], depth[root], seen_at[root] = -1, root, 0, root
        size, settled, found = heap_push(keys, items, 0, 0.0, root), 0, 0
        while size and settled < reach:
            u = items[0]
            size = heap_pop(keys, items, size)
            if settled_at[u] == root:
                continue
            settled_at[u] = root
            settled += 1
            for i in range(graph.start[u], graph.start[u + 1]):
                v, a = graph.other[i], graph.arc[i]
                along = graph.tail[a] == u
                arrival = time[u] + (tension[a] if along else -tension[a])
                ahead = forward[u] + distance[a] * (along == upward[a])
                behind = backward[u] + distance[a] * (along != upward[a])
                if settled_at[v] != root:
                    if (seen_at[v] != root or key[u] + lengths[a] < key[v]) and ahead + behind < period:
                        key[v], time[v], forward[v], backward[v] = key[u] + lengths[a], arrival, ahead, behind
                        up[v], branch[v], depth[v], seen_at[v] = a, v if u == root else branch[u], depth[u] + 1, root
                        size = heap_push(keys, items, size, key[v], v)
                elif a != up[u] and branch[u] != branch[v]:
                    r = time[v] - arrival
                    r -= period * np.floor(r / period)
                    ahead, behind = ahead + backward[v], behind + forward[v]
                    violation = r * (period - r) - r * ahead - (period - r) * behind
                    if violation > 1e-3 * period:
                        found = heap_push(scores, closers, found, violation / (depth[u] + depth[v] + 1), a)
                        if found > per_root:
                            found = heap_pop(scores, closers, found)
        for a in closers[:found]:
            if used + n + 1 > len(arcs):
                arcs, signs = np.concatenate((arcs, arcs)), np.concatenate((signs, signs))
            u, v = graph.head[a], graph.tail[a]
            arcs[used], signs[used] = a, 1
            back = starts[count + 1] = used + 1 + depth[u] + depth[v]
            while u != root:
                used += 1
                arcs[used], signs[used] = up[u], 1 if graph.tail[up[u]] == u else -1
                u = graph.tail[up[u]] + graph.head[up[u]] - u
            while v != root:
                back -= 1
                arcs[back], signs[back] = up[v], 1 if graph.head[up[v]] == v else -1
                v = graph.tail[up[v]] + graph.head[up[v]] - v
            count += 1
            used = starts[count]
    return starts[: count + 1], arcs[:used], signs[:used]
