"""The trips that run on one day, with times that count from its midnight."""

from __future__ import annotations

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pespbench.errors import InputError, unknown
from pespbench.gtfs.feed import DAY, WEEKDAYS, Feed, FeedRow

# name: the basic route type, and the hundreds of the extended types that belong to it
_MODES = {
    "tram": (0, (9,)),
    "subway": (1, (4, 5, 6)),
    "rail": (2, (1, 3)),
    "bus": (3, (2, 7)),
    "ferry": (4, (10, 12)),
    "cable-tram": (5, ()),
    "aerial-lift": (6, (13,)),
    "funicular": (7, (14,)),
    "trolleybus": (11, (8,)),
    "monorail": (12, ()),
}
_SEARCHED_DAYS = 400


@dataclass(frozen=True)
class Call:
    stop: str
    arrival: int
    departure: int


@dataclass(frozen=True)
class Trip:
    line: str
    route_id: str
    route_type: int
    calls: tuple[Call, ...]

    def shifted(self, seconds: int) -> Trip:
        return replace(self, calls=tuple(Call(c.stop, c.arrival + seconds, c.departure + seconds) for c in self.calls))


def _is_of_type(route_type: int, wanted: str) -> bool:
    """A basic type or its name takes in its extended types, and a round hundred its subtypes."""
    for name, (basic, hundreds) in _MODES.items():
        if wanted.lower() in (name, str(basic)):
            return route_type == basic or route_type // 100 in hundreds
    if not wanted.isdecimal():
        raise InputError(unknown("route type", wanted, _MODES))
    return int(wanted) in (route_type, route_type // 100 * 100)


def _line_name(route: FeedRow) -> str:
    return route["route_short_name"] or route["route_long_name"] or route["route_id"]


def chosen_routes(feed: Feed, names: Sequence[str], types: Sequence[str | int]) -> dict[str, FeedRow]:
    rows = list(feed.rows("routes.txt", "route_id", "route_type"))
    if strange := [name for name in names if not any(name in (_line_name(row), row["route_id"]) for row in rows)]:
        raise InputError(unknown("route", strange[0], dict.fromkeys(map(_line_name, rows))))
    chosen = {
        row["route_id"]: row
        for row in rows
        if (not names or {_line_name(row), row["route_id"]} & set(names))
        and (not types or any(_is_of_type(row.integer("route_type"), str(wanted)) for wanted in types))
    }
    if not chosen:
        present = ", ".join(sorted({row["route_type"] for row in rows}))
        raise InputError(f"{feed.path}: no route matches; the feed has the route types {present}")
    return chosen


class Calendar:
    def __init__(self, feed: Feed) -> None:
        weekly = feed.rows("calendar.txt", "service_id", "start_date", "end_date", *WEEKDAYS, optional=True)
        self._weekly = [(row, row.date("start_date"), row.date("end_date")) for row in weekly]
        self._exceptions: dict[datetime.date, dict[str, bool]] = defaultdict(dict)
        for row in feed.rows("calendar_dates.txt", "service_id", "date", "exception_type", optional=True):
            self._exceptions[row.date("date")][row["service_id"]] = row.integer("exception_type") == 1
        days = [*self._exceptions, *(day for _, *ends in self._weekly for day in ends)]
        if not days:
            raise InputError(f"{feed.path}: neither calendar.txt nor calendar_dates.txt has a day of service")
        self.first, self.last = min(days), max(days)

    def services(self, day: datetime.date) -> set[str]:
        weekday = WEEKDAYS[day.weekday()]
        runs = {row["service_id"]: row[weekday] == "1" for row, first, last in self._weekly if first <= day <= last}
        return {service for service, running in (runs | self._exceptions.get(day, {})).items() if running}

    def busiest_day(self, trips: Sequence[FeedRow]) -> datetime.date:
        counts = Counter(trip["service_id"] for trip in trips)
        length = min((self.last - self.first).days + 1, _SEARCHED_DAYS)
        days = (self.first + datetime.timedelta(k) for k in range(length))
        return max(days, key=lambda day: sum(counts[service] for service in self.services(day)))


def trips_on(
    feed: Feed, routes: dict[str, FeedRow], day: datetime.date | None, window: tuple[int, int]
) -> tuple[datetime.date, list[Trip]]:
    """The day, by default the busiest, and its trips that touch the window, those of the days around it included."""
    calendar = Calendar(feed)
    rows = [row for row in feed.rows("trips.txt", "route_id", "service_id", "trip_id") if row["route_id"] in routes]
    day = day or calendar.busiest_day(rows)
    if not calendar.first <= day <= calendar.last + datetime.timedelta(1):
        raise InputError(f"{feed.path}: {day} is outside the feed, which runs from {calendar.first} to {calendar.last}")
    services = {k * DAY: calendar.services(day + datetime.timedelta(k)) for k in (-1, 0, 1) if k * DAY < window[1]}
    running = {row["trip_id"]: row for row in rows if any(row["service_id"] in active for active in services.values())}
    starts: dict[str, list[range]] = defaultdict(list)
    for row in feed.rows("frequencies.txt", "trip_id", "start_time", "end_time", "headway_secs", optional=True):
        if not row.integer("headway_secs"):
            raise row.error("headway_secs must be at least 1")
        starts[row["trip_id"]].append(range(row.time("start_time"), row.time("end_time"), row.integer("headway_secs")))
    trips = []
    for trip_id, calls in _calls(feed, running):
        route, begins = routes[running[trip_id]["route_id"]], calls[0].departure
        trip = Trip(_line_name(route), route["route_id"], route.integer("route_type"), calls)
        trips += [
            trip.shifted(shift)
            for midnight, active in services.items()
            if running[trip_id]["service_id"] in active
            for repeats in starts.get(trip_id, [[begins]])
            for shift in (midnight + start - begins for start in repeats)
            if begins + shift < window[1] and calls[-1].arrival + shift >= window[0]
        ]
    return day, trips


def _calls(feed: Feed, trips: dict[str, FeedRow]) -> Iterator[tuple[str, tuple[Call, ...]]]:
    """Each trip's calls in order. A call without times lies evenly between its neighbours."""
    known = {row["stop_id"] for row in feed.rows("stops.txt", "stop_id")}
    by_trip: dict[str, list[FeedRow]] = defaultdict(list)
    for row in feed.rows("stop_times.txt", "trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"):
        if row["trip_id"] in trips:
            if row["stop_id"] not in known:
                raise row.error(f"stop {row['stop_id']!r} is not in stops.txt")
            by_trip[row["trip_id"]].append(row)
    for trip_id, rows in by_trip.items():
        rows.sort(key=lambda row: row.integer("stop_sequence"))
        timed: dict[int, int] = {}
        for k, row in enumerate(rows):
            if given := [row.time(column) for column in ("arrival_time", "departure_time") if row[column]]:
                timed |= {2 * k: given[0], 2 * k + 1: given[-1]}
            elif k in (0, len(rows) - 1):
                raise row.error("the first and the last stop of a trip need a time")
        times = np.interp(np.arange(2 * len(rows)), list(timed), list(timed.values()))
        if len(backwards := np.flatnonzero(np.diff(times) < 0)):
            raise rows[(backwards[0] + 1) // 2].error(
                "this time is before the one at the stop before; write 24:10, not 00:10"
            )
        calls = []
        for k, row in enumerate(rows):
            arrival, departure = times[2 * k : 2 * k + 2] if 2 * k in timed else [times[2 * k : 2 * k + 2].mean()] * 2
            calls.append(Call(row["stop_id"], round(arrival), round(departure)))
        yield trip_id, tuple(calls)
