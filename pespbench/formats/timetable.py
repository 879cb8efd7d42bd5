"""Timetables: `event; time` a line, as PESPlib, TimPassLib and LinTim all have them."""

from __future__ import annotations

import csv
import io
from collections.abc import Hashable, Mapping
from pathlib import Path

from pespbench.errors import InputError
from pespbench.formats.table import Layout, Table
from pespbench.formats.text import read_text, require_writable, write_file
from pespbench.instance import Instance, Timetable

_HEADER = "# event; time\n"
_ALIASES = {"event": ("event_id", "event_index", "id"), "time": ("pi", "periodic_time")}
_LAYOUT = Layout(("event", "time"), aliases=_ALIASES, positional=True)


def read_timetable(path: str | Path, instance: Instance) -> Timetable:
    """Read a time for each event of `instance`. Times outside the period are taken modulo it."""
    table = Table(read_text(Path(path)), str(path), _LAYOUT)
    table.refuse_extra_cells()
    by_text = {str(event): event for event in instance.event_ids}
    timetable: Timetable = {}
    for row in table:
        text = row.text("event")
        if text not in by_text and text[0].isdigit():
            text = str(row.integer("event"))
        if text not in by_text:
            raise row.error(f"{instance.name} has no event {text}")
        if by_text[text] in timetable:
            raise row.error(f"a second time for event {text}")
        timetable[by_text[text]] = row.integer("time") % instance.period
    if missing := [event for event in instance.event_ids if event not in timetable]:
        raise InputError(f"{path}: no time for {len(missing)} of the events, first for event {missing[0]}")
    return timetable


def write_timetable(path: str | Path, timetable: Mapping[Hashable, int]) -> None:
    out = io.StringIO()
    csv.writer(out, delimiter=";", lineterminator="\n").writerows((e, f" {time}") for e, time in timetable.items())
    write_file(Path(path), _HEADER + out.getvalue())


def require_replaceable(path: Path, instance: Instance) -> None:
    """A timetable may take the place of a timetable, but of no other file."""
    require_writable(path)
    if path.is_file() and path.stat().st_size:
        try:
            if not read_text(path).startswith(_HEADER):
                read_timetable(path, instance)
        except InputError:
            raise InputError(f"{path} exists and is not a timetable; choose another name") from None
