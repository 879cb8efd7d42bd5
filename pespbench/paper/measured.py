"""Our runs for Tables 5 and 6, looked up as the paper names them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pespbench.bundled import BERLIN
from pespbench.instance import times_of
from pespbench.paper.figures import PAPER
from pespbench.planning.study import Study

PAPER_CUTS = "cycle,change-cycle"
PAPER_TREES = ("mst-card", "mst-span", "nt-card", "uv-span")
PLAIN = "plain solve"


def with_focus(results: pd.DataFrame) -> pd.DataFrame:
    """With the paper's name for each focus, and with no gaps in the settings that name a row."""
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


@dataclass(frozen=True)
class Cell:
    """The median over seeds. `root_percent` is of the proven optimum, and NaN if no run has proven it."""

    root_percent: float
    seconds: float
    solved: bool
    gap: float
    log10_search_space: float

    @property
    def time(self) -> str:
        if self.solved:
            return f"{self.seconds:.1f}"
        return f"> {self.seconds:.0f} ({'no timetable' if np.isnan(self.gap) else f'gap {self.gap:.1%}'})"


Key = tuple[str, str, int, str]  # basis, cuts, most cuts or 0, focus


def cells(results: pd.DataFrame) -> dict[Key, Cell]:
    runs = with_focus(results)
    optima = runs[runs["status"] == "optimal"].groupby("share")["objective"].min()
    found = {}
    for key, group in runs.groupby(["basis", "cuts", "max_cuts", "share"], sort=False):
        middle = group.assign(open=group["status"] != "optimal").sort_values(["open", "seconds"]).iloc[len(group) // 2]
        root = 100 * group["root_bound"].median() / optima.get(key[3], np.nan)
        found[key] = Cell(
            root, middle["seconds"], not middle["open"], middle["gap"], group["log10_search_space"].median()
        )
    return found


def focused_timetables(results: pd.DataFrame) -> pd.DataFrame:
    """For each focus, the best timetable of plain `solve`, with `wait`: its mean wait on all changes."""
    study = Study(BERLIN)
    runs = with_focus(results[results["basis"].isna()]).dropna(subset="objective")
    best = runs.sort_values("objective", kind="stable").drop_duplicates("share").sort_values("relax", ascending=False)
    blueprint, instance = study.blueprint(), study.instance()
    # the waits that the objective counts, with none forgiven
    costs = {link: blueprint.cost[link] for link, _ in blueprint.waits.values()}
    scale = study.network.wait_unit()
    waits = [scale * blueprint.total(costs, times_of(instance, timetable)) for timetable in best["timetable"]]
    return best.assign(wait=waits).set_index("share")
