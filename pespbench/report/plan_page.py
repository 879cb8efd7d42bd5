"""A plan as one HTML page and CSV files."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path

from pespbench.errors import InputError
from pespbench.formats.text import write_file
from pespbench.planning.clock_times import clock_times_csv
from pespbench.planning.evaluation import Evaluation
from pespbench.planning.planner import Plan
from pespbench.report import plan_plots, plan_tables
from pespbench.report.page import Picture, Section, figure_of, page_html, picture_of
from pespbench.report.sheet import Sheet

_CLOCK_TIMES = "clock_times.csv"


def refuse_replacing(reference: Path | None, folder: Path) -> None:
    if reference and reference.resolve() == (folder / _CLOCK_TIMES).resolve():
        raise InputError(f"{reference} is the reference and would be replaced; choose another folder")


def write_plan(plan: Plan, folder: str | Path) -> Path:
    """Write plan.html, plan.json and, for a timetable, clock_times.csv, waiting.csv, turns.csv and trains.csv."""
    folder, network = Path(folder), plan.network
    refuse_replacing(plan.reference_file, folder)
    sections = [Section("Overview", [plan_tables.overview_sheets(plan)])]
    if found := plan.evaluation:
        turns = plan_tables.turns_sheet(plan, found, list(found.turns_s), "Turns")
        write_file(folder / _CLOCK_TIMES, clock_times_csv(network, found.times))
        for sheet in (
            plan_tables.changes_sheet(plan, found, network.changes, ""),
            turns,
            plan_tables.trains_sheet(plan, found),
        ):
            write_file(folder / f"{sheet.name}.csv", sheet.csv())
        sections += [_waiting(plan), _lines(plan, found, turns), _interchanges(plan, found)]
    write_file(
        folder / "plan.json", json.dumps({"format": "pespbench-plan", "version": 1} | plan.as_dict(), indent=2) + "\n"
    )
    notes = [f"Times are minutes and seconds into the period of {network.clock(network.period)}."]
    write_file(folder / "plan.html", page_html(f"{network.name}: scenario {plan.scenario.name}", notes, sections))
    return folder / "plan.html"


def _waiting(plan: Plan) -> Section:
    figures = [figure_of(partial(plan_plots.waiting_before_and_after, plan), 8, 5.5)] if plan.network.changes else []
    figures += [figure_of(partial(plan_plots.trade_off, plan), 7, 4)] if plan.trade_off else []
    return Section("Waiting", [[picture_of(figure)] for figure in figures])


def _lines(plan: Plan, found: Evaluation, turns: Sheet) -> Section:
    rows: list[list[Sheet | Picture]] = [[turns]] if turns.rows else []
    for line in plan.network.lines:
        sheets = plan_tables.line_sheets(plan, found, line)
        diagram = figure_of(partial(plan_plots.time_distance, plan, line), 9, 1.5 + 0.2 * len(sheets[0].rows))
        rows += [[*sheets], [picture_of(diagram)]]
    return Section("Lines", rows)


def _interchanges(plan: Plan, found: Evaluation) -> Section:
    rows: list[list[Sheet | Picture]] = []
    for station in dict.fromkeys(change.station for change in plan.network.changes):
        changes = [change for change in plan.network.by_weight if change.station == station]
        face = picture_of(figure_of(partial(plan_plots.clock_face, plan, station), 4, 3.2))
        table = plan_tables.changes_sheet(plan, found, changes, station)
        rows.append([face, Sheet(table.name, station, table.header[1:], [row[1:] for row in table.rows])])
    note = Sheet("key", "On a clock face", ["Mark", "Meaning"], [["hollow", "arrival"], ["filled", "departure"]])
    return Section("Interchanges", [[note], *rows] if rows else [])
