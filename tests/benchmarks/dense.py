"""Dense railway instances: a period of 60, short dwells, headways on shared track, and changes that must be kept.

Each has a planted timetable, whose trains are placed one by one wherever the headways leave room.
"""

from itertools import combinations, pairwise, permutations
from typing import NamedTuple

import networkx as nx
import numpy as np

import pespbench as pb

PERIOD = 60
TRIES = 2000  # A train is placed at random so often, before it is left out.


class Leg(NamedTuple):
    """A train between two stations. Its event is its departure, and its running time is fixed."""

    line: int
    event: int
    track: tuple[int, int]
    minutes: int
    planted: int


def dense(lines, stations, legs, headway, kept, free, seed):
    """`kept` changes have a window of 10 to 44 minutes, and `free` ones only cost."""
    rng = np.random.default_rng(seed)
    network = nx.connected_watts_strogatz_graph(stations, 2, 0, seed=seed)
    network.add_edges_from(rng.choice(stations, 2, replace=False).tolist() for _ in range(stations // 3))
    minutes = {frozenset(track): int(rng.integers(15, 70)) for track in network.edges}
    placed, activities = [], []
    for line in range(lines):
        route = route_of(network, legs, rng)
        slowness = rng.uniform(1, 1.15)
        for way in (route, route[::-1]):
            runs = [(track, round(slowness * minutes[frozenset(track)])) for track in pairwise(way)]
            own, dwells = train(line, runs, placed, headway, rng)
            placed += own
            activities += dwells
    for one, other in combinations(placed, 2):
        if one.track == other.track:
            activities.append((one.event, other.event, *window(one, other, headway), 0))
    activities += changes(placed, kept, free, rng)
    instance = pb.Instance.from_activities(activities, PERIOD, events=range(len(placed)))
    assert pb.check(instance, {leg.event: leg.planted % PERIOD for leg in placed}).feasible
    return instance.renamed(f"dense-{lines}-{kept}-{free}-{seed}")


def route_of(network, legs, rng):
    route = [int(rng.integers(len(network)))]
    while len(route) <= legs and (onward := [station for station in network[route[-1]] if station not in route]):
        route.append(int(rng.choice(onward)))
    return route


def window(one, other, headway):
    """The least and the most minutes from one departure to the other, with which both ends keep the headway."""
    faster = one.minutes - other.minutes
    return headway + max(faster, 0), PERIOD - headway + min(faster, 0)


def has_room(leg, placed, headway):
    rivals = [(window(other, leg, headway), other) for other in placed if other.track == leg.track]
    return all(least <= (leg.planted - other.planted) % PERIOD <= most for (least, most), other in rivals)


def train(line, runs, placed, headway, rng):
    """Its legs and its dwells, or none."""
    spans = rng.integers(2, 9, len(runs)).tolist()
    for _ in range(TRIES):
        own, time = [], int(rng.integers(PERIOD))
        for (track, minutes), span in zip(runs, spans, strict=True):
            own.append(Leg(line, len(placed) + len(own), track, minutes, time))
            time += minutes + 2 + int(rng.integers(span + 1))
        if all(has_room(leg, placed, headway) for leg in own):
            return own, [
                (one.event, other.event, one.minutes + 2, one.minutes + 2 + span, int(rng.integers(300, 3000)))
                for (one, other), span in zip(pairwise(own), spans, strict=False)
            ]
    return [], []


def changes(placed, kept, free, rng):
    pairs = [
        (feeder, onward)
        for feeder, onward in permutations(placed, 2)
        if feeder.line != onward.line and feeder.track[1] == onward.track[0] and feeder.track[0] != onward.track[1]
    ]
    activities = []
    for feeder, onward in (pairs[k] for k in rng.permutation(len(pairs))):
        lower = feeder.minutes + int(rng.integers(3, 8))
        span = int(rng.integers(10, 45))
        weight = int(rng.lognormal(5.5, 1.0)) + 1
        if kept and (onward.planted - feeder.planted - lower) % PERIOD <= span:
            kept -= 1
            activities.append((feeder.event, onward.event, lower, lower + span, weight))
        elif free:
            free -= 1
            activities.append((feeder.event, onward.event, lower, lower + PERIOD - 1, weight))
    return activities
