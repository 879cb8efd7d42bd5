"""Our runs for Tables 5 and 6, looked up as the paper names them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pespbench.bench.verdicts.pairing import charged
from pespbench.bench.verdicts.statistics import SHIFT_SECONDS, mean_interval
from pespbench.core.instance import times_of
from pespbench.planning.study import Study
from pespbench.report.sheet import with_interval
from pespbench.studies.paper.figures import PAPER
from pespbench.support.bundled import BERLIN

PAPER_CUTS = "cycle,change-cycle"
PAPER_TREES = ("mst-card", "mst-span", "nt-card", "uv-span")
PLAIN = "plain solve"
SOLVER_NAMES = {"highs": "HiGHS", "cbc": "CBC", "native": "native"}


def with_focus(results: pd.DataFrame) -> pd.DataFrame:
    """Add the paper's name for each focus, and fill the gaps in the settings that name a row."""
    shares = {relax: share for share, relax in PAPER["focus"].items()}
    return results.assign(
        share=results["relax"].map(shares),
        basis=results["basis"].fillna(PLAIN),
        cuts=results["cuts"].fillna("flip"),
        max_cuts=results["max_cuts"].astype(float).fillna(0).astype(int),
    )


def search_spaces(results: pd.DataFrame) -> pd.DataFrame:
    """The median log10 over seeds, by basis (rows) and focus (columns)."""
    return with_focus(results).pivot_table("log10_search_space", "basis", "share", "median", sort=False)


Key = tuple[str, str, int, str, str]  # A key is the basis, the cuts, the most cuts or 0, the focus and the solver.
KEY = ["basis", "cuts", "max_cuts", "share", "solver"]


def table6_runs(results: pd.DataFrame) -> pd.DataFrame:
    """Add what the runs are charged, and three columns.

    A run `is_timed` if it goes on to a proof. `root_percent` is of the optimum, and `wait` the mean on all changes.
    """
    runs = with_focus(charged(results))
    study = Study(BERLIN)
    optima = runs[runs["status"] == "optimal"].groupby("share")["objective"].min()
    blueprint = study.blueprint()
    instance = study.instance()
    # These are the waits that the objective counts, with none forgiven.
    costs = {link: study.network.wait_unit() * blueprint.cost[link] for link in blueprint.change_links.values()}
    plain = runs.loc[runs["basis"] == PLAIN, "timetable"].dropna()
    return runs.assign(
        is_timed=runs["stop_after"] != "root",
        root_percent=100 * runs["root_bound"] / runs["share"].map(optima),
        wait=plain.map(lambda timetable: blueprint.total(costs, times_of(instance, timetable))).astype(float),
    )


@dataclass(frozen=True)
class Cell:
    """Means over the seeds, with their 95% intervals."""

    bound: str
    time: str


def cells(runs: pd.DataFrame) -> dict[Key, Cell]:
    found = {}
    for key, own in runs.groupby(KEY, sort=False):
        roots = own["root_percent"].dropna().to_numpy()
        bound = with_interval(roots.mean(), mean_interval(roots), 1) if len(roots) else ""
        found[key] = Cell(bound, _time(own) if own["is_timed"].all() else "")
    return found


def _time(runs: pd.DataFrame) -> str:
    logs = np.log(runs["charged_seconds"].to_numpy() + SHIFT_SECONDS)
    mean, low, high = np.exp([logs.mean(), *mean_interval(logs)]) - SHIFT_SECONDS
    open_runs = int((~runs["solved"]).sum())
    if open_runs == len(runs):
        return f"> {mean:.0f}"
    return with_interval(mean, (low, high), 1) + (f" T{open_runs}" if open_runs else "")
