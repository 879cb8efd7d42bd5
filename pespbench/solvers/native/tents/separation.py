"""Violated tents: on the cycles of shortest-path trees, and on those of the binding tents with other centres."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pespbench.core.graph import Graph
from pespbench.solvers.native.tents.marginals import Marginals, draw_centres, scatter
from pespbench.solvers.native.tents.rows import STEP, Tents, joined
from pespbench.support.arrays import Array
from pespbench.support.jit.draws import draw, uniform
from pespbench.support.jit.heap import heap_pop, heap_push
from pespbench.support.jit.helpers import wrap
from pespbench.support.jit.kernels import kernel, subkernel
from pespbench.support.jit.simd import LANES, load, splat, store
from pespbench.support.parallel import in_parallel

_REACH = 150  # A shortest-path tree reaches so many junctions.
_COVER = 0.11  # This is the chance that a junction gets a tree in a round.
_RETRIED = 0.6  # This share of the binding tents is tried with other centres.
_NEAR = 1.3  # Up to this left side, better centres are looked for.
_REDRAWN = 0.3  # Such a try redraws this share of the tent's centres.
_HOP = 0.04  # A chain is up to so much longer at random, which favours cycles with few chains.
_DRAWS = 2  # All centres are drawn so many times in a round, and the trees share the draws.
_LEAST_GAIN = 1e-4  # A centre moves only if that gains more than rounding can.
_SETTLED = -1.0


def separated(
    old: Tents, room: int, graph: Graph, marginals: Marginals, least: float, rng_states: list[Array]
) -> tuple[Tents, int]:
    """The old tents that are in use, then new ones that are violated by at `least`, and how many are new.

    If there are at most `room` old tents, all count as in use. All have the marginals' period. It takes a thread for
    each of the `rng_states`.
    """
    known = np.zeros(16 * (len(old.peaks) + len(graph.tail)), np.int64)
    n_chains = len(graph.tail)
    kept = _in_use(old, room, known, marginals.period)

    def search(rng_state: Array) -> Tents:
        new = _room_for(len(kept.peaks) + 4 * n_chains, len(kept.steps) + 50 * n_chains + 4 * _REACH)
        count = _retry(kept, new, _RETRIED / len(rng_states), marginals, least, known, rng_state)
        for _ in range(_DRAWS):
            n_roots = math.ceil(_COVER * (len(graph.start) - 1) / _DRAWS / len(rng_states))
            count = _grow_trees(graph, n_roots, new, count, marginals, least, known, rng_state)
        return Tents(new.starts[: count + 1], new.steps[: new.starts[count]], new.peaks[:count], np.zeros(count))

    tents = joined([kept, *in_parallel(search, rng_states)])
    return tents, len(tents.peaks) - len(kept.peaks)


@kernel
def _room_for(rows: int, steps: int) -> Tents:
    return Tents(np.zeros(rows + 1, np.int64), np.empty(steps, STEP), np.empty(rows, np.int64), np.empty(rows))


@kernel
def _in_use(old: Tents, room: int, known: Array, period: int) -> Tents:
    kept = _room_for(len(old.peaks), len(old.steps))
    count = 0
    for r in range(len(old.peaks)):
        is_in_use = old.multipliers[r] > 0 or len(old.peaks) <= room
        if is_in_use and old.steps[old.starts[r]]["period"] == period:
            _copy(old, r, kept, count)
            _is_known(kept, count, known, period)
            kept.multipliers[count] = old.multipliers[r]
            count += 1
    return Tents(
        kept.starts[: count + 1], kept.steps[: kept.starts[count]], kept.peaks[:count], kept.multipliers[:count]
    )


@kernel
def _retry(
    old: Tents, new: Tents, share: float, marginals: Marginals, least: float, known: Array, rng_state: Array
) -> int:
    sums = np.empty(marginals.period + LANES, np.float32)
    count = 0
    for r in range(len(old.peaks)):
        if uniform(rng_state) < share:
            _copy(old, r, new, count)
            for i in range(new.starts[count], new.starts[count + 1]):
                visit = new.steps[i]
                if uniform(rng_state) < _REDRAWN:
                    visit["centre"] = marginals.modes[
                        visit["chain"], draw(rng_state, marginals.n_modes[visit["chain"]])
                    ]
            count += _is_worth_keeping(new, count, marginals, least, known, sums)
    return count


@kernel
def _grow_trees(
    graph: Graph,
    n_roots: int,
    new: Tents,
    count: int,
    marginals: Marginals,
    least: float,
    known: Array,
    rng_state: Array,
) -> int:
    """Try the cycles through the roots, while `new` has room after its `count` rows. Returns its new count."""
    centres = draw_centres(marginals, rng_state)
    sums = np.empty(marginals.period + LANES, np.float32)
    lengths = np.empty(len(graph.tail))
    for e in range(len(lengths)):
        lengths[e] = scatter(marginals, e, centres[e]) + _HOP * uniform(rng_state)
    for _ in range(n_roots):
        up, closing = _shortest_paths(graph, lengths, int(draw(rng_state, len(graph.start) - 1)))
        for e in closing:
            if count < len(new.peaks) and new.starts[count] + _REACH <= len(new.steps):
                _close(graph, up, e, centres, new, count)
                count += _is_worth_keeping(new, count, marginals, least, known, sums)
    return count


@subkernel
def _copy(source: Tents, r: int, target: Tents, place: int) -> None:
    length = source.starts[r + 1] - source.starts[r]
    for k in range(length):
        target.steps[target.starts[place] + k] = source.steps[source.starts[r] + k]
    target.starts[place + 1] = target.starts[place] + length
    target.peaks[place] = source.peaks[r]


@kernel
def _shortest_paths(graph: Graph, lengths: Array, root: int) -> tuple[Array, Array]:
    """The last chain on the path from `root` to each near junction, and the chains that close a cycle through it."""
    n = len(graph.start) - 1
    room = len(graph.arc) + 2
    distance = np.full(n, np.inf, np.float32)
    up = np.full(n, -1, np.int32)
    branch = np.empty(n, np.int32)
    keys = np.empty(room)
    items = np.empty(room, np.int64)
    closing = np.empty(room, np.int64)
    distance[root] = 0.0
    branch[root] = root
    size = heap_push(keys, items, 0, 0.0, root)
    settled = 0
    found = 0
    while size and settled < _REACH:
        reached = keys[0]
        u = items[0]
        size = heap_pop(keys, items, size)
        if distance[u] == _SETTLED:
            continue
        distance[u] = _SETTLED
        settled += 1
        for i in range(graph.start[u], graph.start[u + 1]):
            v = graph.other[i]
            e = graph.arc[i]
            if reached + lengths[e] < distance[v]:
                distance[v] = reached + lengths[e]
                up[v] = e
                branch[v] = v if u == root else branch[u]
                size = heap_push(keys, items, size, reached + lengths[e], v)
            elif distance[v] == _SETTLED and e != up[u] and branch[u] != branch[v]:
                closing[found] = e
                found += 1
    return up, closing[:found]


@subkernel
def _close(graph: Graph, up: Array, closing: int, centres: Array, tents: Tents, r: int) -> None:
    """Make row `r` the cycle of a chain and the paths from its two ends to the root."""
    steps = tents.steps
    i = tents.starts[r]
    steps[i]["chain"] = closing
    steps[i]["centre"] = centres[closing]
    steps[i]["sign"] = 1
    for v, direction in ((graph.head[closing], 1), (graph.tail[closing], -1)):
        while up[v] >= 0:
            e = up[v]
            i += 1
            steps[i]["chain"] = e
            steps[i]["centre"] = centres[e]
            steps[i]["sign"] = direction if graph.tail[e] == v else -direction
            v = graph.tail[e] + graph.head[e] - v
    tents.starts[r + 1] = i + 1


@subkernel
def _is_worth_keeping(tents: Tents, r: int, marginals: Marginals, least: float, known: Array, sums: Array) -> bool:
    """Move each centre of row `r` to its best mode, set peak and period, and say whether it is violated and new."""
    period = marginals.period
    own = range(tents.starts[r], tents.starts[r + 1])
    peak = 0
    for i in own:
        peak = wrap(peak - tents.steps[i]["sign"] * tents.steps[i]["centre"], period)
        tents.steps[i]["period"] = period
    arches = 0.0
    for i in own:
        at = _place(marginals, tents.steps[i], tents.steps[i]["centre"])
        arches += marginals.spread.flat[at] - marginals.spread.flat[at + peak]
    side = _left_side(arches, peak, period, len(own))
    if side < _NEAR or peak == 0:
        side, peak = _move_centres(tents, r, marginals, side, peak, sums)
    tents.peaks[r] = peak
    return side < 1 - least and not _is_known(tents, r, known, period)


@subkernel
def _move_centres(tents: Tents, r: int, marginals: Marginals, side: float, peak: int, sums: Array) -> tuple[float, int]:
    """Give each chain in turn the mode that makes the left side least. Returns that side, and the new peak.

    `sums[p]` is the sum of the chains' spreads at `p` beyond their centres, so a trial changes only one term of it.
    """
    period, _, spread, modes, n_modes = marginals
    own = range(tents.starts[r], tents.starts[r + 1])
    for p in range(0, period, LANES):
        added = splat(0)
        for i in own:
            added = added + load(spread, _place(marginals, tents.steps[i], tents.steps[i]["centre"]) + p)
        store(sums, p, added)
    for i in own:
        step = tents.steps[i]
        centre, first_peak = step["centre"], peak
        old = new = _place(marginals, step, centre)
        for k in range(n_modes[step["chain"]] if n_modes[step["chain"]] > 1 else 0):
            mode = modes[step["chain"], k]
            at = _place(marginals, step, mode)
            moved = wrap(first_peak - step["sign"] * (mode - centre), period)
            at_centres = sums[0] - spread.flat[old] + spread.flat[at]
            at_peaks = sums[moved] - spread.flat[old + moved] + spread.flat[at + moved]
            other = _left_side(at_centres - at_peaks, moved, period, len(own))
            if other < side - _LEAST_GAIN:
                side, peak, new = other, moved, at
                step["centre"] = mode
        for p in range(0, period if new != old else 0, LANES):
            store(sums, p, load(sums, p) - load(spread, old + p) + load(spread, new + p))
    return side, peak


@subkernel
def _place(marginals: Marginals, step: Any, centre: int) -> int:
    """The place in `spread` of a step's centre, from which the differences follow in the step's direction."""
    is_backward = np.int64(step["sign"] < 0)
    row = 2 * np.int64(step["chain"]) + is_backward
    return row * marginals.spread.shape[2] + is_backward * marginals.period + step["sign"] * np.int64(centre)


@subkernel
def _left_side(arches: float, peak: int, period: int, length: int) -> float:
    return arches * period / (peak * (period - peak)) + length / 2 if peak else 2.0


@subkernel
def _is_known(tents: Tents, r: int, known: Array, period: int) -> bool:
    """Whether row `r` has been seen before.

    By a lossy table, which from now on knows it. Neither direction nor start changes the signature.
    """
    signature = 0
    for i in range(tents.starts[r], tents.starts[r + 1]):
        visit = tents.steps[i]
        code = (visit["chain"] * period + visit["centre"]) * period + wrap(visit["sign"] * tents.peaks[r], period)
        code *= 0x2545F4914F6CDD1D
        signature += code * (code >> 29)
    slot = (signature >> 8) % len(known)
    before = known[slot]
    known[slot] = signature
    return bool(before == signature)
