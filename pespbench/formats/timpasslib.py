"""TimPassLib: a folder of Config.csv, Events.csv, Activities.csv and OD.csv."""

from __future__ import annotations

from pathlib import Path

from pespbench.formats import dataset as shared
from pespbench.formats.dataset import Dataset
from pespbench.formats.table import Table
from pespbench.formats.text import find_file, require_file


def is_timpasslib(folder: Path) -> bool:
    return find_file(folder, "Activities.csv") is not None


def read_timpasslib(folder: Path, period: int | None = None) -> Dataset:
    config = find_file(folder, "Config.csv")
    settings = {row.get("key").lower(): row for row in Table.read(config, shared.CONFIG)} if config else {}
    events = Table.read(require_file(folder, "Events.csv"), shared.event_layout(*shared.EVENT_COLUMNS[1:], "period"))
    activities = Table.read(require_file(folder, "Activities.csv"), shared.ACTIVITIES)
    return shared.read_dataset(folder, settings, events, activities, find_file(folder, "OD.csv"), period)


def write_timpasslib(dataset: Dataset, folder: Path) -> None:
    shared.write_rows(folder / "Config.csv", ("config_key", "value"), shared.config_rows(dataset))
    shared.write_events(dataset, folder / "Events.csv", shared.EVENT_COLUMNS)
    shared.write_activities(dataset.instance, folder / "Activities.csv", "weight")
    shared.write_demand(dataset, folder / "OD.csv", ("origin", "destination", "customers"))
