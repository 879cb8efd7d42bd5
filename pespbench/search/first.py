"""A first feasible timetable: propagation, then SAT."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pespbench.instance import Array, Instance
from pespbench.search import sat
from pespbench.search.grid import coarsened
from pespbench.search.propagate import propagate

_DIVES = 3


def first_times(instance: Instance, rng: np.random.Generator, on_hard: Callable[[], bool] = bool) -> Array | None:
    """Feasible times, or None if there are provably none.

    `on_hard` is called once propagation has failed, and returns whether it has proved infeasibility some other way.
    An instance too large for SAT is tried by propagation until the caller gives up.
    """
    coarse, unit = coarsened(instance)
    loops = instance.tail == instance.head
    if np.any(-instance.lower[loops] % instance.period > instance.span[loops]):
        return None
    dives = 0
    while (times := propagate(coarse, rng)) is None:
        dives += 1
        if dives == _DIVES and on_hard():
            return None
        if dives >= _DIVES and sat.fits(coarse):
            times = sat.satisfy(coarse)
            break
    return None if times is None else times * unit
