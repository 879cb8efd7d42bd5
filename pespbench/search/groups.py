"""Moves on groups of lines: shift a group as one, or take it over from another timetable."""

from __future__ import annotations

import numpy as np

from pespbench.compiled import draw, kernel, uniform, wrap
from pespbench.instance import Array
from pespbench.lanes import LANES, least, load, splat, store, where_above
from pespbench.search.blocks import Blocks
from pespbench.search.landscape import FORBIDDEN, NOISE_SIZE, Landscape, ramp_at
from pespbench.search.retime import Scratch, retime


@kernel
def propose_group(
    land: Landscape,
    lines: Blocks,
    times: Array,
    donor: Array,
    work: Scratch,
    heat: float,
    fewest: int,
    most: int,
    group: Array,
) -> tuple[int, int, int, float]:
    """Grow a group from a random line along the ties that hold hardest, and price every shift of every stage.

    The group takes its times from `donor`. Returns the size and the shift that are cheapest under noise, how many
    lines `group` lists with the neighbours, and the change of the objective. The size is 0 if nothing is feasible.
    """
    period, width, ends, ramps, rows = land.period, land.width, land.ends, land.ramps, work.rows
    n_lines, broken, priced = len(lines.start) - 1, land.stride, 2 * land.stride
    tie, status = np.zeros(n_lines, np.float32), np.zeros(n_lines, np.int8)  # 1 next to the group, 2 in it
    rows[: 2 * land.stride] = 0
    group[0], listed, constant = draw(work.state, n_lines), 1, 0.0
    best_size, best_shift, best_value, best_change = 0, 0, FORBIDDEN / 2, 0.0
    one, zero = splat(1), splat(0)
    for size in range(1, most + 1):
        line = group[size - 1]
        status[line] = 2
        for v in lines.events[lines.start[line] : lines.start[line + 1]]:
            for i in range(land.start[v], land.start[v + 1]):
                end, u = ends[i], ends[i]["other"]
                neighbour = lines.owner[u]
                donated = ramps[ramp_at(land, end, donor[v], donor[u])]
                if neighbour == line:
                    constant += 0.5 * end["weight"] * (donated - ramps[ramp_at(land, end, times[v], times[u])])
                    continue
                if status[neighbour] == 2:  # the arc leaves the cut
                    at, factor = ramp_at(land, ends[end["twin"]], donor[u], times[v]), np.float32(-1)
                    constant += end["weight"] * donated
                else:
                    at, factor = ramp_at(land, end, donor[v], times[u]), np.float32(1)
                    constant -= end["weight"] * ramps[ramp_at(land, end, times[v], times[u])]
                    tie[neighbour] += (
                        end["weight"] * (end["period"] / 2 - donated) + (2 * end["span"] < end["period"]) * 1e15
                    )
                    if status[neighbour] == 0:
                        status[neighbour], group[listed] = 1, neighbour
                        listed += 1
                weight = splat(factor * end["weight"])
                for t in range(0, width, LANES):
                    store(rows, t, load(rows, t) + weight * load(ramps, at + t))
                if end["span"] < end["period"] - 1:
                    for t in range(0, width, LANES):
                        count = where_above(load(ramps, at + t), splat(end["span"]), splat(factor), zero)
                        store(rows, broken + t, load(rows, broken + t) + count)
        if size >= fewest or size == listed:
            noise, lowest = draw(work.state, NOISE_SIZE), splat(FORBIDDEN)
            for t in range(0, width, LANES):
                value = load(rows, t) - splat(heat) * load(land.gumbel, noise + t)
                store(rows, priced + t, where_above(one, load(rows, broken + t), value, splat(FORBIDDEN)))
                lowest = min(lowest, load(rows, priced + t))
            if least(lowest) + constant < best_value and size < listed:
                margin = period // 15 + 1 if donor is times else 0
                for t in range(margin, period - max(0, margin - 1)):
                    if rows[priced + t] + constant < best_value:
                        best_size, best_shift = size, t
                        best_value, best_change = rows[priced + t] + constant, rows[t] + constant
        if size == listed:
            break
        strongest, pull = size, -FORBIDDEN
        for k in range(size, listed):
            drawn = tie[group[k]] * (1 + uniform(work.state))
            if drawn > pull:
                strongest, pull = k, drawn
        group[size], group[strongest] = group[strongest], group[size]
    return best_size, best_shift, listed, best_change


@kernel
def move_groups(
    land: Landscape, lines: Blocks, times: Array, donor: Array, work: Scratch, heat: float, moves: int, most: int
) -> None:
    """Try group moves under the Metropolis rule, letting the lines settle first where that may turn the verdict."""
    group, saved = np.empty(len(lines.start), np.int64), times.copy()
    for _ in range(moves):
        fewest = int((most + 1) ** uniform(work.state)) + (donor is times)
        size, shift, listed, change = propose_group(
            land, lines, times, donor, work, heat, fewest, 3 * fewest // 2, group
        )
        allowance = -heat * np.log(uniform(work.state))
        if size == 0:
            continue
        settled = min(listed, size + 1 + size // 4)
        for line in group[:settled]:
            for v in lines.events[lines.start[line] : lines.start[line + 1]]:
                saved[v] = times[v]
        for line in group[:size]:
            for v in lines.events[lines.start[line] : lines.start[line + 1]]:
                times[v] = wrap(donor[v] + shift, land.period)
        while change > allowance:
            gain = retime(land, lines, group[:settled][::-1].copy(), times, work, 0.0, 0.0)
            change += gain
            if gain >= 0 or change + gain / 2 > allowance:
                break
        if change <= allowance:
            continue
        for line in group[:settled]:
            for v in lines.events[lines.start[line] : lines.start[line + 1]]:
                times[v] = saved[v]
