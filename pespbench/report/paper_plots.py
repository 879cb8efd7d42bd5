"""Pictures for the case study: our figures beside published ones, and the lines of a network."""

from __future__ import annotations

from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pespbench.planning.network.network import Network
from pespbench.report.drawing import MARKERS, axes, brief, colour, legend, legend_below, literal, plain_ticks

THEIRS = "the paper's"


def beside_the_paper(figures: pd.DataFrame, title: str, unit: str, ax: Axes | None = None, log: bool = False) -> Axes:
    """A line of dots for each row of `figures`, and a kind of dot for each column. The column `THEIRS` is hollow."""
    ax = axes(ax)
    rows = np.arange(len(figures))
    values = figures.astype(float)
    ax.hlines(rows, values.min(axis=1), values.max(axis=1), color="0.8", zorder=1)
    for index, name in enumerate(values.columns.drop(THEIRS, errors="ignore")):
        ax.plot(values[name], rows, MARKERS[index], color=colour(index), label=name, zorder=3)
    if THEIRS in values:
        ax.plot(values[THEIRS], rows, "D", color="black", markerfacecolor="white", markersize=7, label=THEIRS)
    ax.set_yticks(rows, [literal(name) for name in figures.index])
    ax.set(title=title, xlabel=unit, ylim=(len(rows) - 0.4, -0.6))
    if log and (values > 0).any(axis=None):
        ax.set_xscale("log")
        plain_ticks(ax.xaxis)
    legend_below(ax, 32)
    return ax


def line_map(network: Network, ax: Axes | None = None) -> Axes:
    """The lines of a network in which each station has its coordinates. The termini are named."""
    ax = axes(ax)
    places = network.places
    stops_of = {route.line: route.stops for route in reversed(network.routes)}
    graph = nx.Graph([(one.station, other.station) for stops in stops_of.values() for one, other in pairwise(stops)])
    for index, line in enumerate(network.lines):
        way = np.array([places[stop.station] for stop in stops_of[line]])
        ax.plot(*way.T, "o-", color=colour(index), linewidth=2.5, markersize=3.5, label=brief(line))
    interchanges = np.array([places[station] for station in {change.station: 0 for change in network.changes}])
    ax.plot(*interchanges.T, "o", color="black", markerfacecolor="white", label="interchange")
    for terminus in (station for station in graph if graph.degree[station] == 1):
        [before] = graph[terminus]
        x, y = places[terminus]
        east, north = places[terminus] - places[before]
        onward = 10 * np.array([east, north]) / np.hypot(east, north)  # This offset is in points.
        align = "center" if abs(north) > abs(east) else "left" if east > 0 else "right"
        name = ax.annotate(brief(terminus), (x, y), tuple(onward), textcoords="offset points", ha=align)
        name.set(va="center", fontsize="x-small", bbox={"color": "white", "alpha": 0.7, "pad": 0})
    ax.set(title="The lines and their interchanges", aspect="equal")
    ax.margins(0.08)
    ax.set_axis_off()
    legend(ax)
    return ax
