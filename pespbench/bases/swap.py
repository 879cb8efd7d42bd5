"""Short strictly fundamental bases, by exchanging a tree arc for an arc across its cut."""

from __future__ import annotations

import time
from copy import deepcopy

import numpy as np
from numpy.random import Generator

from pespbench.bases.growing import nt_card, nt_span, uv_card, uv_span
from pespbench.bases.trees import mst_card, mst_span
from pespbench.compiled import kernel
from pespbench.cycles import Cycles, fundamental_cycles, log10_search_space
from pespbench.graph import Forest, Graph, exchange_arcs, graph_of, rooted, subtree
from pespbench.instance import Array, Instance
from pespbench.registry import basis_heuristic

TREE_HEURISTICS = (mst_card, mst_span, nt_card, nt_span, uv_card, uv_span)
_SWEEPS = 8
_MOVES_PER_CALL = 500


@basis_heuristic("swap")
def swap(instance: Instance, rng: Generator, moves: int | None = None, seconds: float | None = None) -> Cycles:
    """Local search on spanning trees by arc exchange, from the best of the paper's six trees.

    A move tries one tree arc; by default each gets eight tries. Under `seconds` the result depends on the machine.
    """
    deadline = time.perf_counter() + (np.inf if seconds is None else seconds)

    def space(cycles: Cycles) -> float:
        return log10_search_space(instance, cycles)

    best = min((heuristic(instance, deepcopy(rng)) for heuristic in TREE_HEURISTICS), key=space)
    graph, in_tree = graph_of(instance), np.ones(instance.n_activities, bool)
    in_tree[best.activities[best.starts[:-1]]] = False
    forest, lengths = rooted(graph, in_tree), instance.span + 1e-3
    left = _SWEEPS * instance.n_events if moves is None else int(moves)
    while left > 0 and len(best) and time.perf_counter() < deadline:
        sweep = rng.permutation(instance.n_events)[:left]
        left -= len(sweep)
        for events in np.array_split(sweep, len(sweep) // _MOVES_PER_CALL + 1):
            if time.perf_counter() < deadline:
                _exchange(graph, forest, in_tree, lengths, instance.period / 4, events)
        best = min(best, fundamental_cycles(instance, in_tree), key=space)
    return best


@kernel
def _exchange(graph: Graph, forest: Forest, in_tree: Array, lengths: Array, floor: float, events: Array) -> None:
    """Replace the arc above each event by the arc across its cut that most lowers the sum of log(weight + floor).

    Every cycle across the cut gains the entering arc's cycle and loses twice what they share. The logarithm is
    concave, so a gain in its linearisation is a true gain.
    """
    n = len(forest.order)
    members, below = np.empty(n, np.int64), np.full(n, -1)
    crossing, inner, slope = np.empty(len(lengths), np.int64), np.empty(len(lengths), np.int64), np.empty(len(lengths))
    load, ends, paths = np.zeros(len(lengths)), np.zeros(len(lengths) + 1, np.int64), np.empty(4 * n + 4, np.int64)
    for move, top in enumerate(events):
        leaving = forest.up[top]
        if leaving < 0:
            continue
        size = subtree(graph, forest, in_tree, top, members)
        for u in members[:size]:
            below[u] = move
        count, used, total_slope = 0, 0, 0.0
        for start in members[:size]:
            for i in range(graph.start[start], graph.start[start + 1]):
                u, v, a = start, graph.other[i], graph.arc[i]
                if below[v] == move or a == leaving:
                    continue
                if used + n > len(paths):
                    paths = np.concatenate((paths, paths))
                weight = lengths[a]
                while u != v:
                    if forest.depth[u] < forest.depth[v]:
                        u, v = v, u
                    paths[used] = forest.up[u]
                    weight += lengths[paths[used]]
                    u, used = forest.parent[u], used + 1
                crossing[count], inner[count], slope[count], ends[count + 1] = a, start, 1 / (weight + floor), used
                for b in paths[ends[count] : used]:
                    load[b] += slope[count]
                total_slope += slope[count]
                count += 1
        best, best_change = -1, 1e-12
        for k in range(count):
            change = lengths[crossing[k]] * (total_slope - slope[k])
            for b in paths[ends[k] : ends[k + 1]]:
                change += lengths[b] * (total_slope + slope[k] - 2 * load[b])
            if change < best_change:
                best, best_change = k, change
        for b in paths[:used]:
            load[b] = 0.0
        if best >= 0:
            exchange_arcs(graph, forest, in_tree, leaving, crossing[best], inner[best], members)
