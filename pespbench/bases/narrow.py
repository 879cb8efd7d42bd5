"""An integral basis with a small true search space, by cycle exchange.

Replacing a cycle by its sum with, or difference from, another basis cycle keeps the determinant. The search makes
such exchanges whenever the result is a simple cycle whose rounded box is no wider, and keeps the narrower ones.
The partner's period must be a multiple of the cycle's, so that a sharp basis stays sharp.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.random import Generator

from pespbench.bases.integral import made_integral, short_integral
from pespbench.bases.minimum import minimum_card
from pespbench.compiled import kernel
from pespbench.cycles import Cycles, box_width, cycle_periods, log10_search_space, walk
from pespbench.graph import Graph, graph_of, starts_of
from pespbench.instance import Array, Instance
from pespbench.registry import basis_heuristic


@basis_heuristic("narrow")
def narrow(instance: Instance, rng: Generator, sweeps: int = 30) -> Cycles:
    """Start from the minimum bases and exchange cycles for ones with fewer integer points in their box."""
    space = partial(log10_search_space, instance)
    found, shortest = _narrowed(instance, short_integral(instance, rng), rng, int(sweeps)), minimum_card(instance, rng)
    if space(found) <= space(shortest):
        return found
    return min(found, _narrowed(instance, made_integral(instance, shortest, rng), rng, int(sweeps)), key=space)


def _narrowed(instance: Instance, cycles: Cycles, rng: Generator, sweeps: int) -> Cycles:
    graph = graph_of(instance)
    for sweep in range(sweeps):
        by_arc = np.argsort(cycles.activities, kind="stable")
        users = (
            starts_of(np.bincount(cycles.activities, minlength=instance.n_activities)),
            np.repeat(np.arange(len(cycles)), cycles.lengths)[by_arc],
            cycles.signs[by_arc],
        )
        # early sweeps wander among equally wide cycles, the last ones settle on the lightest
        wander = instance.period * max(0.0, 1 - 1.25 * sweep / sweeps)
        rows, numbers = (
            (cycles.starts, cycles.activities, cycles.signs),
            (instance.lower + instance.upper, instance.span),
        )
        noise = rng.random(2 * len(cycles)) * wander
        cycles = walk(
            graph,
            *_sweep(graph, rows, users, numbers, cycle_periods(instance, cycles), rng.permutation(len(cycles)), noise),
        )
    return cycles


@kernel
def _sweep(
    graph: Graph,
    rows: tuple[Array, Array, Array],
    users: tuple[Array, Array, Array],
    numbers: tuple[Array, Array],
    periods: Array,
    order: Array,
    noise: Array,
) -> tuple[Array, Array]:
    """Give each cycle its best exchange with a partner that this sweep has not changed."""
    (starts, arcs, signs), (user_starts, user, user_sign), (bound_sum, span) = rows, users, numbers
    count = len(order)
    centre, weight = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for c in range(count):
        for i in range(starts[c], starts[c + 1]):
            centre[c] += signs[i] * bound_sum[arcs[i]]
            weight[c] += span[arcs[i]]
    changed, partners = np.zeros(count, np.bool_), np.empty(count, np.int64)
    shared, shared_span, agreement = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64)
    on_cycle, parity = np.full(len(graph.start), -1), np.zeros(len(span), np.bool_)
    new_starts, new_arcs, used = np.zeros(count + 1, np.int64), np.empty(2 * len(arcs) + len(span), np.int32), 0
    for k, c in enumerate(order):
        found, period = 0, periods[c]
        for i in range(starts[c], starts[c + 1]):
            a = arcs[i]
            on_cycle[graph.tail[a]] = on_cycle[graph.head[a]] = c
            for j in range(user_starts[a], user_starts[a + 1]):
                d = user[j]
                if shared[d] == 0:
                    partners[found] = d
                    found += 1
                shared[d] += 1
                shared_span[d] += span[a]
                agreement[d] += signs[i] * user_sign[j]
        best, best_width, best_weight = -1, box_width(centre[c], weight[c], period), weight[c] + noise[c]
        for d in partners[:found]:
            if d != c and not changed[d] and abs(agreement[d]) == shared[d] and periods[d] % period == 0:
                total = weight[c] + weight[d] - 2 * shared_span[d]
                width = box_width(centre[c] - centre[d] if agreement[d] > 0 else centre[c] + centre[d], total, period)
                drawn = total - noise[count + (c + d) % count]
                if width < best_width or (width == best_width and drawn < best_weight):
                    common = 0
                    for a in arcs[starts[d] : starts[d + 1]]:
                        common += (on_cycle[graph.tail[a]] == c) + (on_cycle[graph.head[a]] == c)
                    if common == 2 * (shared[d] + 1):  # they meet in one path, so the result is simple
                        best, best_width, best_weight = d, width, drawn
            shared[d] = shared_span[d] = agreement[d] = 0
        changed[c] = best >= 0
        if used + len(span) > len(new_arcs):
            new_arcs = np.concatenate((new_arcs, new_arcs))
        members = (c, best)
        for part in range(1 + changed[c]):
            for a in arcs[starts[members[part]] : starts[members[part] + 1]]:
                parity[a] = not parity[a]
        for part in range(1 + changed[c]):
            for a in arcs[starts[members[part]] : starts[members[part] + 1]]:
                if parity[a]:
                    new_arcs[used], parity[a] = a, False
                    used += 1
        new_starts[k + 1] = used
    return new_starts, new_arcs[:used]
