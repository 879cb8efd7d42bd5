"""How a run's objective or bound approaches the best known value, and the integrals of that (Berthold 2013)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pespbench.bench.verdicts.comparison import Comparison
from pespbench.bench.verdicts.measure import Measure
from pespbench.support.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


class Steps(NamedTuple):
    """A step function that has the value `y[k]` from `x[k]` on. It begins at 0."""

    x: Array
    y: Array

    def at(self, places: Array) -> Array:
        return self.y[np.searchsorted(self.x, places, side="right") - 1]

    def mean_until(self, end: float) -> float:
        return float(np.diff(np.minimum([*self.x, end], end)) @ self.y / end)


def with_best_known(found: Comparison) -> pd.DataFrame:
    """The runs that have a history, with the `best_objective` and the `best_bound` of any run or listed record."""
    runs = found.runs
    listed = runs["instance"].map({name: bound for name, (_, bound) in found.records.items()}).astype(float)
    best = runs["charged_bound"].groupby([runs["instance"], runs["problem"]]).transform("max")
    last = found.last_takes.assign(best_bound=np.fmax(best, listed.where(runs["problem"] == "")))
    return last[last["history"].notna() & (last["status"] != "infeasible")]


def gap_curve(run: Any, measure: Measure) -> Steps:
    """The primal or the dual gap over the seconds. It is 1 until there is a value, and for a run that is wrong."""
    points = [(0.0, 1.0)]
    for seconds, objective, bound in run.history:
        if (gap := measure.gap(run, objective, bound)) is not None:
            points.append((seconds, gap))
    return Steps(*np.array(points).T)


def with_gap_ends(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with rounds of cuts, with the gap that those are to close: from `gap_start` to `gap_end`.

    It starts at the weakest LP without cuts, and ends at the best timetable or, without one, at the best bound.
    """
    start = runs["lp_bound"].groupby([runs["instance"], runs["problem"]]).transform("min")
    runs = runs.assign(gap_start=start, gap_end=runs["best_objective"].fillna(runs["best_bound"]))
    return runs[runs["root_bound"].notna() & (runs["gap_end"] > runs["gap_start"]) & ~runs["wrong"]]


def closed_curve(run: Any, against: str) -> Steps:
    """The share of the gap that the root's cuts have closed, against their number ("cuts") or the "seconds"."""
    if against == "cuts":
        points = list(run.rounds)
    else:
        points = [(seconds, min(bound, run.root_bound)) for seconds, _, bound in run.history if bound is not None]
    x, bounds = np.array([(0, run.gap_start), *points], float).T
    shares = np.clip((bounds - run.gap_start) / (run.gap_end - run.gap_start), 0, 1)
    return Steps(np.maximum.accumulate(x), shares)
