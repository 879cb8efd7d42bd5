"""Rounds of cuts on the python-mip model: solve the LP, separate, select, add, and solve again from the same basis."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np

from pespbench.bases.minimum import minimum_span
from pespbench.cuts.candidates import path_candidates, tree_candidates
from pespbench.cuts.cut import Cuts
from pespbench.cuts.exact import exact_candidates
from pespbench.cuts.families import flip
from pespbench.cuts.pool import CutPool
from pespbench.cycles import Cycles
from pespbench.errors import InputError
from pespbench.instance import Array, Instance
from pespbench.mip.model import Model
from pespbench.registry import Method
from pespbench.tracking.tracker import Tracker

_DRY_ROUNDS = 3
_PATIENCE = 4
_TAIL_ROUNDS, _TAIL_GAIN = 10, 1e-3


def separate(family: Method, instance: Instance, slack: Array, cycles: Cycles, witnesses: Sequence[Array]) -> Cuts:
    """A family's cuts. `witnesses` are the slacks of feasible timetables, which no cut may remove."""
    with family.blamed():
        found = family(instance, slack.copy(), cycles)
        cuts = found if isinstance(found, Cuts) else Cuts.from_cuts(found or (), instance.n_activities)
        for witness in witnesses:
            if len(wrong := np.flatnonzero(cuts.depth(witness) > 1e-6)):
                arcs = cuts.take(wrong[:1]).activities[:12].tolist()
                raise InputError(f"its cut on the activities at {arcs} removes a feasible timetable")
    return cuts


def run_cut_rounds(
    model: Model,
    tracker: Tracker,
    families: Sequence[Method],
    rng: np.random.Generator,
    max_cuts: int | None = None,
    seconds: float = math.inf,
    witnesses: Sequence[Array] = (),
) -> CutPool:
    """Add cuts until a budget is spent, none is violated, or the bound stalls.

    Under `max_cuts` every cut stays, as in the paper. Without it idle cuts age out, and only binding ones are left.
    """
    instance, deadline = tracker.instance, time.time() + seconds
    pool, counts = CutPool(instance.n_activities), dict.fromkeys((family.label for family in families), 0)
    short_basis = minimum_span(instance, rng) if families else None
    budget = math.inf if max_cuts is None else max_cuts
    per_round = instance.n_activities if max_cuts is None else max(5, max_cuts // 20)
    bounds: list[float] = []
    while solution := model.relax():
        slack, bound = solution
        tracker.trust_solver(bound)
        tracker.report_round(counts, bound)
        bounds.append(bound)
        stalled = len(bounds) > _TAIL_ROUNDS and bound - bounds[-1 - _TAIL_ROUNDS] <= _TAIL_GAIN * bound
        chosen = np.zeros(0, np.int64)
        for attempt in range(_DRY_ROUNDS + any(family.function is flip for family in families)):
            if short_basis is None or len(chosen) or budget == 0 or stalled or tracker.over or time.time() > deadline:
                break
            if attempt < _DRY_ROUNDS:
                cycles = Cycles.join(
                    [short_basis, tree_candidates(instance, slack, rng), path_candidates(instance, slack, rng)]
                )
            else:
                cycles = exact_candidates(instance, slack, rng, min(deadline, tracker.deadline))
            found = [separate(family, instance, slack, cycles, witnesses) for family in families]
            cuts = Cuts.join(found)
            chosen = pool.select(cuts, slack, int(min(per_round, budget)))
        if max_cuts is None:
            model.keep_cuts(pool.age(pool.cuts.depth(slack) > -1e-6, _PATIENCE if len(chosen) else 1))
        if not len(chosen):
            return pool
        for index in np.repeat(np.arange(len(found)), [len(part) for part in found])[chosen]:
            counts[families[index].label] += 1
        budget -= len(chosen)
        pool.add(cuts.take(chosen))
        model.add_cuts(cuts.take(chosen))
    return pool
