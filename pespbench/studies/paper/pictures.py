"""The pictures of the case study, by the table that they go with."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import pandas as pd

from pespbench.planning.model.scenario import OPERATED
from pespbench.report.page import Picture, figure_of, picture_of
from pespbench.report.paper_plots import THEIRS, beside_the_paper, line_map
from pespbench.report.plan import plots as plan_plots
from pespbench.studies.paper.case_study import CaseStudy
from pespbench.studies.paper.figures import PAPER
from pespbench.studies.paper.measured import PAPER_CUTS, PLAIN, SOLVER_NAMES, search_spaces, table6_runs
from pespbench.studies.paper.planning_tables import timetable


def _drawn(draw: Callable[..., object], *arguments: object, width: float, height: float) -> Picture:
    return picture_of(figure_of(partial(draw, *arguments), width, height))


def _dots(figures: pd.DataFrame, title: str, unit: str, log: bool = False) -> Picture:
    draw = partial(beside_the_paper, log=log)
    return _drawn(draw, figures, title, unit, width=5.6, height=1.7 + 0.22 * len(figures))


def _network(study: CaseStudy) -> list[Picture]:
    return [_drawn(line_map, study.plans[OPERATED].network, width=9.5, height=5.6)]


def _overview(study: CaseStudy) -> list[Picture]:
    found = {name: timetable(study.plans.__getitem__, name)[1] for name in PAPER["overview"]}
    paper = pd.DataFrame(PAPER["overview"]).T.apply(pd.to_numeric, errors="coerce")  # "< 17" is no figure to draw.
    trains = pd.DataFrame({"ours": [own.trains for own in found.values()], THEIRS: paper[0]})
    waits = pd.DataFrame({"ours": [own.mean_wait_percent for own in found.values()], THEIRS: paper[1]})
    return [_dots(trains, "Trains by scenario", "trains"), _dots(waits, "Waiting by scenario", "% of the period")]


def _table1(study: CaseStudy) -> list[Picture]:
    paper = PAPER["table1"]
    return [_drawn(plan_plots.time_distance, study.plans[paper["scenario"]], paper["line"], width=6, height=5)]


def _table4(study: CaseStudy) -> list[Picture]:
    paper = PAPER["table4"]
    return [_drawn(plan_plots.clock_face, study.plans[paper["scenario"]], paper["station"], width=4, height=4)]


def _balance(study: CaseStudy) -> list[Picture]:
    plan, _ = timetable(study.plans.__getitem__, "final")
    return [_drawn(partial(plan_plots.waiting_before_and_after, top=12), plan, width=5.6, height=5.6)]


def _table5(study: CaseStudy) -> list[Picture]:
    ours = search_spaces(study.runs["table5"])
    rows = {
        f"{basis} at {share}": {"ours": ours.loc[basis, share], THEIRS: math.log10(paper[share])}
        for share in ours
        for basis, paper in PAPER["table5"].items()
        if share in paper
    }
    return [_dots(pd.DataFrame(rows).T, "Search space", "digits of the search space")]


def _table6(study: CaseStudy) -> list[Picture]:
    runs = table6_runs(study.runs["table6"])
    runs = runs[runs["cuts"] == PAPER_CUTS]
    bounds: dict[str, dict[str, float]] = {}
    seconds: dict[str, dict[str, float]] = {}
    for (share, most, basis, solver), own in runs.groupby(["share", "max_cuts", "basis", "solver"]):
        if paper := PAPER["table6"].get(f"{basis} {most}", {}).get(share):
            row = f"{basis}, {most} cuts, {share}"
            bounds.setdefault(row, {THEIRS: paper[0]})[SOLVER_NAMES[solver]] = own["root_percent"].median()
            seconds.setdefault(row, {THEIRS: paper[1]})[SOLVER_NAMES[solver]] = own["charged_seconds"].median()
    pictures = [_dots(pd.DataFrame(bounds).T, "Root bound", "% of the optimum, median")]
    if runs["is_timed"].all():
        unit = f"seconds, median; ours end at {runs['time_limit'].min():g}"
        pictures.append(_dots(pd.DataFrame(seconds).T, "Time to a proof", unit, log=True))
    return pictures


def _focusing(study: CaseStudy) -> list[Picture]:
    runs = table6_runs(study.runs["table6"]).sort_values("relax", ascending=False)
    is_recipe = (runs["basis"] == "mst-span") & (runs["cuts"] == PAPER_CUTS) & (runs["max_cuts"] == 200)
    shown = runs[(is_recipe & runs["is_timed"]) | (runs["basis"] == PLAIN)]
    names = {solver: f"the paper's recipe on {name}" for solver, name in SOLVER_NAMES.items()} | {"native": PLAIN}
    seconds = shown.pivot_table("charged_seconds", "share", "solver", "median", sort=False).rename(columns=names)
    return [_dots(seconds, "Time to a proof, by focus", "seconds on one core, median", log=True)]


PICTURES: dict[str, Callable[[CaseStudy], list[Picture]]] = {
    "network": _network,
    "overview": _overview,
    "table1": _table1,
    "table4": _table4,
    "overview-balance": _balance,
    "table5": _table5,
    "table6": _table6,
    "table6-focusing": _focusing,
}
