"""Which chain to branch on, and how to split its differences."""

from __future__ import annotations

import numpy as np

from pespbench.core.graph import Graph
from pespbench.presolve.skeleton import Skeleton
from pespbench.solvers.native.tents.marginals import Marginals
from pespbench.solvers.native.tents.rows import Tents
from pespbench.support.arrays import Array


def split(
    tents: Tents, by_period: dict[int, Marginals], allowed: Array, skeleton: Skeleton
) -> tuple[int, Array] | None:
    """A chain with several `allowed` differences, and a mask of those nearer to its second mode than to its first.

    Each branch should have to move much mass, a long way, on a chain on which the bound relies. The move
    to the second mode is squared, which gives smaller trees. Trying the six best candidates out would save only a
    quarter of the nodes, at three times the rounds. Pseudocosts save none, and nor does fixing by reduced costs.
    """
    if not (undecided := allowed.sum(axis=1) > 1).any():
        return None
    shares = np.where(allowed, by_period[skeleton.period].shares + 1e-12, 0)
    from_first = _distances(shares.argmax(axis=1), skeleton)
    from_second = _distances((shares * from_first).argmax(axis=1), skeleton)
    nearer = from_second < from_first
    to_first = (shares * from_first * nearer).sum(axis=1)
    to_second = (shares * from_second * ~nearer).sum(axis=1)
    chain = int(np.where(undecided, to_first * to_second**2 * _reliance(tents, by_period, skeleton.graph), -1).argmax())
    return chain, nearer[chain]


def _distances(centres: Array, skeleton: Skeleton) -> Array:
    """The distances of each chain's differences from its centre, scaled so that all periods have the same slope."""
    z = np.abs(np.arange(skeleton.period) - centres[:, None])
    return z * (1 - z / skeleton.periods[:, None])


def _reliance(tents: Tents, by_period: dict[int, Marginals], graph: Graph) -> Array:
    """How much the bound relies on each chain.

    Large for a chain that is in many tents, pays for much of the bound, and joins junctions with large multipliers.

    A fixed chain ties its junctions together, so the cycles through either of them gain, not only its own.
    """
    count, multipliers, paid = np.sum([_sums_by_chain(tents, marginals) for marginals in by_period.values()], axis=0)
    around = np.add(*(np.bincount(ends, multipliers, len(graph.start)) for ends in (graph.tail, graph.head)))
    return np.asarray(count * paid * around[graph.tail] * around[graph.head] + 1e-9)


def _sums_by_chain(tents: Tents, marginals: Marginals) -> list[Array]:
    """Of a chain's tents of one period: their number, their multipliers, and the part of the bound that it pays for."""
    lengths = np.diff(tents.starts)
    period = marginals.period
    own = tents.steps["period"] == marginals.period
    multipliers, peaks = (np.repeat(values, lengths)[own] for values in (tents.multipliers, tents.peaks))
    chains, centres, signs = (tents.steps[name][own].astype(np.int64) for name in ("chain", "centre", "sign"))
    arches = marginals.spread[chains, 0, centres] - marginals.spread[chains, 0, (centres + signs * peaks) % period]
    means = np.maximum(arches * period / (peaks * (period - peaks)) + 0.5, 0)
    return [np.bincount(chains, values, len(marginals.shares)) for values in (None, multipliers, multipliers * means)]
