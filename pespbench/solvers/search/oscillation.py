"""Annealing for crowded tracks, through timetables that are not feasible (strategic oscillation, Glover and Hao 2011).

Where trains follow each other at their headway, no line can move alone, and none fits between two others. So all
activities between lines become soft. The penalty of one grows while it is broken, and fades otherwise.
"""

from __future__ import annotations

from collections import Counter

import numpy as np
from numpy.random import Generator

from pespbench.core.graph import cyclomatic_number, graph_of
from pespbench.core.instance import Instance, without_free_activities
from pespbench.solvers.search.annealer import COLD
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.penalties import Penalised
from pespbench.support.arrays import Array

_CROWDED = 0.3  # From so many cycles without a free activity for each event, an instance is crowded.
_MOST_OF_BUDGET = 0.6  # A cooling hurries, if it would take more than this share of the budget that is left.
_STAGE = 4  # A stage is so many sweeps with one temperature and one set of penalties.
_JITTER = 0.12  # The noise within a line is this share of the temperature.
# To break an activity costs at least the first of these, in units of the temperature. Each stage in which it is broken
# adds the second, and each stage keeps the third as a share of all that was added.
_LEAST_PENALTY = 0.2
_PENALTY_STEP = 0.3
_FADING = 0.96
# After the cooling, the penalties of broken activities grow by this factor, for at most so many stages.
_CLOSING_GROWTH = 1.2
_CLOSING_STAGES = 60
_RECUT_COOLINGS = 3  # After so many coolings the events are divided into lines anew.
_SPAN_NOISE = 0.2  # This noise on the logarithms of the spans varies those lines.


def is_crowded(instance: Instance) -> bool:
    binding = without_free_activities(instance)
    return cyclomatic_number(graph_of(binding)) >= _CROWDED * instance.n_events


class Oscillation:
    """The coolings of one thread. Heats are in the `unit` of temperature."""

    def __init__(self, instance: Instance, unit: float, rng: Generator, budget: Budget) -> None:
        self._instance = instance
        self._unit = unit
        self._rng = rng
        self._budget = budget
        self._coolings = 0

    def cool(self, start: Array, hottest: float, sweeps: int) -> Array | None:
        """The best feasible times from the colder half of a cooling, or the first after it. There may be none."""
        if self._coolings % _RECUT_COOLINGS == 0:
            self._cut_lines(start)
        self._coolings += 1
        times = start.copy()
        added = np.zeros(self._penalised.soft.n_activities)
        feasible = []
        stages = max(1, sweeps // _STAGE)
        share = self._budget.part(_MOST_OF_BUDGET)
        for stage in range(stages):
            if share.over:
                break
            progress = max(stage / stages, share.used)
            is_broken = self._stage(times, hottest * (COLD / hottest) ** progress, added, share)
            added = _FADING * added + _PENALTY_STEP * is_broken
            if progress > 0.5 and not is_broken.any():
                feasible.append(times.copy())
        for _ in range(_CLOSING_STAGES):
            is_broken = self._stage(times, COLD / 2, added, self._budget)
            if not is_broken.any():
                feasible.append(times)
            if not is_broken.any() or self._budget.over:
                break
            added = np.where(is_broken, _CLOSING_GROWTH * added + _PENALTY_STEP, added)
        return min(feasible, key=self._instance.objective, default=None)

    def _cut_lines(self, times: Array) -> None:
        instance = self._instance
        self._penalised = Penalised(instance, instance.is_free | within_lines(instance, self._rng), self._rng)
        self._lines = self._penalised.lines(times)

    def _stage(self, times: Array, heat: float, added: Array, budget: Budget) -> Array:
        """Change the times, and return which soft activities are broken then."""
        penalised = self._penalised
        penalised.set_penalties((_LEAST_PENALTY + added) * self._unit / penalised.soft.activity_periods)
        order = np.tile(self._rng.permutation(len(self._lines.start) - 1), _STAGE)
        penalised.retime(self._lines, order, times, heat * self._unit, _JITTER * heat * self._unit)
        budget.spend(_STAGE * len(times))
        return penalised.broken(times)


def within_lines(instance: Instance, rng: Generator) -> Array:
    """The mask of the activities within lines, which are induced trees that grow as in Kruskal's algorithm.

    Tight activities go first. One joins two lines only if no other pair of events has an activity between them. So a
    change with a short window does not tie two lines together that also share a track.
    """
    tail, head = instance.tail.tolist(), instance.head.tolist()
    line_of = list(range(instance.n_events))
    members = [[event] for event in line_of]
    links = [Counter[int]() for _ in line_of]  # These count the pairs of adjacent events between two lines.
    for u, v in zip(tail, head, strict=True):
        links[u][v] = links[v][u] = 1
    tight = np.flatnonzero(~instance.is_free & (2 * instance.span < instance.activity_periods))
    for a in tight[np.argsort((instance.span[tight] + 1) * rng.lognormal(0, _SPAN_NOISE, len(tight)))].tolist():
        small, large = sorted((line_of[tail[a]], line_of[head[a]]), key=lambda line: len(members[line]))
        if small != large and links[small][large] == 1:
            for other, count in links[small].items():
                links[large][other] += count
                links[other][large] += count
            for event in members[small]:
                line_of[event] = large
            members[large] += members[small]
    return np.take(line_of, instance.tail) == np.take(line_of, instance.head)
