"""Short strictly fundamental bases, by exchanging a tree arc for an arc across its cut."""

from __future__ import annotations

import time
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespbench.bases.growing import nt_card, nt_span, uv_card, uv_span
from pespbench.bases.trees import mst_card, mst_span
from pespbench.compiled import inlined, kernel
from pespbench.cycles import Cycles, box_width, fundamental_cycles, log10_search_space
from pespbench.graph import Forest, Graph, exchange_arcs, graph_of, rooted, subtree
from pespbench.instance import Array, Instance
from pespbench.registry import basis_heuristic

TREE_HEURISTICS = (mst_card, mst_span, nt_card, nt_span, uv_card, uv_span)
_SWEEPS, _PRICED = 12, 6
_HOP = 1e-3  # so that among equal spans, fewer arcs win
_MOVES_PER_CALL = 500


@basis_heuristic("swap")
def swap(instance: Instance, rng: Generator, moves: int | None = None, seconds: float | None = None) -> Cycles:
    """Local search on spanning trees by arc exchange, from the best of the paper's six trees.

    Half of the moves follow the smooth weight of the cycles, and the rest the rounded search space itself. A move tries
    one tree arc; by default each gets twelve tries. Under `seconds` the result depends on the machine.
    """
    deadline = time.perf_counter() + (np.inf if seconds is None else seconds)
    space, graph = partial(log10_search_space, instance), graph_of(instance)
    best = min((heuristic(instance, deepcopy(rng)) for heuristic in TREE_HEURISTICS), key=space)
    arcs = (instance.span.copy(), instance.lower + instance.upper, instance.period)
    budget = _SWEEPS * instance.n_events if moves is None else int(moves)
    for exact, left in ((False, budget // 2), (True, budget - budget // 2)):
        in_tree = np.ones(instance.n_activities, bool)
        in_tree[best.activities[best.starts[:-1]]] = False
        forest = rooted(graph, in_tree)
        while left > 0 and len(best) and time.perf_counter() < deadline:
            sweep = rng.permutation(instance.n_events)[:left]
            left -= len(sweep)
            for events in np.array_split(sweep, len(sweep) // _MOVES_PER_CALL + 1):
                if time.perf_counter() < deadline:
                    _exchange(graph, forest, in_tree, arcs, events, exact)
            best = min(best, fundamental_cycles(instance, in_tree), key=space)
    return best


class _Crossing(NamedTuple):
    """The cycles across one cut, each led out of the subtree by `arc`, and back by its part of `paths`."""

    arc: Array
    inner: Array
    weight: Array
    twice_centre: Array
    ends: Array
    paths: Array


@kernel
def _exchange(
    graph: Graph, forest: Forest, in_tree: Array, arcs: tuple[Array, Array, int], events: Array, exact: bool
) -> None:
    """Replace the arc above each event by the best arc across its cut, if that gains."""
    (span, bounds, period), n, m = arcs, len(forest.order), len(in_tree)
    members, below, scratch = np.empty(n, np.int64), np.full(n, -1), np.zeros(m)
    (crossing, inner, weight, centre, ends), paths = np.zeros((5, m + 1), np.int64), np.empty(4 * n + 4, np.int64)
    for move, top in enumerate(events):
        leaving = forest.up[top]
        if leaving < 0:
            continue
        size, count, used = subtree(graph, forest, in_tree, top, members), 0, 0
        for u in members[:size]:
            below[u] = move
        for start in members[:size]:
            for i in range(graph.start[start], graph.start[start + 1]):
                u, v, a, way = graph.other[i], start, graph.arc[i], 1
                if below[u] == move or a == leaving:
                    continue
                if used + n > len(paths):
                    paths = np.concatenate((paths, paths))
                crossing[count], inner[count] = a, start
                weight[count], centre[count] = span[a], bounds[a] if graph.tail[a] == start else -bounds[a]
                while u != v:
                    if forest.depth[u] < forest.depth[v]:
                        u, v, way = v, u, -way
                    b = paths[used] = forest.up[u]
                    weight[count] += span[b]
                    centre[count] += way * (bounds[b] if graph.tail[b] == u else -bounds[b])
                    u, used = forest.parent[u], used + 1
                count += 1
                ends[count] = used
        cut = _Crossing(crossing[:count], inner, weight, centre, ends, paths[:used])
        best = _best_entering(cut, span, period, scratch, exact)
        if best >= 0:
            exchange_arcs(graph, forest, in_tree, leaving, crossing[best], inner[best], members)


@kernel
def _best_entering(cut: _Crossing, span: Array, period: int, load: Array, exact: bool) -> int:
    """Every other cycle across the cut gains the entering arc's cycle, and loses twice what they share.

    That changes the sum of log(weight + period / 4) by at most its linearisation, which ranks the arcs. If `exact`,
    the first few are priced by their boxes. `load` is zero before and after.
    """
    count, total_slope = len(cut.arc), 0.0
    slope, change = np.empty(count), np.empty(count)
    for k in range(count):
        slope[k] = 1 / (cut.weight[k] + period / 4)
        total_slope += slope[k]
        for b in cut.paths[cut.ends[k] : cut.ends[k + 1]]:
            load[b] += slope[k]
    for k in range(count):
        change[k] = (span[cut.arc[k]] + _HOP) * (total_slope - slope[k])
        for b in cut.paths[cut.ends[k] : cut.ends[k + 1]]:
            change[k] += (span[b] + _HOP) * (total_slope + slope[k] - 2 * load[b])
    for b in cut.paths:
        load[b] = 0.0
    best, best_change = -1, 1e-12
    for _ in range(min(count, _PRICED if exact else 1)):
        k = 0
        for j in range(count):
            k = j if change[j] < change[k] else k
        value = _true_change(cut, k, span, period, load) if exact else change[k]
        if value < best_change:
            best, best_change = k, value
        change[k] = np.inf
    return best


@inlined
def _true_change(cut: _Crossing, k: int, span: Array, period: int, shared: Array) -> float:
    total = 0.0
    for b in cut.paths[cut.ends[k] : cut.ends[k + 1]]:
        shared[b] = span[b]
    for j in range(len(cut.arc)):
        weight = cut.weight[j] + cut.weight[k]
        for b in cut.paths[cut.ends[j] : cut.ends[j + 1]]:
            weight -= 2 * int(shared[b])
        if j != k:
            after = box_width(cut.twice_centre[j] - cut.twice_centre[k], weight, period)
            total += np.log(max(after, 0.5) / max(box_width(cut.twice_centre[j], cut.weight[j], period), 0.5))
    for b in cut.paths[cut.ends[k] : cut.ends[k + 1]]:
        shared[b] = 0.0
    return total
