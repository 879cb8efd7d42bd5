"""What TimPassLib and LinTim have in common: typed activities, described events, settings and demand."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from pespbench.errors import InputError, Notice, listing, notify, suggestion
from pespbench.formats.activities import ALIASES, read_activities, read_kinds, settle_period, unique_ids
from pespbench.formats.routing import route_demand
from pespbench.formats.table import Layout, Row, Table
from pespbench.instance import Array, Instance, activity_fault, period_fault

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
DEMAND = Layout(("origin", "destination", "customers"), aliases=_DEMAND_ALIASES, positional=True)
_EVENT_ALIASES = {"event_id": ("id", "event", "event_index"), "type": ("event_type",), "period": ("event_period",)}
EVENTS_OF_TIMPASSLIB, EVENTS_OF_LINTIM = (
    Layout(("event_id", "type"), optional, _EVENT_ALIASES, positional=True)
    for optional in (
        (*EVENT_COLUMNS[1:], "period", "passengers"),
        ("stop_id", "line_id", "passengers", "line_direction", "line_freq_repetition", "period"),
    )
)
_SETTINGS = ("ptn_name", "period_length", "ean_change_penalty", "time_units_per_minute")


class Stop(NamedTuple):
    name: str = ""
    x: str = ""
    y: str = ""


@dataclass(frozen=True)
class Dataset:
    """An instance, and what its files say beyond it, for converting. `units_per_minute` is 0 if they do not say."""

    instance: Instance
    events: dict[Any, dict[str, str]] = field(default_factory=dict)
    demand: dict[tuple[int, int], float] = field(default_factory=dict)
    change_penalty: float = 0.0
    stops: dict[int, Stop] = field(default_factory=dict)
    units_per_minute: float = 0.0

    def routed(self) -> tuple[Array, float]:
        """The passengers on each activity, and those who have no path."""
        about = [self.events[event] for event in self.instance.event_ids]
        calls = [(int(event["stop_id"]), event["type"].lower()) for event in about]
        return route_demand(self.instance, calls, self.demand, self.change_penalty)


def has_types(path: Path) -> bool:
    """Whether this file of activities has a word for each where PESPlib has a number."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)  # they come again when it is read
        try:
            rows = Table.read(path, ACTIVITIES).rows
        except InputError:
            return False
    return bool(rows) and rows[0].get("type")[:1].isalpha()


def read_dataset(
    source: Path,
    config: Mapping[str, Row],
    events: Table,
    activities: Table,
    demand: Table | None,
    period: int | None,
    weights: Table | None = None,
) -> Dataset:
    """The weights are the activities' own, or else those in `weights`, or else come from routing the demand."""
    instance = _read_instance(source, events, activities, _period(source, config, events, period))
    columns = (*EVENT_COLUMNS, "passengers")
    details = {
        e: {c: row.get(c) for c in columns if row.get(c)} for e, row in zip(instance.event_ids, events, strict=True)
    }
    penalty, units = (_amount(config.get(key)) for key in ("ean_change_penalty", "time_units_per_minute"))
    dataset = Dataset(instance, details, _read_demand(demand) if demand else {}, penalty, units_per_minute=units)
    has_column = any(row.get("weight") for row in activities)
    if weights and instance.weight.any():
        notify(f"{weights.source} is not read, since the activities have weights of their own")
    elif weights:
        return replace(dataset, instance=_with_weights(instance, weights))
    if instance.weight.any():
        return dataset
    if has_column:
        outcome = (
            f"routing the demand of {demand.source} instead" if demand and dataset.demand else "any timetable costs 0"
        )
        notify(f"{activities.source}: the weights are all zero; {outcome}")
    elif not dataset.demand:
        raise InputError(f"{source}: the activities have no weights, and no OD file has a demand to route")
    if not (demand and dataset.demand):
        return dataset
    if "ean_change_penalty" not in config:
        notify(f"{source} states no ean_change_penalty; routing with none")
    return _with_routed_weights(dataset, events, demand)


def _period(source: Path, config: Mapping[str, Row], events: Table, period: int | None) -> int:
    stated = config["period_length"].integer("value") if "period_length" in config else None
    if stated is not None and (fault := period_fault(stated)):
        raise config["period_length"].error(fault)
    period = settle_period(str(source), stated, period)
    for row in events:
        if row.get("period") and row.integer("period") != period:
            raise row.error(
                f"event {row.get('event_id')} has a period of its own ({row.get('period')}, not {period}): this is a "
                "multi-period instance (EPESP), which pespbench does not model; use a version with one period"
            )
    return period


def _amount(row: Row | None) -> float:
    if row and (value := row.number("value")) < 0:
        raise row.error(f"{row.get('key')} is negative")
    return value if row else 0.0


def _read_instance(source: Path, events: Table, activities: Table, period: int) -> Instance:
    event_ids = unique_ids(events, "event_id", "event")
    events.announce_extra_cells()
    if not activities.rows:
        raise InputError(f"{activities.source}: there are no activities")
    ids, rows = read_activities(activities, any(row.get("weight") for row in activities))
    known = set(event_ids)
    for row, activity in zip(activities, rows, strict=True):
        if strangers := [event for event in activity[:2] if event not in known]:
            raise row.error(f"event {strangers[0]} is not in {Path(events.source).name}")
    name = source.resolve().stem if source.is_file() else source.resolve().name
    return Instance.from_activities(
        rows, period, events=event_ids, activity_ids=ids, kinds=read_kinds(activities), name=name
    )


def _with_weights(instance: Instance, table: Table) -> Instance:
    table.refuse_extra_cells()
    rows: dict[Any, Row] = dict(zip(unique_ids(table, "id", "activity"), table, strict=True))
    if missing := [one for one in instance.activity_ids if one not in rows]:
        raise InputError(f"{table.source}: no weight for {len(missing)} of the activities, first for {missing[0]}")
    if len(rows) > instance.n_activities:
        notify(f"{table.source}: {len(rows) - instance.n_activities} of the weights belong to no activity")
    for row in rows.values():
        if fault := activity_fault(0, 0, row.number("weight")):
            raise row.error(fault)
    return replace(instance, weight=[rows[one].number("weight") for one in instance.activity_ids])  # type: ignore[arg-type]


def _with_routed_weights(dataset: Dataset, events: Table, demand: Table) -> Dataset:
    for about, row in zip(dataset.events.values(), events, strict=True):
        about["stop_id"] = str(row.integer("stop_id"))
        if (kind := row.text("type").lower()) not in ("arrival", "departure", "fix", "virtual"):
            raise row.error(f"to route passengers, an event's type must be arrival or departure, not {kind!r}")
    weight, stranded = dataset.routed()
    if stranded:
        notify(f"{demand.source}: {stranded:g} passengers have no path and are left out")
    if staying := sum(count for (origin, destination), count in dataset.demand.items() if origin == destination):
        notify(f"{demand.source}: {staying:g} passengers are at their destination already and are left out")
    return replace(dataset, instance=replace(dataset.instance, weight=weight))


def _read_demand(table: Table) -> dict[tuple[int, int], float]:
    table.refuse_extra_cells()
    demand: dict[tuple[int, int], float] = defaultdict(float)
    for row in table:
        if (customers := row.number("customers")) < 0:
            raise row.error(f"the demand {customers:g} is negative")
        demand[row.integer("origin"), row.integer("destination")] += customers
    return dict(demand)


def announce_unused(settings: Mapping[str, Row], also_used: Iterable[str]) -> None:
    """One note for each setting that looks like a misspelt one of ours, and one for all the others."""
    known, others = [*_SETTINGS, *also_used], []
    for key in (key for key in settings if key not in known):
        if meant := suggestion(key, [name for name in known if name not in settings], 0.85):
            notify(f"{settings[key].place}: the setting {key!r} is ignored; did you mean {meant!r}?")
        else:
            others.append(key)
    if others:
        notify(f"{settings[others[0]].table.source}: settings that are not used: {listing(others)}")
