"""The descent of the modulo network simplex, the steps that leave its local optima, and restarts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from pespbench.core.instance import Instance
from pespbench.core.parameters import Parameters, parameter
from pespbench.presolve.coarse import coarsened
from pespbench.solvers.search.budget import Budget
from pespbench.solvers.search.published.connected_sets import EventSet, room_for_sets, shift_sets
from pespbench.solvers.search.published.offsets_lp import balance, forces_for, warm_start
from pespbench.solvers.search.published.pivots import best_changes, pivot, tree_at_bounds
from pespbench.solvers.search.published.shifts import timetable_of
from pespbench.support.arrays import Array
from pespbench.support.callbacks import ignore
from pespbench.support.values import Switch

_MOVES_PER_CALL = 200  # So many moves are made between two looks at the budget.
_ESCAPE_SHARE = 0.02  # Between two restarts, an escape tries this share of its steps.
_SET_TRIES = 4  # A connected set grows over about so many lines.
_EVENTS_PER_SET = 8  # The outer loop grows a set for each so many events.

# An escape tries to leave a local optimum of the simplex, by the given share of the steps that it knows.
Escape = Callable[[float], object]


@dataclass(frozen=True)
class DescentParameters(Parameters):
    restarts: bool = parameter(Switch("Whether it goes on after its first local optimum.", True))


class Descent:
    """A timetable, and the steps that improve it. A move prices one cut, or moves one event in the LP."""

    def __init__(self, instance: Instance, times: Array, rng: Generator, budget: Budget) -> None:
        coarse, self._unit = coarsened(instance)
        self.now = timetable_of(coarse, times // self._unit)
        self.forces = forces_for(self.now)
        self.rng = rng
        self.budget = budget

    @cached_property
    def _set(self) -> EventSet:
        """Its size grows with the period, and the LP does without it."""
        return room_for_sets(self.now, self.rng)

    @property
    def objective(self) -> float:
        return float((self.now.weight * self.now.slack).sum())

    @property
    def times(self) -> Array:
        return self.now.times * self._unit

    def in_calls(self, items: Array, size: int = _MOVES_PER_CALL) -> Iterator[Array]:
        """A few at a time, for as long as the budget lasts. Each counts as a move."""
        for first in range(0, len(items), size):
            if self.budget.over:
                return
            yield (some := items[first : first + size])
            self.budget.spend(len(some))

    def _events(self, count: int | None = None) -> Iterator[Array]:
        return self.in_calls(self.rng.permutation(len(self.now.times))[:count])

    def solve_lp(self) -> None:
        warm_start(self.now, self.forces)
        for events in self._events():
            balance(self.now, self.forces, events)

    def _sweep_pivots(self) -> None:
        """Price all cuts of a tree, and pivot on those that gain, the steepest first."""
        forest, in_tree = tree_at_bounds(self.now, self.rng)
        changes = best_changes(self.now, forest, self._set)
        self.budget.spend(len(changes))
        gaining = np.flatnonzero(changes < 0)
        for events in self.in_calls(gaining[np.argsort(changes[gaining], kind="stable")]):
            pivot(self.now, forest, in_tree, self._set, events)

    def _shift_sets(self) -> None:
        for events in self._events():
            shift_sets(self.now, self._set, events, 0, False)
        for events in self._events(len(self.now.times) // _EVENTS_PER_SET + _EVENTS_PER_SET):
            shift_sets(self.now, self._set, events, _SET_TRIES, False)

    def gains_by(self, step: Callable[[], object]) -> bool:
        before = self.objective
        step()
        return self.objective < before

    def _descend(self) -> Iterator[None]:
        """Solve the LP, pivot while that gains, and then try the outer loop. It pauses whenever it may have gained."""
        while True:
            self.solve_lp()
            while self.gains_by(self._sweep_pivots):
                yield
            yield
            if not (self.gains_by(self._shift_sets) or self.gains_by(self.solve_lp)):
                return

    def _shake(self) -> None:
        """Shift from a few sets to all at random. So a restart is anything from a small step to a fresh start."""
        count = round((len(self.now.times) / _EVENTS_PER_SET + 2) ** self.rng.random())
        for events in self._events(count):
            shift_sets(self.now, self._set, events, _SET_TRIES, True)

    def _without_restarts(self, escape: Escape) -> Iterator[None]:
        yield from self._descend()
        while self.gains_by(partial(escape, 1.0)):
            yield from self._descend()

    def _with_restarts(self, escape: Escape) -> Iterator[None]:
        """Each restart begins at the last best local optimum. Between two, the escape tries a few of its steps."""
        state = self.now.times, self.now.slack, self.forces.force
        yield from self._descend()
        while self.objective > 0 and not self.budget.over:
            self.solve_lp()
            if self.gains_by(partial(escape, _ESCAPE_SHARE)):
                yield from self._descend()
            least = self.objective
            best = [array.copy() for array in state]
            self._shake()
            yield from self._descend()
            if self.objective > least:
                for array, saved in zip(state, best, strict=True):
                    array[:] = saved

    def timetables(self, restarts: bool, escape: Escape = ignore) -> Iterator[Array]:
        """Yield each that is better than all before."""
        least = np.inf
        for _ in (self._with_restarts if restarts else self._without_restarts)(escape):
            if self.objective < least:
                least = self.objective
                yield self.times
