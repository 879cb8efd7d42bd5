"""The table and the pictures by which the literature compares heuristics on plain graphs."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.sparse.csgraph import connected_components
from scipy.stats import gmean

from pespbench.bases.basis import cycle_basis
from pespbench.bases.classify import INTEGRAL, NON_INTEGRAL, STRICTLY_FUNDAMENTAL, WEAKLY_FUNDAMENTAL
from pespbench.bench.storage.store import Store
from pespbench.core.instance import Instance
from pespbench.report.drawing import axes, colour, label_of, legend, plain_ticks, ranked_style
from pespbench.report.figure_files import Drawing
from pespbench.report.sheet import Sheet
from pespbench.solving.strategies.graph_basis import GraphBasis
from pespbench.support.arrays import Array
from pespbench.support.errors import InputError

_CLASSES = [STRICTLY_FUNDAMENTAL, WEAKLY_FUNDAMENTAL, INTEGRAL, NON_INTEGRAL]
_LABEL_SHARES = (0.09, 0.04)  # A number beside a dot takes these shares of the width and of the height.
_LEAST_RANGE = 3.0  # An exponent is fitted only if the largest graph has so many times the edges of the smallest.
_LEAST_SECONDS = 0.002  # A fresh process adds about a millisecond to any heuristic, which would flatten the fit.
_NOTE = (
    "Medians over the seeds. The minimum is that of any cycle basis, which a tree seldom reaches. The class is the "
    "widest of any run, and the seconds are those of the heuristic alone."
)


def _summary_of(built: pd.DataFrame, store: Store) -> pd.DataFrame:
    """A row for each graph and method, with its `ratio` to the least weight of any basis."""
    figures = dict.fromkeys(("basis_weight", "basis_length", "build_seconds", "activities"), "median")
    summary = built.groupby(["instance", "method"], sort=False).agg(figures | {"basis_class": _widest}).reset_index()
    firsts = built.drop_duplicates("instance").replace({np.nan: None}).to_dict("records")
    least = {row["instance"]: _least_weight(store.instances.of_run(row)) for row in firsts}
    summary["ratio"] = summary["basis_weight"] / summary["instance"].map(least).replace(0, np.nan)
    return summary.sort_values(["activities", "instance", "basis_weight"], kind="stable")


def _widest(classes: pd.Series) -> str:
    return str(max(classes, key=_CLASSES.index))


@lru_cache(maxsize=256)
def _least_weight(graph: Instance | None) -> float:
    try:
        return cycle_basis(graph, "minimum-span").weight if graph else np.nan
    except InputError:  # It is too large.
        return np.nan


def on_graphs(runs: pd.DataFrame, store: Store, setup: str) -> tuple[list[Sheet], dict[str, Drawing]]:
    """The tables and the drawings of those of these runs that have built a basis of a plain graph."""
    built = runs[(runs["strategy"] == GraphBasis.name) & runs["basis_class"].notna()]
    if built.empty:
        return [], {}
    summary = _summary_of(built, store)
    drawings: dict[str, Drawing] = {
        "quality-against-build-time": (partial(_quality_against_build_time, summary), 2.8),
        "build-time-against-size": (partial(_build_time_against_size, summary), 2.8),
    }
    return [replace(sheet, setup=setup) for sheet in _sheets(summary)], drawings


def _sheets(summary: pd.DataFrame) -> list[Sheet]:
    has_lengths = not summary["basis_weight"].equals(summary["basis_length"])
    rows = [
        [
            *(row.instance, row.method, float(row.basis_length), float(row.basis_weight) if has_lengths else None),
            *(_ratio_text(row.ratio), row.basis_class, _seconds_text(row.build_seconds)),
        ]
        for row in summary.itertuples()
    ]
    header = ["Graph", "Heuristic", "Length", "Weight", "Over the minimum", "Class", "Seconds"]
    each = Sheet("lengths", "Each heuristic on each graph", header, rows, [_NOTE]).without_empty_columns()
    rows = [
        [name, _ratio_text(row.ratio), row.basis_class, _seconds_text(row.build_seconds), _exponent_text(row.exponent)]
        for name, row in _by_method(summary).iterrows()
    ]
    header = ["Heuristic", "Over the minimum", "Class", "Seconds", "Exponent"]
    notes = [
        "Geometric means over the graphs. The seconds grow as the number of edges to the exponent. That is fitted from "
        f"the size on at which they pass {_LEAST_SECONDS:g}, and is empty where too few graphs are so large."
    ]
    return [Sheet("heuristics", "Each heuristic on all graphs", header, rows, notes).without_empty_columns(), each]


def _ratio_text(ratio: float) -> str:
    return "" if np.isnan(ratio) else f"{ratio:.3f}"


def _exponent_text(exponent: float) -> str:
    return "" if np.isnan(exponent) else f"{exponent:.2f}"


def _seconds_text(seconds: float) -> str:
    return np.format_float_positional(seconds, precision=2, fractional=False, trim="-")


def _by_method(summary: pd.DataFrame) -> pd.DataFrame:
    """The best first."""
    rows = {
        name: {
            "ratio": gmean(own["ratio"].dropna()) if own["ratio"].notna().any() else np.nan,
            "build_seconds": gmean(own["build_seconds"]),
            "basis_class": _widest(own["basis_class"]),
            "exponent": _fit(own)[0],
        }
        for name, own in summary.groupby("method")
    }
    return pd.DataFrame.from_dict(rows, orient="index").sort_values("ratio", kind="stable")


def _beyond_start_up(own: pd.DataFrame) -> pd.DataFrame:
    """The graphs that are larger than all on which the heuristic was too quick to be timed well."""
    return own[~(own["activities"] <= own.loc[own["build_seconds"] < _LEAST_SECONDS, "activities"].max())]


def _fit(own: pd.DataFrame) -> tuple[float, float]:
    """The slope and the intercept of the line through the logarithms of edges and seconds."""
    own = _beyond_start_up(own)
    if len(own) < 3 or own["activities"].max() < _LEAST_RANGE * own["activities"].min():
        return np.nan, np.nan
    slope, intercept = np.polyfit(np.log(own["activities"]), np.log(own["build_seconds"]), 1)
    return float(slope), float(intercept)


def _quality_against_build_time(summary: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A numbered dot for each heuristic. Trees are circles, and other bases squares."""
    ax = axes(ax)
    methods = _by_method(summary).dropna(subset="ratio")
    for rank, (name, row) in enumerate(methods.iterrows(), 1):
        is_tree = row.basis_class == STRICTLY_FUNDAMENTAL
        style: dict[str, Any] = {"marker": "o" if is_tree else "s", "color": colour(0 if is_tree else 1), "alpha": 0.8}
        ax.plot(row.build_seconds, row.ratio, linestyle="none", label=label_of(f"{rank} {name}"), **style)
    ax.set(xscale="log", yscale="log", ylabel="weight over the minimum")
    ax.set_xlabel("seconds to build; close dots are listed from the left")
    ax.set_title("Quality against time; trees are circles")
    ax.margins(0.08)
    if ax.has_data():
        plain_ticks(ax.xaxis)
        plain_ticks(ax.yaxis)
        _number_the_dots(ax, methods[["build_seconds", "ratio"]].to_numpy(float))
    legend(ax)
    return ax


def _number_the_dots(ax: Axes, dots: Array) -> None:
    """Dots that lie too close for a number each share one label, which lists them from left to right."""
    ax.autoscale_view()
    shares = (ax.transData - ax.transAxes).transform(dots)
    is_close = (np.abs(shares[:, None] - shares) <= _LABEL_SHARES).all(axis=2)
    count, group_of = connected_components(is_close)
    from_left = np.argsort(dots[:, 0], kind="stable")
    for number in range(count):
        group = from_left[group_of[from_left] == number]
        place = (dots[group, 0].max(), dots[group, 1].mean())
        ax.annotate(", ".join(map(str, group + 1)), place, (4, 0), textcoords="offset points", va="center", size=6)


def _build_time_against_size(summary: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A dot for each heuristic and graph, and the fitted line with its exponent. The best trees go first."""
    ax = axes(ax)
    methods = _by_method(summary)
    names = methods.sort_values("basis_class", key=lambda own: own != STRICTLY_FUNDAMENTAL, kind="stable").index
    for rank, name in enumerate(names):
        own = summary[summary["method"] == name]
        slope, intercept = _fit(own)
        style = ranked_style(rank, str(name) if np.isnan(slope) else f"{name}, {slope:.2f}", len(names))
        ends = _beyond_start_up(own)["activities"].agg(["min", "max"]).to_numpy(float)
        ax.plot(ends, np.exp(intercept) * ends**slope, **style)
        ax.plot(
            own["activities"], own["build_seconds"], ".", color=style["color"], zorder=style["zorder"], markersize=3
        )
    ax.set(xscale="log", yscale="log", xlabel="edges", ylabel="seconds to build")
    ax.set_title("Build time against size, with its exponent")
    if ax.has_data():
        plain_ticks(ax.xaxis)
        plain_ticks(ax.yaxis)
    legend(ax)
    return ax
