"""The lightest forward cycle through an arc.

In a large graph some such cycles reach so far that each search would cover all of it. They are then taken through a
hub, from which all paths are known. Such a cycle may be somewhat heavier than the lightest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pespbench.bases.minimum.candidates import is_large
from pespbench.core.graph import Graph, starts_of
from pespbench.support.arrays import Array
from pespbench.support.jit.heap import heap_pop, heap_push
from pespbench.support.jit.kernels import kernel, subkernel

_SLOT = np.dtype([("arc", "i4"), ("other", "i4"), ("cost", "f8")])
_FAR_EVENTS = 2000  # In a large graph, a search is given up when it has reached so many events.


class DirectedCycles:
    """Finds cycles on the arcs of the mask `usable`, to which arcs may be added."""

    def __init__(self, graph: Graph, cost: Array, usable: Array) -> None:
        self._graph = graph
        self._arcs = (_adjacency(graph, graph.tail, cost), _adjacency(graph, graph.head, cost)), usable
        self._room = _room_for_searches(graph)
        self._whole = 2 * len(graph.start)  # The two searches can reach no more events than this.
        self._reach = _FAR_EVENTS if is_large(graph) else self._whole
        self._hubs: list[tuple[_Search, _Search]] = []
        self._given_up = 0

    def along(self, first: int) -> Array:
        """The arcs of a light forward cycle that begins with `first`. There must be one."""
        if len(cycle := self._lightest_within(self._reach, first)):
            return cycle
        source, target = self._graph.head[first], self._graph.tail[first]
        self._given_up += 1
        # Each new hub makes later cycles lighter, and comes after twice as many as the last.
        if self._given_up.bit_count() == 1:
            self._hubs.append(_room_for_searches(self._graph))
            _search_all(*self._arcs, target, self._hubs[-1])
        ahead, back = min(self._hubs, key=lambda hub: hub[1].distance[source] + hub[0].distance[target])
        if back.distance[source] + ahead.distance[target] == np.inf:
            return self._lightest_within(self._whole, first)
        return _through(self._graph, ahead.up, back.up, first)

    def _lightest_within(self, reach: int, first: int) -> Array:
        return _cycle_along(self._graph.tail, self._graph.head, *self._arcs, first, self._room, reach)


@kernel
def _through(graph: Graph, from_hub: Array, to_hub: Array, first: int) -> Array:
    """Follow the path to a hub until it meets the one that comes back from there."""
    way_back = np.full(len(graph.start), -1, np.int32)
    event = graph.tail[first]
    while from_hub[event] >= 0:
        way_back[graph.tail[from_hub[event]]] = from_hub[event]
        event = graph.tail[from_hub[event]]
    arcs = [np.int64(first)]
    event = graph.head[first]
    while event != graph.tail[first]:
        arcs.append(way_back[event] if way_back[event] >= 0 else to_hub[event])
        event = graph.head[arcs[-1]]
    return np.array(arcs)


class _Adjacency(NamedTuple):
    """The arcs that leave each event, or those that enter it. Each slot has all that a search needs of its arc."""

    start: Array
    slots: Array


def _adjacency(graph: Graph, origin: Array, cost: Array) -> _Adjacency:
    events = np.repeat(np.arange(len(graph.start) - 1), np.diff(graph.start))
    own = origin[graph.arc] == events
    slots = np.empty(np.count_nonzero(own), _SLOT)
    slots["arc"] = graph.arc[own]
    slots["other"] = graph.other[own]
    slots["cost"] = cost[graph.arc[own]]
    return _Adjacency(starts_of(np.bincount(events[own], minlength=len(graph.start) - 1)).astype(np.int32), slots)


class _Search(NamedTuple):
    """Room for one direction of Dijkstra's algorithm."""

    distance: Array
    up: Array
    touched: Array
    keys: Array
    items: Array
    counts: Array  # These are the sizes of `touched` and of the heap.


def _room_for_searches(graph: Graph) -> tuple[_Search, _Search]:
    """One along the arcs, and one against them."""

    def one() -> _Search:
        up, touched = np.empty((2, len(graph.start)), np.int32)
        slots = len(graph.tail) + 2
        heap = np.empty(slots), np.empty(slots, np.int64)
        return _Search(np.full(len(graph.start), np.inf), up, touched, *heap, np.zeros(2, np.int64))

    return one(), one()


@kernel
def _cycle_along(
    tail: Array,
    head: Array,
    ways: tuple[_Adjacency, _Adjacency],
    usable: Array,
    first: int,
    room: tuple[_Search, _Search],
    reach: int,
) -> Array:
    """The lightest forward cycle of `usable` arcs that begins with `first`, by a search from each end.

    It is empty if the searches reach more than `reach` events before they find it.
    """
    ahead, back = room
    for search in room:
        for v in search.touched[: search.counts[0]]:
            search.distance[v] = np.inf
        search.counts[0] = search.counts[1] = 0
    _reach(ahead, head[first], 0.0, -1)
    _reach(back, tail[first], 0.0, -1)
    meeting = head[first]
    while ahead.counts[1] and back.counts[1]:
        if ahead.keys[0] + back.keys[0] >= ahead.distance[meeting] + back.distance[meeting]:
            break
        if ahead.counts[0] + back.counts[0] > reach:
            return np.zeros(0, np.int64)
        if ahead.counts[1] <= back.counts[1]:
            meeting = _settle(ways[0], usable, ahead, back, meeting)
        else:
            meeting = _settle(ways[1], usable, back, ahead, meeting)
    arcs = [np.int64(first)]
    v = meeting
    while ahead.up[v] >= 0:
        arcs.insert(1, np.int64(ahead.up[v]))
        v = tail[ahead.up[v]]
    while back.up[meeting] >= 0:
        arcs.append(np.int64(back.up[meeting]))
        meeting = head[back.up[meeting]]
    return np.array(arcs)


@kernel
def _search_all(ways: tuple[_Adjacency, _Adjacency], usable: Array, hub: int, room: tuple[_Search, _Search]) -> None:
    """Find the paths from the hub to each event, and from each event to it."""
    for search, way in ((room[0], ways[0]), (room[1], ways[1])):
        _reach(search, hub, 0.0, -1)
        while search.counts[1]:
            _settle(way, usable, search, search, hub)


@subkernel
def _reach(search: _Search, event: int, distance: float, arc: int) -> None:
    search.touched[search.counts[0]] = event
    search.counts[0] += search.distance[event] == np.inf
    search.distance[event] = distance
    search.up[event] = arc
    search.counts[1] = heap_push(search.keys, search.items, search.counts[1], distance, event)


@subkernel
def _settle(way: _Adjacency, usable: Array, own: _Search, other: _Search, meeting: int) -> int:
    """Follow the arcs of the nearest event. Returns the best event at which the two searches meet."""
    u = own.items[0]
    reached = own.keys[0]
    own.counts[1] = heap_pop(own.keys, own.items, own.counts[1])
    for i in range(way.start[u], way.start[u + 1] if reached == own.distance[u] else 0):
        slot = way.slots[i]
        v = slot["other"]
        if usable[slot["arc"]] and reached + slot["cost"] < own.distance[v]:
            _reach(own, v, reached + slot["cost"], slot["arc"])
            if own.distance[v] + other.distance[v] < own.distance[meeting] + other.distance[meeting]:
                meeting = v
    return meeting
