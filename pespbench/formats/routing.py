"""Weights from passengers: each pair of stops sends its demand along one shortest path."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from pespbench.instance import Array, Instance

_RIDDEN = ("drive", "wait", "change")


def route_demand(
    instance: Instance,
    calls: Sequence[tuple[int, str]],
    demand: Mapping[tuple[int, int], float],
    change_penalty: float,
) -> tuple[Array, float]:
    """The passengers on each activity, and those who have no path.

    `calls` gives each event's stop, and its type. A path counts its lower bounds plus the penalty
    for each change; of equal paths, one with fewest changes is taken.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    kinds = np.array(instance.kinds)
    lengths = np.maximum(instance.lower, 0) + (change_penalty + 1e-4) * (kinds == "change") + 1e-8
    ridden = np.flatnonzero(np.isin(kinds, _RIDDEN))
    shortest = {
        (int(instance.tail[a]), int(instance.head[a])): a for a in ridden[np.argsort(-lengths[ridden], kind="stable")]
    }
    ends = np.array(list(shortest), dtype=np.int32).reshape(-1, 2)
    graph = csr_array((lengths[list(shortest.values())], (ends[:, 0], ends[:, 1])), shape=(instance.n_events,) * 2)
    events: dict[tuple[int, str], list[int]] = defaultdict(list)
    for event, call in enumerate(calls):
        events[call].append(event)
    by_origin: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for (origin, destination), passengers in demand.items():
        if origin != destination and passengers:
            by_origin[origin].append((destination, passengers))

    weight, stranded = np.zeros(instance.n_activities), 0.0
    for origin, trips in by_origin.items():
        distance, before = np.full(instance.n_events, np.inf), np.zeros(0)
        if events[origin, "departure"]:
            distance, before, _ = dijkstra(
                graph, indices=events[origin, "departure"], min_only=True, return_predecessors=True
            )
        for destination, passengers in trips:
            event = min(events[destination, "arrival"], key=distance.__getitem__, default=-1)
            if event < 0 or np.isinf(distance[event]):
                stranded += passengers
                continue
            while before[event] >= 0:
                weight[shortest[int(before[event]), event]] += passengers
                event = int(before[event])
    return weight, stranded
