"""The timetables that a search keeps."""

from __future__ import annotations

import threading

from numpy.random import Generator

from pespbench.solvers.search.parameters import AnnealParameters
from pespbench.support.arrays import Array

_FINAL = 2  # So many members still take part at the end of the budget.
_LEADING = 10  # The search counts as moving while one of so many best members gains.
_LP_AT = (0.85, 0.95)  # At these shares of the budget, an LP finds the best member's best times.


class Population:
    """Timetables with their objectives, best first. Several threads may evolve one population.

    The worse ones take less and less part, but stay, so that a search that resumes has their variety.
    """

    def __init__(self, parameters: AnnealParameters | None = None) -> None:
        self.parameters = parameters or AnnealParameters()
        self._members: list[tuple[float, Array]] = []
        self.added = 0
        self._lp_turns = 0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._members)

    @property
    def best_objective(self) -> float:
        return self._members[0][0]

    @property
    def median_objective(self) -> float:
        members = self._members
        return members[len(members) // 2][0]

    @property
    def standing(self) -> tuple[float, ...]:
        """The objectives of the leading members. While they change, the search is getting somewhere."""
        return tuple(objective for objective, _ in self._members[:_LEADING])

    def sample(self, rng: Generator, count: int) -> list[Array]:
        members = self._members
        return [members[k][1] for k in rng.permutation(len(members))[:count]]

    def timetables(self) -> list[Array]:
        return [times for _, times in self._members]

    def add(self, objective: float, times: Array) -> None:
        with self._lock:
            self.added += 1
            self._keep([*self._members, (objective, times)])

    def replace(self, old: Array, objective: float, times: Array) -> None:
        with self._lock:
            self._keep([(objective, times) if own[1] is old and objective < own[0] else own for own in self._members])

    def _keep(self, members: list[tuple[float, Array]]) -> None:
        self._members = sorted(members, key=lambda member: member[0])[: self.parameters.population_size]

    def due_for_lp(self, used: float) -> Array | None:
        """The best member, for one caller each time that the budget passes a mark."""
        with self._lock:
            before = self._lp_turns
            self._lp_turns = max(self._lp_turns, sum(used >= mark for mark in _LP_AT))
            return self._members[0][1] if self._lp_turns > before else None

    def pick_two(self, rng: Generator, progress: float) -> tuple[Array, Array]:
        """Two of the best members. How many take part falls geometrically as `progress` goes from 0 to 1."""
        members = self._members
        drawn = rng.permutation(min(len(members), round(len(members) ** (1 - progress) * _FINAL**progress)))
        return members[drawn[0]][1], members[drawn[-1]][1]
