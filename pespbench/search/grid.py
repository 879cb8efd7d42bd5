"""Instances whose bounds all lie on a coarser grid, such as whole minutes given in seconds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pespbench.instance import Instance


def coarsened(instance: Instance) -> tuple[Instance, int]:
    """The instance in the largest unit that divides the period and all bounds, and that unit.

    Its times, multiplied by the unit, include an optimal timetable. Feasible times, floor-divided, stay feasible.
    """
    unit = int(np.gcd.reduce(np.concatenate([[instance.period], instance.lower, instance.span[~instance.is_free]])))
    if unit == 1:
        return instance, 1
    lower = instance.lower // unit
    return replace(
        instance, period=instance.period // unit, lower=lower, upper=lower + instance.max_slack // unit
    ), unit
