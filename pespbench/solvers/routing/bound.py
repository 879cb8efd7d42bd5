"""A lower bound on the travel time, above that without any slack.

Take a pair's shortest path, and give each of its hops a delay limit, such that the path stays shortest if all are
delayed by their limits. The pair then travels for at least the path's length plus `min(delay, limit)` for each hop,
whichever way it takes. The sum over all pairs is a cost for each difference of two times, and tents bound such costs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespbench.core.instance import Instance, without_free_activities
from pespbench.cuts.cut import Cuts
from pespbench.presolve.coarse import coarsened, largest_unit
from pespbench.presolve.skeleton import cost_tables, skeleton_with_costs
from pespbench.solvers.native.tents.applicability import tents_fit
from pespbench.solvers.native.tents.relaxation import Relaxation, while_rising
from pespbench.solvers.routing.hops import Hops
from pespbench.solvers.routing.links import Links
from pespbench.solvers.routing.router import Pairs, Router
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.state.tracker import Tracker
from pespbench.support.arrays import Array

_LIMITS_SHARE = 0.5  # Finding the delay limits gets at most this share of the time, and the tents get the rest.
_ROUNDING = 1e-9  # A length, or the bound, may be off by this share through rounding.
_USUAL_SHARE = 0.01  # The LP expects to prove this share of the costs, which sets its first temperature.
_GREATEST_COST = 2.0**19  # Costs are scaled to this and rounded down, since the tents take whole ones.
# The LP keeps up to so many tents per chain, even if their multipliers are 0. These costs are flat over many
# differences, so only many tents together prove anything. An LP that dropped them at once would stay at a bound of 0.
_ROOM = 2

_Lowering = Callable[[Array, float], Array]  # This lowers delay limits, so that they add up to a total.


class _Costs(NamedTuple):
    """The travel time is at least `constant` plus one entry of each hop's row of `tables`."""

    constant: float
    tables: Array


def travel_time_bounds(router: Router, links: Links, times: Array, rng: Generator, budget: Budget) -> Iterator[float]:
    """Bounds, until they stall or the budget is spent. The feasible `times` set the LP's temperature."""
    instance = router.instance
    grid = largest_unit(instance)
    if not router.trips or not tents_fit(instance.period // grid, instance.n_activities):
        return
    hops = Hops(router, links, grid)
    rules = coarsened(links.instance, grid)[0]
    is_whole = not (router.customers % 1).any() and not (router.least % 1).any()
    for lowered in (_widest_first, _in_proportion):
        constant, tables = _capped_costs(router, hops, lowered, budget.part(_LIMITS_SHARE))
        for bound in _bounds_on_tables(rules, hops, tables, links.project(times) // grid, rng):
            total = (constant + bound) * (1 - _ROUNDING)
            yield math.ceil(total) if is_whole else total
            if budget.over:
                return


def _capped_costs(router: Router, hops: Hops, lowered: _Lowering, budget: Budget) -> _Costs:
    """The pairs with most customers go first. The others count without slack once the budget is spent."""
    lengths = router.paths(router.least, listed=False).lengths
    tables = np.zeros(hops.delay.shape)
    longest_delays = hops.delay.max(axis=1)
    for k in np.argsort(-router.customers, kind="stable"):
        if budget.over:
            break
        pair = hops.pair(*router.trips[k])
        (length,), _, path = hops.shortest(pair, hops.least)
        if length >= lengths[k]:  # Otherwise hops have joined what no passenger can.
            lengths[k] = length
            limits = _delay_limits(hops, pair, path, longest_delays[path], lowered)
            tables[path] += router.customers[k] * np.minimum(hops.delay[path], limits[:, None])
    return _Costs(math.fsum((router.customers * lengths).tolist()), tables)


def _delay_limits(hops: Hops, pair: Pairs, path: Array, limits: Array, lowered: _Lowering) -> Array:
    """Lower the limits until no other path is shorter. Each turn settles one such path for good."""
    lengths = hops.least.copy()
    while limits.any():
        lengths[path] = hops.least[path] + limits
        (shortest,), _, other = hops.shortest(pair, lengths)
        excess = lengths[path].sum() - shortest
        if excess <= _ROUNDING * shortest / 10:
            break
        avoided = (path[:, None] != other).all(axis=1)
        limits[avoided] = (
            lowered(limits[avoided], total) if (total := limits[avoided].sum() - excess) > _ROUNDING else 0
        )
    return limits


def _widest_first(limits: Array, total: float) -> Array:
    """Spend the total on the changes, whose delays are hard to avoid, and only what is left on dwells and drives."""
    is_wide = limits >= limits.max() / 2
    wide = _levelled(limits * is_wide, total)
    return wide + _levelled(limits * ~is_wide, total - wide.sum())


def _in_proportion(limits: Array, total: float) -> Array:
    """This leaves no hop a delay for free, which is better where dwells and drives can absorb those of the changes."""
    return limits * (total / limits.sum())


def _levelled(limits: Array, total: float) -> Array:
    """Cut the largest limits to one level, so that all add up to at most `total`."""
    ascending = np.sort(limits)
    levels = (total - np.cumsum(ascending) + ascending) / np.arange(len(limits), 0, -1)
    return np.minimum(limits, max(levels.max(), 0))


def _bounds_on_tables(rules: Instance, hops: Hops, tables: Array, times: Array, rng: Generator) -> Iterator[float]:
    """Bounds on the sum of the hops' tables, over the timetables of `rules`."""
    yield 0.0
    if not len(used := np.flatnonzero(tables.any(axis=1))):
        return
    scale = _GREATEST_COST / tables.max()
    rules = without_free_activities(rules)
    costs = np.concatenate([cost_tables(rules), np.floor(scale * tables[used])])
    both = _with_free_activities(rules, hops.tail[used], hops.head[used], costs[rules.n_activities :].max(axis=1))
    skeleton = skeleton_with_costs(both, costs, 1)
    tracker = Tracker(both, both.weight.astype(np.int64), Cuts.from_cuts())
    tracker.cutoff = skeleton.value(times[skeleton.junctions]) + 1
    lp = Relaxation(tracker, skeleton, _ROOM * len(skeleton.cost))
    for node in while_rising(lp, rng.spawn(1)):
        yield (node.bound + skeleton.constant) / scale


def _with_free_activities(rules: Instance, tail: Array, head: Array, greatest_costs: Array) -> Instance:
    """Their weights only tell the LP how large the costs are."""
    zeros = np.zeros(len(tail), np.int64)
    return replace(
        rules,
        tail=np.concatenate([rules.tail, tail]),
        head=np.concatenate([rules.head, head]),
        lower=np.concatenate([rules.lower, zeros]),
        upper=np.concatenate([rules.upper, zeros + rules.period - 1]),
        weight=np.concatenate([rules.weight, np.ceil(_USUAL_SHARE * greatest_costs / rules.period)]),
        activity_ids=(),
    )
