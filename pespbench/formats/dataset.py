"""What TimPassLib and LinTim have in common: typed activities, described events, settings and demand."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pespbench.errors import InputError, notify
from pespbench.formats.activities import ALIASES, read_activities, settle_period, unique_ids
from pespbench.formats.routing import route_demand
from pespbench.formats.table import Layout, Row, Table, number_text
from pespbench.formats.text import write_file
from pespbench.instance import Instance, period_fault

EVENT_COLUMNS = ("type", "stop_id", "line_id", "line_direction", "line_freq_repetition")
CONFIG = Layout(
    ("key", "value"),
    aliases={"key": ("config_key", "setting_name"), "value": ("setting_value",)},
    positional=True,
    numeric=False,
)
ACTIVITIES = Layout(("id", "type", "from", "to", "lower", "upper"), ("weight",), ALIASES, positional=True)
_DEMAND_ALIASES = {
    "origin": ("left_stop_id",),
    "destination": ("right_stop_id",),
    "customers": ("passengers", "demand"),
}
_DEMAND = Layout(("origin", "destination", "customers"), aliases=_DEMAND_ALIASES, positional=True)


@dataclass(frozen=True)
class Dataset:
    """An instance, and what its files say beyond it, so that converting loses nothing."""

    instance: Instance
    events: dict[Any, dict[str, str]] = field(default_factory=dict)
    demand: dict[tuple[int, int], float] = field(default_factory=dict)
    change_penalty: float = 0.0


def event_layout(*optional: str) -> Layout:
    aliases = {"event_id": ("id", "event", "event_index"), "type": ("event_type",), "period": ("event_period",)}
    return Layout(("event_id", "type"), optional, aliases, positional=True)


def read_dataset(
    folder: Path, config: dict[str, Row], events: Table, activities: Table, demand: Path | None, period: int | None
) -> Dataset:
    """The weights are the activities' own if they have any, and else come from routing the demand."""
    stated = config["period_length"].integer("value") if "period_length" in config else None
    if stated is not None and (fault := period_fault(stated)):
        raise config["period_length"].error(fault)
    period = settle_period(str(folder), stated, period)
    for row in events:
        if row.get("period") and row.integer("period") != period:
            raise row.error(
                f"event {row.get('event_id')} has a period of its own ({row.get('period')}, not {period}): this is a "
                "multi-period instance (EPESP), which pespbench does not model; use a version with one period"
            )
    event_ids = unique_ids(events, "event_id", "event")
    if not activities.rows:
        raise InputError(f"{activities.source}: there are no activities")
    weighted = any(row.get("weight") for row in activities)
    ids, rows = read_activities(activities, weighted)
    known = set(event_ids)
    for row, activity in zip(activities, rows, strict=True):
        if strangers := [event for event in activity[:2] if event not in known]:
            raise row.error(f"event {strangers[0]} is not in {Path(events.source).name}")
    kinds = [row.text("type").lower() for row in activities]
    instance = Instance.from_activities(
        rows, period, events=event_ids, activity_ids=ids, kinds=kinds, name=folder.resolve().name
    )
    penalty = config["ean_change_penalty"].number("value") if "ean_change_penalty" in config else 0.0
    if penalty < 0:
        raise config["ean_change_penalty"].error("the change penalty is negative")
    details = {
        e: {c: row.get(c) for c in (*EVENT_COLUMNS, "passengers") if row.get(c)}
        for e, row in zip(event_ids, events, strict=True)
    }
    dataset = Dataset(instance, details, _read_demand(demand) if demand else {}, penalty)
    if weighted:
        return dataset
    if not dataset.demand:
        raise InputError(f"{folder}: the activities have no weights, and no OD file has a demand to route")
    if "ean_change_penalty" not in config:
        notify(f"{folder} states no ean_change_penalty; routing with none")
    calls = [(row.integer("stop_id"), _is_departure(row)) for row in events]
    weight, stranded = route_demand(instance, calls, dataset.demand, penalty)
    if stranded:
        notify(f"{demand}: {stranded:g} passengers have no path and are left out")
    return replace(dataset, instance=replace(instance, weight=weight))


def _is_departure(row: Row) -> bool:
    if (kind := row.text("type").lower()) not in ("arrival", "departure"):
        raise row.error(f"to route passengers, an event's type must be arrival or departure, not {kind!r}")
    return kind == "departure"


def _read_demand(path: Path) -> dict[tuple[int, int], float]:
    table = Table.read(path, _DEMAND)
    table.refuse_extra_cells()
    demand: dict[tuple[int, int], float] = defaultdict(float)
    for row in table:
        if (customers := row.number("customers")) < 0:
            raise row.error(f"the demand {customers:g} is negative")
        demand[row.integer("origin"), row.integer("destination")] += customers
    return dict(demand)


def quoted(text: str) -> str:
    return '"' + " ".join(text.replace('"', '""').split()) + '"'


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    write_file(path, "# " + "".join("; ".join(map(str, row)) + "\n" for row in [header, *rows]))


def write_events(dataset: Dataset, path: Path, columns: Sequence[str]) -> None:
    """Events that the source does not describe get neutral values."""
    neutral = {"type": "departure", "line_direction": ">", "line_freq_repetition": "1"}

    def cell(event: Any, column: str) -> str:
        text = dataset.events.get(event, {}).get(column, neutral.get(column, "0"))
        return text if column != "type" and (text in "<>" or text.replace(".", "").isdigit()) else quoted(text)

    write_rows(path, ("event_id", *columns), ([e, *(cell(e, c) for c in columns)] for e in dataset.instance.event_ids))


def write_activities(instance: Instance, path: Path, weight_column: str) -> None:
    kinds = instance.kinds or ["change" if free else "drive" for free in instance.is_free]
    header = ("activity_index", "type", "from_event", "to_event", "lower_bound", "upper_bound", weight_column)
    described = zip(instance.activity_ids, kinds, instance.rows(), strict=True)
    write_rows(
        path, header, ([activity, quoted(kind), *row[:4], number_text(row[4])] for activity, kind, row in described)
    )


def write_demand(dataset: Dataset, path: Path, header: Sequence[str]) -> None:
    write_rows(path, header, ([*pair, number_text(customers)] for pair, customers in dataset.demand.items()))


def config_rows(dataset: Dataset) -> list[tuple[str, Any]]:
    instance = dataset.instance
    return [
        ("ptn_name", quoted(instance.name)),
        ("period_length", instance.period),
        ("ean_change_penalty", number_text(dataset.change_penalty)),
    ]
