"""`reproduce`: run what the chosen tables need, and write them and their page."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pespbench.bench.experiment import read_experiment
from pespbench.bench.running.runner import check_jobs, execute
from pespbench.bench.storage.rows import ALL_COLUMNS, frame_of
from pespbench.bench.storage.store import Store
from pespbench.formats.writing import require_writable
from pespbench.planning.planner import Plan, plan
from pespbench.report.sheet import Sheet
from pespbench.studies.paper import method_tables, planning_findings, planning_tables
from pespbench.studies.paper.case_study import CaseStudy
from pespbench.studies.paper.figures import Finding
from pespbench.studies.paper.method_findings import findings_in
from pespbench.studies.paper.page import write_page
from pespbench.support.bundled import BERLIN, experiment_file
from pespbench.support.errors import InputError, unknown
from pespbench.support.progress import Listener, listener

_FROM_PLANS = {
    "table1": (planning_tables.table1, planning_findings.table1),
    "table2": (planning_tables.table2, planning_findings.table2),
    "table3": (planning_tables.table3, planning_findings.table3),
    "table4": (planning_tables.table4, planning_findings.table4),
    "overview": (planning_tables.overview, planning_findings.overview),
}
_FROM_EXPERIMENTS = {"table5": method_tables.table5, "table6": method_tables.table6}
_TABLES = [*_FROM_PLANS, *_FROM_EXPERIMENTS]
_PLAN_SECONDS = 600
_QUICK_PLAN_SECONDS = 60  # Each proof takes a few seconds, so a busy machine gives the same answer.


def reproduce(
    tables: str | Sequence[str] = "all",
    out: str | Path = "pespbench-results",
    *,
    quick: bool = False,
    jobs: int | None = None,
    progress: Callable[[str], object] | Literal[False] | None = None,
) -> list[Sheet]:
    """Repeat the paper's case study, and return its tables with the paper's figures beside ours.

    It writes each table as Markdown, LaTeX and CSV, and all of them with pictures into `case-study.html`.

    Args:
        tables: "table1" to "table6", "overview" or "all", or a list of them.
        out: A folder. Runs that it holds are not repeated.
        quick: Leave out the general solvers' times: a minute instead of ninety.
        jobs: Runs at once; by default one for each core.
        progress: Gets a line for each run. By default a terminal or a notebook shows the latest; False hides it.

    Examples:
        >>> [table.name for table in pb.reproduce("table5", "paper", quick=True)]
        ['table5', 'table5-findings']

    References:
        Liebchen and Möhring, *A Case Study in Periodic Timetabling*, ENTCS 66(6), 2002.
    """
    with listener(progress) as show:
        study = run_case_study(tables, Path(out), quick, jobs, on_step=show, on_run=show)
    return list(study.sheets.values())


def _chosen(tables: str | Sequence[str]) -> list[str]:
    wanted = [tables] if isinstance(tables, str) else list(tables) or ["all"]
    if strange := [name for name in wanted if name not in (*_TABLES, "all")]:
        raise InputError(unknown("table", strange[0], [*_TABLES, "all"]))
    return [name for name in _TABLES if name in wanted or "all" in wanted]


def run_case_study(
    tables: str | Sequence[str], out: Path, quick: bool, jobs: int | None, on_step: Listener, on_run: Listener
) -> CaseStudy:
    """`reproduce`, with all that it found.

    `on_step` gets a line for each scenario and experiment, and `on_run` one for each run.
    """
    names = _chosen(tables)
    check_jobs(jobs)
    folder = out / "quick" if quick else out
    # A page of some tables must not replace that of all.
    study = CaseStudy(folder / f"{'case-study' if names == _TABLES else '-'.join(names)}.html", quick)
    require_writable(study.page)

    def planned(scenario: str) -> Plan:
        if scenario not in study.plans:
            seconds = _QUICK_PLAN_SECONDS if quick else _PLAN_SECONDS
            found = plan(BERLIN, scenario, time_limit=seconds, threads=jobs, progress=False)
            if found.interrupted:
                raise KeyboardInterrupt
            on_step(f"scenario {scenario}: {found.status}")
            study.plans[scenario] = found
        return study.plans[scenario]

    for name in names:
        if name in _FROM_PLANS:
            sheets, findings = _from_plans(name, planned)
        else:
            experiment = read_experiment(experiment_file(f"{name}-quick" if quick else name))
            on_step(f"{name}: {len(experiment.runs)} runs")
            rows = execute(experiment, Store(out / experiment.name), jobs, progress=on_run).rows
            study.runs[name] = frame_of(rows, ALL_COLUMNS)
            sheets = _FROM_EXPERIMENTS[name](study.runs[name])
            findings = findings_in(sheets[-1])
        for sheet in sheets:
            sheet.write(folder)
            study.sheets[sheet.name] = sheet
        study.findings += findings
    if names == _TABLES:
        study.all_findings.write(folder)
    write_page(study)
    return study


def _from_plans(name: str, planned: planning_tables.Plans) -> tuple[list[Sheet], list[Finding]]:
    """A table's sheets, each with its findings as its first notes, and those findings."""
    tabulate, judge = _FROM_PLANS[name]
    sheets = tabulate(planned)
    findings = list(judge(planned))
    noted = [
        replace(sheet, notes=[*(one.note for one in findings if one.table == sheet.name), *sheet.notes])
        for sheet in sheets
    ]
    return noted, findings
