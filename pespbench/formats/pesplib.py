"""PESPlib: `id; from; to; lower; upper; weight`, with or without a first line `activities events period`."""

from __future__ import annotations

import re
from pathlib import Path

from pespbench import limits
from pespbench.errors import InputError, notify
from pespbench.formats.activities import ALIASES, read_activities, settle_period
from pespbench.formats.table import Layout, Table, number_text
from pespbench.formats.text import read_text, write_file
from pespbench.instance import Instance, period_fault

_LAYOUT = Layout(("id", "from", "to", "lower", "upper", "weight"), aliases=ALIASES, positional=True)
_GAP = r"""[ \t;,|"]"""
_FIRST_LINE = re.compile(rf"{_GAP}*" + rf"{_GAP}+".join([r"(\d{1,18})(?:\.0+)?"] * 3) + rf"{_GAP}*(#.*)?")


def read_pesplib(path: Path, period: int | None = None) -> Instance:
    lines = read_text(path).split("\n", 200)
    first = next((i for i, line in enumerate(lines[:200]) if re.match(rf"{_GAP}*[-+]?\d", line)), None)
    declared = None if first is None else _FIRST_LINE.fullmatch(lines[first])
    n_activities = n_events = stated_period = None
    if first is not None and declared:
        n_activities, n_events, stated_period = (int(declared[group]) for group in (1, 2, 3))
        lines[first], place = "", f"{path}, line {first + 1}"
        if fault := period_fault(stated_period):
            raise InputError(f"{place}: {fault}")
        if n_activities > limits.MAX_ACTIVITIES or n_events > limits.MAX_EVENTS:
            raise InputError(
                f"{place}: the limits are {limits.MAX_ACTIVITIES:,} activities and {limits.MAX_EVENTS:,} events"
            )
    ids, activities = read_activities(Table("\n".join(lines), str(path), _LAYOUT))
    events = {event for activity in activities for event in activity[:2]}
    if n_activities is None or n_events is None:
        if not activities:
            raise InputError(f"{path}: no activities; expected rows of 'id; from; to; lower; upper; weight'")
    elif len(activities) < n_activities:
        raise InputError(f"{place}: declares {n_activities} activities, but the file ends after {len(activities)}")
    elif len(activities) > n_activities or len(events) > n_events:
        notify(f"{place} declares less than the {len(activities)} activities and {len(events)} events that follow")
    elif all(1 <= event <= n_events for event in events):
        events = set(range(1, n_events + 1))
    name = Path(path.name.removesuffix(".gz")).stem
    period = settle_period(str(path), stated_period, period)
    return Instance.from_activities(activities, period, events=sorted(events), activity_ids=ids, name=name)


def write_pesplib(instance: Instance, path: Path) -> None:
    lines = [f"{instance.n_activities} {instance.n_events} {instance.period}"]
    for activity, (*whole_numbers, weight) in zip(instance.activity_ids, instance.rows(), strict=True):
        lines.append("; ".join(map(str, [activity, *whole_numbers, number_text(weight)])))
    write_file(path, "\n".join(lines) + "\n")
