"""A network as a folder of tables that a planner keeps in a spreadsheet. docs/planning.md has the columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pespbench import bundled, limits
from pespbench.errors import InputError, notify, unknown
from pespbench.formats.table import Layout, Row, Table, csv_text, number_text, plain_name
from pespbench.formats.text import find_file, require_file, write_file
from pespbench.formats.toml_file import version_fault
from pespbench.instance import period_fault
from pespbench.planning.network import Change, Network, Route, SharedTrack, Stop, Turn

VERSION = 1
_ASSUMED = {"period_s": 600, "precision_s": 30}
_KEYS = ("version", "name", "note", "timezone", *_ASSUMED)
_TABLES = {
    "network.csv": Layout(("key", "value")),
    "lines.csv": Layout(("line", "trains_per_period"), ("route_type",)),
    "stops.csv": Layout(
        ("line", "direction", "station", "run_s"), ("min_dwell_s", "max_extra_dwell_s", "operated_extra_dwell_s")
    ),
    "termini.csv": Layout(
        ("line", "station", "min_turn_s", "departing_direction"), ("arriving_direction", "operated_departure_s")
    ),
    "changes.csv": Layout(
        ("station", "from_line", "from_direction", "to_line", "to_direction", "min_change_s", "weight"),
        ("shared_platform", "to_station"),
    ),
    "headways.csv": Layout(("from_station", "to_station", "min_headway_s")),
    "stations.csv": Layout(("station", "latitude", "longitude")),
}


def seconds_of(text: str) -> int | None:
    """The seconds in m:ss or h:mm:ss, or None if it is no clock time."""
    if not (match := re.fullmatch(r"(?:(\d{1,3}):)?(\d{1,4}):([0-5]\d)", text)):
        return None
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    if hours and not seconds:
        raise InputError(
            f"{text!r} may be {hours}:{minutes:02} minutes that a spreadsheet took for hours; write seconds"
        )
    return 3600 * hours + 60 * minutes + seconds


@contextmanager
def at(row: Row) -> Iterator[None]:
    """Give errors the row's place."""
    try:
        yield
    except InputError as error:
        raise error if str(error).startswith(row.place) else row.error(str(error)) from None


def _seconds(row: Row, column: str) -> float:
    seconds = seconds_of(row.text(column))
    value = row.number(column) if seconds is None else seconds
    if abs(value) > limits.MAX_BOUND:
        raise row.error(f"{column} is beyond the limit of {limits.MAX_BOUND:,}")
    return value


def duration(network: Network, row: Row, column: str, optional: bool = False) -> int:
    return 0 if optional and not row.get(column) else network.steps(_seconds(row, column), column)


def _rows(folder: Path, name: str, required: bool = False) -> list[Row]:
    path = require_file(folder, name) if required else find_file(folder, name)
    if path is None:
        return []
    table = Table.read(path, _TABLES[name])
    table.refuse_extra_cells()
    table.announce_unknown_columns()
    return table.rows


def read_network(source: str | Path) -> Network:
    """Read a network folder, or one that ships with the package: "berlin" or "tutorial"."""
    folder = bundled.DATA / source if source in bundled.NETWORKS else Path(source)
    if not folder.is_dir():
        raise InputError(f"{source}: not a network; give a folder with stops.csv, or {' or '.join(bundled.NETWORKS)}")
    stop_rows = _rows(folder, "stops.csv", required=True)
    if not stop_rows:
        raise InputError(f"{folder / 'stops.csv'}: there are no stops")
    network, line_rows = _settings(folder), _rows(folder, "lines.csv")
    network = replace(network, routes=_routes(network, stop_rows, line_rows))
    return replace(
        network,
        turns=_turns(network, _rows(folder, "termini.csv"), folder),
        changes=_changes(network, _rows(folder, "changes.csv")),
        shared_tracks=tuple(_shared_track(network, row) for row in _rows(folder, "headways.csv")),
        route_types={row.text("line"): row.integer("route_type") for row in line_rows if row.get("route_type")},
        positions={
            row.text("station"): (row.number("latitude"), row.number("longitude"))
            for row in _rows(folder, "stations.csv")
        },
    )


def _settings(folder: Path) -> Network:
    given: dict[str, Row] = {}
    for row in _rows(folder, "network.csv"):
        key = {plain_name(key): key for key in _KEYS}.get(plain_name(row.text("key")))
        if key is None or key in given:
            raise row.error(f"a second value for {key}" if key else unknown("key", row.text("key"), _KEYS))
        given[key] = row
    if "version" in given and (fault := version_fault(given["version"].integer("value"), VERSION)):
        raise given["version"].error(fault)
    seconds = dict(_ASSUMED)
    for key, assumed in _ASSUMED.items():
        if key not in given:
            notify(f"{folder} states no {key} in network.csv; assuming {assumed}")
            continue
        with at(given[key]):
            seconds[key] = int(value := _seconds(given[key], "value"))
            if value < 1 or value % 1:
                raise InputError(f"{key} must be a whole number of seconds, at least 1")
    period, rest = divmod(seconds["period_s"], seconds["precision_s"])
    if fault := "the period is off the grid of precision_s" if rest else period_fault(period):
        raise (given.get("period_s") or given["precision_s"]).error(fault)
    name, note, zone = (given[key].get("value") if key in given else "" for key in ("name", "note", "timezone"))
    return Network(
        name or folder.resolve().name, period, seconds["precision_s"], (), timezone=zone, note=note, folder=folder
    )


def _routes(network: Network, stop_rows: list[Row], line_rows: list[Row]) -> tuple[Route, ...]:
    stops: dict[tuple[str, str], list[Stop]] = {}
    last_rows = {}
    for row in stop_rows:
        with at(row):
            key = row.text("line"), row.text("direction")
            earlier, last_rows[key] = stops.setdefault(key, []), row
            run = duration(network, row, "run_s", optional=not earlier)
            if run and not earlier:
                raise InputError(f"{key[0]} {key[1]} starts here, so run_s must be 0; are the stops in order?")
            dwells = (duration(network, row, column, optional=True) for column in _TABLES["stops.csv"].optional)
            earlier.append(Stop(row.text("station"), run, *dwells))
    intervals = {line: network.period for line, _ in stops}
    seen = set()
    for row in line_rows:
        line, trains = row.text("line"), row.integer("trains_per_period")
        if line not in intervals or line in seen:
            raise row.error(f"a second row for {line}" if line in seen else unknown("line", line, intervals))
        if trains < 1 or network.period % trains:
            raise row.error(
                f"{trains} trains in {network.clock(network.period)} are off the grid of {network.precision} s"
            )
        intervals[line] = network.period // trains
        seen.add(line)
    routes: list[Route] = []
    for (line, direction), calls in stops.items():
        if len(calls) < 2:
            raise last_rows[line, direction].error(f"{line} {direction} has only one stop")
        routes.append(Route(line, direction, tuple(calls), intervals[line], routes[-1].last_event + 1 if routes else 0))
    return tuple(routes)


def _turns(network: Network, rows: list[Row], folder: Path) -> tuple[Turn, ...]:
    turns: dict[Route, Turn] = {}
    for row in rows:
        with at(row):
            departing = network.route(row.text("line"), row.text("departing_direction"))
            if (station := network.station(row.text("station"))) != departing.stops[0].station:
                raise InputError(f"{departing} starts at {departing.stops[0].station}, not at {station}")
            is_ring = not row.get("min_turn_s") and departing.stops[-1].station == station
            arriving = departing if is_ring else _arriving(network, row, departing)
            if departing in turns or any(turn.arriving is arriving for turn in turns.values()):
                raise InputError(
                    f"a second turn into {departing}" if departing in turns else f"a second turn out of {arriving}"
                )
            operated = duration(network, row, "operated_departure_s") if row.get("operated_departure_s") else None
            turns[departing] = Turn(
                arriving, departing, None if is_ring else duration(network, row, "min_turn_s"), operated
            )
    for route in network.routes:
        if route not in turns:
            if route.stops[0].station != route.stops[-1].station or any(t.arriving is route for t in turns.values()):
                raise InputError(
                    f"{folder / 'termini.csv'}: no row for the turn into {route} at {route.stops[0].station}"
                )
            turns[route] = Turn(route, route, None)
    return tuple(turns.values())


def _arriving(network: Network, row: Row, departing: Route) -> Route:
    if row.get("arriving_direction"):
        return network.route(departing.line, row.text("arriving_direction"))
    station = departing.stops[0].station
    ending = [route for route in network.routes if route.line == departing.line and route.stops[-1].station == station]
    if len(ending) != 1:
        raise InputError(
            f"{len(ending)} directions of {departing.line} end at {station}; name one in arriving_direction"
        )
    return ending[0]


def _changes(network: Network, rows: list[Row]) -> tuple[Change, ...]:
    changes: dict[tuple[int, int], Change] = {}
    for row in rows:
        with at(row):
            station = network.station(row.text("station"))
            to_station = network.station(row.get("to_station") or station)
            feeder, connection = (
                network.route(row.text(f"{side}_line"), row.text(f"{side}_direction")) for side in ("from", "to")
            )
            if station == to_station and not any(
                {feeder.line, connection.line} <= set(lines) for lines in network.stations.values()
            ):
                raise InputError(f"{feeder.line} and {connection.line} never meet")
            if not 0 <= (weight := row.number("weight")) <= limits.MAX_WEIGHT:
                raise InputError(f"weight {weight:g} is {'negative' if weight < 0 else 'beyond the limit'}")
            change = Change(
                station,
                to_station,
                feeder,
                connection,
                duration(network, row, "min_change_s"),
                weight,
                row.flag("shared_platform"),
            )
            if changes.setdefault(change.events, change) is not change:
                raise InputError(f"a second row for the change {change}")
    return tuple(changes.values())


def _shared_track(network: Network, row: Row) -> SharedTrack:
    with at(row):
        first, second = (network.station(row.text(column)) for column in ("from_station", "to_station"))
        sections = (pair for route in network.routes for pair in zip(route.stops, route.stops[1:], strict=False))
        if not any({here.station, there.station} == {first, second} for here, there in sections):
            raise InputError(f"no line has {first} and {second} as neighbouring stops")
        return SharedTrack((first, second), duration(network, row, "min_headway_s"))


def write_network(network: Network, folder: Path) -> None:
    def seconds(*durations: int | None) -> list[int | None]:
        return [None if steps is None else steps * network.precision for steps in durations]

    settings = (
        VERSION,
        network.name,
        network.note,
        network.timezone,
        network.period * network.precision,
        network.precision,
    )
    tables: dict[str, list] = {
        "network.csv": list(zip(_KEYS, settings, strict=True)),
        "lines.csv": list(
            {
                r.line: [r.line, network.period // r.interval, network.route_types.get(r.line)] for r in network.routes
            }.values()
        ),
        "stops.csv": [
            [
                route.line,
                route.direction,
                s.station,
                *seconds(s.run, s.min_dwell, s.max_extra_dwell, s.operated_extra_dwell),
            ]
            for route in network.routes
            for s in route.stops
        ],
        "termini.csv": [
            [
                t.departing.line,
                t.station,
                *seconds(t.least),
                t.departing.direction,
                t.arriving.direction,
                *seconds(t.operated_departure),
            ]
            for t in network.turns
        ],
        "changes.csv": [
            [
                *(
                    c.station,
                    c.feeder.line,
                    c.feeder.direction,
                    c.connection.line,
                    c.connection.direction,
                    *seconds(c.least),
                ),
                *(number_text(c.weight), int(c.shared_platform), "" if c.to_station == c.station else c.to_station),
            ]
            for c in network.changes
        ],
        "headways.csv": [[*track.stations, *seconds(track.headway)] for track in network.shared_tracks],
        "stations.csv": [
            [station, f"{north:.6f}", f"{east:.6f}"] for station, (north, east) in network.positions.items()
        ],
    }
    for name, rows in tables.items():
        write_file(folder / name, csv_text(_TABLES[name].required + _TABLES[name].optional, rows))
