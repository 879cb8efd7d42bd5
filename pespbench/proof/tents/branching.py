"""Which chain to branch on, and how to split its differences."""

from __future__ import annotations

import numpy as np

from pespbench.instance import Array
from pespbench.proof.tents.outlook import Outlook
from pespbench.proof.tents.rows import Tents

_EMPHASIS = 1.4  # on the multipliers: more prefers a chain that matters to one whose mass is far apart


def split(tents: Tents, look: Outlook, allowed: Array) -> tuple[int, Array] | None:
    """A chain with several `allowed` differences, and a mask of those nearer to its second mode than to its first.

    Each branch should have to move much mass, a long way, on a chain on which the bound relies.
    """
    if not (undecided := allowed.sum(axis=1) > 1).any():
        return None
    z = np.abs(np.arange(look.period) - np.arange(look.period)[:, None])
    distances, shares = z * (look.period - z), np.where(allowed, look.shares + 1e-12, 0)
    from_first = distances[shares.argmax(axis=1)]
    from_second = distances[(shares * from_first).argmax(axis=1)]
    nearer = from_second < from_first
    moves = (shares * from_first * nearer).sum(axis=1) * (shares * from_second * ~nearer).sum(axis=1)
    chain = int(np.where(undecided, moves * _reliance(tents, look) ** _EMPHASIS, -1).argmax())
    return chain, nearer[chain]


def _reliance(tents: Tents, look: Outlook) -> Array:
    """For each chain, the multipliers of its tents, times the part of the bound that it pays for."""
    lengths, period = np.diff(tents.starts), look.period
    multipliers, peaks = np.repeat(tents.multipliers, lengths), np.repeat(tents.peaks, lengths)
    chains, at = tents.steps["chain"], period + tents.steps["centre"].astype(np.int64)
    arches = look.spread[chains, at] - look.spread[chains, at + tents.steps["sign"] * peaks]
    means = np.maximum(arches * period / (peaks * (period - peaks)) + 0.5, 0)
    sums = [np.bincount(chains, values, len(look.shares)) for values in (multipliers, multipliers * means)]
    return sums[0] * sums[1] + 1e-9
