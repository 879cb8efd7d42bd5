"""A first timetable by the breakout method (Morris 1993): re-time lines to break few activities, and weigh those more.

It finds one where many headways defeat both propagation and SAT. It cannot show that there is none.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pespbench.core.cycles import spanning_forest
from pespbench.core.instance import Instance
from pespbench.core.periods.times import times_from_slack
from pespbench.presolve.coarse import LONG_PERIOD
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.penalties import Penalised
from pespbench.support.arrays import Array

_NOISE = 0.05  # This noise, in broken activities, picks among equally good times.
_FADING = 0.99  # Each sweep keeps this share of what a penalty has above 1.
_RECUT_SWEEPS = 10
_REPAIR_SWEEPS = 500
_FIRST_PENALTY = 0.3  # In a repair, each penalty begins at this share of the mean weight.
_GROWTH = 0.2  # While its activity is broken, it grows by as much in each sweep, and by this share of itself.
_MOST_STEPS = 1e9  # It stops at so many times its first value, which keeps it a finite float.


def breakout(instance: Instance, rng: Generator) -> Iterator[Array | None]:
    """Yield None after each sweep, and at last feasible times. The instance must have no free activities."""
    in_forest = spanning_forest(instance, instance.span, rng)
    penalised = Penalised(replace(instance, weight=np.zeros(instance.n_activities)), in_forest, rng)
    times = times_from_slack(instance, np.zeros(instance.n_activities), in_forest)
    penalties = np.ones(penalised.soft.n_activities)
    noise = _NOISE * instance.period
    while True:
        lines = penalised.lines(times)
        for _ in range(_RECUT_SWEEPS):
            if not (is_broken := penalised.broken(times)).any():
                if instance.admits(times):
                    yield times % instance.periods
                return
            penalties = 1 + _FADING * (penalties - 1) + is_broken
            penalised.set_penalties(penalties)
            penalised.retime(lines, rng.permutation(len(lines.start) - 1), times, noise, noise)
            yield None


def repaired(instance: Instance, times: Array, rng: Generator, budget: Budget) -> Array | None:
    """Feasible times near these, or None if a few sweeps find none. Only lines that break an activity are re-timed."""
    is_broken = instance.slack(times) > instance.span
    if not is_broken.any():
        return times
    if instance.period > LONG_PERIOD:
        return None
    is_hard = instance.is_free | (spanning_forest(instance, instance.span, rng) & ~is_broken)
    penalised = Penalised(instance, is_hard, rng)
    soft = penalised.soft
    times = times.copy()
    step = _FIRST_PENALTY * instance.weight.mean()
    penalties = np.full(soft.n_activities, step)
    for sweep in range(_REPAIR_SWEEPS):
        if sweep % _RECUT_SWEEPS == 0:
            lines = penalised.lines(times)
        if not (is_broken := penalised.broken(times)).any() or budget.over:
            break
        penalties = np.minimum(penalties + is_broken * (step + _GROWTH * penalties), _MOST_STEPS * step)
        penalised.set_penalties(penalties)
        chosen = np.unique(lines.owner[[soft.tail[is_broken], soft.head[is_broken]]])
        penalised.retime(lines, rng.permutation(chosen), times)
        budget.spend(len(chosen))
    return times if instance.admits(times) else None
