"""Re-time one block optimally, given all other events, by min-plus dynamic programming over the period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pespbench.compiled import draw, inlined, kernel, random_state, wrap
from pespbench.instance import Array
from pespbench.lanes import LANES, load, splat, store, where_above
from pespbench.search.blocks import Blocks
from pespbench.search.landscape import FORBIDDEN, NOISE_SIZE, Landscape, ramp_at

_DIRECT_SPAN = 12  # beyond it, doubling the window is faster than trying each slack


class Scratch(NamedTuple):
    rows: Array
    inside: Array
    shift: Array
    state: Array


def scratch_for(land: Landscape, block_size: int, rng: np.random.Generator) -> Scratch:
    rows = np.zeros((block_size + 2) * land.stride + LANES, np.float32)
    aligned = rows[-rows.ctypes.data % 64 // 4 :]
    return Scratch(aligned, np.zeros(len(land.start), np.bool_), np.zeros(block_size, np.int64), random_state(rng))


@inlined
def _repeat_row(land: Landscape, rows: Array, row: int) -> None:
    for t in range(0, land.width, LANES):
        store(rows, row + land.period + t, load(rows, row + t))


@inlined
def _bundle_cost(land: Landscape, times: Array, v: int, link: int, turn: int) -> np.float32:
    """The cost of all arcs between `v` and its parent when `v` moves on by `turn` against the parent."""
    cost, u = np.float32(0), land.ends[link]["other"]
    while link < land.start[v + 1] and land.ends[link]["other"] == u:
        end = land.ends[link]
        slack = land.ramps[ramp_at(land, end, times[v], times[u]) + turn]
        cost += end["weight"] * slack if slack <= end["span"] else np.float32(FORBIDDEN)
        link += 1
    return cost


@inlined
def _is_bundle(land: Landscape, v: int, link: int) -> bool:
    """Whether the cost between `v` and its parent is more than one ramp: there are parallel arcs, or several runs."""
    end = land.ends[link]
    return bool(end["runs"] > 1 or (link + 1 < land.start[v + 1] and land.ends[link + 1]["other"] == end["other"]))


@inlined
def _turn(land: Landscape, end: np.void, base: int, k: int) -> int:
    """The `k`-th turn that the end allows, by run and then by slack."""
    if k > end["span"]:
        k = k // (end["span"] + 1) * end["period"] + k % (end["span"] + 1)
    return wrap(base + end["sign"] * k, land.period)


@kernel
def retime(
    land: Landscape, blocks: Blocks, chosen: Array, times: Array, work: Scratch, heat: float, jitter: float
) -> float:
    """Re-time the `chosen` blocks in turn and return the change of the objective.

    Row `k` holds the least cost of event `k`'s subtree for each shift of that event. Gumbel noise of scale `heat` on
    the root's row makes the root's time a Boltzmann sample; noise of scale `jitter` goes on the other rows.
    """
    period, width, stride, ends, ramps = land.period, land.width, land.stride, land.ends, land.ramps
    rows, inside, shift = work.rows, work.inside, work.shift
    forbidden, change = splat(FORBIDDEN), 0.0
    for b in chosen:
        first, size = blocks.start[b], blocks.start[b + 1] - blocks.start[b]
        for k in range(size):
            inside[blocks.events[first + k]] = True
        for k in range(size):
            v, row = blocks.events[first + k], k * stride
            for t in range(0, width, LANES):
                store(rows, row + t, splat(0))
            for i in range(land.start[v], land.start[v + 1]):
                end = ends[i]
                if not inside[end["other"]]:
                    at, weight, span = (
                        ramp_at(land, end, times[v], times[end["other"]]),
                        splat(end["weight"]),
                        splat(end["span"]),
                    )
                    for t in range(0, width, LANES):
                        slack = load(ramps, at + t)
                        store(rows, row + t, load(rows, row + t) + where_above(slack, span, forbidden, weight * slack))
            if jitter > 0:
                rows[row] -= jitter * land.gumbel[draw(work.state, NOISE_SIZE)]
                if width > period:
                    rows[row + period] = rows[row]
        for k in range(size - 1, 0, -1):
            v, link, row, above = (
                blocks.events[first + k],
                blocks.link[first + k],
                k * stride,
                blocks.parent[first + k] * stride,
            )
            end = ends[link]
            sign, span = end["sign"], end["span"]
            # the turn of v against its parent that gives slack 0
            base = wrap(wrap(times[end["other"]] - times[v], period) + end["lower"], period)
            _repeat_row(land, rows, row)
            if _is_bundle(land, v, link):
                best = size * stride
                for t in range(0, width, LANES):
                    store(rows, best + t, forbidden)
                for s in range(end["runs"] * (span + 1)):
                    turn = _turn(land, end, base, s)
                    cost = splat(_bundle_cost(land, times, v, link, turn))
                    for t in range(0, width, LANES):
                        store(rows, best + t, min(load(rows, best + t), load(rows, row + turn + t) + cost))
                for t in range(0, width, LANES):
                    store(rows, above + t, load(rows, above + t) + load(rows, best + t))
                continue
            step, covered = 1, 1
            while span + 1 > _DIRECT_SPAN * covered or (covered > 1 and 2 * covered <= span + 1):
                target, turn, cost = (
                    (size + (row == size * stride)) * stride,
                    wrap(sign * covered, period),
                    splat(end["weight"] * covered),
                )
                for t in range(0, width, LANES):
                    store(rows, target + t, min(load(rows, row + t), load(rows, row + turn + t) + cost))
                _repeat_row(land, rows, target)
                row, covered = target, 2 * covered
                step = max(1, span + 1 - covered)
            for t in range(0, width, LANES):
                lowest, s = load(rows, row + base + t), step
                while s <= span + 1 - covered:
                    lowest = min(
                        lowest,
                        load(rows, row + wrap(base + sign * s, period) + t) + splat(end["weight"] * np.float32(s)),
                    )
                    s += step
                store(rows, above + t, load(rows, above + t) + lowest)
        noise, least, scale = draw(work.state, NOISE_SIZE), np.float32(FORBIDDEN), np.float32(heat)
        for t in range(period):
            value = rows[t] - scale * land.gumbel[noise + t]
            if value < least:
                least, shift[0] = value, t
        for k in range(1, size):
            v, link = blocks.events[first + k], blocks.link[first + k]
            end, parent_shift = ends[link], shift[blocks.parent[first + k]]
            base = wrap(wrap(times[end["other"]] - times[v], period) + end["lower"], period)
            bundled = _is_bundle(land, v, link)
            least, best_turn = np.float32(FORBIDDEN), 0
            for s in range(end["runs"] * (end["span"] + 1)):
                turn = _turn(land, end, base, s)
                own = _bundle_cost(land, times, v, link, turn) if bundled else end["weight"] * np.float32(s)
                value = rows[k * stride + parent_shift + turn] + own
                if value < least:
                    least, best_turn = value, turn
            shift[k] = wrap(parent_shift + best_turn, period)
        for k in range(size):
            v = blocks.events[first + k]
            inside[v] = False
            if shift[k]:
                for i in range(land.start[v], land.start[v + 1]):
                    at = ramp_at(land, ends[i], times[v], times[ends[i]["other"]])
                    change += np.float64(ends[i]["weight"]) * (ramps[at + shift[k]] - ramps[at])
                times[v] = wrap(times[v] + shift[k], period)
    return change
