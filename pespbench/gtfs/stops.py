"""A feed's stops, gathered into stations, and the least time to change between them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import product

from pespbench.gtfs.feed import Feed, FeedRow

_TIMED, _IMPOSSIBLE = "1", "3"


class Stops:
    """A station is a parent station, or else all stops of one name."""

    def __init__(self, feed: Feed, used: Iterable[str]) -> None:
        rows = {row["stop_id"]: row for row in feed.rows("stops.txt", "stop_id", "stop_name")}
        self._parent = {stop: rows[stop]["parent_station"] for stop in used}
        named: dict[tuple[str, str], FeedRow] = {}
        keys = {stop: (parent, "" if parent else rows[stop]["stop_name"]) for stop, parent in self._parent.items()}
        for stop, key in keys.items():
            named.setdefault(key, rows.get(key[0], rows[stop]))
        uses = Counter(row["stop_name"] for row in named.values())
        names = {
            key: row["stop_name"]
            if row["stop_name"] and uses[row["stop_name"]] == 1
            else f"{row['stop_name']} ({row['stop_id']})".strip()
            for key, row in named.items()
        }
        self.station = {stop: names[key] for stop, key in keys.items()}
        self.positions = {
            names[key]: _position(row) for key, row in named.items() if row["stop_lat"] and row["stop_lon"]
        }
        known = {*self._parent, *self._parent.values()} - {""}
        self._transfers: dict[tuple[str, str], list[FeedRow]] = defaultdict(list)
        for row in feed.rows("transfers.txt", "transfer_type", optional=True):
            if {row["from_stop_id"], row["to_stop_id"]} <= known and not (row["from_trip_id"] or row["to_trip_id"]):
                self._transfers[row["from_stop_id"], row["to_stop_id"]].append(row)

    def change_seconds(self, arrival: tuple[str, str], departure: tuple[str, str], default: int) -> int | None:
        """The least time between two `(stop id, route id)`, by the most specific transfer. None if there is no way."""
        (here, feeder), (there, connection) = arrival, departure
        rules = [
            row
            for pair in product((here, self._parent[here]), (there, self._parent[there]))
            for row in self._transfers.get(pair, ())
            if row["from_route_id"] in ("", feeder) and row["to_route_id"] in ("", connection)
        ]
        if not rules:
            return default if self.station[here] == self.station[there] else None
        rule = max(rules, key=lambda row: bool(row["from_route_id"]) + bool(row["to_route_id"]))
        if rule["transfer_type"] == _IMPOSSIBLE:
            return None
        if rule["min_transfer_time"]:
            return rule.integer("min_transfer_time")
        return 0 if rule["transfer_type"] == _TIMED else default

    def linked_stations(self) -> dict[str, set[str]]:
        """For each station, itself and those that a transfer leads to."""
        station_of = self.station | {parent: self.station[stop] for stop, parent in self._parent.items()}
        linked = {station: {station} for station in self.station.values()}
        for here, there in self._transfers:
            linked[station_of[here]].add(station_of[there])
        return linked


def _position(row: FeedRow) -> tuple[float, float]:
    try:
        return float(row["stop_lat"].replace(",", ".")), float(row["stop_lon"].replace(",", "."))
    except ValueError:
        raise row.error("stop_lat and stop_lon must be numbers") from None
