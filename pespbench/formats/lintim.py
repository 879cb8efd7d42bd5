"""LinTim: timetabling/Activities-periodic.giv and Events-periodic.giv, with settings in basis/Config.cnf."""

from __future__ import annotations

from pathlib import Path

from pespbench.errors import notify
from pespbench.formats import dataset as shared
from pespbench.formats.dataset import Dataset
from pespbench.formats.table import Row, Table
from pespbench.formats.text import find_file, require_file

_EVENT_COLUMNS = ("type", "stop_id", "line_id", "passengers", "line_direction", "line_freq_repetition")
_ACTIVITIES, _EVENTS = "Activities-periodic.giv", "Events-periodic.giv"


def _subfolder(folder: Path, name: str) -> Path:
    return find_file(folder, name) or folder


def is_lintim(folder: Path) -> bool:
    return find_file(_subfolder(folder, "timetabling"), _ACTIVITIES) is not None


def _read_config(path: Path, including: tuple[Path, ...] = ()) -> dict[str, Row]:
    """Later lines win, and an included file stands where it is included."""
    settings: dict[str, Row] = {}
    for row in Table.read(path, shared.CONFIG):
        key = row.get("key").lower()
        if key not in ("include", "include_if_exists"):
            settings[key] = row
            continue
        named = path.parent / row.text("value").replace("\\", "/")
        if (included := find_file(named.parent, named.name)) is None:
            if key == "include":
                notify(f"{row.place}: the included file {row.text('value')} does not exist")
        elif included.resolve() in (*including, path.resolve()):
            raise row.error("the files include each other in a circle")
        else:
            settings |= _read_config(included, (*including, path.resolve()))
    return settings


def read_lintim(folder: Path, period: int | None = None) -> Dataset:
    basis, timetabling = _subfolder(folder, "basis"), _subfolder(folder, "timetabling")
    settings = _read_config(config) if (config := find_file(basis, "Config.cnf")) else {}
    events = Table.read(require_file(timetabling, _EVENTS), shared.event_layout(*_EVENT_COLUMNS[1:], "period"))
    activities = Table.read(require_file(timetabling, _ACTIVITIES), shared.ACTIVITIES)
    return shared.read_dataset(folder, settings, events, activities, find_file(basis, "OD.giv"), period)


def write_lintim(dataset: Dataset, folder: Path) -> None:
    shared.write_rows(folder / "basis" / "Config.cnf", ("setting-name", "setting-value"), shared.config_rows(dataset))
    shared.write_events(dataset, folder / "timetabling" / _EVENTS, _EVENT_COLUMNS)
    shared.write_activities(dataset.instance, folder / "timetabling" / _ACTIVITIES, "passengers")
    if dataset.demand:
        shared.write_demand(dataset, folder / "basis" / "OD.giv", ("left-stop-id", "right-stop-id", "customers"))
