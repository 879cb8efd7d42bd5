"""The moves of the annealing on one instance: cool a timetable, merge it with another, polish it.

Each changes the times that it is given, and returns them. Heats are in units of `unit_temperature`.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from pespbench.core.instance import Instance
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.groups import group_for, move_groups
from pespbench.solvers.search.induced_trees import InducedTrees, grow_trees
from pespbench.solvers.search.landscape import landscape_of
from pespbench.solvers.search.retime import retime, scratch_for
from pespbench.support.arrays import Array

COLD = 0.05  # A cooling ends at this temperature. Going lower gains only what the polish would gain anyway.
_BOILING = 100.0  # At this temperature no line holds its place.
_JITTER = 0.05  # The noise within a line is this share of the temperature. It frees the line's dwells.
_TRUE_WEIGHTS_BELOW = 0.2  # Below this temperature, the weights within lines are no longer scaled.
_STAGE = 4  # A stage is so many sweeps at one temperature.
_RECUT_STAGES = 5  # After so many stages the events are divided into lines anew.
_GROUP_MOVES = 0.2  # A stage tries so many shifts of a group for each line.
_GROUP_SIZE = 6  # Such a group has about so many lines at most.
_MERGES = 0.6  # A merge tries so many groups for each line that it may take over.
_MERGED_LINES = 200  # It takes over at most so many lines in one group.
_TREE_SIZE = 300  # The polish re-times at most so many events at once.
_SCRATCH_FLOATS = 2**22  # Each thread has so much room for the rows of one tree, which limits trees on a long period.


def unit_temperature(instance: Instance, lines: InducedTrees) -> float:
    """The typical spread of a line's cost over its shifts."""
    tail, head = lines.owner[instance.tail], lines.owner[instance.head]
    squares = np.tile((instance.weight * (tail != head) * (instance.activity_periods / instance.period)) ** 2, 2)
    spreads = np.sqrt(np.bincount(np.concatenate([tail, head]), squares))
    typical = spreads[spreads > 0].mean() if spreads.any() else instance.weight.mean()
    return float(typical * instance.period / 12**0.5)


class Annealer:
    """The moves of one thread on one instance."""

    def __init__(self, instance: Instance, rng: Generator, budget: Budget) -> None:
        self.objective = instance.objective
        self._rng = rng
        self._budget = budget
        self._land = landscape_of(instance, rng)
        self._events = instance.n_events
        self._tree_size = max(2, min(instance.n_events, _SCRATCH_FLOATS // self._land.stride))
        self._work = scratch_for(self._land, self._tree_size, rng)
        self._cut_lines(np.zeros(instance.n_events, np.int64))
        self.unit = unit_temperature(instance, self._lines)

    def scatter(self, times: Array) -> Array:
        """Move each line at random. A cooling alone would leave the heaviest ones where they are."""
        self._retime(self._lines, times, _BOILING * self.unit, 0.0, sweeps=2)
        return times

    def cool(self, times: Array, hottest: float, sweeps: int, line_weight_factor: float = 1.0) -> Array:
        """Anneal from the heat `hottest` down to `COLD`.

        While it is hot, the weights within lines are multiplied by `line_weight_factor`.
        """
        ends = self._land.ends
        weights = ends["weight"].copy()
        is_within_a_line = 2 * ends["span"] < ends["period"]
        scaled = weights * np.where(is_within_a_line, line_weight_factor, 1)
        for stage, heat in enumerate(np.geomspace(hottest, COLD, max(1, sweeps // _STAGE))):
            if self._budget.over:
                break
            if (stage + 1) % _RECUT_STAGES == 0:
                self._cut_lines(times)
            ends["weight"] = scaled if heat > _TRUE_WEIGHTS_BELOW else weights
            self._retime(self._lines, times, heat * self.unit, _JITTER * heat * self.unit, _STAGE)
            self._move_groups(times, times, heat * self.unit, _GROUP_MOVES * len(self._lines.start), _GROUP_SIZE)
        ends["weight"] = weights
        return self.quench(times)

    def quench(self, times: Array) -> Array:
        self._retime(self._lines, times, 0.0, 0.0)
        return times

    def merge(self, times: Array, donor: Array) -> Array:
        """Take over the groups of lines in which `donor` is better."""
        if not self._budget.over:
            most = min(len(self._lines.start) // 2, _MERGED_LINES)
            self._move_groups(times, donor, 0.0, _MERGES * most, most)
        return times

    def polish(self, times: Array, sweeps: int, jitter: float = 0.0) -> Array:
        """Re-time trees that reach across lines, which moves both ends of a heavy change or a turn together."""
        for sweep in range(sweeps):
            if not self._budget.over:
                trees = self._grown_trees(True, _TREE_SIZE, times)
                self._retime(trees, times, 0.0, self.unit * jitter * (1 - sweep / sweeps))
        return times

    def _cut_lines(self, times: Array) -> None:
        """Divide the events into lines. Where tight activities form cycles, each call cuts them in other places."""
        self._lines = self._grown_trees(False, self._tree_size, times)

    def _grown_trees(self, overlap: bool, size: int, times: Array) -> InducedTrees:
        seeds = self._rng.permutation(self._events)
        return grow_trees(self._land, seeds, overlap, min(size, self._tree_size), times, self._work.state)

    def _retime(self, trees: InducedTrees, times: Array, heat: float, jitter: float, sweeps: int = 1) -> None:
        order = np.tile(self._rng.permutation(len(trees.start) - 1), sweeps)
        retime(self._land, trees, order, times, self._work, heat, jitter)
        self._budget.spend(sweeps * int(trees.start[-1]))

    def _move_groups(self, times: Array, donor: Array, heat: float, moves: float, most: int) -> None:
        group = group_for(self._lines)
        move_groups(self._land, self._lines, group, times, donor, self._work, heat, int(moves) + 1, most)
