"""A planned timetable as a GTFS feed."""

from __future__ import annotations

import datetime
import io
import zipfile
from pathlib import Path
from typing import Any

from pespbench.errors import InputError, notify
from pespbench.formats.table import csv_text
from pespbench.formats.text import require_writable, write_file
from pespbench.gtfs.feed import WEEKDAYS, parse_date, parse_window
from pespbench.planning.clock_times import journey
from pespbench.planning.planner import Plan

_RAIL = 2


def check_export(path: Path, date: str | datetime.date | None, window: str | None) -> tuple[datetime.date, int, int]:
    """Refuse what can be refused before planning. Returns the first day, and the seconds of the window."""
    if path.exists():
        raise InputError(f"{path} exists; choose another name")
    require_writable(path)
    return parse_date(str(date)) if date else datetime.date.today(), *parse_window(window or "05:00-24:00")


def export_gtfs(
    plan: Plan, path: str | Path, *, date: str | datetime.date | None = None, window: str | None = None
) -> None:
    """Write a zip with every train that sets out within `window`, daily for a year from `date`."""
    day, start, end = check_export(Path(path), date, window)
    network, found = plan.network, plan.require_evaluation()
    if unplaced := [station for station in network.stations if station not in network.positions]:
        notify(f"{len(unplaced)} stations are not in stations.csv, so the feed puts them at latitude and longitude 0")
    if not network.timezone:
        notify("network.csv states no timezone, so the feed says UTC")
    stop_ids = {station: number for number, station in enumerate(network.stations, 1)}
    route_ids = {line: number for number, line in enumerate(network.lines, 1)}
    trips: list[list[Any]] = []
    calls: list[list[Any]] = []
    for route in network.routes:
        times, interval = journey(network, route, found.times), route.interval * network.precision
        leaves, direction = (
            times[0][1] or 0,
            [other for other in network.routes if other.line == route.line].index(route),
        )
        for shift in range(start - leaves + (leaves - start) % interval, end - leaves, interval):
            trips.append([route_ids[route.line], "daily", len(trips) + 1, route.stops[-1].station, direction % 2])
            for k, (stop, call) in enumerate(zip(route.stops, times, strict=True)):
                known = [_time(time + shift) for time in call if time is not None]
                calls.append([len(trips), known[0], known[-1], stop_ids[stop.station], k + 1])
    last_day = day + datetime.timedelta(364)
    tables: dict[str, tuple[str, list[list[Any]]]] = {
        "agency": (
            "agency_id agency_name agency_url agency_timezone",
            [[1, network.name, "https://example.org", network.timezone or "UTC"]],
        ),
        "stops": (
            "stop_id stop_name stop_lat stop_lon",
            [[n, name, *network.positions.get(name, (0, 0))] for name, n in stop_ids.items()],
        ),
        "routes": (
            "route_id agency_id route_short_name route_type",
            [[number, 1, line, network.route_types.get(line, _RAIL)] for line, number in route_ids.items()],
        ),
        "calendar": (
            f"service_id {' '.join(WEEKDAYS)} start_date end_date",
            [["daily", *[1] * 7, f"{day:%Y%m%d}", f"{last_day:%Y%m%d}"]],
        ),
        "trips": ("route_id service_id trip_id trip_headsign direction_id", trips),
        "stop_times": ("trip_id arrival_time departure_time stop_id stop_sequence", calls),
        "transfers": (
            "from_stop_id to_stop_id from_route_id to_route_id transfer_type min_transfer_time",
            [[*key, 2, seconds] for key, seconds in _transfers(plan, stop_ids, route_ids).items()],
        ),
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, (header, rows) in tables.items():
            archive.writestr(f"{name}.txt", csv_text(header.split(), rows))
    write_file(Path(path), packed.getvalue())


def _transfers(plan: Plan, stop_ids: dict[str, int], route_ids: dict[str, int]) -> dict[tuple[int, ...], int]:
    """GTFS has one time for two routes at two stops, so the shortest of their changes stands for all."""
    return {
        (stop_ids[c.station], stop_ids[c.to_station], route_ids[c.feeder.line], route_ids[c.connection.line]): c.least
        * plan.network.precision
        for c in sorted(plan.network.changes, key=lambda change: -change.least)
    }


def _time(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
