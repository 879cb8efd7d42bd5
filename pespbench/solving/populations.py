"""The populations of an instance's parts, taken from whole timetables and reported as such."""

from __future__ import annotations

import math
import threading
import time

from pespbench.instance import Array
from pespbench.reducing.coarse import coarsened
from pespbench.search.population import Population
from pespbench.tracking.parts import Part
from pespbench.tracking.tracker import Tracker

_REPORT_SECONDS = 30.0  # or a tenth of the time: less loses less to Ctrl-C, and takes more from the search


class Populations(dict[Part, Population]):
    """Each is in the unit of its `coarsened` part."""

    def __init__(self, whole: Tracker, parts: list[Part], members: list[Array], reported: bool) -> None:
        self._units: dict[Part, int] = {}
        for part in parts:
            self[part] = Population()
            coarse, self._units[part] = coarsened(part.tracker.scaled)
            for times in (times[part.events] // self._units[part] for times in members):
                self[part].add(coarse.objective(times), times)
        self._whole, self._lock = whole, threading.Lock()
        self._interval = min(_REPORT_SECONDS, whole.seconds_left / 10.5) if reported else math.inf
        self._due = time.time() + self._interval

    def report_if_due(self) -> None:
        with self._lock:
            if time.time() < self._due or self._whole.times is None:
                return
            self._due = time.time() + self._interval
        own = {part: population.timetables() for part, population in self.items()}
        members = [self._whole.times.copy() for _ in range(max(map(len, own.values())))]
        for part, timetables in own.items():
            for member, times in zip(members, timetables, strict=False):
                member[part.events] = times * self._units[part]
        self._whole.report(members=members)
