"""Violated tents: on the cycles of shortest-path trees, and on those of the binding tents with other centres."""

from __future__ import annotations

import numpy as np

from pespbench.compiled import draw, heap_pop, heap_push, inlined, kernel, uniform, vector_kernel, wrap
from pespbench.graph import Graph
from pespbench.instance import Array
from pespbench.proof.tents.outlook import Outlook, draw_centres, scatter
from pespbench.proof.tents.rows import STEP, Tents, arch

# Each of the next three finds more tents when it is larger, and takes longer.
_ROOT_SHARE = 0.07  # of the junctions get a tree in a round
_RETRIED = 0.35  # of the binding tents are tried with other centres
_NEAR = 1.3  # up to this left side, better centres are looked for
_REDRAWN = 0.3  # of a retried tent's centres: more finds tents that are newer, and fewer that are violated
_TREES_PER_DRAW = 4  # share their centres, which are dear to draw
_HOP = 0.04  # a chain is up to so much longer at random, which favours cycles with few chains
_SLOTS = 2**15  # of the lossy table that tells which tents are known


@kernel
def separated(old: Tents, graph: Graph, look: Outlook, least_violation: float, chance: Array) -> tuple[Tents, int]:
    """The old tents that are in use, then new ones, and how many are new."""
    n_junctions, n_chains, n_old = len(graph.start) - 1, len(graph.tail), len(old.peaks)
    n_roots = 1 + int(_ROOT_SHARE * n_junctions)
    most, room = 2 * n_old + n_roots * n_chains + 1, 2 * len(old.steps) + 16 * n_roots * n_chains + n_junctions
    new = Tents(np.zeros(most + 1, np.int64), np.empty(room, STEP), np.empty(most, np.int64), np.zeros(most))
    known, count = np.zeros(_SLOTS, np.int64), 0
    for r in range(n_old):
        if old.multipliers[r] > 0:
            _copy(old, r, new, count)
            new.multipliers[count] = old.multipliers[r]
            _is_known(new, count, known, look.period)
            count += 1
    kept = count
    for r in range(kept):
        if uniform(chance) < _RETRIED:
            _copy(new, r, new, count)
            _redraw(new, count, look, chance)
            count += _is_worth_keeping(new, count, look, least_violation, known)
    for tree in range(n_roots):
        if tree % _TREES_PER_DRAW == 0:
            centres, lengths = draw_centres(look, chance), np.empty(n_chains)
            for e in range(n_chains):
                lengths[e] = scatter(look, e, centres[e]) + _HOP * uniform(chance)
        up, branch = _shortest_paths(graph, lengths, draw(chance, n_junctions))
        for e in range(n_chains):
            u, v = graph.tail[e], graph.head[e]
            if branch[u] != branch[v] and up[u] != e and up[v] != e and new.starts[count] + n_junctions <= room:
                _close(graph, up, e, centres, new, count)
                count += _is_worth_keeping(new, count, look, least_violation, known)
    steps = new.steps[: new.starts[count]].copy()
    return Tents(new.starts[: count + 1].copy(), steps, new.peaks[:count].copy(), new.multipliers[:count].copy()), count - kept


@kernel
def _copy(source: Tents, r: int, target: Tents, place: int) -> None:
    length = source.starts[r + 1] - source.starts[r]
    for k in range(length):
        target.steps[target.starts[place] + k] = source.steps[source.starts[r] + k]
    target.starts[place + 1], target.peaks[place] = target.starts[place] + length, source.peaks[r]


@kernel
def _redraw(tents: Tents, r: int, look: Outlook, chance: Array) -> None:
    for i in range(tents.starts[r], tents.starts[r + 1]):
        e = tents.steps[i]["chain"]
        if uniform(chance) < _REDRAWN:
            tents.steps[i]["centre"] = look.modes[e, draw(chance, look.n_modes[e])]


@kernel
def _shortest_paths(graph: Graph, lengths: Array, root: int) -> tuple[Array, Array]:
    """For each junction the last chain on its path from `root`, and the first junction. Both are -1 without one."""
    n = len(graph.start) - 1
    distance, up, branch = np.full(n, np.inf), np.full(n, -1), np.full(n, -1)
    keys, items = np.empty(len(graph.arc) + 2), np.empty(len(graph.arc) + 2, np.int64)
    distance[root], size = 0.0, heap_push(keys, items, 0, 0.0, root)
    while size:
        reached, u = keys[0], items[0]
        size = heap_pop(keys, items, size)
        if reached == distance[u]:
            for i in range(graph.start[u], graph.start[u + 1]):
                v, e = graph.other[i], graph.arc[i]
                if reached + lengths[e] < distance[v]:
                    distance[v], up[v], branch[v] = reached + lengths[e], e, v if u == root else branch[u]
                    size = heap_push(keys, items, size, distance[v], v)
    return up, branch


@kernel
def _close(graph: Graph, up: Array, closing: int, centres: Array, tents: Tents, r: int) -> None:
    """Make row `r` the cycle of a chain and the paths from its two ends to the root."""
    steps, i = tents.steps, tents.starts[r]
    steps[i]["chain"], steps[i]["centre"], steps[i]["sign"] = closing, centres[closing], 1
    for v, direction in ((graph.head[closing], 1), (graph.tail[closing], -1)):
        while up[v] >= 0:
            e, i = up[v], i + 1
            steps[i]["chain"], steps[i]["centre"] = e, centres[e]
            steps[i]["sign"] = direction if graph.tail[e] == v else -direction
            v = graph.tail[e] + graph.head[e] - v
    tents.starts[r + 1] = i + 1


@vector_kernel
def _is_worth_keeping(tents: Tents, r: int, look: Outlook, least_violation: float, known: Array) -> bool:
    """Move each centre of row `r` to its best mode, set the peak, and say whether the tent is violated and new."""
    (period, _, spread, modes, n_modes), steps, peak = look, tents.steps[tents.starts[r] : tents.starts[r + 1]], 0
    for step in steps:
        peak = wrap(peak - step["sign"] * step["centre"], period)
    side = _left_side(steps, peak, spread, period)
    if side < _NEAR or peak == 0:
        for step in steps:
            for k in range(n_modes[step["chain"]] * (n_modes[step["chain"]] > 1)):
                before, step["centre"] = step["centre"], modes[step["chain"], k]
                moved = wrap(peak - step["sign"] * (step["centre"] - before), period)
                other = _left_side(steps, moved, spread, period)
                if other < side:
                    side, peak = other, moved
                else:
                    step["centre"] = before
    tents.peaks[r] = peak
    return side < 1 - least_violation and not _is_known(tents, r, known, period)


@inlined
def _left_side(steps: Array, peak: int, spread: Array, period: int) -> float:
    arches = np.float32(0)
    for step in steps:
        e, at = np.uint32(step["chain"]), period + step["centre"]
        arches += spread[e, np.uint32(at)] - spread[e, np.uint32(at + step["sign"] * peak)]
    return float(arches * period / (peak * (period - peak)) + len(steps) / 2) if peak else 2.0


@kernel
def _is_known(tents: Tents, r: int, known: Array, period: int) -> bool:
    """From now on it is. The signature is the same in either direction and from any start."""
    signature = 0
    for i in range(tents.starts[r], tents.starts[r + 1]):
        step = tents.steps[i]
        code = (step["chain"] * period + step["centre"]) * period + wrap(step["sign"] * tents.peaks[r], period)
        code *= 0x2545F4914F6CDD1D
        signature += code * (code >> 29)
    slot = (signature >> 20) & (_SLOTS - 1)
    before, known[slot] = known[slot], signature
    return bool(before == signature)
