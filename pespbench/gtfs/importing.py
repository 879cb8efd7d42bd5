"""A planner's network from the periodic part of a feed. What a feed cannot say is modelled, and announced."""

from __future__ import annotations

import datetime
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import Path

from pespbench.errors import InputError, notify
from pespbench.formats.text import require_new
from pespbench.gtfs.feed import Feed, parse_date, parse_window
from pespbench.gtfs.periodic import Course, Line, periodic_lines
from pespbench.gtfs.stops import Stops
from pespbench.gtfs.trips import chosen_routes, trips_on
from pespbench.instance import period_fault
from pespbench.planning.network import Change, Network, Route, SharedTrack, Stop, Turn
from pespbench.planning.network_files import read_network
from pespbench.planning.network_writing import write_network

_HEADWAY_SECONDS = 120
_VEHICLE_SHARE = 0.05  # of all change weight
_SCENARIO = """version = 1
title = "Passengers and vehicles"

[costs]  # modelled: for each step of time, against 1 for each unit of weight in changes.csv
vehicle = {cost}
on_board = {cost}
"""


def import_gtfs(
    feed: str | Path,
    folder: str | Path,
    *,
    date: str | datetime.date | None = None,
    window: str = "12:00-13:00",
    period: int | None = None,
    routes: Sequence[str] = (),
    route_types: Sequence[str | int] = (),
    precision: int = 30,
    min_turn: int = 240,
    min_change: int = 120,
    force: bool = False,
) -> Network:
    """Write the network into `folder`, and return it. `period` is in minutes, the other durations in seconds."""
    source, folder, hours = Feed(Path(feed)), Path(folder), parse_window(window)
    if period is None:
        notify(f"assuming a period of {(period := 10)} minutes (set it with --period)")
    if precision < 1 or 60 * period % precision or period_fault(60 * period // precision):
        raise InputError(f"a period of {period} minutes does not go with a precision of {precision} s")
    if hours[1] - hours[0] < 2 * 60 * period:
        raise InputError(f"the window {window} must hold two periods of {period} minutes, to see what repeats")
    if min(min_turn, min_change) < 0:
        raise InputError("least turning and change times cannot be negative")
    require_new(folder, force)
    day, trips = trips_on(
        source, chosen_routes(source, routes, route_types), parse_date(str(date)) if date else None, hours
    )
    if not date:
        notify(f"taking {day}, the first day with most trips (set it with --date)")
    stops = Stops(source, dict.fromkeys(call.stop for trip in trips for call in trip.calls))
    lines, runs = periodic_lines(trips, stops.station, hours, 60 * period // precision, precision)
    if not lines:
        raise InputError(
            f"{feed}: of the {len(trips)} trips on {day} in {window}, none repeat every {period} minutes both ways"
        )
    if left_out := [f"{name} {count} of {total}" for name, (count, total) in sorted(runs.items()) if count]:
        notify(f"left out as not periodic, in runs between two stops: {', '.join(left_out)}")

    note = f"From GTFS for {day}, {window}, with modelled weights, turning times and headways"
    zone = next((row["agency_timezone"] for row in source.rows("agency.txt", optional=True)), "")
    network = Network(Path(feed).resolve().stem, 60 * period // precision, precision, (), timezone=zone, note=note)
    network, courses = _with_lines(network, lines, math.ceil(min_turn / precision))
    types = {trip.route_id: trip.route_type for trip in trips}
    network = replace(
        network,
        changes=tuple(_changes(network, courses, stops, min_change)),
        shared_tracks=tuple(_shared_tracks(network, courses)),
        positions={station: place for station, place in stops.positions.items() if station in network.stations},
        route_types={route.line: types[course[0].route_id] for route, course in courses.items()},
    )
    cost = max(1, round(_VEHICLE_SHARE * sum(change.weight for change in network.changes)))
    write_network(replace(network, scenarios={"default": _SCENARIO.format(cost=cost)}), folder)
    notify(
        f"a feed has no passengers, so the weights are modelled until you put yours into the changes of {folder}; "
        "so are the least turning times, the headways and the cost of a vehicle"
    )
    return read_network(folder)


def _with_lines(network: Network, lines: list[Line], least_turn: int) -> tuple[Network, dict[Route, Course]]:
    courses: dict[Route, Course] = {}
    turns, seen, first_event = [], Counter[str](), 0
    for line in sorted(lines, key=lambda line: (line.courses[0][0].line, -len(line.courses[0]))):
        seen[name := line.courses[0][0].line] += 1
        name += f"/{seen[name]}" * (seen[name] > 1)
        interval, is_ring, own = network.period // line.trains, len(line.courses) == 1, []
        for direction, course in zip("AB", line.courses, strict=False):
            calls = [Stop(course[0].origin, 0)]
            for section, after in zip(course, (*course[1:], course[0]), strict=True):
                dwell = after.departure - section.departure - section.run
                dwell = dwell % network.period if after is not course[0] else is_ring * (dwell % interval)
                calls.append(Stop(section.destination, section.run, dwell))
            own.append(Route(name, direction, tuple(calls), interval, first_event))
            courses[own[-1]], first_event = course, own[-1].last_event + 1
        for arriving, departing in zip(own[::-1], own, strict=True):
            turns.append(Turn(arriving, departing, None if is_ring else least_turn, courses[departing][0].departure))
    return replace(network, routes=tuple(courses), turns=tuple(turns)), courses


def _changes(network: Network, courses: dict[Route, Course], stops: Stops, default: int) -> Iterator[Change]:
    """A change weighs the stations behind it times those ahead of it. None leads back, or on along the same way."""
    arrivals, departures = defaultdict(list), defaultdict(list)
    for route, course in courses.items():
        for k, section in enumerate(course):
            if sum(other.destination == section.destination for other in course) == 1:
                arrivals[section.destination].append((route, k))
            if sum(other.origin == section.origin for other in course) == 1:
                departures[section.origin].append((route, k))
    linked = stops.linked_stations()
    for station, feeders in sorted(arrivals.items()):
        onward = [(there, *call) for there in sorted(linked[station]) for call in departures[there]]
        for feeder, k in feeders:
            own = {stop.station for stop in feeder.stops[k : k + 3]}
            for there, connection, j in onward:
                came, goes = courses[feeder][k], courses[connection][j]
                least = stops.change_seconds((came.stops[1], came.route_id), (goes.stops[0], goes.route_id), default)
                if least is not None and feeder.line != connection.line and goes.destination not in own:
                    behind, ahead = (
                        _reach(courses[feeder], k + 1),
                        _reach(courses[connection], len(courses[connection]) - j),
                    )
                    yield Change(
                        station, there, feeder, connection, math.ceil(least / network.precision), behind * ahead
                    )


def _reach(course: Course, stations: int) -> int:
    return (len(course) + 1) // 2 if course[0].origin == course[-1].destination else stations


def _shared_tracks(network: Network, courses: dict[Route, Course]) -> Iterator[SharedTrack]:
    """Where lines share platforms at both ends of a section: two minutes, or less if the feed's trains keep less."""
    users = defaultdict(list)
    for route, course in courses.items():
        for section in course:
            users[min(section.origin, section.destination), max(section.origin, section.destination)].append(
                (route, section)
            )
    for stations, runs in users.items():
        pairs = [(a, b) for a, b in permutations(runs, 2) if a[1].origin == b[1].origin]
        gaps = [
            (second.departure - first.departure) % math.gcd(one.interval, other.interval)
            + min(0, second.run - first.run)
            for (one, first), (other, second) in pairs
        ]
        headway = min(_HEADWAY_SECONDS // network.precision, *gaps, *(route.interval for route, _ in runs))
        if headway > 0 and any(first.stops == second.stops for (_, first), (_, second) in pairs):
            yield SharedTrack(stations, headway)
