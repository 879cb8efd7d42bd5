"""The pictures of a plan."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from pespbench.planning.clock_times import clock_rows, journey
from pespbench.planning.network import clock
from pespbench.planning.planner import Plan
from pespbench.report.drawing import axes, colour, legend, literal


def time_distance(plan: Plan, line: str, ax: Axes | None = None) -> Axes:
    """The trains of a line over two periods. Stations are spaced by running time."""
    ax, network = axes(ax), plan.network
    routes = [route for route in network.routes if route.line == network.line(line)]
    period, heights = network.period * network.precision / 60, np.cumsum([stop.run or 0.5 for stop in routes[0].stops])
    names = [stop.station for stop in routes[0].stops]
    for index, route in enumerate(routes):
        own = (
            heights
            if index == 0
            else [heights[names.index(s.station)] if s.station in names else np.nan for s in route.stops]
        )
        calls = zip(journey(network, route, plan.require_evaluation().times), own, strict=True)
        minutes, places = np.array(
            [(time / 60, height) for call, height in calls for time in call if time is not None]
        ).T
        interval = route.interval * network.precision / 60
        for shift in np.arange(-interval * np.ceil(minutes[-1] / interval), 2 * period, interval):
            ax.plot(
                minutes + shift,
                places,
                color=colour(index),
                linewidth=1.2,
                label=literal(f"to {route.stops[-1].station}"),
            )
    ax.set_yticks(heights, [literal(name) for name in names], fontsize="x-small")
    ax.set(xlim=(0, 2 * period), ylim=(heights[-1], heights[0]), xlabel="minutes", title=literal(line))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.grid(color="0.92")
    legend(ax)
    return ax


def clock_face(plan: Plan, station: str, ax: Axes | None = None) -> Axes:
    """One period as a clock, with a ring for each direction: hollow for an arrival, filled for a departure."""
    ax, network = axes(ax), plan.network
    period, station = network.period * network.precision, network.station(station)
    rows = [row for row in clock_rows(network, plan.require_evaluation().times) if row[3] == station]
    routes = list(dict.fromkeys((row[0], row[1]) for row in rows))

    def point(seconds: float, radius: float) -> tuple[float, float]:
        return radius * np.sin(2 * np.pi * seconds / period), radius * np.cos(2 * np.pi * seconds / period)

    marks = next(count for count in (12, 10, 8, 6, 5, 4, 3, 2, 1) if period % (60 * count) == 0 or count == 1)
    for seconds in range(0, period, period // marks):
        ax.plot(*zip(point(seconds, 0.25), point(seconds, 1.03), strict=True), color="0.9", linewidth=0.8, zorder=0)
        ax.text(*point(seconds, 1.17), clock(seconds), ha="center", va="center", fontsize="small")
    for line, direction, _, _, arrival, departure, *_ in rows:
        index = routes.index((line, direction))
        radius, shade = 1 - 0.7 * index / len(routes), colour(index)
        ax.add_patch(Circle((0, 0), radius, fill=False, color=shade, linewidth=0.5))
        ax.plot([], [], "o", color=shade, label=literal(f"{line} {direction}"))
        if arrival is not None:
            ax.plot(*point(arrival, radius), "o", markersize=11, markerfacecolor="white", markeredgecolor=shade)
        if departure is not None:
            ax.plot(*point(departure, radius), "o", markersize=6, color=shade, zorder=3)
    ax.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal", title=literal(station))
    ax.set_axis_off()
    legend(ax)
    return ax


def waiting_before_and_after(plan: Plan, ax: Axes | None = None, top: int = 24) -> Axes:
    """The wait on the heaviest changes, in the reference and in the plan."""
    ax, changes = axes(ax), plan.network.by_weight[:top]
    rows, after = (
        np.arange(len(changes)),
        np.array([plan.require_evaluation().waits_s[change] / 60 for change in changes]),
    )
    if plan.reference:
        before = np.array([plan.reference.waits_s[change] / 60 for change in changes])
        ax.hlines(rows, before, after, [colour(2 if gain >= 0 else 3) for gain in before - after])
        ax.plot(before, rows, "o", markerfacecolor="white", color="0.4", label="reference")
    ax.plot(after, rows, "o", color="black", markersize=4, label="plan")
    ax.set_yticks(rows, [literal(change) for change in changes], fontsize="x-small")
    ax.set(ylim=(len(rows), -1), xlabel="wait, minutes", title="Waiting on the heaviest changes")
    legend(ax)
    return ax


def trade_off(plan: Plan, ax: Axes | None = None) -> Axes:
    """The least waiting for each fleet size, of a plan made with `trade_off=True`."""
    ax, trains = axes(ax), [point.trains for point in plan.trade_off]
    ax.plot(trains, np.array([p.wait.reached for p in plan.trade_off], float), "o-", color=colour(0), label="reached")
    ax.plot(trains, [p.wait.bound for p in plan.trade_off], "_--", color=colour(0), alpha=0.5, label="proven bound")
    for index, (name, found) in enumerate((("plan", plan.evaluation), ("reference", plan.reference)), 1):
        if found:
            ax.plot(found.trains, found.mean_wait_percent, "D", color=colour(index), label=name)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="trains, at most", ylabel="mean wait, % of the period", title="Trains against waiting")
    legend(ax)
    return ax
