"""Blocks: sets of events that induce a tree, found from the graph alone. A block can be re-timed exactly."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pespbench.compiled import heap_pop, heap_push, kernel, uniform
from pespbench.instance import Array
from pespbench.search.landscape import Landscape, ramp_at


class Blocks(NamedTuple):
    """Block `b` has `events[start[b]:start[b + 1]]`, parents first.

    For each of them `parent` is a position in the block, and `link` its first arc end towards that parent.
    `owner` gives each event's last block.
    """

    start: Array
    events: Array
    parent: Array
    link: Array
    owner: Array


@kernel
def grow_blocks(land: Landscape, seeds: Array, overlap: bool, size_limit: int, times: Array, state: Array) -> Blocks:
    """Grow an induced tree from each seed that no block has yet, along arcs whose span is below half their period.

    Such blocks are disjoint; on a railway they are the lines. If they may `overlap`, they follow any arcs that hold
    hardest under `times`.
    """
    n, ends = len(seeds), land.ends
    room = 8 * n + size_limit
    start, owner = np.zeros(n + 1, np.int64), np.full(n, -1)
    events, parent, link = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int32)
    position, touched_by, contact = np.empty(n, np.int64), np.full(n, -1), np.empty(n, np.int64)
    keys, items = np.empty(len(ends) + 2), np.empty(len(ends) + 2, np.int64)
    count = used = 0
    for seed in seeds:
        if owner[seed] >= 0 or used + size_limit > room:
            continue
        contact[seed], touched_by[seed] = -1, count
        size = heap_push(keys, items, 0, 0.0, seed)
        while size and used - start[count] < size_limit:
            v = items[0]
            size = heap_pop(keys, items, size)
            if owner[v] == count or contact[v] == -2:
                continue
            owner[v], position[v], events[used], link[used] = count, used - start[count], v, contact[v]
            parent[used] = position[ends[contact[v]]["other"]] if contact[v] >= 0 else -1
            used += 1
            for i in range(land.start[v], land.start[v + 1]):
                end, u = ends[i], ends[i]["other"]
                if owner[u] == count or (owner[u] >= 0 and not overlap):
                    continue
                if touched_by[u] != count:
                    touched_by[u], contact[u] = count, end["twin"]
                elif contact[u] >= 0 and ends[contact[u]]["other"] != v:
                    contact[u] = -2  # a second neighbour in the block would close a cycle
                if (overlap or 2 * end["span"] < end["period"]) and contact[u] != -2:
                    hold = 1.0
                    if overlap:
                        slack = land.ramps[ramp_at(land, end, times[v], times[u])]
                        hold = end["weight"] / (1.0 + slack * 16.0 / end["period"])
                        if slack == end["span"] and slack < end["period"] - 1:
                            hold = 1e9
                    size = heap_push(keys, items, size, -(hold + 1e-9) * uniform(state) ** 2, u)
        count += 1
        start[count] = used
    return Blocks(start[: count + 1], events, parent, link, owner)
