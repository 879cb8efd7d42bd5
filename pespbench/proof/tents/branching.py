"""Which chain to branch on, and how to split its differences."""

from __future__ import annotations

import numpy as np

from pespbench.instance import Array
from pespbench.proof.tents.outlook import Outlook
from pespbench.proof.tents.rows import Tents

_EMPHASIS = 1.4  # on the multipliers: more prefers a chain that matters to one whose mass is far apart


def split(tents: Tents, looks: dict[int, Outlook], allowed: Array, periods: Array) -> tuple[int, Array] | None:
    """A chain with several `allowed` differences, and a mask of those nearer to its second mode than to its first.

    Each branch should have to move much mass, a long way, on a chain on which the bound relies.
    """
    if not (undecided := allowed.sum(axis=1) > 1).any():
        return None
    shares = np.where(allowed, looks[allowed.shape[1]].shares + 1e-12, 0)
    from_first = _distances(shares.argmax(axis=1), periods, allowed.shape[1])
    from_second = _distances((shares * from_first).argmax(axis=1), periods, allowed.shape[1])
    nearer = from_second < from_first
    moves = (shares * from_first * nearer).sum(axis=1) * (shares * from_second * ~nearer).sum(axis=1)
    multipliers, paid = np.sum([_reliance(tents, look) for look in looks.values()], axis=0)
    chain = int(np.where(undecided, moves * (multipliers * paid + 1e-9) ** _EMPHASIS, -1).argmax())
    return chain, nearer[chain]


def _distances(centres: Array, periods: Array, common: int) -> Array:
    """Of each chain's differences from its centre, on a scale on which all periods have the same slope."""
    z = np.abs(np.arange(common) - centres[:, None])
    return z * (1 - z / periods[:, None])


def _reliance(tents: Tents, look: Outlook) -> list[Array]:
    """For each chain, the multipliers of its tents of one period, and the part of the bound that it pays for."""
    lengths, period, own = np.diff(tents.starts), look.period, tents.steps["period"] == look.period
    multipliers, peaks = (np.repeat(values, lengths)[own] for values in (tents.multipliers, tents.peaks))
    chains, centres, signs = (tents.steps[name][own].astype(np.int64) for name in ("chain", "centre", "sign"))
    arches = look.spread[chains, period + centres] - look.spread[chains, period + centres + signs * peaks]
    means = np.maximum(arches * period / (peaks * (period - peaks)) + 0.5, 0)
    return [np.bincount(chains, values, len(look.shares)) for values in (multipliers, multipliers * means)]
