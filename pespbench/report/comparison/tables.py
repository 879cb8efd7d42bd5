"""The tables of a comparison, each with the best first."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from pespbench.bench.verdicts.comparison import Comparison, standing
from pespbench.bench.verdicts.curves import gap_curve, with_best_known, with_gap_ends
from pespbench.bench.verdicts.evidence import Evidence
from pespbench.bench.verdicts.measure import Measure, are_on_graphs
from pespbench.bench.verdicts.remarks import remarks_on
from pespbench.bench.verdicts.statistics import (
    SHIFT_SECONDS,
    Ratio,
    mean_interval,
)
from pespbench.bench.verdicts.verdict import Outcome, Verdict, interval_text, ratio_text
from pespbench.report.captions import setup_of
from pespbench.report.experiment.tables import RECORDS_NOTE
from pespbench.report.sheet import Sheet, with_interval
from pespbench.solving.strategies.strategy import Goal
from pespbench.support.numbers import number

_TESTS = "Intervals are at 95%, and verdicts at 5% with Holm's correction for the number of methods."
_LEAST_METHODS = 4  # A rank correlation over fewer says nothing.


def comparison_sheets(found: Comparison) -> list[Sheet]:
    """All tables that the runs have data for, the verdicts first."""
    sheets = [verdicts_sheet(found), _measures(found), _by_family(found), _by_instance(found), _integrals(found)]
    sheets += [
        _cuts(found),
        _records(found),
        _roots(found),
        predictors_sheet(found.last_takes, found.known_measures.values()),
        _failures(found),
    ]
    return [replace(sheet, setup=setup_of(found.runs, found.title)) for sheet in sheets if sheet.rows]


def ranking(found: Comparison) -> list[str]:
    """The methods and the baseline, best first by the leading measure. Incomparable ones come last."""
    places = {one.method: standing(one, found.lead) for one in found.methods}
    places[found.baseline] = (False, -found.lead.better)
    return sorted(places, key=places.__getitem__)


def _ratio_cell(outcome: Outcome, measure: Measure) -> str:
    value, interval = interval_text(outcome, measure)
    return f"{value} ({interval})" if interval else value


def verdicts_sheet(found: Comparison) -> Sheet:
    """Each method's ratio in the leading measure with its verdict, and beside it the other measures that differ."""
    lead, *others = found.shown_measures
    verdicts = {method.method: method for method in found.methods}
    last = found.last_takes
    rows = []
    for name in ranking(found):
        takes = found.runs[found.runs["method"] == name]
        runs = last[last["method"] == name]
        cells: dict[str, object] = {"Method": name}
        if any(measure.name == "time" for measure in found.shown_measures):
            cells["Solved"] = f"{runs['solved'].sum()}/{len(runs)}"
        cells["Failed"] = int(takes["failed"].sum()) or ""
        if lead.decimals:
            cells[lead.heading] = number(lead.typical(runs), lead.decimals)
        cells |= _leading_cells(verdicts.get(name), lead)
        for measure in others:
            outcome = verdicts[name].measures.get(measure.name) if name in verdicts else None
            text = ", ".join(filter(None, [interval_text(outcome, measure)[0], outcome.verdict])) if outcome else ""
            cells[measure.noun.capitalize()] = text if name in verdicts else "1"
        rows.append(cells)
    notes = [lead.how, *(measure.how for measure in others if measure.axis != measure.noun), _TESTS]
    title = f"Against {found.baseline} on {found.title}"
    sheet = Sheet("verdicts", title, list(rows[0]), [list(row.values()) for row in rows], notes + _warnings(found))
    return replace(sheet, setup=setup_of(found.runs, found.title)).without_empty_columns()


def _leading_cells(one: Verdict | None, lead: Measure) -> dict[str, str]:
    """Those of a method or, without one, of the baseline."""
    cells = {f"{lead.noun.capitalize()} ratio": _ratio_cell(one.measures[lead.name], lead) if one else "1"}
    if lead.name == "time":
        cells["Node ratio"] = with_interval(one.nodes_ratio, one.nodes_interval) if one else "1"
        unfinished = one and one.unfinished_pairs and f"{one.gap_integral_ratio:.2f} in {one.unfinished_pairs}"
        cells["Gap integral ratio"] = unfinished or ""
    cells["Verdict"] = one.verdict if one else "baseline"
    if one and one.verdict == "undecided" and math.isfinite(detectable := one.measures[lead.name].detectable_ratio):
        cells["Verdict"] += f"; a factor of {ratio_text(detectable)} would show"
    return cells


def _warnings(found: Comparison) -> list[str]:
    """All that a verdict's sentence warns of, and the ceiling."""
    ceilings = [ceiling for one in found.methods if (ceiling := one.measures[found.measure].ceiling)]
    notes = remarks_on(found.methods)
    if ceilings:
        notes.insert(
            0, f"The limit sets a ceiling of {max(ceilings):.1f}: a method that never finishes gets that ratio."
        )
    return notes


def _measures(found: Comparison) -> Sheet:
    rows = [
        [one.method, measure.noun, _ratio_cell(outcome, measure), f"{outcome.p_value:.2g}", outcome.verdict]
        for measure in found.shown_measures
        for one in found.methods
        if (outcome := one.measures.get(measure.name))
    ]
    notes = [*(measure.how for measure in found.shown_measures), _TESTS, *_warnings(found)]
    return Sheet(
        "measures",
        f"Each measure against {found.baseline}",
        ["Method", "Measure", "Ratio", "p", "Verdict"],
        rows,
        notes,
    )


def _ratios(found: Comparison, by: str) -> tuple[list[str], dict[str, dict[str, Ratio]]]:
    """The families or instances, sorted by the best method's ratio, and each method's ratios on them."""
    lead = found.lead
    ratios = {
        one.method: {key: lead.ratio_of(own) for key, own in Evidence(found.pairs(one.method), lead).sound.groupby(by)}
        for one in found.methods
    }
    best = ratios[found.methods[0].method]
    return sorted(best, key=lambda key: -lead.better * best[key].value), ratios


def _by_family(found: Comparison) -> Sheet:
    families, ratios = _ratios(found, "family")
    decimals = found.lead.decimals or 3
    rows = [
        [name, *(with_interval(own[key].value, own[key].interval, decimals) if key in own else "" for key in families)]
        for name, own in ratios.items()
    ]
    title = f"{found.lead.noun.capitalize()} ratio by family"
    return Sheet("by-family", title, ["Method", *families], rows if len(families) > 1 else [])


def _by_instance(found: Comparison) -> Sheet:
    instances, ratios = _ratios(found, "instance")
    lead = found.lead
    last = found.last_takes
    base = dict(list(last[last["method"] == found.baseline].groupby("instance")))
    rows = [
        [key, lead.typical(base[key])]
        + [f"{own[key].value:.{lead.decimals or 4}f}" if key in own else None for own in ratios.values()]
        for key in instances
    ]
    header = ["Instance", f"{lead.heading} of {found.baseline}", *ratios]
    return Sheet("by-instance", f"{lead.noun.capitalize()} ratio by instance", header, rows)


def _integrals(found: Comparison) -> Sheet:
    runs = with_best_known(found)
    measures = [measure for measure in found.shown_measures if measure.has_curve]
    header = ["Method"]
    for measure in measures:
        side = measure.curve_name
        header += [f"Final {side} gap %", f"{side.capitalize()} integral %"]
    rows = []
    for name in ranking(found) if measures and len(runs) else ():
        row: list[object] = [name]
        for measure in measures:
            curves = [(gap_curve(run, measure), run.limit) for run in runs[runs["method"] == name].itertuples()]
            gaps = [(curve.y[-1], curve.mean_until(limit)) for curve, limit in curves]
            row += [f"{100 * mean:.3f}" for mean in np.mean(gaps, axis=0)] if gaps else ["", ""]
        rows.append(row)
    notes = [
        "The primal gap is from the best objective of any run or listed record, and the dual gap from the best such "
        "bound. An integral is the mean of that gap over the time limit (Berthold 2013). Means over all runs."
    ]
    return Sheet("integrals", "Gaps to the best known values", header, rows, notes)


def _cuts(found: Comparison) -> Sheet:
    runs = with_gap_ends(with_best_known(found))
    closed = 100 * (runs["root_bound"] - runs["gap_start"]) / (runs["gap_end"] - runs["gap_start"])
    seconds = runs[["cuts_seconds", "bound_seconds"]].sum(axis=1)
    means = (
        runs.assign(closed=closed, root_seconds=seconds)
        .groupby("method")[["closed", "cuts_added", "root_seconds"]]
        .mean()
    )
    rows = [
        [name, means.at[name, "closed"], round(means.at[name, "cuts_added"]), means.at[name, "root_seconds"]]
        for name in ranking(found)
        if name in means.index
    ]
    end = "best timetable" if runs["best_objective"].notna().all() else "best timetable or, without one, the best bound"
    notes = [f"The gap is from the LP without cuts to the {end}. Means over the runs that reached their root."]
    header = ["Method", "Gap closed %", "Cuts", "Seconds"]
    return Sheet("cuts", "What the root's cuts achieve", header, rows if runs["cuts_added"].any() else [], notes)


def _records(found: Comparison) -> Sheet:
    runs = found.runs[found.runs["instance"].isin(found.records) & (found.runs["problem"] == "")]
    best = runs.groupby(["instance", "method"], sort=False).agg({"charged_objective": "min", "charged_bound": "max"})
    rows = []
    for instance, name in itertools.product(found.records, ranking(found)):
        if (instance, name) in best.index:
            row: list[object] = [instance, name]
            for ours, listed in zip(best.loc[instance, name], found.records[instance], strict=True):
                has_one = 0 < ours < np.inf
                row += [ours if has_one else None, listed, f"{ours / listed:.4f}" if has_one and listed else None]
            rows.append(row)
    header = ["Instance", "Method", "Objective", "Listed record", "Ratio", "Bound", "Listed bound", "Ratio of bounds"]
    return Sheet("records", "Beside the listed records", header, rows, [RECORDS_NOTE]).without_empty_columns()


def _roots(found: Comparison) -> Sheet:
    runs = found.last_takes
    least = runs.groupby("instance")["log10_search_space"].transform("min")
    has_objectives = runs["best_objective"].notna().all()
    best = runs["best_objective"] if has_objectives else runs.groupby("instance")["charged_bound"].transform("max")
    shares = {"root_bound": 100 * runs["root_bound"] / best.where(best > 0), "basis_give": 100 * runs["basis_give"]}
    means = runs.assign(excess=runs["log10_search_space"] - least, **shares).groupby("method")
    means = (
        means[["log10_search_space", "excess", "root_bound", "basis_give", "basis_seconds"]].mean().dropna(how="all")
    )
    header = ["Method", "log10 search space", "Over the least", "Root bound %", "Give %", "Basis seconds"]
    rows = [[name, *map(float, means.loc[name])] for name in ranking(found) if name in means.index]
    scale = "objective" if has_objectives else "bound"
    notes = [f"Means over all runs. The bound is in % of the instance's best {scale}, the give in % of the period."]
    rows = [] if are_on_graphs(runs) else rows
    return Sheet("roots", "Search space and root bound", header, rows, notes).without_empty_columns()


def predictors_sheet(runs: pd.DataFrame, measures: Iterable[Measure]) -> Sheet:
    """How well each figure of a basis or a root ranks the methods by their time to a proof, on one instance."""
    usable = runs[~runs["failed"] & (runs["goal"] == Goal.OPTIMUM)]
    figures = {measure.noun.capitalize(): measure.values(usable) for measure in measures if measure.predicts}
    figures |= {"Root bound": usable["root_bound"], "Give": usable["basis_give"]}
    table = usable[["instance", "method"]].assign(time=np.log(usable["charged_seconds"] + SHIFT_SECONDS), **figures)
    ranks = table.groupby(["instance", "method"]).mean().groupby("instance").rank()
    rows = []
    for name in figures:
        both = [own.dropna() for _, own in ranks[["time", name]].groupby("instance")]
        varied = [own for own in both if len(own) >= _LEAST_METHODS and own.nunique().min() > 1]
        if len(rhos := np.array([own["time"].corr(own[name]) for own in varied])):
            rows.append([abs(rhos.mean()), name, with_interval(rhos.mean(), mean_interval(rhos)), len(rhos)])
    notes = ["Spearman's coefficient over the methods within each instance: its mean, with a 95% interval."]
    header = ["Measure", "Rank correlation with time", "Instances"]
    return Sheet("predictors", "What predicts solve time", header, [row[1:] for row in sorted(rows)[::-1]], notes)


def _failures(found: Comparison) -> Sheet:
    failed = found.runs[found.runs["failed"]]
    cause = failed["message"].mask(
        failed["wrong"] & (failed["ending"] != "error"), "a known timetable is below its bound"
    )
    rows = failed.assign(cause=cause)[["instance", "method", "seed", "ending", "cause"]].to_numpy().tolist()
    return Sheet("failures", "Failed runs", ["Instance", "Method", "Seed", "Ending", "Cause"], rows)
